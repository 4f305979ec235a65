"""How far behind its steady cadence a cache or a process block may fall. Automatic depths allow for that."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from archsim.compile.buffers.cadence import Cadence, Units
from archsim.compile.caches.components import PlannedCache
from archsim.compile.links import Owner
from archsim.design.model import Design, Memory
from archsim.hw.components import Endpoint

_STALL_LINES = 16  # a row of macroblocks: what a process is allowed, and the most that a cache is
_BUS_SHARE = 0.5  # that a cache is taken to get while it is behind
_REQUEST_EDGES = 3  # of the port's clock, from one request to the next


def stalls_of(
    design: Design, units: Units, period: Mapping[Owner, float], caches: Sequence[PlannedCache]
) -> dict[Owner, Callable[[Cadence], float]]:
    """For each unit that may stall: the seconds, at a given cadence."""
    processes = (owner for owner, unit in units.items() if isinstance(unit, Endpoint) and unit.process)
    stalls: dict[Owner, Callable[[Cadence], float]] = dict.fromkeys(processes, lambda at: _STALL_LINES * at.row)
    for cache in caches:
        assert cache.picture.memory
        memory, tags = design.memories[cache.picture.memory], cache.tags
        stalls[tags] = partial(_cache_stall, cache, memory, period[tags], units[tags].columns)
    return stalls


def _cache_stall(cache: PlannedCache, memory: Memory, period: float, columns: int, cadence: Cadence) -> float:
    """Seconds. Misses come in bunches, as when a line starts on a new row of tiles, and queue for two things: for the
    memory, and for the clocks that it takes to fill a tile in."""
    misses, shape = cache.misses, cache.shape
    row, column = np.divmod(misses.pixels, columns)
    due = row * cadence.row + column * cadence.step
    filling = (np.diff(misses.pixels, prepend=0) + shape.tile_words) * period
    on_the_bus = max(shape.burst_words * shape.word_bytes / memory.bandwidth, _REQUEST_EDGES / memory.port_clock)
    opens_rows = np.diff(misses.rows.astype(np.int64), prepend=-1) != 0
    fetching = shape.tile_bursts * (float(on_the_bus) + opens_rows * float(memory.row_miss)) / _BUS_SHARE
    return min(_longest_queue(due, filling) + _longest_queue(due, fetching), _STALL_LINES * cadence.row)


def _longest_queue(due: NDArray[np.float64], takes: NDArray[np.float64]) -> float:
    """Seconds by which any of these jobs ends late, if each starts when the one before has ended."""
    behind = np.concatenate([[0], np.cumsum(takes) - due])
    return float((behind - np.minimum.accumulate(behind)).max())
