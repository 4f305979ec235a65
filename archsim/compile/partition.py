"""Cuts the graph into islands.

Each node gets a level, which rises across every FIFO, so that no island waits for its own output within a picture.
An island is then what is connected at one level and has one stream type: one rate, and one picture size to step over.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from archsim.compile.crossings import Crossings, Entry, pictures_waited
from archsim.compile.domains import Domain, Flow, domains_of, flow_of
from archsim.compile.mincut import cheapest_times
from archsim.compile.patterns import Pattern, every_step
from archsim.compile.rates import lanes_of, output_pattern, type_of
from archsim.compile.roles import Place, enters, is_export, is_loaded, place_of, scan_results
from archsim.frozen import record
from archsim.hw.components import Burst
from archsim.ir.graph import Node
from archsim.ir.types import Grid, Rate, StreamType
from archsim.reachability import connected_groups

_LEVELS_A_PICTURE = 1 << 20  # so that what waits for a later picture never shares an island with what does not


@dataclass(eq=False)
class IslandGraph:
    """The nodes of one island."""

    level: int
    type: StreamType
    members: list[Node] = field(default_factory=list)  # arguments first
    entries: list[Entry] = field(default_factory=list)
    imports: dict[Node, str] = field(default_factory=dict)  # values of other islands, and the first block to use each
    shared: list[Node] = field(default_factory=list)  # members that other islands import
    bundles: list[list[Node]] = field(default_factory=list)  # sparse members that go to one island on the same steps

    @property
    def exports(self) -> list[Node]:
        return [node for node in self.members if is_export(node)]


class Sparse(NamedTuple):
    """A value of a small picture that is computed in a larger picture's island, on these of its steps."""

    grid: Grid
    lanes: int
    steps: Pattern


@record
class Partition:
    islands: Sequence[IslandGraph]  # by level
    island_of: Mapping[Node, IslandGraph]
    sparse: Mapping[Node, Sparse]

    def steps_of(self, node: Node) -> Pattern:
        """The steps of its island on which a node has a value."""
        return self.sparse[node].steps if node in self.sparse else every_step(self.island_of[node].type)


def partition(crossings: Crossings, *, first_user_reads: bool = False) -> Partition:
    """With `first_user_reads`, a FIFO that blocks on several clocks use is read on the clock of the first of them."""
    flow = flow_of(crossings)
    domains = domains_of(crossings, flow, first_user_reads)
    early, sparse = _earliest_levels(crossings, flow, domains)

    def latest(fixed: Mapping[Node, int]) -> dict[Node, int]:
        return _latest_levels(crossings, flow, domains, sparse, fixed)

    late = latest({node: level for node, level in early.items() if is_export(node) or node in sparse})
    timed = {node: [arg for arg in flow.producers[node] if arg in early] for node in flow.order if node in early}
    levels = latest({node: level for node, level in cheapest_times(timed, early, late).items() if not enters(node)})

    homes: dict[Node, tuple[int, StreamType]] = {}
    for node in flow.order:
        grid, lanes = sparse[node][:2] if node in sparse else (type_of(node).grid, lanes_of(node))
        homes[node] = (levels[node], StreamType(grid, Rate(domains[node].clock, lanes, domains[node].interval)))
    return _islands(crossings, flow, homes, sparse)


def _fifos_between(arg: Node, node: Node, domains: Mapping[Node, Domain], sparse: Mapping[Node, Sparse]) -> int:
    """One where the domain changes, where a sparse value becomes a picture of its own, or before a table."""
    stays_sparse = node in sparse and place_of(node) is not Place.SPARSE
    return int(domains[arg] != domains[node] or (arg in sparse and not stays_sparse) or is_loaded(arg))


