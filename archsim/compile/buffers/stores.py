"""Lays pictures out in external memory."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from archsim.compile.buffers.schedule import Schedule, Transit
from archsim.compile.caches.components import PlannedCache
from archsim.compile.links import Link, LinkEnd, unique
from archsim.design.model import Design
from archsim.errors import ArchsimError
from archsim.hw.cache_shape import CacheShape
from archsim.hw.components import (
    AXI_PAGE,
    DmaPort,
    DmaStore,
    FrameStore,
    Gearbox,
    MemoryEnd,
    MemorySink,
    MemorySource,
    TileStore,
)
from archsim.hw.components.dma import LONGEST_BURST
from archsim.integers import ceil_div, round_up
from archsim.ir.graph import Graph

_DEFAULT_ALIGNMENT = 64
_DEFAULT_BUFFERS = {FrameStore: 3, MemorySource: 1, MemorySink: 2}
_ADDRESS_SPACE = 1 << 32


def port_clock(memory: str) -> str:
    return f"{memory}_port"


def plan_stores(
    design: Design, graph: Graph, links: Sequence[Link], caches: Sequence[PlannedCache]
) -> dict[LinkEnd, DmaStore]:
    """By the end that writes it. Its base and its number of buffers are left for `place_stores`."""
    readers: dict[LinkEnd, list[Link]] = {}
    for link in links:
        if link.memory:
            readers.setdefault(link.writer, []).append(link)
    names = {link.block for link in links if link.outside}
    cache_of = {cache.picture: cache for cache in caches}

    def store(group: Sequence[Link]) -> DmaStore:
        first = group[0]
        if first.outside:
            return _memory_end(design, graph, first)
        name = unique(first.block, names)
        return _tile_store(design, name, cache_of[first]) if first in cache_of else _frame_store(design, name, group)

    return {writer: store(group) for writer, group in readers.items()}


def _layout(design: Design, link: Link, shape: CacheShape | None = None) -> dict[str, Any]:
    """The fields that every kind of store has, but its name. A cache's tiles must each start on a burst's boundary."""
    assert link.memory
    block, memory = link.block, design.memories[link.memory]
    place, where = design.instances[block].placement, design.instances[block].where
    layout, port, grid = link.writer.layout, link.writer.port, link.writer.nodes[0].grid
    gearbox = Gearbox(layout.bits // 8, memory.port_bits // 8, len(port.across.positions))
    word, line = gearbox.word_bytes, gearbox.line_beats * gearbox.beat_bytes
    if gearbox.beat_bytes > word:
        message = f"'{block}' moves {gearbox.beat_bytes} bytes a clock, and a port of '{memory.name}' has {word}"
        raise ArchsimError(message, where, f"set its port_bits to {8 << (gearbox.beat_bytes - 1).bit_length()} or more")
    tile_row = shape.tile_columns * shape.pixel_bytes if shape else word
    natural = round_up(line, math.lcm(place.align or _DEFAULT_ALIGNMENT, tile_row))
    stride = place.stride or natural
    if stride < line:
        message = f"the stride of '{block}' is {stride} bytes, and a line is {line}"
        raise ArchsimError(message, where, f"use {natural}, or leave it out")
    for key, amount in (("stride", stride), ("base", place.base or 0)):
        if place.align and amount % place.align:
            message = f"the {key} of '{block}', {amount}, is not a multiple of its align, {place.align}"
            raise ArchsimError(message, where, f"use {round_up(amount, math.lcm(place.align, word))}")
    burst = place.burst or memory.burst
    units = [(key, amount, word, "the port's") for key, amount in (("stride", stride), ("base", place.base or 0))]
    units.append(("burst", burst, word, "the port's"))
    if shape:
        units.append(("stride", stride, tile_row, "a tile row's"))
        units.append(("base", place.base or 0, shape.burst_words * word, "a tile burst's"))
    for key, amount, unit, whose in units:
        if amount % unit:
            message = f"the {key} of '{block}', {amount}, is not a multiple of {whose} {unit} bytes"
            raise ArchsimError(message, where, f"use {round_up(amount, unit)}")
    assert grid
    burst_words = min(burst // word, LONGEST_BURST, AXI_PAGE // word, gearbox.line_words)
    return {
        "memory": memory.name,
        "clock": port_clock(memory.name),
        "gearbox": gearbox,
        "rows": grid.height,
        "payload_bytes": grid.width * grid.height * layout.pixel_bits // 8,
        "base": 0,
        "stride": stride,
        "buffers": 0,
        "burst_words": tile_row // word if shape and shape.is_tiled else burst_words,
        "where": where,
    }


def _writer(design: Design, links: Sequence[Link]) -> DmaPort:
    places = [design.instances[link.block].placement for link in links]
    priorities = [p.write_priority for p in places if p.write_priority is not None] or [p.priority for p in places]
    return DmaPort(links[0].writer.port.fifo, links[0].block, max(priorities))


def _reader(design: Design, link: Link) -> DmaPort:
    return DmaPort(link.reader.port.fifo, link.block, design.instances[link.block].placement.priority, link.frame_delay)


def _frame_store(design: Design, name: str, links: Sequence[Link]) -> FrameStore:
    readers = tuple(_reader(design, link) for link in links)
    layout = _layout(design, links[0])
    return FrameStore(name, **layout, hand_over=links[0].hand_over, writer=_writer(design, links), readers=readers)


def _tile_store(design: Design, name: str, cache: PlannedCache) -> TileStore:
    return TileStore(
        name,
        **_layout(design, cache.picture, cache.shape),
        writer=_writer(design, [cache.picture]),
        reader=_reader(design, cache.picture),
        shape=cache.shape,
        lookups_fifo=cache.lookups.writer.port.fifo,
        output_pixels=cache.lookups.writer.port.beats,
        misses=(cache.misses,),
        follows_pixels=cache.follows_pixels,
        is_assumed=cache.follows_pixels,
        number=cache.number,
    )


def _memory_end(design: Design, graph: Graph, link: Link) -> MemoryEnd:
    is_source = link.outside == "writer"
    terminal = (graph.sources if is_source else graph.sinks)[link.block]
    return (MemorySource if is_source else MemorySink)(
        link.block,
        **_layout(design, link),
        port=_reader(design, link) if is_source else _writer(design, [link]),
        width=terminal.grid.width,
        lanes=link.writer.layout.lanes,
        colour_components=terminal.format.on_port.components,
        component_bits=terminal.format.port_widths,
    )


def memory_transits(
    links: Sequence[Link], stores: Mapping[LinkEnd, DmaStore], waits: Mapping[str, float]
) -> dict[Link, Transit]:
    transits = {}
    by_lookups = {store.lookups_fifo: store for store in stores.values() if isinstance(store, TileStore)}
    for link in links:
        # A cache waits for a whole picture, and its lookups for their tiles.
        if store := stores[link.writer] if link.is_gathered else by_lookups.get(link.writer.port.fifo):
            transits[link] = Transit(waits[store.memory])
        elif store := stores.get(link.writer):
            burst_bytes = store.burst_words * store.gearbox.word_bytes
            transits[link] = Transit(waits[store.memory], ceil_div(burst_bytes, store.gearbox.beat_bytes))
    return transits


def place_stores(
    design: Design, stores: Sequence[DmaStore], links: Sequence[Link], schedule: Schedule
) -> list[DmaStore]:
    """Gives each its buffers and base: stated bases first, then the rest in the first gap that is free."""
    needed = {link.reader.port.fifo: schedule.buffers(link) for link in links if link.memory and not link.hand_over}

    def buffers(store: DmaStore) -> int:
        if held := [needed[name] for name in store.output_fifos if name in needed]:
            return max(held)
        return design.instances[store.block].placement.buffers or _DEFAULT_BUFFERS[type(store)]

    placed: dict[int, DmaStore] = {}
    bases = [design.instances[store.block].placement.base for store in stores]
    for index in sorted(range(len(stores)), key=lambda index: bases[index] is None):
        store = replace(stores[index], base=bases[index] or 0, buffers=buffers(stores[index]))
        for other in sorted(placed.values(), key=lambda other: other.base):
            if other.memory == store.memory and store.base < other.end_address and other.base < store.end_address:
                if bases[index] is not None:
                    message = f"'{store.name}' and '{other.name}' overlap in '{store.memory}'"
                    raise ArchsimError(message, store.where, f"use a base of {other.end_address:#x}, or leave it out")
                store = replace(store, base=round_up(other.end_address, AXI_PAGE))
        if store.end_address > _ADDRESS_SPACE:
            raise ArchsimError(f"'{store.name}' ends beyond 4 GiB", store.where, "use a lower base or fewer buffers")
        placed[index] = store
    return [placed[index] for index in range(len(stores))]
