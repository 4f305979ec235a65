"""Cuts the graph into islands.

Each node gets a level, which rises across every FIFO, so that no island waits for its own output within a picture.
An island is then what is connected at one level and has one stream type: one clock, and one picture size to step over.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from archsim.compile.crossings import Crossings, Entry, pictures_waited
from archsim.compile.mincut import cheapest_times
from archsim.compile.patterns import Pattern, every_step
from archsim.compile.rates import is_endpoint_clock, lanes_of, output_pattern, type_of
from archsim.compile.roles import Place, enters, is_export, is_loaded, is_tap, place_of, scan_results
from archsim.frozen import record
from archsim.hw.components import Burst
from archsim.ir.graph import Node
from archsim.ir.types import CORE_CLOCK, PIXEL_CLOCK, Grid, Rate, StreamType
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


@record
class _Flow:
    """The nodes that have a place in an island, in dependency order. Taps and local values have none."""

    order: Sequence[Node]
    producers: Mapping[Node, Sequence[Node]]  # what each needs in its own island
    feeds: Mapping[Node, Sequence[Node]]  # the exports of the same picture that an entering node waits for


def partition(crossings: Crossings, *, first_user_reads: bool = False) -> Partition:
    """With `first_user_reads`, a FIFO that blocks on several clocks use is read on the clock of the first of them."""
    flow = _flow(crossings)
    clocks = _clocks(crossings, flow, first_user_reads)
    early, sparse = _earliest_levels(crossings, flow, clocks)

    def latest(fixed: Mapping[Node, int]) -> dict[Node, int]:
        return _latest_levels(crossings, flow, clocks, sparse, fixed)

    late = latest({node: level for node, level in early.items() if is_export(node) or node in sparse})
    timed = {node: [arg for arg in flow.producers[node] if arg in early] for node in flow.order if node in early}
    levels = latest({node: level for node, level in cheapest_times(timed, early, late).items() if not enters(node)})

    homes: dict[Node, tuple[int, StreamType]] = {}
    for node in flow.order:
        grid, lanes = sparse[node][:2] if node in sparse else (type_of(node).grid, lanes_of(node))
        homes[node] = (levels[node], StreamType(grid, Rate(clocks[node], lanes)))
    return _islands(crossings, flow, homes, sparse)


def _flow(crossings: Crossings) -> _Flow:
    placed = [node for node in crossings.live if not is_tap(node) and node not in crossings.local]
    producers = {node: crossings.producers(node) for node in (*placed, *crossings.exports)}
    feeds: dict[Node, Sequence[Node]] = dict.fromkeys(producers, ())
    feeds.update((node, entry.awaited) for node, entry in crossings.entry_of.items())
    order: dict[Node, None] = {}
    arcs = 1 + sum(len(producers[node]) + len(feeds[node]) for node in producers)
    for root in producers:
        pending = [root]
        while pending:
            node = pending[-1]
            missing = [arg for arg in (*producers[node], *feeds[node]) if arg not in order]
            pending += missing
            assert len(pending) <= arcs, f"'{node.block}' waits for its own values"
            if not missing:
                order[pending.pop()] = None
    return _Flow(list(order), producers, feeds)


def _clocks(crossings: Crossings, flow: _Flow, first_user_reads: bool) -> dict[Node, str]:
    """Logic runs on its block's clock, an entry on that of a user, and an export on that of its last value."""
    mapping, entry_of = crossings.mapping, crossings.entry_of
    clocks: dict[Node, str] = {}
    users: dict[Entry, list[str]] = {entry: [] for entry in crossings.entries}
    for node in flow.order:
        if node.rate and node not in entry_of:
            clocks[node] = node.rate.clock
            for arg in flow.producers[node]:
                if arg in entry_of:
                    users[entry_of[arg]].append(node.rate.clock)

    def written_on(export: Node) -> str | None:
        """None for an entry's values that come round a loop, whose clock is not chosen yet."""
        return clocks.get(flow.producers[export][-1]) if flow.producers[export] else CORE_CLOCK

    for entry, wanted in users.items():
        mapped = [mapping.clock_of(owner) for owner in entry.owners]
        writer: str | None
        if entry.is_source:
            source = crossings.graph.sources[entry.block]
            can_wait = mapping.is_paced(entry.block) or source.process or source.in_memory
            stated, writer = None, mapped[0] or (CORE_CLOCK if can_wait else PIXEL_CLOCK)
        elif entry.gather:
            stated, writer = None, type_of(entry.nodes[0]).rate.clock
        else:
            stated, writer = next(filter(None, mapped), None), written_on(entry.exports[0])
        # A gearbox beside a source or sink runs on its clock, as it has to keep up with each of its beats.
        if own := next(filter(is_endpoint_clock, (type_of(entry.nodes[0]).rate.clock, *wanted)), None):
            clocks.update(dict.fromkeys(entry.nodes, own))
            continue
        # A user on the writer's clock saves a crossing. Failing that, the fastest empties the FIFO soonest.
        candidates = (wanted[:1] if first_user_reads else wanted) or [CORE_CLOCK]
        best = writer if writer and writer in candidates else mapping.fastest(frozenset(candidates))
        clocks.update(dict.fromkeys(entry.nodes, stated or best))
    for export in crossings.exports:
        clocks[export] = written_on(export) or CORE_CLOCK
    for entry in crossings.entries:  # coordinates that need no pixels are made beside their cache
        if entry.gather and not flow.producers[entry.exports[1]]:
            clocks[entry.exports[1]] = type_of(entry.nodes[0]).rate.clock
    return clocks