def _earliest_levels(
    crossings: Crossings, flow: Flow, domains: Mapping[Node, Domain]
) -> tuple[dict[Node, int], dict[Node, Sparse]]:
    """Nodes that depend on earlier pictures alone get no level here, as they can be anywhere."""
    early: dict[Node, int] = {}
    sparse: dict[Node, Sparse] = {}
    anchored = set(crossings.exports) - {export for exports in flow.feeds.values() for export in exports}
    anchored |= {entry.exports[0] for entry in crossings.entries if entry.picture_offset > 0}
    waits = pictures_waited(crossings)
    for node in flow.order:
        place, args = place_of(node), [arg for arg in node.args if arg.grid]
        if place is Place.SPARSE:
            sparse[node] = Sparse(type_of(args[0]).grid, lanes_of(args[0]), output_pattern(node))
        elif place in (Place.LOGIC, Place.EXPORT) and all(arg in sparse and arg in early for arg in args):
            homes = {(sparse[arg], early[arg], domains[arg]) for arg in args}
            # Work on tile totals stays with the pixels. A burst has no lines, so it gets an island that gives it some.
            if (
                len(homes) == 1
                and domains[args[0]] == domains[node]
                and not isinstance(sparse[args[0]].steps.across, Burst)
            ):
                sparse[node] = sparse[args[0]]
        producers = [arg for arg in flow.producers[node] if arg in early]
        levels = [early[arg] + _fifos_between(arg, node, domains, sparse) for arg in producers]
        levels += [early[export] + 1 for export in flow.feeds[node] if export in early]
        if waits.get(node):
            levels.append(waits[node] * _LEVELS_A_PICTURE)
        if levels or place is Place.SOURCE or node in anchored:
            early[node] = max(levels, default=0)
    return early, sparse


def _latest_levels(
    crossings: Crossings,
    flow: Flow,
    domains: Mapping[Node, Domain],
    sparse: Mapping[Node, Sparse],
    fixed: Mapping[Node, int],
) -> dict[Node, int]:
    late = dict(fixed)
    for node in reversed(flow.order):
        if node not in late:  # a source's component that nothing uses
            continue
        needs = [(arg, _fifos_between(arg, node, domains, sparse)) for arg in flow.producers[node]]
        for arg, fifos in (*needs, *((export, 1) for export in flow.feeds[node])):
            late[arg] = min(late.get(arg, late[node]), late[node] - fifos)
    for nodes in _inseparable(crossings):
        late.update(dict.fromkeys(nodes, min((late[node] for node in nodes if node in late), default=0)))
    return late


def _islands(
    crossings: Crossings,
    flow: Flow,
    homes: Mapping[Node, tuple[int, StreamType]],
    sparse: Mapping[Node, Sparse],
) -> Partition:
    together = connected_groups(flow.order, _joins(crossings, flow, homes))
    islands: dict[Node, IslandGraph] = {}
    island_of: dict[Node, IslandGraph] = {}
    for node in flow.order:
        if (leader := together[node][0]) not in islands:
            islands[leader] = IslandGraph(*homes[node])
        island = island_of[node] = islands[leader]
        island.members.append(node)
        for arg in flow.producers[node]:
            if island_of[arg] is not island:
                island.imports.setdefault(arg, node.block)
    for entry in crossings.entries:
        island_of[entry.nodes[0]].entries.append(entry)
    for node in dict.fromkeys(node for island in islands.values() for node in island.imports):
        island_of[node].shared.append(node)
    bundles: dict[tuple[IslandGraph, IslandGraph, Pattern], list[Node]] = {}
    for island in islands.values():
        for node in island.imports:
            if node in sparse:
                bundles.setdefault((island_of[node], island, sparse[node].steps), []).append(node)
    for (home, _, _), bundle in bundles.items():
        home.bundles.append(bundle)
    return Partition(sorted(islands.values(), key=lambda island: island.level), island_of, sparse)


def _joins(crossings: Crossings, flow: Flow, homes: Mapping[Node, object]) -> Iterator[Sequence[Node]]:
    """Nodes that must be in one island."""
    first_user: dict[object, Node] = {}
    for node in flow.order:
        for arg in flow.producers[node]:
            if homes[arg] == homes[node]:
                yield node, arg
                continue
            # Users of one import share an island. So do a block's parallel paths, one for each colour component.
            for key in (arg, (homes[arg], arg.block, node.block)):
                yield node, first_user.setdefault((key, homes[node]), node)
    yield from _inseparable(crossings)


def _inseparable(crossings: Crossings) -> list[Sequence[Node]]:
    return [*(entry.nodes for entry in crossings.entries), *scan_results(crossings.live)]
