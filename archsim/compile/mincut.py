"""Chooses where values wait, before or after the operations that are free to move, by a minimum cut."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Mapping, Sequence

from archsim.ir.graph import Node
from archsim.reachability import source_side


def cheapest_times(
    args: Mapping[Node, Sequence[Node]], early: Mapping[Node, int], late: Mapping[Node, int], shortest: int = 1
) -> dict[Node, int]:
    """A time for each node of `args`, between its `early` and `late` one, such that the fewest bits have to wait.

    Spans shorter than `shortest` cost too little to matter. Of equal choices it takes the later.
    """
    chosen = {node: late[node] for node in args}
    times = sorted({time for node in args for time in (early[node], late[node])})
    loose = [node for node in args if early[node] < late[node]]
    users: dict[Node, list[Node]] = {node: [] for node in args}
    for node, used in args.items():
        for arg in used:
            users[arg].append(node)
    for start, stop in itertools.pairwise(times):
        movable = dict.fromkeys(node for node in loose if early[node] <= start and chosen[node] >= stop)
        if movable and stop - start >= shortest:
            values = dict.fromkeys(value for node in movable for value in (*args[node], node))
            needed = {value for value in values if any(early[user] >= stop for user in users[value])}
            chosen.update(dict.fromkeys(_before_the_cut(args, movable, values, needed), start))
    return chosen


def _before_the_cut(
    args: Mapping[Node, Sequence[Node]], movable: Collection[Node], values: Collection[Node], needed: Collection[Node]
) -> list[Node]:
    """Each value is two vertices, joined by an edge whose capacity is its bits. No other edge can be cut."""
    capacities: dict[tuple[int | str, int | str], float] = {}
    for value in values:
        capacities[value.id, ~value.id] = value.bits
        if value in needed:
            capacities[~value.id, "after"] = math.inf
        if value not in movable:
            capacities["before", value.id] = math.inf
    for node in movable:
        for arg in args[node]:
            capacities[~arg.id, node.id] = capacities[node.id, arg.id] = math.inf
    reached = source_side(capacities, "before", "after")
    return [node for node in movable if node.id in reached]
