"""The passes from a graph to its islands' logic. Their results are kept, as a new depth or burst changes none."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction

from archsim.compile.align import Alignment, align
from archsim.compile.boxes import box_in, stream_box
from archsim.compile.buffers.schedule import Scheduler
from archsim.compile.builder import Builder
from archsim.compile.crossings import Crossings, find_crossings
from archsim.compile.links import LinkEnd, Links, connect, find_bypasses, unique
from archsim.compile.logic.circuits import lower_island
from archsim.compile.logic.island import graph_facts
from archsim.compile.mapping import IslandMapping
from archsim.compile.partition import IslandGraph, partition
from archsim.compile.pipeline.registers import Pipeline, PipelinedLogic
from archsim.compile.pipeline.stages import assign_stages
from archsim.compile.rates import with_lanes
from archsim.compile.verify import verify_alignment, verify_partition
from archsim.design.model import Design
from archsim.frozen import record
from archsim.hw.cells import Cell, Logic
from archsim.hw.components import Island, SteppedLogic, flush_steps
from archsim.hw.components.box import OWN_LATENCY
from archsim.hw.delays import for_whole_words
from archsim.hw.verify import verify_logic
from archsim.ir.graph import Graph
from archsim.ir.primitives import CachedGather
from archsim.ir.verify import verify_graph
from archsim.platform.devices import Family
from archsim.recent import Recent

_CLOCKINGS_KEPT = 3  # sets of clock frequencies, for each plan


def verifying() -> bool:
    return bool(os.environ.get("ARCHSIM_VERIFY"))


@record
class PipelinedIslands:
    islands: Mapping[IslandGraph, SteppedLogic]  # or the boxes that take their places
    links: Links  # with the latency of each island's write ports
    schedulers: Recent[Scheduler]  # for the sources and sinks that these islands have been given


class IslandPlan:
    """A graph's islands and the links between them, before the clocks' frequencies are known."""

    def __init__(self, design: Design, graph: Graph, family: Family) -> None:
        self._mapping, self._family, self._verified = IslandMapping(design), family, verifying()
        if self._verified:
            verify_graph(graph)
        self._graph = graph
        self._crossings = crossings = find_crossings(self._mapping, with_lanes(self._mapping, graph))
        self._alignments, self.links = _linked_islands(crossings)
        self.graph = crossings.graph  # with lanes and gearboxes
        self.history = _history(crossings)
        self.size = len(graph.nodes)  # and the cells, once they are built
        self._pipelined: Recent[PipelinedIslands] = Recent(_CLOCKINGS_KEPT * (1 + bool(self.automatic)))
        self._facts = graph_facts(crossings, family)
        self._logic: Recent[PipelinedLogic] = Recent(2 * len(self._alignments) + 1)

    def suits(self, design: Design, graph: Graph, family: Family) -> bool:
        own = self._graph
        if family.key != self._family.key or verifying() != self._verified:
            return False
        return (graph is own or graph.structure == own.structure) and self._mapping.agrees_with(design)

    @property
    def automatic(self) -> list[IslandGraph]:
        """The islands whose clocks a step are still to be chosen."""
        return [island for island in self._alignments if island.type.rate.interval < 1 and not box_in(island)]

    def pipelined(
        self, clocks: Mapping[str, Fraction], aliases: Mapping[str, str], most: Mapping[IslandGraph, int]
    ) -> PipelinedIslands:
        """With each island's logic, pipelined for its clock. `aliases` names the clock of each source and sink.

        `most` has the clocks a step that automatic islands may take. They take one if more would gain nothing.
        """
        names = {island: aliases.get(island.type.rate.clock, island.type.rate.clock) for island in self._alignments}
        key = tuple((name, clocks[name], most.get(island, 1)) for island, name in names.items())
        built = self._pipelined.get(key, lambda: self._build_islands(names, clocks, most))
        # Only now may another design share this plan: every pass has asked its questions, and none has refused.
        _plans.get(self, lambda: self)
        return built

    def _build_islands(
        self, clock_of: Mapping[IslandGraph, str], clocks: Mapping[str, Fraction], most: Mapping[IslandGraph, int]
    ) -> PipelinedIslands:
        logic: dict[IslandGraph, Logic] = {}
        intervals: dict[IslandGraph, int] = {}
        latencies: dict[LinkEnd, int] = {}
        for island in self._alignments:
            if box := box_in(island):
                latencies.update(dict.fromkeys(self.links.writes(island), box[1].latency + OWN_LATENCY))
                continue
            hertz, interval = clocks[clock_of[island]], max(1, island.type.rate.interval)
            if most.get(island, 1) > 1:
                from archsim.compile.folding.fold import gains_by_folding

                folded, plain = (self._logic_of(island, hertz, each).logic for each in (most[island], 1))
                interval = most[island] if gains_by_folding(folded, plain, self._family) else 1
            built = self._logic_of(island, hertz, interval)
            logic[island], intervals[island] = built.logic, interval
            latencies.update(zip(self.links.writes(island), built.latencies, strict=True))
        self.size = len(self._graph.nodes) + sum(len(each.cells) for each in logic.values())
        links = self.links.with_latencies(latencies)
        islands = _islands(self._crossings, self._alignments, links, logic, clock_of, intervals)
        return PipelinedIslands(islands, links, Recent(_CLOCKINGS_KEPT))

    def _logic_of(self, island: IslandGraph, hertz: Fraction, interval: int) -> PipelinedLogic:
        family, period_ns = self._family, 1e9 / hertz

        def lower(build: Builder) -> tuple[Logic, Cell]:
            ends = self.links.reads(island), self.links.writes(island)
            logic, step = lower_island(self._facts, island, self._alignments[island], *ends, build)
            if self._verified:
                verify_logic(logic)
            return logic, step

        def pipelined() -> PipelinedLogic:
            if interval > 1:
                from archsim.compile.folding.fold import fold  # most designs need none of it, and start sooner

                return fold(lower, interval, family, period_ns)
            logic, _ = lower(Builder())
            return Pipeline(logic, assign_stages(logic, for_whole_words(family), period_ns), family).built()

        return self._logic.get((island, hertz, interval), pipelined)


_plans: Recent[IslandPlan] = Recent(8, room=30_000, size_of=lambda plan: plan.size)


def plan_islands(design: Design, graph: Graph, family: Family) -> IslandPlan:
    """That of an earlier design, if it has the same islands."""
    earlier = (plan for plan in _plans.newest_first() if plan.suits(design, graph, family))
    return next(earlier, None) or IslandPlan(design, graph, family)


def _linked_islands(crossings: Crossings) -> tuple[dict[IslandGraph, Alignment], Links]:
    alignments, links = _cut(crossings, first_user_reads=False)
    if not crossings.mapping.fifos_with_depths(frozenset(links.fifo_names)):
        return alignments, links
    # Saved depths may name the crossings that come from reading a shared FIFO on its first user's clock.
    stated, other = crossings.mapping.fifos_with_depths(frozenset()), _cut(crossings, first_user_reads=True)
    return max((alignments, links), other, key=lambda pair: len(pair[1].fifo_names & stated))


def _cut(crossings: Crossings, *, first_user_reads: bool) -> tuple[dict[IslandGraph, Alignment], Links]:
    cut = partition(crossings, first_user_reads=first_user_reads)
    if verifying():
        verify_partition(crossings, cut)
    bypasses = find_bypasses(crossings, cut)
    alignments = {island: align(island, crossings.local) for island in cut.islands if island not in bypasses}
    if verifying():
        for alignment in alignments.values():
            verify_alignment(alignment)
    return alignments, connect(crossings, cut, bypasses, alignments)


def _islands(
    crossings: Crossings,
    alignments: Mapping[IslandGraph, Alignment],
    links: Links,
    logic: Mapping[IslandGraph, Logic],
    clock_of: Mapping[IslandGraph, str],
    intervals: Mapping[IslandGraph, int],
) -> dict[IslandGraph, SteppedLogic]:
    """Each is named after the block that has most of its nodes."""
    graph = crossings.graph
    islands: dict[IslandGraph, SteppedLogic] = {}
    taken = {*graph.sources, *graph.sinks}
    box_names = {island: unique(box[1].owner, taken) for island in alignments if (box := box_in(island))}
    for island, alignment in alignments.items():
        sides = links.reads(island), links.writes(island)
        if island in box_names:
            islands[island] = stream_box(crossings, island, box_names[island], clock_of[island], *sides)
            continue
        work = Counter(node.block for node in alignment.args if node not in island.imports)
        busiest = max(work, key=lambda block: (block not in graph.sources, work[block]))
        reads, writes = (tuple(end.port for end in ends) for ends in sides)
        islands[island] = Island(
            name=unique(f"{busiest}_logic" if busiest in taken else busiest, taken),
            clock=clock_of[island],
            blocks=tuple(block for block in crossings.mapping.blocks() if block in work),
            columns=island.type.columns,
            rows=island.type.grid.height,
            lanes=island.type.rate.lanes,
            flush_steps=flush_steps((*reads, *writes), island.type.columns * island.type.grid.height),
            reads=reads,
            writes=writes,
            logic=logic[island],
            initiation_interval=intervals[island],
        )
    return islands


def _history(crossings: Crossings) -> int:
    """The frame delays on the longest path, added up. A loop counts once."""
    pictures: dict[object, int] = {}
    for node in crossings.live:
        delay = node.op.frames if isinstance(node.op, CachedGather) else max(0, -node.op.picture_offset)
        pictures[node] = delay + max([pictures.get(arg, 0) for arg in node.args], default=0)
    return max(pictures.values(), default=0)
