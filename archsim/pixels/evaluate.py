"""Any nodes' pictures, for given inputs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np

from archsim.ir.graph import Graph, Node
from archsim.ir.primitives.base import Inputs
from archsim.pixels.program import Program
from archsim.pixels.reference import interpret
from archsim.video.clip import Plane


def evaluate(
    graph: Graph, inputs: Iterable[Inputs], watch: Iterable[Node], engine: Literal["compiled", "numpy"] = "compiled"
) -> Iterator[dict[Node, Plane]]:
    """For each picture of `inputs`, every watched node as int64 (rows, columns); a constant or register is 1x1."""
    nodes = list(watch)
    if engine == "numpy":
        pictures = interpret(graph, list(inputs), [graph.resolve(node) for node in nodes])
    else:
        pictures = Program(graph, nodes).run(inputs)
    for planes in pictures:
        yield {node: plane.astype(np.int64) for node, plane in zip(nodes, planes, strict=True)}
