"""Refuses a mapping key that would have no effect on its block."""

from __future__ import annotations

from collections.abc import Iterator, Set

from archsim.design.model import Design
from archsim.errors import ArchsimError
from archsim.ir.graph import Graph
from archsim.ir.primitives import CachedGather, HandOver, Stored, UserModule
from archsim.lang.video import nodes_of


def check_mapping(design: Design, graph: Graph) -> None:
    rules = list(_rules(graph))
    for name, instance in design.instances.items():
        for keys, owners, noun in rules:
            for key in keys:
                if key in instance.stated and name not in owners and _has_pictures(graph, name):
                    message = f"'{key}' has no effect on '{name}' ({instance.block.name})"
                    raise ArchsimError(message, instance.stated[key], f"remove it, or move it to {noun}")


def _rules(graph: Graph) -> Iterator[tuple[tuple[str, ...], Set[str], str]]:
    """Some keys, the blocks that may have them, and what those are called."""
    ends = {**graph.sources, **graph.sinks}
    in_memory = {name for name, end in ends.items() if end.in_memory}
    processes = {name for name, end in ends.items() if end.process}
    streams = ends.keys() - in_memory
    caches = {node.block for node in graph.nodes if isinstance(node.op, CachedGather)}
    stores = {node.block for node in graph.nodes if isinstance(node.op, Stored) and node.op.holds_pictures}
    stores |= caches | in_memory
    frame_buffers = {node.block for node in graph.nodes if isinstance(node.op, HandOver)}
    modules = {node.block for node in graph.nodes if isinstance(node.op, UserModule)}
    others = graph.outputs.keys() - modules
    yield ("pixels_per_clock", "clocks_per_pixel"), others, "another block; a module has 'lanes' and 'interval'"
    yield ("memory", "burst", "priority", "base"), stores | processes, "a block that stores frames"
    yield ("write_priority", "stride", "align"), stores, "a block that stores frames"
    yield ("buffers",), frame_buffers | in_memory, "a frame_buffer"
    yield ("video",), graph.sources.keys() | (streams - processes), "a video_in or video_out"
    yield ("pace",), streams, "a video_in or video_out"
    yield ("offset",), streams - processes, "a video_in or video_out"
    yield ("cache", "cache_ways", "cache_tile", "layout"), caches, "a block that gathers from a memory, with no reach"


def _has_pictures(graph: Graph, name: str) -> bool:
    nodes = nodes_of(list(graph.outputs[name].values()))
    return not nodes or any(node.grid for node in nodes)
