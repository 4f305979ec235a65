"""Checks a FIFO's recorded edges afterwards: its peak, its levels over time, and its overflows and underflows.

A raster takes no back-pressure, so it steps on its own edges whatever its FIFO holds. Its failures are found here.
"""

from __future__ import annotations

from archsim.timing.kernel.fifos.bounds import bounds_of, seen_bounds, surely_no_later
from archsim.timing.kernel.fifos.order import IN_DOUBT, in_order, listed_in_order
from archsim.timing.kernel.fifos.runs import as_seen, edge_in, edge_of, edges_in, find_run, formula_of
from archsim.timing.kernel.records import NO_LEAD, FifoRecord, Numbers, RingRecord, RunRecord
from archsim.timing.kernel.state import State, seldom

_CHUNK = 512  # listed entries that are compared at once


def audit(state: State, fifo: FifoRecord) -> None:
    claimed, written, popped = state.rings[fifo.claimed], state.rings[fifo.written], state.rings[fifo.popped]
    _count_samples(state, written)
    _count_samples(state, popped)
    if claimed.spans:
        _count_samples(state, claimed)
        _find_extremes(state, popped, written, 0)
        most = _find_extremes(state, claimed, popped, fifo.depth)
        if not state.control[0].is_over:  # those claims need not be compared again for the peak
            fifo.peak = max(fifo.peak, most)
            fifo.audited = max(fifo.audited, claimed.compared) if fifo.peak < fifo.depth else fifo.audited
    # The peak is the least depth at which no claim would have had to wait.
    while fifo.peak < fifo.depth or fifo.can_overflow:
        fifo.audited = max(fifo.audited, fifo.peak)
        stop = min(claimed.count, popped.count + fifo.peak)
        entry = _first_early(state, claimed, popped, fifo.peak, fifo.audited, stop)
        if entry >= stop:
            fifo.audited = max(fifo.audited, stop)
            break
        if fifo.peak < fifo.depth:
            fifo.audited = entry
            fifo.peak += 1
        else:
            fifo.audited = _mark_late(state, fifo, claimed, popped, fifo.depth, entry, stop)
    if fifo.can_underflow:
        stop = min(written.count, popped.count)
        while fifo.checked < stop:
            entry = _first_early(state, popped, written, 0, fifo.checked, stop)
            fifo.checked = _mark_late(state, fifo, popped, written, 0, entry, stop)


def _audited_run(state: State, ring: RingRecord, entry: int) -> RunRecord:
    ring.audited = find_run(state, ring, ring.audited, entry)
    return state.runs[ring.runs + ring.audited]


def _lateness(
    state: State, ring: RingRecord, own: RunRecord, awaited: RingRecord, theirs: RunRecord, behind: int, entry: int
) -> int:
    """The edges by which an entry moved before the other side's entry - `behind` could be seen."""
    return as_seen(state, awaited, edge_in(state, awaited, theirs, entry - behind)) - edge_in(state, ring, own, entry)


def _first_early(state: State, ring: RingRecord, awaited: RingRecord, behind: int, entry: int, stop: int) -> int:
    """The first entry i that moved before the other side's entry i - `behind` could be seen; else `stop`."""
    while entry < stop:
        own, theirs = _audited_run(state, ring, entry), _audited_run(state, awaited, entry - behind)
        count = min(stop, own.stop, theirs.stop + behind) - entry
        if own.has_formula:
            done = in_order(state, ring, formula_of(own), entry, count, awaited, theirs, behind, 0)
        elif _lateness(state, ring, own, awaited, theirs, behind, entry) > 0:
            done = 0  # as it is again and again while a peak grows
        else:
            edges = edges_in(state, ring, own, entry, min(count, _CHUNK))
            done, count = listed_in_order(state, edges, awaited, theirs, entry - behind)
        if done < count:
            return entry + done
        entry += count
    return stop


@seldom
def _mark_late(
    state: State, fifo: FifoRecord, ring: RingRecord, awaited: RingRecord, behind: int, entry: int, stop: int
) -> int:
    """Notes the late entries from `entry` to the end of its line, and returns where it stopped."""
    line = entry // fifo.line_entries
    start = line * fifo.line_entries
    stop = min(stop, start + fifo.line_entries)
    late = state.pool[fifo.late + 4 * line :]
    while entry < stop:
        own, theirs = _audited_run(state, ring, entry), _audited_run(state, awaited, entry - behind)
        count = min(stop, own.stop, theirs.stop + behind) - entry
        if own.has_formula and theirs.has_formula:
            moved = bounds_of(state, ring, formula_of(own), entry)
            ready = seen_bounds(state, awaited, formula_of(theirs), entry - behind)
            # Entries that are surely late, but no later than the worst so far, need only be counted. Behind a design
            # that is too slow, the worst is the last.
            late[3] = max(late[3], _lateness(state, ring, own, awaited, theirs, behind, entry + count - 1))
            alike = surely_no_later(ready, moved, -late[3], surely_no_later(moved, ready, 1, count))
            if alike:
                _note_late(fifo, late, entry - start, alike, 0)
            sure = alike or surely_no_later(ready, moved, 0, count)
            if sure:
                entry += sure
                continue
            count = min(count, IN_DOUBT)
        for each in range(entry, entry + count):
            lateness = _lateness(state, ring, own, awaited, theirs, behind, each)
            if lateness > 0:
                _note_late(fifo, late, each - start, 1, lateness)
        entry += count
    return stop


