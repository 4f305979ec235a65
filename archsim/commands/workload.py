"""Hands timing what it needs of the pixels: a cache's misses, and the lines that a process block gets."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from archsim.commands.point import DesignPoint
from archsim.design.elaboration.sources import source_names
from archsim.errors import ArchsimError
from archsim.ir.graph import Graph, Node
from archsim.ir.primitives.base import Inputs
from archsim.video.clip import ClipSet, Plane

if TYPE_CHECKING:
    from archsim.hw.components import TileStore
    from archsim.hw.netlist import Netlist

PicturesOf = Callable[[Sequence[Node]], Iterator[Sequence[Plane]]]  # of those nodes, from picture 0
_MOST_MISSES = 50_000_000  # of one cache, over the clip


def with_workload(netlist: Netlist, point: DesignPoint) -> Netlist:
    """For the point's clips. A run that is longer than they are gets them again and again."""
    if not netlist.clip_dependent:
        return netlist
    from archsim.pixels.feed import Feed
    from archsim.pixels.program import Program

    feed = Feed(point.design, _at_mode_size(point))

    def pictures_of(nodes: Sequence[Node]) -> Iterator[Sequence[Plane]]:
        program = Program(feed.graph, nodes, fed_ahead=True)
        with closing(feed.pictures(point.noise, program)) as pictures:
            yield from program.run(picture.inputs for picture in pictures)

    return with_pictures(netlist, feed.graph, pictures_of, feed.count or 1)


def with_pictures(netlist: Netlist, graph: Graph, pictures_of: PicturesOf, count: int) -> Netlist:
    """`graph` is the design at its mode's size, of whose nodes `pictures_of` gives at least `count` pictures."""
    from archsim.pixels.replay import Replay

    caches = [_with_misses(store, graph, pictures_of, count) for store in netlist.caches if store.follows_pixels]
    terminals = {**graph.sources, **graph.sinks}
    lines = {
        end.name: Replay(partial(pictures_of, list(terminals[end.name].nodes.values())), count)
        for end in netlist.process_ends
    }
    return replace(netlist.with_changed(*caches), lines=lines)


def _with_misses(store: TileStore, graph: Graph, pictures_of: PicturesOf, count: int) -> TileStore:
    from archsim.compile.caches.coordinates import coordinates_of
    from archsim.hw.cache_misses import find_misses

    misses, total = [], 0
    for x, y in itertools.islice(pictures_of(coordinates_of(graph, store.block)[store.number]), count):
        misses.append(find_misses(store.shape, x, y))
        if (total := total + len(misses[-1])) > _MOST_MISSES:
            message = f"the cache of '{store.block}' misses over {_MOST_MISSES:,} times in {len(misses):,} frames"
            raise ArchsimError(message, store.where, "use fewer --frames, or a larger cache")
    return replace(store, misses=tuple(misses), is_assumed=False)


def endless_inputs(point: DesignPoint) -> Iterator[Inputs]:
    """What the sources give at their modes' sizes, with the clips played again and again."""
    from archsim.pixels.run import design_inputs

    clips = _at_mode_size(point)
    while True:
        yield from design_inputs(point.design, clips, noise=point.noise)


def _at_mode_size(point: DesignPoint) -> ClipSet:
    from archsim.video.tiling import tiled

    design, clips = point.design, point.clips
    sizes = {name: (design.mode_of(name).width, design.mode_of(name).height) for name in source_names(design)}
    others = {name: tiled(clip, *sizes[name]) for name, clip in clips.others.items()}
    return ClipSet(tiled(clips.first, *next(iter(sizes.values()))), others)


def workload_notes(point: DesignPoint, blocks: Sequence[str]) -> Iterator[str]:
    """`blocks` are those whose timing follows the pixels."""
    if not blocks:
        return
    names, clip = ", ".join(f"'{name}'" for name in blocks), point.clip
    yield f"timing follows the pixels at {names}, so its verdict is for this clip and this noise, and for no other"
    fitted = _at_mode_size(point)
    for given, used in zip((clip, *point.clips.others.values()), fitted.every, strict=True):
        (width, height), (was_width, was_height) = used.layout.size, given.layout.size
        if given is not used:
            how = "cropped" if was_width >= width and was_height >= height else "tiled"
            yield f"for timing, {given.name} is {how} from {was_width}x{was_height} to the mode's {width}x{height}"
