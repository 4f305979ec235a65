"""Where to make values wait: before or after the operations that are free to move."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

import networkx as nx

from archsim.lang.graph import Node


def settle(
    nodes: Sequence[Node], args: Callable[[Node], Iterable[Node]], early: Mapping[Node, int], late: Mapping[Node, int]
) -> dict[Node, int]:
    """Gives each node its early or its late time, so that the fewest bits wait. Ties go late.

    A tap is never held itself: its stream is.
    """
    movable = {node for node in nodes if early[node] < late[node]}
    flow: nx.DiGraph[int | str] = nx.DiGraph()
    waits: dict[Node, int] = {}
    needed: dict[Node, int] = {}
    for node in nodes:
        for arg in args(node):
            if node in movable:
                flow.add_edge(~arg.id, node.id)
                flow.add_edge(*((node.id, arg.id) if arg in movable else ("early", arg.id)))
                waits[arg] = max(waits.get(arg, 0), late[node] - early[arg])
                continue
            needed[arg] = max(needed.get(arg, 0), late[node] - early[arg])
            if arg in movable:
                flow.add_edge(~arg.id, "late")
    if "early" not in flow or "late" not in flow:
        return dict(late)
    for node in nodes:
        if node in movable and node.op == "tap":
            flow.add_edge(node.id, ~node.id)
        elif node in movable:
            flow.add_edge(node.id, ~node.id, capacity=node.bits * (late[node] - early[node]))
        elif node in waits:
            flow.add_edge(node.id, ~node.id, capacity=node.bits * max(0, waits[node] - needed.get(node, 0)))
    residual = nx.algorithms.flow.edmonds_karp(flow, "early", "late")
    unsaturated = nx.subgraph_view(
        residual, filter_edge=lambda a, b: residual[a][b]["flow"] < residual[a][b]["capacity"]
    )
    before_cut = nx.descendants(unsaturated, "early")
    return {node: early[node] if node.id in before_cut else late[node] for node in nodes}
