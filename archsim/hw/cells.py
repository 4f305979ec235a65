"""An island's logic, as registers and operators.

| op | args | attrs | is |
|---|---|---|---|
| const | | | `lo` |
| register | | name | a run-time setting, steady while pictures flow |
| ready | | port | 1 if that port can pop or claim; reads come first, then writes |
| read | | port, offset | bits of the token that a read port would pop |
| slice | a | shift | wiring: `a >> shift`, cut or extended to the cell's width |
| join | high, low | shift | wiring: `high << shift`, over the low `shift` bits of `low` |
| add, sub, mul | a, b | | cut to the cell's width |
| lt, eq | a, b | | one bit |
| and, or, xor | a, b | | bit by bit |
| not | a | | bit by bit |
| mux | test, a, b | | `a` if the one-bit `test`, else `b` |
| select | index, a... | | |
| rom | address | table, ram | in logic if `ram` is None; else in block RAM, and a clock late |
| reg | a [, enable] | [reset] | `a`, a clock later |
| line | enable, a... | ram | the arguments joined, first lowest, `ram.depth` enabled clocks later |
| blackbox | enable, a... | name, latency, cost | declared, not designed |

Only `reg` and `line` close loops.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from archsim.integers import bits_for

WIRING = frozenset({"const", "register", "ready", "read", "slice", "join"})


class Cell:
    """A value in `lo..hi`: two's complement if `lo` is negative."""

    __slots__ = ("args", "attrs", "bits", "block", "hi", "id", "lo", "op", "role")

    def __init__(
        self, id: int, op: str, args: tuple[Cell, ...], attrs: dict[str, Any], lo: int, hi: int, block: str
    ) -> None:
        self.id = id
        self.op = op
        self.args = args
        self.attrs = attrs
        self.lo = lo
        self.hi = hi
        self.bits = bits_for(lo, hi)
        self.block = block
        self.role = ""  # a word for its name in Verilog, if there is a better one than its op

    @property
    def signed(self) -> bool:
        return self.lo < 0

    def __repr__(self) -> str:
        return f"<{self.op}#{self.id} {self.lo}..{self.hi}>"


def compared_bits(cell: Cell) -> int:
    """The width that holds both arguments of a comparison."""
    return bits_for(min(arg.lo for arg in cell.args), max(arg.hi for arg in cell.args))


def stands_alone(adder: Cell) -> bool:
    """Whether the Verilog must keep synthesis from merging it with the arithmetic before it.

    Merged adders become trees of full adders, which take more LUTs. Merged multipliers become a cascade, of which
    Yosys 0.23 with abc9 loses the first.
    """
    sums = ("add", "sub", "mul")
    if any(_lowest_bit_from(arg, through_registers=False) in sums for arg in adder.args):
        return True
    sources = [_lowest_bit_from(arg, through_registers=True) for arg in adder.args]
    return adder.op == "add" and sorted(sources) in (["mul", "mul"], ["add", "mul"])


def _lowest_bit_from(cell: Cell, *, through_registers: bool) -> str:
    """The operator whose lowest bit is also the cell's, if there is one."""
    place, seen = 0, set()
    while cell.op in ("slice", "join") or (through_registers and cell.op == "reg" and cell not in seen):
        seen.add(cell)
        shift = cell.attrs.get("shift", 0)
        if cell.op == "join":
            cell, place = (cell.args[1], place) if place < shift else (cell.args[0], place - shift)
        else:
            cell, place = cell.args[0], place + shift
    return cell.op if place == 0 else ""


@dataclass(frozen=True)
class Field:
    """Bits `offset..offset+bits-1` of a token."""

    cell: Cell
    offset: int
    bits: int


@dataclass(frozen=True)
class Write:
    claim: Cell
    write: Cell
    fields: tuple[Field, ...]


@dataclass(frozen=True)
class Logic:
    cells: tuple[Cell, ...]  # arguments first, but for those of `reg` and `line`
    pops: tuple[Cell, ...]  # by read port
    writes: tuple[Write, ...]  # by write port
    line_memories: Mapping[str, int] = field(default_factory=dict)  # by block: lines held for its windows
