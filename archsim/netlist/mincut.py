"""Where to make values wait: before or after the operations that are free to move."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

import networkx as nx

from archsim.lang.graph import Node


def settle(
    args: Mapping[Node, Sequence[Node]], early: Mapping[Node, int], late: Mapping[Node, int], shortest: int = 1
) -> dict[Node, int]:
    """A time for each node of `args`, such that the fewest bits wait through each span of `shortest` or more.

    Ties go late.
    """
    chosen = {node: late[node] for node in args}
    times = sorted({time for node in args for time in (early[node], late[node])})
    for start, stop in itertools.pairwise(times):
        movable = {node for node in args if early[node] <= start and chosen[node] >= stop}
        if movable and stop - start >= shortest:
            after = {node for node in args if early[node] >= stop}
            chosen.update(dict.fromkeys(_before_the_cut(args, movable, after), start))
    return chosen


def _before_the_cut(args: Mapping[Node, Sequence[Node]], movable: set[Node], after: set[Node]) -> list[Node]:
    """Each value has two vertices, with its bits between them; every other edge cannot be cut."""
    flow: nx.DiGraph[int | str] = nx.DiGraph()
    flow.add_nodes_from(("before", "after"))
    for node, used in args.items():
        for arg in used if node in movable or node in after else ():
            if arg not in after:
                flow.add_edge(arg.id, ~arg.id, capacity=arg.bits)
                flow.add_edge(~arg.id, node.id if node in movable else "after")
                if arg not in movable:
                    flow.add_edge("before", arg.id)
                elif node in movable:
                    flow.add_edge(node.id, arg.id)
    residual = nx.algorithms.flow.edmonds_karp(flow, "before", "after")
    spare = nx.subgraph_view(residual, filter_edge=lambda a, b: residual[a][b]["flow"] < residual[a][b]["capacity"])
    reached = nx.descendants(spare, "before")
    return [node for node in movable if node.id in reached]
