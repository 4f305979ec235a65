"""For primitives that change a picture's size: the lanes on their two sides, and the steps on which they move a beat.

Each rule takes the primitive, the type of its argument and the type of its result.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from archsim.hw.components import Burst, PeriodicPattern
from archsim.integers import address_bits, ceil_div
from archsim.ir.primitives import AxisMap, Histogram, Hold, Interleave, Pad, Pick, Primitive, Reduce
from archsim.ir.types import StreamType


class Pattern(NamedTuple):
    """The steps of a picture on which something happens: those that are in both."""

    across: PeriodicPattern
    down: PeriodicPattern


class Lanes(NamedTuple):
    """Those that a primitive takes and gives. Its rule is offered the usual ones, and may ask for others."""

    takes: int
    gives: int


class UnsupportedLanesError(Exception):
    """Its text says why a primitive cannot run at several pixels a clock."""


class Tiling(NamedTuple):
    """How a reduction's tiles lie across the lanes."""

    steps: int  # across one tile
    group: int  # lanes of one step that are in one tile
    covered: int  # pixels of a line that are in any tile


def every_step(stream: StreamType) -> Pattern:
    return Pattern(PeriodicPattern(0, stream.columns), PeriodicPattern(0, stream.grid.height))


def burst(start: int, beats: int) -> Pattern:
    """`start` counts from the step of the picture's first pixel, and may be negative."""
    return Pattern(Burst(start, start + beats), PeriodicPattern(0, 1))


def _periodic(start: int, stop: int, step: int, phase: int, period: int, with_last: bool = False) -> PeriodicPattern:
    if step >= period:
        return PeriodicPattern(start, stop)
    return PeriodicPattern(start, stop, step, phase % period, period, with_last)


def _keeps_columns(across: AxisMap, result: StreamType) -> bool:
    return across.is_one_to_one and result.grid.width == across.last + 1


