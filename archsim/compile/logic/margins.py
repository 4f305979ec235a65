"""Finds taps whose values are unused near the picture's edges, so that they need no border multiplexers."""

from __future__ import annotations

from collections.abc import Sequence

from archsim.compile.roles import Place, place_of
from archsim.ir.graph import Graph, Node
from archsim.ir.primitives import And, Where

Margins = tuple[int, ...]  # top, bottom, left, right
_NONE = (0, 0, 0, 0)


def unused_margins(graph: Graph, nodes: Sequence[Node]) -> dict[Node, Margins]:
    """For each node, how far in from each edge nothing depends on its value. `nodes` has arguments first."""
    margins: dict[Node, Margins] = {}
    for node in nodes:
        if place_of(node) is not Place.LOGIC:
            margins.update({graph.resolve(arg): _NONE for arg in node.args})
    for node in reversed(nodes):
        own = margins.setdefault(node, _NONE)
        for index, arg in enumerate(node.args):
            guard = _guard(node, index)
            seen = tuple(map(max, own, graph.interiors[guard])) if guard in graph.interiors else own
            margins[arg] = tuple(map(min, seen, margins.get(arg, seen)))
    return margins


def _guard(node: Node, index: int) -> Node | None:
    """The argument that, where it is 0, makes argument `index` irrelevant."""
    if isinstance(node.op, And) or (isinstance(node.op, Where) and index == 1):
        return node.args[1 - index]
    return None
