"""Runs a graph by each primitive's own NumPy meaning. It is slow, and the other back ends are tested against it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from archsim.errors import ArchsimError, Location
from archsim.ir.graph import Graph, Node
from archsim.ir.primitives.base import Inputs, Kept
from archsim.pixels.planes import dtype_of, shape_of
from archsim.video.clip import Plane


def endless_loop(where: Location | None) -> ArchsimError:
    return ArchsimError("a loop looks as far ahead as it delays", where, "delay it by more frames")


def interpret(graph: Graph, inputs: Sequence[Inputs], watch: Sequence[Node]) -> Iterator[list[Plane]]:
    """For each picture of `inputs`, the pictures of the watched nodes."""
    known: dict[tuple[Node, int], Plane] = {}
    states: dict[Node, Kept] = {}
    kept = {graph.resolve(arg) for node in graph.nodes if node.op.picture_offset for arg in node.args}

    def needs(node: Node, picture: int) -> list[tuple[Node, int]]:
        picture = min(picture + node.op.picture_offset, len(inputs) - 1)
        return [(graph.resolve(arg), picture) for arg in node.args if picture >= 0]

    for current in range(len(inputs)):
        pending, started = [(node, current) for node in watch], set()
        while pending:
            node, picture = key = pending.pop()
            if key in known:
                continue
            if missing := [need for need in needs(*key) if need not in known]:
                if key in started:
                    raise endless_loop(node.where)
                started.add(key)
                pending += [key, *reversed(missing)]
                continue
            at = graph.evaluation(picture, inputs[picture], node.block, node.where, states.setdefault(node, {}))
            value = node.op.meaning([known[need].astype(np.int64) for need in needs(*key)], at)
            known[key] = np.broadcast_to(np.asarray(value).astype(dtype_of(node)), shape_of(node))
        yield [known[node, current] for node in watch]
        known = {key: value for key, value in known.items() if key[0] in kept}