def _note_late(fifo: FifoRecord, late: Numbers, first: int, count: int, lateness: int) -> None:
    if late[2] == 0:
        late[0], fifo.was_late = first, True
    late[1], late[2], late[3] = first + count, late[2] + count, max(late[3], lateness)


def _count_samples(state: State, ring: RingRecord) -> None:
    """Finds, by bisection, how many entries had moved by each sampled edge that the ring has passed."""
    while ring.sampled < ring.samples and ring.searched < ring.count:
        edge = state.pool[ring.sample_edges + ring.sampled]
        low, high = ring.searched, ring.count - 1
        if edge_of(state, ring, high) <= edge:
            ring.searched = ring.count
            break
        while low < high:
            middle = (low + high) >> 1
            if edge_in(state, ring, _audited_run(state, ring, middle), middle) + ring.delay <= edge:
                low = middle + 1
            else:
                high = middle
        state.pool[ring.sample_counts + ring.sampled] = ring.searched = low
        ring.sampled += 1


@seldom
def _find_extremes(state: State, ring: RingRecord, awaited: RingRecord, most: int) -> int:
    """An entry's lead is its number + 1, less the other side's entries that it could see as it moved.

    That of a claim is the FIFO's level as its writer sees it, and that of a pop is minus what the reader has left.
    This finds the greatest lead, up to `most`, in each span between two sampled edges. It returns the greatest met.
    """
    is_over, greatest = state.control[0].is_over, NO_LEAD
    while ring.compared < ring.count:
        entry, lead = ring.compared, state.pool[ring.extremes + ring.span]
        has_ended = ring.span < min(ring.sampled, ring.spans - 1)
        stop = state.pool[ring.sample_counts + ring.span] if has_ended else ring.count
        if entry >= stop:
            ring.span += 1
        elif lead >= most:
            ring.compared = stop
        elif lead == NO_LEAD or (is_over and entry >= awaited.count + lead):
            edge = edge_in(state, ring, _audited_run(state, ring, entry), entry)
            seen = _seen_by(state, awaited, max(entry + 1 - most, 0), edge)
            if seen >= awaited.count and not is_over:  # the other side may yet record more before this edge
                break
            ring.compared = stop if seen >= awaited.count else entry + 1
            state.pool[ring.extremes + ring.span] = min(max(lead, ring.compared - seen), most)
        else:
            stop = min(stop, awaited.count + lead)
            if entry >= stop:
                break
            entry = ring.compared = _first_early(state, ring, awaited, lead, entry, stop)
            if entry < stop:  # each entry that moves before the awaited one is seen leads by one more
                theirs = _audited_run(state, awaited, entry - lead)
                edge = as_seen(state, awaited, edge_in(state, awaited, theirs, entry - lead))
                ring.compared = _first_from(state, ring, entry + 1, stop, edge)
                state.pool[ring.extremes + ring.span] = min(lead + ring.compared - entry, most)
        greatest = max(greatest, state.pool[ring.extremes + ring.span])
    return int(greatest)


def _seen_by(state: State, ring: RingRecord, low: int, edge: int) -> int:
    """How many entries the other side can see on that edge of its clock, if that is at least `low`."""
    high = ring.count
    while low < high:
        middle = (low + high) >> 1
        if as_seen(state, ring, edge_in(state, ring, _audited_run(state, ring, middle), middle)) <= edge:
            low = middle + 1
        else:
            high = middle
    return low


def _first_from(state: State, ring: RingRecord, low: int, high: int, edge: int) -> int:
    """The first of these entries that moved on that edge or later; else `high`. It is mostly near `low`."""
    reach = 1
    while low < high:
        tried = min(low + reach - 1, (low + high) >> 1)
        if edge_in(state, ring, _audited_run(state, ring, tried), tried) < edge:
            low, reach = tried + 1, 2 * reach
        else:
            high = tried
    return low
