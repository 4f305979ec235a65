"""Gives each island with `clocks_per_pixel: auto` the most clocks a step with which it keeps up."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from archsim.compile.buffers.cadence import Units, cadences_of
from archsim.compile.links import Link, Owner
from archsim.compile.partition import IslandGraph
from archsim.hw.components import SteppedLogic
from archsim.ir.types import MOST_INTERVAL
from archsim.platform.modes import VideoMode

_USABLE_SHARE = 0.98  # of the time: what is left lets an island catch up after a stall


def most_intervals(
    islands: Iterable[IslandGraph], units: Units, links: Sequence[Link], period: Mapping[Owner, float], mode: VideoMode
) -> dict[IslandGraph, int]:
    """A line's steps may spread into its blanking, but no further, so that no FIFO has to hold more than a line."""
    into = {owner: [link for link in links if link.reader.owner == owner and not link.hand_over] for owner in units}
    cadences, _ = cadences_of(units, links, into, period, mode)
    intervals = {}
    for island in islands:
        cadence, unit = cadences[island], units[island]
        assert isinstance(unit, SteppedLogic)
        seconds = min(cadence.step / cadence.duty, cadence.row / unit.columns, cadence.picture / unit.steps)
        intervals[island] = max(1, min(MOST_INTERVAL, math.floor(_USABLE_SHARE * seconds / period[island])))
    return intervals
