"""Finds the work on the totals of tiles and frames that should leave the pixels' island, to be folded in its own."""

from __future__ import annotations

from collections.abc import Sequence

from archsim.compile.mapping import IslandMapping
from archsim.compile.roles import Place, place_of
from archsim.integers import is_power_of_two
from archsim.ir import primitives as p
from archsim.ir.graph import Graph, Node

_WORTH_A_FIFO = (p.Multiply, p.Square, p.Divide, p.SquareRoot)


def folded_totals(mapping: IslandMapping, graph: Graph, live: Sequence[Node]) -> set[Node]:
    """Those of each block that asks for it, and that multiplies or divides totals which come steps apart."""
    slow = {node.grid for node in live if _leaves_steps_free(node)} - {end.grid for end in graph.sources.values()}
    work = [node for node in live if node.grid in slow and not _stays_with_the_pixels(node, set())]
    costly = {node.block for node in work if isinstance(node.op, _WORTH_A_FIFO)}
    blocks = {block for block in costly if mapping.folds_totals(block)}
    staying: set[Node] = set()
    for node in live:
        if node.grid in slow and _stays_with_the_pixels(node, staying):
            staying.add(node)
    return {node for node in work if node.block in blocks and node not in staying}


def _leaves_steps_free(node: Node) -> bool:
    return isinstance(node.op, p.Reduce) and node.rate is not None and node.op.columns > node.rate.lanes


def _stays_with_the_pixels(node: Node, staying: set[Node]) -> bool:
    """A total itself, and shifts of one: they are only wires, and often narrow what the FIFO has to carry."""
    op = node.op
    shifts_left = isinstance(op, p.Sum) and len(op.weights) == 1 and not op.bias and is_power_of_two(op.weights[0])
    is_wiring = shifts_left or isinstance(op, p.ShiftRight | p.Wrap)
    return place_of(node) is Place.SPARSE or (is_wiring and node.args[0] in staying)
