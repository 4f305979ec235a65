"""For primitives that change a picture's size: the lanes of their result, and the steps on which they move a beat.

Each rule takes the primitive, the type of its argument and the type of its result.
"""

from __future__ import annotations

from typing import NamedTuple

from archsim.hw.components import PeriodicPattern
from archsim.integers import ceil_div
from archsim.ir.primitives import AxisMap, Hold, Interleave, Pick, Primitive, Reduce
from archsim.ir.types import StreamType

_RESAMPLES_ACROSS = "it crops or scales across the line"


class Pattern(NamedTuple):
    """The steps of a picture on which something happens: those that are in both."""

    across: PeriodicPattern
    down: PeriodicPattern


class UnsupportedLanesError(Exception):
    """Its text says why a primitive cannot run at several pixels a clock."""


class Tiling(NamedTuple):
    """How a reduction's tiles lie across the lanes."""

    steps: int  # across one tile
    group: int  # lanes of one step that are in one tile
    covered: int  # pixels of a line that are in any tile


def every_step(stream: StreamType) -> Pattern:
    return Pattern(PeriodicPattern(0, stream.columns), PeriodicPattern(0, stream.grid.height))


def _periodic(start: int, stop: int, step: int, phase: int, period: int, with_last: bool = False) -> PeriodicPattern:
    if step >= period:
        return PeriodicPattern(start, stop)
    return PeriodicPattern(start, stop, step, phase % period, period, with_last)


def _keeps_columns(across: AxisMap, result: StreamType) -> bool:
    return across.is_one_to_one and result.grid.width == across.last + 1


def mapped_lanes(op: Primitive, source: StreamType, result: StreamType) -> int:
    return result.rate.lanes


def tiling(op: Reduce, source: StreamType) -> Tiling:
    lanes, tile = source.rate.lanes, op.columns
    if tile % lanes and lanes % tile and op.size.width > 1:
        raise UnsupportedLanesError(f"its tiles are {tile} wide")
    return Tiling(ceil_div(tile, lanes), min(tile, lanes), min(source.grid.width, op.size.width * tile))


def reduce_lanes(op: Reduce, source: StreamType, result: StreamType) -> int:
    return source.rate.lanes // tiling(op, source).group


def reduce_outputs(op: Reduce, source: StreamType, result: StreamType) -> Pattern:
    """The last step of each tile."""
    steps = tiling(op, source).steps
    across = _periodic(0, min(source.columns, result.columns * steps), 1, 1, steps, with_last=True)
    down = _periodic(0, min(source.grid.height, result.grid.height * op.rows), 1, 1, op.rows, with_last=True)
    return Pattern(across, down)


def pick_lanes(op: Pick, source: StreamType, result: StreamType) -> int:
    if not _keeps_columns(op.across, result):
        raise UnsupportedLanesError(_RESAMPLES_ACROSS)
    return source.rate.lanes


def pick_outputs(op: Pick, source: StreamType, result: StreamType) -> Pattern:
    def kept(axis: AxisMap, size: int) -> PeriodicPattern:
        first, last = int(axis.index(0)), int(axis.index(size - 1))
        return _periodic(first, last + 1, axis.divisor, axis.divisor - 1 - axis.offset, axis.step)

    across = kept(op.across, result.grid.width) if source.rate.lanes == 1 else every_step(source).across
    return Pattern(across, kept(op.down, result.grid.height))


def hold_lanes(op: Hold, source: StreamType, result: StreamType) -> int:
    """A value may last for whole steps, or several values may share each step."""
    axis, given, lanes = op.across, source.rate.lanes, result.rate.lanes
    if _keeps_columns(axis, result):
        return given
    whole_steps = axis.divisor % lanes == 0 and given == 1
    shared_steps = given * axis.divisor == lanes and (axis.last + 1) * axis.divisor >= result.grid.width
    if axis.last == 0 or ((axis.step, axis.offset) == (1, 0) and (whole_steps or shared_steps)):
        return lanes
    raise UnsupportedLanesError(_RESAMPLES_ACROSS)


def hold_inputs(op: Hold, source: StreamType, result: StreamType, argument: int) -> Pattern:
    """The first step on which each value is wanted."""

    def firsts(axis: AxisMap, size: int) -> PeriodicPattern:
        if axis.last == 0:
            return PeriodicPattern(0, 1)
        stop = ceil_div((axis.last + 1) * axis.divisor - axis.offset, axis.step)
        return _periodic(0, min(size, stop), axis.step, axis.offset, axis.divisor)

    across, lanes = op.across, result.rate.lanes
    if lanes > 1:  # the same map, in beats
        across = AxisMap(1, 0, ceil_div(across.divisor, lanes * across.step), source.columns - 1)
    return Pattern(firsts(across, result.columns), firsts(op.down, result.grid.height))


def interleave_lanes(op: Interleave, source: StreamType, result: StreamType) -> int:
    if op.axis != "rows":
        raise UnsupportedLanesError(_RESAMPLES_ACROSS)
    return source.rate.lanes


def interleave_inputs(op: Interleave, source: StreamType, result: StreamType, argument: int) -> Pattern:
    """That argument's turns."""
    across, down = every_step(result)
    if op.axis == "rows":
        return Pattern(across, _periodic(argument, down.stop, 1, -argument, down.stop // source.grid.height))
    return Pattern(_periodic(argument, across.stop, 1, -argument, result.grid.width // source.grid.width), down)
