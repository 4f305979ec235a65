"""An island's logic: cells, and the cells that drive its ports. `cell_ops.py` has the kinds of cell."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field
from functools import cached_property

from archsim.frozen import record
from archsim.hw.cell_ops import Adder, CellOp, Concat, Declared, FlipFlops, Multiplier, Rewiring, Subtractor, TieOff
from archsim.integers import Range, bits_for
from archsim.ir.graph import Node
from archsim.platform.devices import Family

CONTROL = "(control)"  # in place of a block's name, on an island's counters and strobes
AGE = "age"  # the role of a register that counts the first pictures, until the frame delays are filled


class Cell:
    """A value in `lo..hi`: two's complement if `lo` is negative."""

    __slots__ = ("args", "bits", "block", "hi", "id", "is_const", "lo", "op", "origin", "role")

    def __init__(
        self, id: int, op: CellOp, args: tuple[Cell, ...], lo: int, hi: int, block: str, origin: Node | None = None
    ) -> None:
        self.id = id
        self.op = op
        self.args = args
        self.lo = lo
        self.hi = hi
        self.bits = bits_for(lo, hi)
        self.is_const = type(op) is TieOff
        self.block = block
        self.origin = origin  # the node that it is a part of, after which its wire is named
        self.role = ""  # a word for its name in Verilog, if there is a better one than its op's

    @property
    def signed(self) -> bool:
        return self.lo < 0

    @property
    def bounds(self) -> Range:
        return self.lo, self.hi

    def __repr__(self) -> str:
        return f"<{type(self.op).__name__}#{self.id} {self.lo}..{self.hi}>"


@record
class BeatField:
    """A cell drives bits `offset..offset+bits-1` of a beat."""

    cell: Cell
    offset: int
    bits: int


@record
class Write:
    """What drives a write port. `write` and the fields follow `claim` by the port's latency."""

    claim: Cell
    write: Cell
    fields: tuple[BeatField, ...]


@record
class Logic:
    cells: tuple[Cell, ...]  # arguments first, except those of a cell that closes loops
    pops: tuple[Cell, ...]  # by read port
    writes: tuple[Write, ...]  # by write port
    line_memories: Mapping[str, int] = field(default_factory=dict)  # by block: lines held for its windows and scans
    slow_loops: tuple[str, ...] = ()  # the blocks with a loop that is too long for a pipeline stage, and cannot be cut
    starts: Cell | None = None  # 1 on a picture's first step, if it takes registers over from a register file

    @cached_property
    def key(self) -> str:
        """Equal, in any process, for logic with the same cells and ports."""
        ops = {op: index for index, op in enumerate({cell.op: None for cell in self.cells})}
        cells = [(c.id, ops[c.op], c.lo, c.hi, c.block, [arg.id for arg in c.args]) for c in self.cells]
        fields = [[(each.offset, each.bits) for each in write.fields] for write in self.writes]
        kinds = [(type(op).__name__, vars(op)) for op in ops]
        return hashlib.sha256(repr((kinds, cells, fields, [cell.id for cell in self.outputs])).encode()).hexdigest()

    @cached_property
    def black_boxes(self) -> list[tuple[str, Declared]]:
        """Each with its block."""
        return [(cell.block, cell.op) for cell in self.cells if isinstance(cell.op, Declared)]

    @property
    def outputs(self) -> list[Cell]:
        written = (cell for port in self.writes for cell in (port.claim, port.write, *(f.cell for f in port.fields)))
        return [*self.pops, *written, *([self.starts] if self.starts else [])]


def fan_in_cone(roots: Iterable[Cell]) -> list[Cell]:
    """All that `roots` depend on, in the order in which it was made."""
    seen, pending = set(), list(roots)
    while pending:
        cell = pending.pop()
        if cell not in seen:
            seen.add(cell)
            pending += cell.args
    return sorted(seen, key=lambda cell: cell.id)


def range_of_all(cells: Sequence[Cell]) -> Range:
    """The least range that holds the value of any of them."""
    return min(cell.lo for cell in cells), max(cell.hi for cell in cells)


def compared_bits(comparator: Cell) -> int:
    """The width that holds both of its arguments."""
    return bits_for(*range_of_all(comparator.args))


def compares_by_subtracting(comparator: Cell, family: Family) -> bool:
    return family.subtracts_to_compare(any(arg.is_const for arg in comparator.args))


def needs_own_chain(adder: Cell) -> bool:
    """Whether the Verilog must keep synthesis from merging this adder with the arithmetic before it.

    Merged adders become trees of full adders, which take more LUTs. Merged multipliers become a cascade, of which
    Yosys 0.23 with abc9 loses the first.
    """
    if any(_lowest_bit_from(arg, through_registers=False) in (Adder, Subtractor, Multiplier) for arg in adder.args):
        return True
    sources = {_lowest_bit_from(arg, through_registers=True) for arg in adder.args}
    return isinstance(adder.op, Adder) and sources in ({Multiplier}, {Adder, Multiplier})


def _lowest_bit_from(cell: Cell, *, through_registers: bool) -> type[CellOp] | None:
    """The kind of cell whose lowest bit is also this one's, if there is such a cell."""
    place, seen = 0, set()
    while True:
        op = cell.op
        if isinstance(op, Concat):
            cell, place = (cell.args[1], place) if place < op.shift else (cell.args[0], place - op.shift)
        elif isinstance(op, Rewiring):
            cell, place = cell.args[0], place + op.shift
        elif through_registers and isinstance(op, FlipFlops) and cell not in seen:
            seen.add(cell)
            cell = cell.args[0]
        else:
            return type(op) if place == 0 else None
