"""Makes the two stages of each cache, and completes the links that lead through them."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

from archsim.compile.caches.coordinates import are_fixed, coordinates_of, fixed_coordinates, still_coordinates
from archsim.compile.caches.shapes import shape_and_misses
from archsim.compile.crossings import stored_component, stored_taps
from archsim.compile.links import BeatLayout, CacheStage, Link, Links, unique
from archsim.compile.rates import type_of
from archsim.design.model import Design
from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.hw.cache_misses import Misses
from archsim.hw.cache_shape import CacheShape
from archsim.hw.components import SteppedLogic, TagLookup, TileBuffer
from archsim.hw.components.tile_cache import LOOKUP_LATENCY, WINDOW_LATENCY, WindowField
from archsim.hw.ram import plan_ram
from archsim.ir.graph import Graph, Node
from archsim.ir.primitives import CachedGather, HandOver
from archsim.platform.devices import Family


@record
class PlannedCache:
    shape: CacheShape
    misses: Misses  # of any picture; with `follows_pixels`, of one in which nothing moves
    follows_pixels: bool
    number: int  # of its coordinates, among those of its block
    stages: Mapping[CacheStage, SteppedLogic]  # the tags first
    picture: Link
    lookups: Link

    @property
    def tags(self) -> CacheStage:
        return next(iter(self.stages))


def plan_caches(
    design: Design, graph: Graph, family: Family, links: Links, names: set[str]
) -> tuple[list[PlannedCache], Links]:
    """`names` are those that the islands have taken."""
    completed, caches = list(links.all), []
    for place, link in enumerate(links.all):
        if link.is_gathered:  # its three other links follow it
            cache, completed[place : place + 4] = _cache(design, graph, family, links.all[place : place + 4], names)
            caches.append(cache)
    return caches, Links(completed) if caches else links


def _cache(
    design: Design, graph: Graph, family: Family, links: Sequence[Link], names: set[str]
) -> tuple[PlannedCache, list[Link]]:
    picture, asked, lookups, found = links
    tags, tiles = lookups.writer.owner, lookups.reader.owner
    assert isinstance(tags, CacheStage) and isinstance(tiles, CacheStage) and tags.entry.gather and picture.memory
    op, taps, block, (x, y) = tags.entry.gather, tags.entry.nodes, picture.block, asked.writer.nodes
    output, source, stored = type_of(taps[0]), type_of(picture.writer.nodes[0]).grid, picture.writer.layout
    is_fixed = are_fixed(graph, [x, y])
    _refuse_frame_buffers(design, graph, block, [x, y])
    at = fixed_coordinates(graph, x, y) if is_fixed else still_coordinates(output.grid, source)
    shape, misses = shape_and_misses(
        design.instances[block], design.memories[picture.memory], op, source, stored.pixel_bits // 8, at, not is_fixed
    )

    # The lookups wait while the sets are emptied.
    layout, fifo = BeatLayout((shape.lookup_bits,), 1, shape.lookup_bits), lookups.writer.port
    picture = replace(picture, reader=replace(picture.reader, port=replace(picture.reader.port, lag=shape.sets)))
    asked = replace(asked, reader=replace(asked.reader, port=replace(asked.reader.port, lag=shape.sets)))
    writer = replace(lookups.writer, port=replace(fifo, lag=shape.sets, latency=LOOKUP_LATENCY), layout=layout)
    lookups = replace(lookups, writer=writer, reader=replace(lookups.reader, layout=layout))
    found = replace(found, writer=replace(found.writer, port=replace(found.writer.port, latency=WINDOW_LATENCY)))

    size = output.rate.clock, (block,), output.grid.width, output.grid.height, 1
    offsets = dict(zip(stored_taps(taps), itertools.accumulate(stored.widths, initial=0), strict=False))
    lookup = TagLookup(
        unique(f"{block}_tags", names),
        *size,
        flush_steps=shape.sets,
        reads=(asked.reader.port,),
        writes=(lookups.writer.port,),
        shape=shape,
        skipped=op.frames,
        coordinates=((x.lo, x.hi), (y.lo, y.hi)),
        ram=plan_ram(shape.sets, shape.set_bits, family),
    )
    buffer = TileBuffer(
        unique(f"{block}_tiles", names),
        *size,
        flush_steps=0,
        reads=(lookups.reader.port,),
        writes=(found.writer.port,),
        shape=shape,
        words_fifo=picture.reader.port.fifo,
        pixel_bits=sum(stored.widths),
        fill=sum(key[1] % (1 << tap.bits) << offsets[key] for key, tap in stored_taps(taps).items()),
        fields=tuple(_field(tap, offsets[stored_component(tap)]) for tap in taps),
        ram=plan_ram(shape.bank_words, shape.bank_pixels * sum(stored.widths), family),
    )
    number = coordinates_of(graph, block).index((x, y))
    cache = PlannedCache(shape, misses, not is_fixed, number, {tags: lookup, tiles: buffer}, picture, lookups)
    return cache, [picture, asked, lookups, found]


def _field(tap: Node, offset: int) -> WindowField:
    assert isinstance(tap.op, CachedGather)
    return WindowField(tap.op.dy, tap.op.dx, offset, tap.bits)


def _refuse_frame_buffers(design: Design, graph: Graph, block: str, coordinates: Sequence[Node]) -> None:
    """Which pictures a frame buffer repeats is a matter of timing, which in turn needs the coordinates."""
    for node in graph.reachable(coordinates):
        if isinstance(node.op, HandOver):
            message = f"the coordinates of '{block}' come through the frame buffer '{node.block}'"
            fix = "put the frame buffer after it, or give it a 'reach'"
            raise ArchsimError(f"{message}, so its misses would depend on time", design.instances[block].where, fix)
