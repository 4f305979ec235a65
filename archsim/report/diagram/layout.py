"""Places a directed graph's boxes in rows, top to bottom, and routes its edges between them.

This is Sugiyama's method. The long edges of one source share a trunk, which keeps a fan-out readable.
"""

from __future__ import annotations

import itertools
import statistics
from collections.abc import Collection, Hashable, Mapping, Sequence

import networkx as nx

from archsim.frozen import record

Edge = tuple[str, str]
_GAP, _TRUNK_GAP = 22, 15
_ROUNDS = 24


@record
class GraphLayout:
    """`routes` gives the x at which an edge passes each row between its ends, from the top down."""

    rows: Mapping[str, int]
    centres: Mapping[str, float]
    routes: Mapping[Edge, Sequence[float]]
    width: float


def lay_out(widths: Mapping[str, float], edges: Sequence[Edge], delays: Collection[str]) -> GraphLayout:
    """A loop is opened where it enters one of `delays`, and that edge runs upwards."""
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(widths)
    graph.add_edges_from(edge for edge in edges if edge[0] != edge[1])
    while not nx.is_directed_acyclic_graph(graph):
        ring = [edge[:2] for edge in nx.find_cycle(graph)]
        graph.remove_edge(*next((edge for edge in ring if edge[1] in delays), ring[-1]))
    rows = _rows(graph)
    layered: nx.DiGraph[Hashable] = nx.DiGraph()
    layered.add_nodes_from((name, {"row": rows[name]}) for name in widths)
    ways: dict[Edge, list[Hashable]] = {}
    for source, target in edges:
        top, bottom = sorted((source, target), key=rows.__getitem__)
        trunk = source if top == source else (source, target)
        ways[source, target] = [(trunk, row) for row in range(rows[top] + 1, rows[bottom])]
        layered.add_nodes_from((way, {"row": row}) for row, way in enumerate(ways[source, target], rows[top] + 1))
        if rows[top] < rows[bottom]:
            nx.add_path(layered, [top, *ways[source, target], bottom])
    xs = _placed(layered, _ordered(layered), widths)
    left = min(x - widths.get(str(node), 0) / 2 for node, x in xs.items())
    right = max(x + widths.get(str(node), 0) / 2 for node, x in xs.items())
    routes = {edge: [xs[way] - left for way in way_points] for edge, way_points in ways.items()}
    return GraphLayout(rows, {name: xs[name] - left for name in widths}, routes, right - left)


def _rows(graph: nx.DiGraph[str]) -> dict[str, int]:
    """As early as possible; then what has no input, such as a register, moves down to its first user."""
    rows = {name: row for row, names in enumerate(nx.topological_generations(graph)) for name in names}
    for name in reversed(list(nx.topological_sort(graph))):
        if graph.out_degree(name) and all(
            not graph.in_degree(each) or graph.out_degree(each) == 1 for each in graph.pred[name]
        ):
            rows[name] = min(rows[user] for user in graph.succ[name]) - 1
    used = sorted(set(rows.values()))
    return {name: used.index(row) for name, row in rows.items()}


def _ordered(graph: nx.DiGraph[Hashable]) -> list[list[Hashable]]:
    """Each row's order, by sweeps of barycentres and swaps of neighbours; the one with fewest crossings is kept."""
    rows: list[list[Hashable]] = [[] for _ in range(1 + max(graph.nodes[node]["row"] for node in graph))]
    for node in nx.dfs_preorder_nodes(graph):
        rows[graph.nodes[node]["row"]].append(node)
    place = {node: index for row in rows for index, node in enumerate(row)}

    def crossings(left: Hashable, right: Hashable) -> int:
        return sum(place[a] > place[b] for side in (graph.pred, graph.succ) for a in side[left] for b in side[right])

    tried = []
    for sweep in range(_ROUNDS):
        side = graph.succ if sweep % 2 else graph.pred
        for row in rows[::-1] if sweep % 2 else rows:
            row.sort(key=lambda node: statistics.fmean([place[each] for each in side[node]] or [place[node]]))
            place.update(zip(row, itertools.count()))
        for row in rows * 3:
            for index in range(len(row) - 1):
                left, right = row[index : index + 2]
                if crossings(right, left) < crossings(left, right) + (sweep % 4 > 1):
                    row[index : index + 2] = right, left
                    place[left], place[right] = index + 1, index
        total = sum(crossings(*pair) for row in rows for pair in itertools.combinations(row, 2))
        tried.append((total, sweep, [list(row) for row in rows]))
    return min(tried)[-1]


def _placed(
    graph: nx.DiGraph[Hashable], rows: list[list[Hashable]], widths: Mapping[str, float]
) -> dict[Hashable, float]:
    """Each node moves towards its neighbours, and most of all along a trunk, so that trunks run straight."""
    offsets: dict[Hashable, float] = {}
    for row in rows:
        room = [widths[node] + _GAP if isinstance(node, str) else _TRUNK_GAP for node in row]
        offsets |= {node: end - own / 2 for node, own, end in zip(row, room, itertools.accumulate(room), strict=True)}
    xs = {node: offsets[node] - offsets[row[-1]] / 2 for row in rows for node in row}
    for sweep in range(4 * _ROUNDS):
        for row in rows[::-1] if sweep % 2 else rows:
            targets = []
            for node in row:
                pulls = {
                    each: 1.0 if isinstance(node, str) or isinstance(each, str) else 6.0
                    for each in nx.all_neighbors(graph, node)
                } or {node: 0.1}
                weight = sum(pulls.values())
                targets.append((sum(xs[each] * pull for each, pull in pulls.items()) / weight - offsets[node], weight))
            xs |= {node: x + offsets[node] for node, x in zip(row, _isotonic(targets), strict=True)}
    return xs


def _isotonic(targets: list[tuple[float, float]]) -> list[float]:
    """The sequence that never falls and is nearest to the weighted targets, by pooling adjacent violators."""
    pools: list[tuple[float, float, int]] = []
    for value, weight in targets:
        members = 1
        while pools and pools[-1][0] > value:
            other, other_weight, more = pools.pop()
            value = (value * weight + other * other_weight) / (weight + other_weight)
            weight, members = weight + other_weight, members + more
        pools.append((value, weight, members))
    return [value for value, _, members in pools for _ in range(members)]
