"""The places where values must leave one island and enter another, and what never has to."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from archsim.design.model import Design
from archsim.errors import ArchsimError
from archsim.ir.graph import Graph, Node

ENTERING = frozenset({"input", "delay", "ahead", "buffer", "hand_over", "hold", "interleave"})
_STATEFUL = ENTERING | {"tap", "reduce", "pick", "blackbox"}


@dataclass(eq=False)
class Entry:
    """Nodes that arrive together, in one token from each of `exports`, or from a source."""

    op: str
    block: str
    nodes: list[Node] = field(default_factory=list)
    exports: tuple[Node, ...] = ()

    @property
    def frames(self) -> int:
        return int(self.nodes[0].attrs.get("frames", 0))

    @property
    def is_earlier_picture(self) -> bool:
        return self.op == "delay" and self.frames > 0


class Crossings:
    """The live graph, with an `export` node for each group of values that leaves together."""

    def __init__(self, design: Design, graph: Graph) -> None:
        self.design = design
        self.graph = graph
        roots = [node for end in (*graph.sinks.values(), *graph.sources.values()) for node in end.nodes.values()]
        self.live = graph.reachable(roots)
        self.local: set[Node] = set()  # made from counters and settings alone, and so made anew wherever needed
        self.entry_of: dict[Node, Entry] = {}
        self.exports: list[Node] = []
        self._stored: dict[tuple[Any, ...], Node] = {}
        self.sinks = {name: self._export(name, list(sink.nodes.values())) for name, sink in graph.sinks.items()}
        self.entries = self._group()
        for entry in self.entries:
            if entry.op != "input":
                entry.exports = tuple(self._exports_of(entry))

    def memory_of(self, entry: Entry) -> str | None:
        placement = self.design.instances[entry.block].placement
        if entry.op == "hand_over" and not placement.memory:
            where = self.design.instances[entry.block].where
            raise ArchsimError(f"frame buffer '{entry.block}' is in no memory", where, "give it 'memory: NAME'")
        grid = entry.nodes[0].grid
        is_picture = grid and grid.width * grid.height > 1  # one value a frame stays in a register
        return placement.memory if entry.op == "hand_over" or (entry.op == "delay" and is_picture) else None

    def _group(self) -> list[Entry]:
        groups: dict[tuple[Any, ...], Entry] = {}
        passed: dict[Node, int] = {}  # entries on the way within one block; a group must not feed itself
        for node in self.live:
            if node.op not in _STATEFUL and all(arg in self.local for arg in node.args):
                self.local.add(node)
            loops = node.op == "delay" and node.attrs["frames"] > 0
            before = [passed[arg] for arg in node.args if arg.block == node.block and not loops]
            passed[node] = max(before, default=0) + (node.op in ENTERING)
            if node.op in ENTERING:
                attrs = [value for name, value in node.attrs.items() if name != "component"]
                grids = [arg.grid for arg in node.args]
                key = (node.op, node.block, passed[node], node.grid, *attrs, *grids)
                self.entry_of[node] = groups.setdefault(key, Entry(node.op, node.block))
                self.entry_of[node].nodes.append(node)
        return list(groups.values())

    def _exports_of(self, entry: Entry) -> Iterator[Node]:
        for index in range(len(entry.nodes[0].args)):
            values = [self.graph.resolve(node.args[index]) for node in entry.nodes]
            place = self.design.instances[entry.block].placement
            if entry.op != "delay" or not self.memory_of(entry):
                yield self._export(entry.block, values)
                continue
            widths = [node.bits for node in entry.nodes]
            key = (*values, *widths, place.memory, place.burst, place.base, place.stride, place.align)
            if key not in self._stored:
                self._stored[key] = self._export(entry.block, values)
            yield self._stored[key]

    def _export(self, block: str, values: list[Node]) -> Node:
        serial = len(self.graph.nodes) + len(self.exports)
        self.exports.append(Node(serial, "export", tuple(values), {}, 0, 0, values[0].grid, block, None))
        return self.exports[-1]

    def pictures_waited(self) -> dict[Node, int]:
        """For each entering node, by how many pictures a look ahead makes it late."""
        late = dict.fromkeys(self.live, 0)
        for _ in range(len(self.graph.loops) + len(self.entries) + 1):
            before = dict(late)
            for node in self.live:
                together = self.entry_of[node].nodes if node in self.entry_of else [node]
                given = max((late[self.graph.resolve(arg)] for each in together for arg in each.args), default=0)
                frames = node.attrs.get("frames", 0)
                late[node] = given + frames if node.op == "ahead" else max(0, given - max(0, frames - 1))
            if late == before:
                return {node: late[node] for node in self.entry_of}
        block = next(node.block for node in self.live if node.op == "ahead" and late[node] != before[node])
        where = self.design.instances[block].where
        raise ArchsimError(f"'{block}' looks ahead inside a loop", where, "shorten the loop's delay instead")

    def producers(self, node: Node) -> list[Node]:
        """The nodes whose values it needs in its own island, seen through taps."""
        if node.op in ENTERING:
            return []
        found = []
        for arg in node.args:
            while arg.op == "tap":
                arg = arg.args[0]
            if arg not in self.local:
                found.append(arg)
        return list(dict.fromkeys(found))


def interior_margins(graph: Graph, nodes: list[Node]) -> dict[Node, tuple[int, ...]]:
    """For each node, how far from the top, bottom, left and right edges its value is never looked at."""
    none = (0, 0, 0, 0)
    margins: dict[Node, tuple[int, ...]] = {}
    for node in nodes:
        if node.op in _STATEFUL or node.op == "export":
            margins.update({graph.resolve(arg): none for arg in node.args})
    for node in reversed(nodes):
        own = margins.setdefault(node, none)
        for index, arg in enumerate(node.args):
            guard = node.args[1 - index] if node.op == "and" or (node.op == "where" and index == 1) else None
            seen = tuple(map(max, own, graph.interiors[guard])) if guard in graph.interiors else own
            margins[arg] = tuple(map(min, seen, margins.get(arg, seen)))
    return margins
