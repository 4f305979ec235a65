"""A cache's DMA reader: which tile it fetches next, and when it learns of that miss. `requests` has the rest."""

from __future__ import annotations

from archsim.timing.kernel.edges import after
from archsim.timing.kernel.fifos.runs import awaited_run, edge_in
from archsim.timing.kernel.records import NEVER, TILE_BITS, CacheRecord, DmaRecord, StoreRecord
from archsim.timing.kernel.state import State, seldom


def misses_of(state: State, cache: CacheRecord, picture: int) -> tuple[int, int]:
    """Where the misses of the lookups' picture start and stop in the pool. Each picture has at least one."""
    at = cache.misses + picture % cache.cycle
    return state.pool[at], state.pool[at + 1]


@seldom
def sees_miss(state: State, dma: DmaRecord) -> bool:
    """Sets `asked` if the lookup of its next miss has been made, and otherwise a time before which it cannot be."""
    cache = state.caches[state.stores[dma.store].cache]
    lookups, process = state.rings[cache.lookups], state.processes[cache.lookup_process]
    entry = (dma.picture + cache.skipped) * cache.pixels + (state.pool[cache.read_miss] >> TILE_BITS)
    if entry < lookups.count:
        written = edge_in(state, lookups, awaited_run(state, lookups, entry), entry) + lookups.delay
        dma.asked = after(state.crossings[cache.to_port], written) + cache.port_wait
        return True
    if process.step < process.last:
        dma.known_until = (process.edge + entry - lookups.count) * process.period
    return False


@seldom
def next_tile_burst(state: State, store: StoreRecord, dma: DmaRecord) -> None:
    """Moves the reader on from a burst that was just granted."""
    cache = state.caches[store.cache]
    cache.tile_burst += 1
    if cache.tile_burst == cache.tile_bursts:
        cache.tile_burst, cache.read_miss = 0, cache.read_miss + 1
    if cache.read_miss == cache.read_stop:
        dma.burst, dma.picture, dma.buffer = 0, dma.picture + 1, (dma.buffer + 1) % store.buffers
        cache.read_miss, cache.read_stop = misses_of(state, cache, dma.picture + cache.skipped)
    tile = state.pool[cache.read_miss] & ((1 << TILE_BITS) - 1)
    dma.address = cache.first_byte + tile * cache.word_bytes + cache.tile_burst * cache.stride


@seldom
def note_tile_done(state: State, store: StoreRecord, dma: DmaRecord, done: int) -> None:
    """The reader's `finished` ring has the last word of each picture. It starts none before the last is complete."""
    cache = state.caches[store.cache]
    if dma.burst == 0 and dma.completed == dma.serial:
        state.pool[dma.finished + (cache.pictures_read & store.mask)] = done
        cache.pictures_read += 1


@seldom
def may_start_picture(state: State, store: StoreRecord, dma: DmaRecord) -> int:
    """The first edge for the first request of either port's picture; NEVER if that is not known yet."""
    cache, writer, reader = state.caches[store.cache], state.dmas[store.writer], state.dmas[store.writer + 1]
    read, edge = dma.picture - (store.buffers if dma.writing else 1), 0  # the picture that must have been read
    if read >= cache.pictures_read:
        return NEVER
    if read >= 0:
        edge = state.pool[reader.finished + (read & store.mask)] + 1
    if dma.writing:
        return edge
    last_burst = (dma.picture + 1) * store.burst_count - 1
    if last_burst >= writer.completed:
        return NEVER
    return int(max(edge, state.pool[writer.finished + (last_burst & store.mask)] + 1))
