"""Cuts the graph into islands.

Each node gets a level that rises across every FIFO, so that no island waits for its own output within a picture.
An island is what is connected at one level, on one clock, stepping over one picture size.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import networkx as nx

from archsim.compile.crossings import ENTERING, Crossings, Entry
from archsim.compile.mincut import settle
from archsim.compile.patterns import Lanes, Pattern
from archsim.ir.graph import Grid, Node

CORE = "core"
_LEVELS_A_PICTURE = 1 << 20  # what waits for a later picture never shares an island with what does not


@dataclass(eq=False)
class Part:
    """The nodes of one island."""

    level: int
    grid: Grid
    clock: str
    members: list[Node] = field(default_factory=list)  # arguments first
    entries: list[Entry] = field(default_factory=list)
    imports: dict[Node, str] = field(default_factory=dict)  # values of other islands, and the first block to use each
    lent: list[Node] = field(default_factory=list)  # members that other islands import
    abreast: list[list[Node]] = field(default_factory=list)  # sparse ones that go to one island on the same steps

    @property
    def exports(self) -> list[Node]:
        return [node for node in self.members if node.op == "export"]


class Partition:
    def __init__(self, crossings: Crossings, lanes: Lanes) -> None:
        self._crossings = crossings
        self._lanes = lanes
        real = [node for node in crossings.live if node.op != "tap" and node not in crossings.local]
        self._producers = {node: crossings.producers(node) for node in (*real, *crossings.exports)}
        self._order = self._sorted()
        self._clock = self._clocks()
        # Values on a smaller picture that are worked out in the larger one's island, on the steps that have them.
        self.sparse: dict[Node, tuple[Grid, Pattern]] = {}
        self.part_of: dict[Node, Part] = {}
        self.parts = self._connect(self._levels())

    def _feeds(self, node: Node) -> tuple[Node, ...]:
        """The exports of the same picture that an entering node waits for."""
        entry = self._crossings.entry_of.get(node)
        return entry.exports if entry and not entry.is_earlier_picture else ()

    def _sorted(self) -> list[Node]:
        order: dict[Node, None] = {}
        for root in self._producers:
            pending = [root]
            while pending:
                node = pending[-1]
                missing = [arg for arg in (*self._producers[node], *self._feeds(node)) if arg not in order]
                pending += missing
                if not missing:
                    order[pending.pop()] = None
        return list(order)

    def _clocks(self) -> dict[Node, str]:
        """An entry is read on the clock of its first user, and an export written on that of its last value."""
        instances, entry_of = self._crossings.design.instances, self._crossings.entry_of
        clock: dict[Node, str] = {}
        read_on: dict[Entry, str] = {}
        for node in self._order:
            if node.op not in ENTERING and node.op != "export":
                clock[node] = instances[node.block].placement.clock or CORE
                for arg in self._producers[node]:
                    if arg in entry_of:
                        read_on.setdefault(entry_of[arg], clock[node])
        for node in self._order:
            if entry := entry_of.get(node):
                stated = None if entry.op == "input" else instances[entry.block].placement.clock
                clock[node] = stated or read_on.get(entry, CORE)
            elif node.op == "export":
                clock[node] = clock[self._producers[node][-1]] if self._producers[node] else CORE
        return clock

    def _follows(self, node: Node) -> bool:
        """Whether it is sparse because its arguments are."""
        return node in self.sparse and node.op not in ("reduce", "pick")

    def _gap(self, arg: Node, node: Node) -> int:
        return int(self._clock[arg] != self._clock[node] or (arg in self.sparse and not self._follows(node)))

    def _earliest(self) -> dict[Node, int]:
        """Nodes that depend on earlier pictures alone are left out: they can be anywhere."""
        early: dict[Node, int] = {}
        final = set(self._crossings.exports) - {export for node in self._order for export in self._feeds(node)}
        final |= {entry.exports[0] for entry in self._crossings.entries if entry.op == "ahead"}
        waits = self._crossings.pictures_waited()
        for node in self._order:
            args = [arg for arg in node.args if arg.grid]
            if node.op in ("reduce", "pick"):
                assert args[0].grid
                self.sparse[node] = (args[0].grid, self._lanes.produced(node))
            elif (
                node.op not in ENTERING and node.op != "blackbox" and all(a in self.sparse and a in early for a in args)
            ):
                homes = {(self.sparse[arg], early[arg], self._clock[arg]) for arg in args}
                if len(homes) == 1 and self._clock[args[0]] == self._clock[node]:
                    self.sparse[node] = self.sparse[args[0]]
            levels = [early[arg] + self._gap(arg, node) for arg in self._producers[node] if arg in early]
            levels += [early[export] + 1 for export in self._feeds(node) if export in early]
            if waits.get(node):
                levels.append(waits[node] * _LEVELS_A_PICTURE)
            if levels or node.op == "input" or node in final:
                early[node] = max(levels, default=0)
        return early

    def _latest(self, fixed: dict[Node, int]) -> dict[Node, int]:
        late = dict(fixed)
        for node in reversed(self._order):
            if node not in late:  # a source's component that nothing uses
                continue
            needs = [(arg, self._gap(arg, node)) for arg in self._producers[node]] + [(e, 1) for e in self._feeds(node)]
            for arg, gap in needs:
                late[arg] = min(late.get(arg, late[node]), late[node] - gap)
        for entry in self._crossings.entries:
            level = min((late[node] for node in entry.nodes if node in late), default=0)
            late.update(dict.fromkeys(entry.nodes, level))
        return late

    def _levels(self) -> dict[Node, int]:
        early = self._earliest()
        late = self._latest(
            {node: level for node, level in early.items() if node.op == "export" or node in self.sparse}
        )
        timed = {node: [arg for arg in self._producers[node] if arg in early] for node in self._order if node in early}
        return self._latest(
            {node: level for node, level in settle(timed, early, late).items() if node.op not in ENTERING}
        )

    def _connect(self, level: dict[Node, int]) -> list[Part]:
        home = {
            node: (level[node], self.sparse[node][0] if node in self.sparse else node.grid, self._clock[node])
            for node in self._order
        }
        together = nx.utils.UnionFind(self._order)
        first_user: dict[object, Node] = {}
        for node in self._order:
            for arg in self._producers[node]:
                if home[arg] == home[node]:
                    together.union(node, arg)
                    continue
                # Users of one import share an island, as do a block's like paths, one for each component.
                for key in (arg, (home[arg], arg.block, node.block)):
                    together.union(node, first_user.setdefault((key, home[node]), node))
        for entry in self._crossings.entries:
            together.union(*entry.nodes)
        parts: dict[Node, Part] = {}
        for node in self._order:
            height, grid, clock = home[node]
            assert grid
            part = self.part_of[node] = parts.setdefault(together[node], Part(height, grid, clock))
            part.members.append(node)
            for arg in self._producers[node]:
                if self.part_of[arg] is not part:
                    part.imports.setdefault(arg, node.block)
        for entry in self._crossings.entries:
            self.part_of[entry.nodes[0]].entries.append(entry)
        for node in dict.fromkeys(node for part in parts.values() for node in part.imports):
            self.part_of[node].lent.append(node)
        groups: dict[tuple[Part, Part, Pattern], list[Node]] = {}
        for part in parts.values():
            for node in filter(self.sparse.__contains__, part.imports):
                groups.setdefault((self.part_of[node], part, self.pattern(node)), []).append(node)
        for (lender, _, _), group in groups.items():
            lender.abreast.append(group)
        return sorted(parts.values(), key=lambda part: part.level)

    def pattern(self, node: Node) -> Pattern:
        """The steps of its island on which it has a value."""
        return self.sparse[node][1] if node in self.sparse else self._lanes.whole(node.grid)
