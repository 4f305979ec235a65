"""The coordinates of a gather, where they are the same in every picture and so are known when the design is built."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from archsim.compile.rates import type_of
from archsim.ir import primitives as p
from archsim.ir.graph import Graph, Node
from archsim.ir.types import Grid
from archsim.recent import Recent

Coordinates = tuple[NDArray[np.int16], NDArray[np.int16]]  # x and y of each output pixel

_BAND_PIXELS = 1 << 15  # few enough that a band's values stay in the processor's cache
_known: Recent[Coordinates] = Recent(4)  # a sweep over a cache's size asks for the same ones again and again


def coordinates_of(graph: Graph, block: str) -> list[tuple[Node, ...]]:
    """The x and y of each of a block's cached gathers. Their order is the same in every graph of one design."""
    live = graph.reachable(node for sink in graph.sinks.values() for node in sink.nodes.values())
    gathers = (node for node in live if isinstance(node.op, p.CachedGather) and node.block == block)
    return list(dict.fromkeys(node.args[1:] for node in gathers))


def are_fixed(graph: Graph, coordinates: Sequence[Node]) -> bool:
    return all(isinstance(node.op, p.Pointwise | p.Const | p.Column | p.Row) for node in graph.reachable(coordinates))


def fixed_coordinates(graph: Graph, x: Node, y: Node) -> Coordinates:
    return _known.get((x, y), lambda: _evaluated(graph, x, y))


def _evaluated(graph: Graph, x: Node, y: Node) -> Coordinates:
    size, nodes = type_of(x).grid, graph.reachable([x, y])
    xs, ys = np.empty((2, size.height, size.width), np.int16)
    rows = max(1, _BAND_PIXELS // size.width)
    for top in range(0, size.height, rows):
        values: dict[Node, Any] = {}
        for node in nodes:
            if isinstance(node.op, p.Pointwise):
                values[node] = node.op.compute(*(values[arg] for arg in node.args))
                if isinstance(node.op, p.Assume):  # a broken promise is for the pixels to report
                    values[node] = np.clip(values[node], node.lo, node.hi)
            elif isinstance(node.op, p.Row):
                values[node] = np.arange(top, min(top + rows, size.height))[:, None]
            else:
                values[node] = np.arange(size.width) if isinstance(node.op, p.Column) else np.int64(node.lo)
        xs[top : top + rows], ys[top : top + rows] = values[x], values[y]
    return xs, ys


def still_coordinates(output: Grid, picture: Grid) -> Coordinates:
    """Those that read the whole picture from left to right and from top to bottom."""
    x = np.arange(output.width) * picture.width // output.width
    y = np.arange(output.height) * picture.height // output.height
    xs, ys = np.meshgrid(x.astype(np.int16), y.astype(np.int16))
    return xs, ys