def beat_map(axis: AxisMap, source: StreamType, result: StreamType, lane: int) -> AxisMap:
    """From each beat of the result to the beat of the source from which that lane's pixel comes."""
    if source.rate.lanes == result.rate.lanes == 1:
        return axis
    step, divisor = axis.step * result.rate.lanes, axis.divisor * source.rate.lanes
    common = math.gcd(step, divisor)
    return AxisMap(step // common, (axis.offset + lane * axis.step) // common, divisor // common, source.columns - 1)


def tiling(op: Reduce, source: StreamType) -> Tiling:
    lanes, tile = source.rate.lanes, op.columns
    if tile % lanes and lanes % tile and op.size.width > 1:
        raise UnsupportedLanesError(f"its tiles are {tile} wide")
    return Tiling(ceil_div(tile, lanes), min(tile, lanes), min(source.grid.width, op.size.width * tile))


def reduce_lanes(op: Reduce, source: StreamType, result: StreamType) -> Lanes:
    group = tiling(op, source).group
    return Lanes(source.rate.lanes, source.rate.lanes // group if op.size.width > 1 else 1)


def reduce_outputs(op: Reduce, source: StreamType, result: StreamType) -> Pattern:
    """The last step of each tile."""
    steps = tiling(op, source).steps
    across = _periodic(0, min(source.columns, result.columns * steps), 1, 1, steps, with_last=True)
    down = _periodic(0, min(source.grid.height, result.grid.height * op.rows), 1, 1, op.rows, with_last=True)
    return Pattern(across, down)


def histogram_lanes(op: Histogram, source: StreamType, result: StreamType) -> Lanes:
    return Lanes(source.rate.lanes, 1)


def histogram_outputs(op: Histogram, source: StreamType, result: StreamType) -> Pattern:
    """Straight after the picture's last pixel."""
    return burst(source.columns * source.grid.height, op.size.pixels)


def one_lane(op: Primitive, source: StreamType, result: StreamType) -> Lanes:
    return Lanes(1, 1)


def pick_lanes(op: Pick, source: StreamType, result: StreamType) -> Lanes:
    """Its beats must be wide enough for the pixels that one step keeps."""
    kept = ceil_div(source.rate.lanes * op.across.divisor, op.across.step) if result.grid.width > 1 else 1
    return Lanes(source.rate.lanes, max(1 << address_bits(kept), min(source.rate.lanes, result.rate.lanes)))


def pick_outputs(op: Pick, source: StreamType, result: StreamType) -> Pattern:
    """A beat leaves on the step that has its first pixel. The node's lag lets it see the steps that have the others."""

    def kept(axis: AxisMap, size: int) -> PeriodicPattern:
        first, last = int(axis.index(0)), int(axis.index(size - 1))
        return _periodic(first, last + 1, axis.divisor, axis.divisor - 1 - axis.offset, axis.step)

    return Pattern(kept(beat_map(op.across, source, result, 0), result.columns), kept(op.down, result.grid.height))


def pick_steps_ahead(op: Pick, source: StreamType, result: StreamType) -> int:
    firsts = range(0, result.grid.width, result.rate.lanes) if result.rate.lanes > 1 else ()

    def beat(x: int) -> int:
        return int(op.across.index(min(x, result.grid.width - 1))) // source.rate.lanes

    return max((beat(x + result.rate.lanes - 1) - beat(x) for x in firsts), default=0)


def hold_lanes(op: Hold, source: StreamType, result: StreamType) -> Lanes:
    if _keeps_columns(op.across, result):
        return Lanes(source.rate.lanes, source.rate.lanes)
    return _repeating_lanes(op.across, source, result)


def _repeating_lanes(axis: AxisMap, source: StreamType, result: StreamType) -> Lanes:
    """A step pops at most one beat, so that beat must be wide enough for the new pixels of any step."""
    lanes, needed = result.rate.lanes, beat_map(axis, source, result, result.rate.lanes - 1)
    keeps_up = source.columns == 1 or (needed.step <= needed.divisor and needed.index(0) == 0)
    return Lanes(source.rate.lanes if keeps_up else lanes, lanes)


def _first_uses(axis: AxisMap, size: int) -> PeriodicPattern:
    if axis.last == 0:
        return PeriodicPattern(0, 1)
    stop = ceil_div((axis.last + 1) * axis.divisor - axis.offset, axis.step)
    return _periodic(0, min(size, stop), axis.step, axis.offset, axis.divisor)


def hold_inputs(op: Hold, source: StreamType, result: StreamType, argument: int) -> Pattern:
    """The first step on which each beat is wanted."""
    across = beat_map(op.across, source, result, result.rate.lanes - 1)
    return Pattern(_first_uses(across, result.columns), _first_uses(op.down, result.grid.height))


def pad_lanes(op: Pad, source: StreamType, result: StreamType) -> Lanes:
    return Lanes(result.rate.lanes, result.rate.lanes)


def pad_inputs(op: Pad, source: StreamType, result: StreamType, argument: int) -> Pattern:
    first = op.left // result.rate.lanes
    return Pattern(PeriodicPattern(first, first + source.columns), PeriodicPattern(op.top, op.top + source.grid.height))


def column_turns(source: StreamType, result: StreamType) -> AxisMap:
    """Where columns are interleaved: from a column of the result to that of the argument whose turn it is."""
    return AxisMap(1, 0, result.grid.width // source.grid.width, source.grid.width - 1)


def interleave_lanes(op: Interleave, source: StreamType, result: StreamType) -> Lanes:
    if op.axis == "rows":
        return Lanes(source.rate.lanes, source.rate.lanes)
    if result.rate.lanes == 1:
        return Lanes(1, 1)
    return _repeating_lanes(column_turns(source, result), source, result)


def interleave_inputs(op: Interleave, source: StreamType, result: StreamType, argument: int) -> Pattern:
    """That argument's turns. If a beat has several turns in it, all the arguments pop together."""
    across, down = every_step(result)
    if op.axis == "rows":
        return Pattern(across, _periodic(argument, down.stop, 1, -argument, down.stop // source.grid.height))
    if result.rate.lanes > 1:
        beats = beat_map(column_turns(source, result), source, result, result.rate.lanes - 1)
        return Pattern(_first_uses(beats, result.columns), down)
    return Pattern(_periodic(argument, across.stop, 1, -argument, result.grid.width // source.grid.width), down)
