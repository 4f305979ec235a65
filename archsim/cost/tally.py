"""What a piece of hardware is made of, before any fitted weight is applied."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from archsim.platform.devices import Fit

GATES_IN_A_FLIP_FLOP = 4  # as Yosys counts them


@dataclass
class Tally:
    """`counted` holds the lut, ff, bram, dsp, gates and ram_bits that follow from exact rules.

    `lut` and `gates` count features, such as adder bits, which a device's fitted weights turn into LUTs or gates.
    """

    counted: Counter[str] = field(default_factory=Counter)
    lut: Counter[str] = field(default_factory=Counter)
    gates: Counter[str] = field(default_factory=Counter)

    def add(self, other: Tally) -> Tally:
        self.counted.update(other.counted)
        self.lut.update(other.lut)
        self.gates.update(other.gates)
        return self


def weighed(features: Mapping[str, int], fit: Fit) -> float:
    return sum(amount * fit.weights.get(name, 1.0) for name, amount in features.items())
