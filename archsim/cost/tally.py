"""What a piece of hardware is made of, before any fitted weight is applied."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from archsim.platform.devices import Fit

GATES_IN_A_FLIP_FLOP = 4  # as Yosys counts them


class Amounts(dict[str, int]):
    """How much there is of each thing; 0 of any other. A `Counter` takes several times as long to make and to add."""

    def __missing__(self, name: str) -> int:
        return 0

    def add(self, amounts: Mapping[str, int] | None = None, /, **named: int) -> None:
        for name, amount in (amounts or named).items():
            self[name] = self.get(name, 0) + amount


@dataclass
class Tally:
    """`counted` holds the lut, ff, bram, dsp, gates and ram_bits that follow from exact rules.

    `lut` and `gates` count features, such as adder bits, which a device's fitted weights turn into LUTs or gates.
    `macros` has the depth and width of each SRAM of an ASIC.
    """

    counted: Amounts = field(default_factory=Amounts)
    lut: Amounts = field(default_factory=Amounts)
    gates: Amounts = field(default_factory=Amounts)
    macros: list[Sequence[int]] = field(default_factory=list)

    def add(self, other: Tally) -> Tally:
        self.counted.add(other.counted)
        self.lut.add(other.lut)
        self.gates.add(other.gates)
        self.macros += other.macros
        return self


def declared_tally(cost: Mapping[str, int]) -> Tally:
    """Of hardware that is not designed. Its gates include its flip-flops, so area counts them apart from the rest."""
    return Tally(Amounts(cost, declared_ff=cost.get("ff", 0), declared_gates=cost.get("gates", 0)))


def weighed(features: Mapping[str, int], fit: Fit) -> float:
    return sum(amount * fit.weights.get(name, 1.0) for name, amount in features.items())
