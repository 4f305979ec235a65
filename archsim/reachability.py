"""Which nodes of a small graph are joined. networkx does this too, but importing it takes a sixth of a `check`."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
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
