"""Finds the work on the totals of tiles and frames that should leave the pixels' island, to be folded in its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from archsim.compile.mapping import IslandMapping
from archsim.compile.roles import Place, place_of
from archsim.integers import is_power_of_two
from archsim.ir import primitives as p
from archsim.ir.graph import Graph, Node
from archsim.ir.types import AUTO_FOR_TOTALS

_WORTH_A_FIFO = (p.Multiply, p.Square, p.Divide, p.SquareRoot)


def folded_totals(mapping: IslandMapping, graph: Graph, live: Sequence[Node]) -> dict[Node, Node]:
    """Each such node, as it is to be built. A block's work moves if it asks for that, and multiplies or divides.

    A total stays with the pixels, and so do its shifts: they are only wires, and narrow what the FIFO has to carry.
    """
    slow = {node.grid for node in live if _leaves_steps_free(node)} - {end.grid for end in graph.sources.values()}
    totals = [node for node in live if node.grid in slow]
    costly = {node.block for node in totals if isinstance(node.op, _WORTH_A_FIFO)}
    blocks = {block for block in costly if mapping.folds_totals(block)}
    staying: set[Node] = set()
    first_shift: dict[Node, tuple[Node, int]] = {}
    moved = {}
    for node in totals:
        built, op = node, node.op
        if place_of(node) is Place.SPARSE or (_is_wiring(op) and node.args[0] in staying):
            if isinstance(op, p.ShiftRight):
                first, bits = first_shift.setdefault(node.args[0], (node, op.bits))
                if op.bits > bits:  # the FIFO has these bits already
                    built = replace(node, op=p.ShiftRight(op.bits - bits), args=(first,))
            if built is node:
                staying.add(node)
                continue
        if node.block in blocks and node.rate:
            moved[node] = replace(built, rate=replace(node.rate, interval=AUTO_FOR_TOTALS))
    return moved


def _leaves_steps_free(node: Node) -> bool:
    return isinstance(node.op, p.Reduce) and node.rate is not None and node.op.columns > node.rate.lanes


def _is_wiring(op: p.Primitive) -> bool:
    shifts_left = isinstance(op, p.Sum) and len(op.weights) == 1 and not op.bias and is_power_of_two(op.weights[0])
    return shifts_left or isinstance(op, p.ShiftRight | p.Wrap)
