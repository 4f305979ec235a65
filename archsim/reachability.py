"""What is joined to what, in a small graph. networkx has all this, but importing it takes a tenth of a `check`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import TypeVar

Vertex = TypeVar("Vertex", bound=Hashable)


def reached_from(starts: Iterable[Vertex], edges: Iterable[tuple[Vertex, Vertex]]) -> set[Vertex]:
    """All that one or more edges lead to."""
    onward: dict[Vertex, list[Vertex]] = {}
    for tail, head in edges:
        onward.setdefault(tail, []).append(head)
    reached: set[Vertex] = set()
    pending = list(starts)
    while pending:
        heads = onward.pop(pending.pop(), [])
        reached.update(heads)
        pending += heads
    return reached


def on_cycles_through(starts: Collection[Vertex], edges: Collection[tuple[Vertex, Vertex]]) -> set[Vertex]:
    """All that lie on a way from `starts` back to them."""
    return reached_from(starts, edges) & reached_from(starts, ((head, tail) for tail, head in edges))


def connected_groups(vertices: Iterable[Vertex], joins: Iterable[Iterable[Vertex]]) -> dict[Vertex, list[Vertex]]:
    """For each vertex, all that it is joined to, directly or not. The members of a group share one list."""
    groups = {vertex: [vertex] for vertex in vertices}
    for join in joins:
        joined = {id(groups[vertex]): groups[vertex] for vertex in join}.values()
        if len(joined) > 1:
            *smaller, largest = sorted(joined, key=len)
            for group in smaller:
                largest += group
                groups.update(dict.fromkeys(group, largest))
    return groups


def source_side(capacities: Mapping[tuple[Vertex, Vertex], float], source: Vertex, sink: Vertex) -> set[Vertex]:
    """The fewest vertices that a minimum cut leaves with the source. Every path to the sink has a finite capacity.

    Flow is added along shortest paths until none is left, as in the Edmonds-Karp algorithm.
    """
    spare: dict[Vertex, dict[Vertex, float]] = defaultdict(dict)
    for (tail, head), capacity in capacities.items():
        spare[tail][head] = capacity
        spare[head].setdefault(tail, 0)
    while True:
        came_from, frontier = {source: source}, [source]
        for tail in frontier:  # it grows, in breadth-first order
            for head, capacity in spare[tail].items():
                if capacity > 0 and head not in came_from:
                    came_from[head] = tail
                    frontier.append(head)
            if sink in came_from:
                break
        else:
            return set(came_from)
        path, head = [], sink
        while head != source:
            path.append((came_from[head], head))
            head = came_from[head]
        flow = min(spare[tail][head] for tail, head in path)
        for tail, head in path:
            spare[tail][head] -= flow
            spare[head][tail] += flow
