"""From the algorithm and its mapping to the netlist."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import networkx as nx

from archsim.compile.buffers.fifos import size_fifos
from archsim.compile.buffers.schedule import Schedule
from archsim.compile.buffers.stores import longest_wait, place_stores, plan_stores, port_clock
from archsim.compile.crossings import Crossings, interior_margins
from archsim.compile.endpoints import plan_endpoint
from archsim.compile.links import Link, Links, Owner, unique
from archsim.compile.logic.lowering import Lowering, Setting
from archsim.compile.partition import CORE, Part, Partition
from archsim.compile.patterns import Lanes
from archsim.compile.pipeline.registers import pipelined
from archsim.design.model import Design
from archsim.hw.components import Endpoint, Island, StreamSink, StreamSource
from archsim.hw.netlist import Netlist
from archsim.integers import ceil_div
from archsim.ir.graph import Graph
from archsim.platform.devices import load_device


def build_netlist(design: Design, graph: Graph) -> Netlist:
    """`graph` is the design elaborated at the size of its video mode."""
    device = load_device(design.target)
    crossings = Crossings(design, graph)
    lanes = Lanes(design, crossings.live)
    links = Links(crossings, Partition(crossings, lanes), lanes)
    nodes = [*crossings.live, *crossings.exports]
    users = Counter(arg for node in nodes if node.op not in ("delay", "ahead") for arg in node.args)
    setting = Setting(crossings, lanes, device.family, interior_margins(graph, nodes), users)

    clocks = dict(design.clocks)
    sources = [
        plan_endpoint(StreamSource, design, source, links.writes(name)[0].port.fifo, lanes(source.grid), clocks)
        for name, source in graph.sources.items()
    ]
    locked = nx.DiGraph([(k.writer.owner, k.reader.owner) for k in links.all if not k.hand_over])
    reached = {owner for name in graph.sources if name in locked for owner in nx.descendants(locked, name)}
    sinks = [
        replace(
            plan_endpoint(StreamSink, design, sink, links.reads(name)[0].port.fifo, lanes(sink.grid), clocks),
            free_running=name not in reached,
        )
        for name, sink in graph.sinks.items()
    ]
    clocks.update({port_clock(name): memory.port_clock for name, memory in design.memories.items()})

    taken = {*graph.sources, *graph.sinks}
    islands = {part: _island(setting, links, part, 1e9 / clocks[part.clock], taken) for part in links.parts}
    owners: dict[Owner, Island | Endpoint] = {source.name: source for source in sources}
    owners.update(islands.items())
    owners.update((sink.name, sink) for sink in sinks)

    stores = plan_stores(design, links.all)
    waits = {name: longest_wait(design, memory, list(stores.values())) for name, memory in design.memories.items()}
    transit = {
        link: (waits[store.memory], ceil_div(store.burst_words * store.gearbox.word_bytes, store.gearbox.beat_bytes))
        for link in links.all
        if (store := stores.get(link.writer))
    }
    schedule = Schedule(owners, links.all, clocks, design.video, transit)
    buffers = {link.reader.port.fifo: schedule.buffers(link) for link in transit if not link.hand_over}
    clock_of = {end: owners[end.owner].clock for link in links.all for end in (link.writer, link.reader)}
    used = {CORE, *clock_of.values(), *map(port_clock, design.memories)}
    fifos = size_fifos(design, device.family, links.all, clock_of, stores, waits, schedule)
    placed_stores = place_stores(design, list(stores.values()), buffers)
    return Netlist(
        name=design.name,
        device=device,
        mode=design.video,
        clocks={name: hz for name, hz in clocks.items() if name in used},
        core_clock=CORE,
        components=(*islands.values(), *fifos.values(), *sources, *sinks, *placed_stores),
        memories=design.memories,
        masters=design.masters,
        history=_history(crossings),
        lookahead=_lookahead(links.all, list(owners)),
        blocks=tuple(design.instances),
        registers=dict(graph.registers),
        latency=schedule.latency(sinks[0].name) if sinks else (),
    )


def _island(setting: Setting, links: Links, part: Part, period_ns: float, taken: set[str]) -> Island:
    reads, writes = links.reads(part), links.writes(part)
    lowering = Lowering(setting, part, links.lags[part], [end.socket for end in reads], [end.socket for end in writes])
    logic, latencies = pipelined(lowering.logic(), setting.family, period_ns)
    for end, latency in zip(writes, latencies, strict=True):
        end.socket = replace(end.socket, port=replace(end.port, latency=latency))
    work = Counter(node.block for node in links.lags[part].order if node not in part.imports)
    busiest = max(work, key=lambda block: (block not in setting.crossings.graph.sources, work[block]))
    return Island(
        name=unique(f"{busiest}_logic" if busiest in taken else busiest, taken),
        clock=part.clock,
        blocks=tuple(block for block in setting.crossings.design.instances if block in work),
        columns=setting.lanes.columns(part.grid),
        rows=part.grid.height,
        lanes=setting.lanes(part.grid),
        flush_steps=lowering.drain,
        reads=tuple(end.port for end in reads),
        writes=tuple(end.port for end in writes),
        logic=logic,
    )


def _history(crossings: Crossings) -> int:
    """A loop counts once."""
    pictures: dict[object, int] = {}
    for node in crossings.live:
        own = node.attrs["frames"] if node.op == "delay" else 0
        pictures[node] = own + max((pictures.get(arg, 0) for arg in node.args), default=0)
    return max(pictures.values(), default=0)


def _lookahead(links: Sequence[Link], owners: Sequence[Owner]) -> int:
    pictures = dict.fromkeys(owners, 0)
    before = None
    while pictures != before:  # a loop always delays by more than it looks ahead
        before = dict(pictures)
        for link in links:
            pictures[link.reader.owner] = max(pictures[link.reader.owner], pictures[link.writer.owner] - link.shift)
    return max(pictures.values(), default=0)