def _fifos_between(arg: Node, node: Node, clocks: Mapping[Node, str], sparse: Mapping[Node, Sparse]) -> int:
    """One where the clock changes, where a sparse value becomes a picture of its own, or before a table."""
    stays_sparse = node in sparse and place_of(node) is not Place.SPARSE
    return int(clocks[arg] != clocks[node] or (arg in sparse and not stays_sparse) or is_loaded(arg))


def _earliest_levels(
    crossings: Crossings, flow: _Flow, clocks: Mapping[Node, str]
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
            homes = {(sparse[arg], early[arg], clocks[arg]) for arg in args}
            # Work on tile totals stays with the pixels. A burst has no lines, so it gets an island that gives it some.
            if (
                len(homes) == 1
                and clocks[args[0]] == clocks[node]
                and not isinstance(sparse[args[0]].steps.across, Burst)
            ):
                sparse[node] = sparse[args[0]]
        producers = [arg for arg in flow.producers[node] if arg in early]
        levels = [early[arg] + _fifos_between(arg, node, clocks, sparse) for arg in producers]
        levels += [early[export] + 1 for export in flow.feeds[node] if export in early]
        if waits.get(node):
            levels.append(waits[node] * _LEVELS_A_PICTURE)
        if levels or place is Place.SOURCE or node in anchored:
            early[node] = max(levels, default=0)
    return early, sparse


def _latest_levels(
    crossings: Crossings,
    flow: _Flow,
    clocks: Mapping[Node, str],
    sparse: Mapping[Node, Sparse],
    fixed: Mapping[Node, int],
) -> dict[Node, int]:
    late = dict(fixed)
    for node in reversed(flow.order):
        if node not in late:  # a source's component that nothing uses
            continue
        needs = [(arg, _fifos_between(arg, node, clocks, sparse)) for arg in flow.producers[node]]
        for arg, fifos in (*needs, *((export, 1) for export in flow.feeds[node])):
            late[arg] = min(late.get(arg, late[node]), late[node] - fifos)
    for nodes in _inseparable(crossings):
        late.update(dict.fromkeys(nodes, min((late[node] for node in nodes if node in late), default=0)))
    return late


def _islands(
    crossings: Crossings,
    flow: _Flow,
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


def _joins(crossings: Crossings, flow: _Flow, homes: Mapping[Node, object]) -> Iterator[Sequence[Node]]:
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
