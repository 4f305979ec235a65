"""Builds the kernel's rows for a tile cache, once its two stages have theirs."""

from __future__ import annotations

import functools

import numpy as np

from archsim.hw.components import TagLookup, TileBuffer, TileStore
from archsim.hw.components.fifo import SYNC_STAGES
from archsim.timing.builder import ProcessPort, TableBuilder
from archsim.timing.kernel.records import TILE_BITS, TILE_READER, CacheRecord, Numbers, PortRecord, ProcessRecord
from archsim.timing.memory.rows import add_store


def add_words_port(builder: TableBuilder, buffer: TileBuffer) -> None:
    """It follows the buffer's other ports but is not one of them, as no pattern of steps tells when it moves."""
    fifo, row = builder.fifo_record(buffer.words_fifo), builder.index.processes[buffer.key]
    builder.tables.add(PortRecord(awaits=fifo.written, moves=fifo.popped))
    builder.index.ports.append(ProcessPort(row, buffer.words_fifo, writes=False))


def add_cache(builder: TableBuilder, store: TileStore) -> None:
    assert not store.is_assumed, "the cache has not been given its clip's misses"
    netlist, tables, index, shape = builder.netlist, builder.tables, builder.index, store.shape
    lookup = next(each for each in netlist.of_kind(TagLookup) if store.lookups_fifo in each.output_fifos)
    buffer = next(each for each in netlist.of_kind(TileBuffer) if store.lookups_fifo in each.input_fifos)
    buffer_row = tables.rows(ProcessRecord)[index.processes[buffer.key]]

    # A short run needs only the first pictures' misses, and one more for where its reader stops.
    misses = _packed_misses(store)[: builder.most_pictures(store.lookups_fifo) + 1]
    starts = tables.keep(np.concatenate(misses)) + np.cumsum([0, *map(len, misses)])
    first = lookup.skipped % len(misses)
    start, stop = starts[first : first + 2].tolist()
    pixel, tile = divmod(int(misses[first][0]), 1 << TILE_BITS)
    cache = CacheRecord(
        misses=tables.keep(starts),
        cycle=len(misses),
        skipped=lookup.skipped,
        pixels=store.output_pixels,
        lookups=builder.fifo_record(store.lookups_fifo).written,
        lookup_process=index.processes[lookup.key],
        to_port=tables.crossing(netlist.clocks[lookup.clock], netlist.clocks[store.clock]),
        port_wait=SYNC_STAGES + 1,
        first_byte=store.base,
        word_bytes=shape.word_bytes,
        tile_words=shape.tile_words,
        tile_bursts=shape.tile_bursts,
        stride=store.stride,
        read_miss=start,
        read_stop=stop,
        words_port=buffer_row.first_port + buffer_row.ports,
        fill_picture=lookup.skipped,
        fill_miss=start,
        fill_stop=stop,
        words_left=shape.tile_words,
    )
    add_store(builder, store).cache = buffer_row.cache = tables.add(cache)
    buffer_row.next_miss = lookup.skipped * store.output_pixels + pixel

    reader = builder.dma_ports[store.memory][store.reader.name]
    reader.kind, reader.beats_per_word = TILE_READER, 1.0
    reader.address, reader.words = store.base + tile * shape.word_bytes, shape.burst_words
    reader.wanted = reader.words - reader.behind


@functools.lru_cache(maxsize=4)
def _packed_misses(store: TileStore) -> list[Numbers]:
    """For each picture, as `records.TILE_BITS` explains."""
    return [
        each.pixels.astype(np.int64) << TILE_BITS | (store.tile_addresses(each) - store.base) // store.shape.word_bytes
        for each in store.misses
    ]
