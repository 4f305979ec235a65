"""Follows behind both sides of a FIFO: its peak, its level at chosen edges, and where a raster was let down.

A raster keeps its own time whatever the FIFO holds, so its failures are found here, afterwards.
"""

from __future__ import annotations

from archsim.timing.stepper.edges import any_early, edge_of, place, seen, unbroken
from archsim.timing.stepper.state import Numbers, Record, State

_CHUNK = 512


def audit(state: State, fifo: Record) -> None:
    pool = state.pool
    claimed, written, popped = state.rings[fifo.claimed], state.rings[fifo.written], state.rings[fifo.popped]
    # The peak is the least depth at which no claim would have had to wait.
    while fifo.peak < fifo.depth or fifo.overflows:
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
    if fifo.underflows:
        stop = min(written.count, popped.count)
        while fifo.checked < stop:
            entry = _first_early(pool, popped, written, 0, fifo.checked, stop)
            fifo.checked = _mark_late(pool, fifo, popped, written, 0, entry, stop)
    _answer(pool, written)
    _answer(pool, popped)


def _first_early(pool: Numbers, ring: Record, awaited: Record, behind: int, entry: int, stop: int) -> int:
    """The first entry that moved before it saw entry - `behind` of the other side; else `stop`."""
    if entry < stop and edge_of(pool, ring, entry) < seen(pool, awaited, entry - behind):
        return entry
    while entry < stop:
        count = unbroken(awaited, entry - behind, unbroken(ring, entry, min(stop - entry, _CHUNK)))
        edges = pool[place(ring, entry) :][:count]
        in_doubt = edges[0] < seen(pool, awaited, entry - behind + count - 1)
        if in_doubt and any_early(edges, awaited, pool[place(awaited, entry - behind) :]):
            for k in range(count):
                if edges[k] < seen(pool, awaited, entry - behind + k):
                    return entry + k
        entry += count
    return stop


def _mark_late(pool: Numbers, fifo: Record, ring: Record, awaited: Record, behind: int, entry: int, stop: int) -> int:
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


def _answer(pool: Numbers, ring: Record) -> None:
    while ring.answered < ring.asked and ring.searched < ring.count:
        edge = pool[ring.questions + ring.answered]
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
        pool[ring.answers + ring.answered] = ring.searched = low
        ring.answered += 1
