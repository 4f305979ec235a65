"""The share of each clock's and each memory's time that the video needs, by arithmetic."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

from archsim.design.model import Memory
from archsim.frozen import record
from archsim.hw.components import Component, DmaPort, FrameStore
from archsim.hw.netlist import Netlist
from archsim.results.problems import megabytes_a_second, megahertz
from archsim.results.timing import ResourceKind
from archsim.timing.adapters import TIMING, ClockDemand
from archsim.timing.memory.geometry import bus_bytes
from archsim.timing.topology import Topology

_CLOCK_STEP = 10_000  # hertz, to which a clock in a message is rounded up


@record
class Utilisation:
    """How busy the video keeps a component or a memory. The texts are for messages only."""

    kind: ResourceKind
    name: str
    resource: str  # the clock or memory whose speed sets it
    fifos: tuple[str, ...]  # that it serves
    has_deadline: bool  # a raster sets the rate; otherwise a slow design only runs slowly
    over_frame: Fraction  # above 1 it cannot keep up
    over_line: Fraction  # while active lines follow each other; above 1, FIFOs must hold a backlog until the blanking
    frame_need: str  # the clock or bandwidth at which `over_frame` is 1
    line_need: str  # what a line needs of what there is
    fix: str
    limited_by_bus: bool = False  # a memory's DRAM bus is busier than its AXI port


def utilisations(topology: Topology) -> list[Utilisation]:
    netlist = topology.netlist
    demands = ((component, TIMING[component].demand(component, topology)) for component in netlist.components)
    of_clocks = [_clock_utilisation(topology, component, demand) for component, demand in demands if demand]
    return of_clocks + [_memory_utilisation(topology, memory) for memory in netlist.memories.values()]


def dma_ports(netlist: Netlist, memory: Memory) -> Iterator[tuple[FrameStore, DmaPort]]:
    for store in netlist.stores:
        if store.memory == memory.name:
            yield from ((store, port) for port in store.ports)


def bus_traffic(netlist: Netlist, memory: Memory, rate: Callable[[str], Fraction]) -> Fraction:
    """Bytes a second on a memory's bus, if each DMA port moves `rate(port)` pictures a second."""
    return sum((bus_bytes(store, memory) * rate(port.name) for store, port in dma_ports(netlist, memory)), Fraction(0))


def _port_traffic(netlist: Netlist, memory: Memory, rate: Callable[[str], Fraction]) -> Fraction:
    """Words a second on the busier of the read and write channels."""
    by_direction = {True: Fraction(0), False: Fraction(0)}
    for store, port in dma_ports(netlist, memory):
        by_direction[port is store.writer] += store.gearbox.line_words * store.rows * rate(port.name)
    return max(by_direction.values())


def _clock_utilisation(topology: Topology, component: Component, demand: ClockDemand) -> Utilisation:
    (name,) = component.clocks
    clock = topology.netlist.clocks[name]
    over_frame = (demand.cycles + demand.flush_cycles) * topology.rate(demand.fifo)
    over_line = demand.cycles * topology.line_rate(demand.fifo)
    return Utilisation(
        kind=demand.kind,
        name=component.name,
        resource=name,
        fifos=(demand.fifo,),
        has_deadline=bool(topology.rasters(demand.fifo)),
        over_frame=over_frame / clock,
        over_line=over_line / clock,
        frame_need=_rounded_up(over_frame),
        line_need=f"{_rounded_up(over_line)} of its {megahertz(clock)}",
        fix=f"raise the clock '{name}' to at least {_rounded_up(max(over_frame, over_line))}, or {demand.other_fix}",
    )


def _memory_utilisation(topology: Topology, memory: Memory) -> Utilisation:
    """That of its bus or of its port, whichever is busier. Other masters are left out: they may be made to wait."""
    netlist, name, rates = topology.netlist, memory.name, (topology.rate, topology.line_rate)
    bus, line_bus = (bus_traffic(netlist, memory, rate) for rate in rates)
    words, line_words = (_port_traffic(netlist, memory, rate) for rate in rates)
    limited_by_bus = bus / memory.bandwidth >= words / memory.port_clock
    if limited_by_bus:
        over_frame, over_line = bus / memory.bandwidth, line_bus / memory.bandwidth
        frame_need = megabytes_a_second(bus)
        line_need = f"{megabytes_a_second(line_bus)} of its {megabytes_a_second(memory.bandwidth)}"
        fix = f"give '{name}' well over {megabytes_a_second(max(bus, line_bus))}, by a wider bus or a faster part"
    else:
        over_frame, over_line = words / memory.port_clock, line_words / memory.port_clock
        frame_need = _rounded_up(words)
        line_need = f"{_rounded_up(line_words)} of its port's {megahertz(memory.port_clock)}"
        clock = _rounded_up(max(words, line_words))
        fix = f"widen the port_bits of '{name}', or raise its port_clock to at least {clock}"
    fifos = tuple(port.name for _, port in dma_ports(netlist, memory))
    has_deadline = all(map(topology.rasters, fifos))
    return Utilisation(
        "memory", name, name, fifos, has_deadline, over_frame, over_line, frame_need, line_need, fix, limited_by_bus
    )


def _rounded_up(hertz: Fraction) -> str:
    return megahertz(math.ceil(hertz / _CLOCK_STEP) * _CLOCK_STEP)
