"""Finds the work on the totals of tiles and frames that should leave the pixels' island, to be folded in its own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from archsim.compile.mapping import IslandMapping
from archsim.compile.roles import Place, place_of
from archsim.integers import is_power_of_two
from archsim.ir import primitives as p
from archsim.ir.graph import Graph, Node
from archsim.ir.types import AUTO_FOR_TOTALS


def folded_totals(mapping: IslandMapping, graph: Graph, live: Sequence[Node]) -> dict[Node, Node]:
    """Each such node, as it is to be built. A block's work moves if it asks for that, and multiplies or divides."""
    slow = {node.grid for node in live if _leaves_steps_free(node)} - {end.grid for end in graph.sources.values()}
    totals = [node for node in live if node.grid in slow]
    costly = {node.block for node in totals if isinstance(node.op, p.Pointwise) and node.op.is_costly}
    blocks = {block for block in costly if mapping.folds_totals(block)}
    built = _with_shifts_chained(totals) if blocks else {}
    staying = _staying(built)
    return {
        node: replace(each, rate=replace(node.rate, interval=AUTO_FOR_TOTALS))
        for node, each in built.items()
        if node.block in blocks and node.rate and node not in staying
    }


def _with_shifts_chained(nodes: Sequence[Node]) -> dict[Node, Node]:
    """A longer shift of a value is made from the first, so that only one of them has to pass through a FIFO."""
    first_shift: dict[Node, tuple[Node, int]] = {}
    built = {}
    for node in nodes:
        built[node] = node
        if isinstance(node.op, p.ShiftRight):
            first, bits = first_shift.setdefault(node.args[0], (node, node.op.bits))
            if node.op.bits > bits:
                built[node] = replace(node, op=p.ShiftRight(node.op.bits - bits), args=(first,))
    return built


def _staying(built: Mapping[Node, Node]) -> set[Node]:
    """A total stays with the pixels. So do its shifts, which are only wires, if the FIFO is narrower for that."""
    total_of: dict[Node, Node] = {}
    for node, each in built.items():
        if place_of(node) is Place.SPARSE:
            total_of[node] = node
        elif each is node and _is_wiring(node.op) and node.args[0] in total_of:
            total_of[node] = total_of[node.args[0]]
    bits: Counter[Node] = Counter()
    for sent in {arg for node, each in built.items() if node not in total_of for arg in each.args if arg in total_of}:
        bits[total_of[sent]] += sent.bits
    return {node for node, total in total_of.items() if node is total or bits[total] < total.bits}


def _leaves_steps_free(node: Node) -> bool:
    return isinstance(node.op, p.Reduce) and node.rate is not None and node.op.columns > node.rate.lanes


def _is_wiring(op: p.Primitive) -> bool:
    shifts_left = isinstance(op, p.Sum) and len(op.weights) == 1 and not op.bias and is_power_of_two(op.weights[0])
    return shifts_left or isinstance(op, p.ShiftRight | p.Wrap)
