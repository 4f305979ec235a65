"""Checks a FIFO's recorded edges afterwards: its peak, its level at sampled edges, and its overflows and underflows.

A raster takes no back-pressure, so it steps on its own edges whatever its FIFO holds. Its failures are found here.
"""

from __future__ import annotations

from archsim.timing.kernel.edges import any_early, contiguous, edge_of, ring_position, seen
from archsim.timing.kernel.records import FifoRecord, Numbers, RingRecord
from archsim.timing.kernel.state import State

_CHUNK = 512


def audit(state: State, fifo: FifoRecord) -> None:
    pool = state.pool
    claimed, written, popped = state.rings[fifo.claimed], state.rings[fifo.written], state.rings[fifo.popped]
    # The peak is the least depth at which no claim would have had to wait.
    while fifo.peak < fifo.depth or fifo.can_overflow:
        fifo.audited = max(fifo.audited, fifo.peak)
        stop = min(claimed.count, popped.count + fifo.peak)
        entry = _first_early(pool, claimed, popped, fifo.peak, fifo.audited, stop)
        if entry >= stop:
            fifo.audited = max(fifo.audited, stop)
            break
        if fifo.peak < fifo.depth:
            fifo.audited = entry
            fifo.peak += 1
        else:
            fifo.audited = _mark_late(pool, fifo, claimed, popped, fifo.depth, entry, stop)
    if fifo.can_underflow:
        stop = min(written.count, popped.count)
        while fifo.checked < stop:
            entry = _first_early(pool, popped, written, 0, fifo.checked, stop)
            fifo.checked = _mark_late(pool, fifo, popped, written, 0, entry, stop)
    _count_samples(pool, written)
    _count_samples(pool, popped)


def _first_early(pool: Numbers, ring: RingRecord, awaited: RingRecord, behind: int, entry: int, stop: int) -> int:
    """The first entry i that moved before the other side's entry i - `behind` could be seen; else `stop`."""
    if entry < stop and edge_of(pool, ring, entry) < seen(pool, awaited, entry - behind):
        return entry
    while entry < stop:
        count = contiguous(awaited, entry - behind, contiguous(ring, entry, min(stop - entry, _CHUNK)))
        edges = pool[ring_position(ring, entry) :][:count]
        in_doubt = edges[0] < seen(pool, awaited, entry - behind + count - 1)
        if in_doubt and any_early(edges, awaited, pool[ring_position(awaited, entry - behind) :]):
            for k in range(count):
                if edges[k] < seen(pool, awaited, entry - behind + k):
                    return entry + k
        entry += count
    return stop


def _mark_late(
    pool: Numbers, fifo: FifoRecord, ring: RingRecord, awaited: RingRecord, behind: int, entry: int, stop: int
) -> int:
    """Notes the late entries from `entry` to the end of its line, and returns where it stopped."""
    line = entry // fifo.line_entries
    start = line * fifo.line_entries
    stop = min(stop, start + fifo.line_entries)
    late = pool[fifo.late + 4 * line :]
    for each in range(entry, stop):
        lateness = seen(pool, awaited, each - behind) - edge_of(pool, ring, each)
        if lateness > 0:
            if late[2] == 0:
                late[0], fifo.was_late = each - start, True
            late[1], late[2], late[3] = each - start + 1, late[2] + 1, max(late[3], lateness)
    return stop


def _count_samples(pool: Numbers, ring: RingRecord) -> None:
    """Finds, by bisection, how many entries had moved by each sampled edge that the ring has passed."""
    while ring.sampled < ring.samples and ring.searched < ring.count:
        edge = pool[ring.sample_edges + ring.sampled]
        low, high = ring.searched, ring.count - 1
        if edge_of(pool, ring, high) <= edge:
            ring.searched = ring.count
            break
        while low < high:
            middle = (low + high) >> 1
            if edge_of(pool, ring, middle) <= edge:
                low = middle + 1
            else:
                high = middle
        pool[ring.sample_counts + ring.sampled] = ring.searched = low
        ring.sampled += 1
