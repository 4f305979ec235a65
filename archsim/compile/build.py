"""Runs the compiler's passes in order. Each is a function from one form to the next."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from archsim.compile.buffers.fifos import size_fifos
from archsim.compile.buffers.schedule import Scheduler
from archsim.compile.buffers.stalls import stalls_of
from archsim.compile.buffers.stores import memory_transits, place_stores, plan_stores, port_clock
from archsim.compile.buffers.waits import longest_waits
from archsim.compile.caches.components import PlannedCache, plan_caches
from archsim.compile.endpoints import Endpoints, block_masters, plan_endpoints
from archsim.compile.folding.intervals import most_intervals
from archsim.compile.interface import with_interface
from archsim.compile.islands import PipelinedIslands, plan_islands, verifying
from archsim.compile.links import CacheStage, Link, Links, Owner
from archsim.compile.partition import IslandGraph
from archsim.compile.rates import endpoint_clock
from archsim.design.model import Design
from archsim.hw.components import Endpoint, Island, SteppedLogic
from archsim.hw.contents import FifoContents
from archsim.hw.netlist import Netlist
from archsim.hw.verify import verify_netlist
from archsim.ir.graph import Graph
from archsim.ir.types import CORE_CLOCK
from archsim.platform.devices import load_device


def build_netlist(design: Design, graph: Graph) -> Netlist:
    """`graph` is the design elaborated at the size of its video mode. ARCHSIM_VERIFY=1 checks each form on the way."""
    device = load_device(design.target)

    # The islands, and the links between them.
    plan = plan_islands(design, graph, device.family)
    ends = plan_endpoints(design, graph, plan.links)
    clocks = {**ends.clocks, **{port_clock(name): memory.port_clock for name, memory in design.memories.items()}}
    own_clocks = {name: design.instances[name].placement.clock or CORE_CLOCK for name in (*graph.sources, *graph.sinks)}
    own_clocks |= {end.name: end.clock for end in (*ends.sources, *ends.sinks)}
    aliases = {endpoint_clock(name): clock for name, clock in own_clocks.items()}
    names = {*graph.sources, *graph.sinks}

    def linked(most: Mapping[IslandGraph, int]) -> tuple[PipelinedIslands, Sequence[PlannedCache], Links]:
        pipelined = plan.pipelined(clocks, aliases, most)
        taken = names | {island.name for island in pipelined.islands.values()}
        return pipelined, *plan_caches(design, plan.graph, device.family, pipelined.links, taken)

    pipelined, caches, links = linked({})
    owners = _owners(ends, pipelined, caches)
    periods = {owner: float(1 / clocks[unit.clock]) for owner, unit in owners.items()}
    if plan.automatic:
        inner = [link for link in links.all if not link.outside]
        pipelined, caches, links = linked(most_intervals(plan.automatic, owners, inner, periods, design.video))
        owners = _owners(ends, pipelined, caches)
    design = replace(design, masters=design.masters + block_masters(design, ends))

    # The buffers between them.
    stores = plan_stores(design, graph, links.all, caches)
    waits = longest_waits(design, list(stores.values()))
    inner = [link for link in links.all if not link.outside]
    scheduler = pipelined.schedulers.get(
        (*ends.sources, *ends.sinks, *periods.values(), design.video, *(cache.lookups for cache in caches)),
        lambda: Scheduler(owners, inner, periods, design.video, stalls_of(design, owners, periods, caches)),
    )
    schedule = scheduler.schedule(memory_transits(inner, stores, waits))
    fifos = size_fifos(design, device.family, links.all, stores, waits, schedule)
    timed_stores = [replace(store, longest_wait=waits[store.memory]) for store in stores.values()]
    placed_stores = place_stores(design, timed_stores, inner, schedule)
    in_step = [link for link in inner if not link.hand_over]
    ahead = _lookaheads(in_step, list(owners))
    sinks = [
        replace(each, lookahead=ahead[each.name], safe_offset=schedule.safe_offset(each.name)) for each in ends.sinks
    ]

    used = {CORE_CLOCK, *(owner.clock for owner in owners.values()), *map(port_clock, design.memories)}
    used.add(design.interface.clock if design.interface else CORE_CLOCK)
    stages = [unit for unit in owners.values() if isinstance(unit, SteppedLogic)]
    netlist = Netlist(
        name=design.name,
        device=device,
        mode=design.video,
        clocks={name: hertz for name, hertz in clocks.items() if name in used},
        core_clock=CORE_CLOCK,
        components=(*stages, *fifos.values(), *ends.sources, *sinks, *placed_stores),
        memories=design.memories,
        masters=design.masters,
        history=plan.history,
        lookahead=max(_lookaheads(inner, list(owners)).values(), default=0),
        blocks=tuple(design.instances),
        registers=dict(graph.registers),
        tables=dict(graph.tables),
        contents=FifoContents(plan.graph, links.contents()),
        latency={link.writer.port.fifo: schedule.latency(link) for link in links.all if link.hand_over}
        | {link.reader.port.fifo: schedule.latency(link) for link in in_step if link.reader.owner in graph.sinks},
    )
    if design.interface:
        netlist = with_interface(netlist, design.interface, graph)
    if verifying():
        verify_netlist(netlist)
    return netlist


def _owners(
    ends: Endpoints, pipelined: PipelinedIslands, caches: Sequence[PlannedCache]
) -> dict[Owner, SteppedLogic | Endpoint]:
    """Of the links' ends, in the order in which a picture flows through them."""
    stages: list[tuple[IslandGraph | CacheStage, SteppedLogic]] = list(pipelined.islands.items())
    stages += (stage for cache in caches for stage in cache.stages.items())
    stages.sort(key=lambda pair: (pair[0].level, isinstance(pair[1], Island)))
    owners: dict[Owner, SteppedLogic | Endpoint] = {source.name: source for source in ends.sources}
    owners.update(stages)
    owners.update((sink.name, sink) for sink in ends.sinks)
    return owners


def _lookaheads(links: Sequence[Link], owners: Sequence[Owner]) -> dict[Owner, int]:
    """For each owner, the pictures that the sources must give beyond those that it takes."""
    pictures = dict.fromkeys(owners, 0)
    before = None
    while pictures != before:  # this ends, as a loop always delays by more than it looks ahead
        before = dict(pictures)
        for link in links:
            writer, reader = link.writer.owner, link.reader.owner
            pictures[reader] = max(pictures[reader], pictures[writer] - link.frame_delay)
    return pictures
