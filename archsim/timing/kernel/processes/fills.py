"""A cache's buffer takes in the tiles that a lookup missed, before the step that uses them."""

from __future__ import annotations

from archsim.timing.kernel.fifos.runs import append_listed, append_run, awaited_run, evenly, seen, seen_in
from archsim.timing.kernel.records import SPAN, TILE_BITS, CacheRecord, PortRecord, ProcessRecord
from archsim.timing.kernel.state import State, seldom
from archsim.timing.kernel.tile_reads import misses_of


@seldom
def fill(state: State, process: ProcessRecord) -> bool:
    """Pops the words of all the next step's misses, or as many as are there. Returns whether that step may follow.

    The process's `edge` becomes that of the last word, as the step comes later.
    """
    cache, lookups = state.caches[process.cache], state.ports[process.first_port]
    if not _has_entry(state, process, process.first_port):
        return False
    _stall_until(process, lookups, seen(state, state.rings[lookups.awaits], process.step))
    while process.next_miss == process.step:
        while cache.words_left:
            if not _has_entry(state, process, cache.words_port):
                return False
            cache.words_left -= _pop_words(state, process, state.ports[cache.words_port], cache.words_left)
        _next_miss(state, process, cache)
    return True


def _has_entry(state: State, process: ProcessRecord, index: int) -> bool:
    """If not, the process sleeps until that port's FIFO has one."""
    port = state.ports[index]
    popped = state.rings[port.moves].count
    if popped < state.rings[port.awaits].count:
        return True
    process.blocked, process.wake = index, popped + 1
    return False


def _stall_until(process: ProcessRecord, port: PortRecord, ready: int) -> None:
    free = process.edge + 1
    if ready > free:
        port.stalled += ready - free
        port.watched += max(0, min(ready, process.watch_to) - max(free, process.watch_from))
        process.edge = ready - 1


def _pop_words(state: State, process: ProcessRecord, port: PortRecord, most: int) -> int:
    """Pops at least one, and returns how many."""
    written, popped = state.rings[port.awaits], state.rings[port.moves]
    run = awaited_run(state, written, popped.count)
    count = min(most, run.stop - popped.count, SPAN)
    if seen(state, written, popped.count + count - 1) <= process.edge + 1:
        append_run(state, popped, evenly(popped.count, process.edge + 1, 1), count)
        process.edge += count
        return count
    ready = seen_in(state, written, run, popped.count, count)
    edges = append_listed(state, popped, len(ready))
    for k in range(len(edges)):
        _stall_until(process, port, ready[k])
        edges[k] = process.edge = process.edge + 1
    return len(edges)


def _next_miss(state: State, process: ProcessRecord, cache: CacheRecord) -> None:
    cache.fill_miss, cache.words_left = cache.fill_miss + 1, cache.tile_words
    if cache.fill_miss == cache.fill_stop:
        cache.fill_picture += 1
        cache.fill_miss, cache.fill_stop = misses_of(state, cache, cache.fill_picture)
    process.next_miss = cache.fill_picture * cache.pixels + (state.pool[cache.fill_miss] >> TILE_BITS)
