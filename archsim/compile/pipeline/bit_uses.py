"""Finds which bits of each value are read in which stage, so that registers hold only the bits that are needed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from archsim.compile.logic.stepped import InTurn
from archsim.compile.pipeline.stages import Staging, data_of
from archsim.hw.cell_ops import Concat, Slice
from archsim.hw.cells import Cell, Logic


class BitUse(NamedTuple):
    """Bits `low..high-1` of a cell are read in this stage."""

    stage: int
    low: int
    high: int


def read_by(cell: Cell, stage: int) -> list[tuple[Cell, int]]:
    """The arguments of a cell in that stage, each with the stage in which it is read."""
    return [(arg, stage + turn * isinstance(cell.op, InTurn)) for turn, arg in enumerate(data_of(cell))]


def behind_wiring(reads: Iterable[tuple[Cell, int]]) -> Iterator[tuple[Cell, BitUse]]:
    """The cells that drive these, and the bits that they drive."""
    pending = [(cell, stage, 0, cell.bits) for cell, stage in reads]
    while pending:
        cell, stage, low, high = pending.pop()
        op, low, high = cell.op, min(low, cell.bits - 1), min(high, cell.bits)
        if isinstance(op, Slice):
            pending.append((cell.args[0], stage, low + op.shift, high + op.shift))
        elif isinstance(op, Concat):
            pending += [(cell.args[0], stage, max(0, low - op.shift), high - op.shift)] if high > op.shift else []
            pending += [(cell.args[1], stage, low, high)] if low < op.shift else []
        else:
            yield cell, BitUse(stage, low, high)


def bit_uses(logic: Logic, staging: Staging) -> dict[Cell, list[BitUse]]:
    reads = [read for cell, stage in {**staging.stage, **staging.fed_at}.items() for read in read_by(cell, stage)]
    for write, stage in zip(logic.writes, staging.write_stages, strict=True):
        reads += [(field.cell, stage) for field in write.fields]
    uses: dict[Cell, list[BitUse]] = {}
    for cell, use in behind_wiring(reads):
        uses.setdefault(cell, []).append(use)
    return uses
