"""The share of each clock's and each memory's time that the video needs, by arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from archsim.design.model import Memory
from archsim.frozen import record
from archsim.hw.components import Component
from archsim.hw.netlist import Netlist
from archsim.results.problems import Settings, megabytes_a_second, megahertz
from archsim.results.timing import ResourceKind
from archsim.timing import changes
from archsim.timing.adapters import TIMING, ClockDemand
from archsim.timing.analysis.contention import certain_loss, certain_takes, dma_ports
from archsim.timing.changes import rounded_up
from archsim.timing.memory.geometry import bus_bytes
from archsim.timing.topology import Topology

PictureRate = Callable[[str], Fraction]  # of a DMA port


@record
class Utilisation:
    """How busy the video keeps a component or a memory. The texts are for messages only."""

    kind: ResourceKind
    name: str
    resource: str  # the clock or memory whose speed sets it
    fifos: tuple[str, ...]  # that it serves
    over_frame: Fraction
    over_line: Fraction  # while active lines follow each other; above 1, FIFOs must hold a backlog until the blanking
    with_deadline: Fraction  # the part of `over_frame` that cannot wait
    subject: str  # its name in a sentence, in words that the block diagram has
    frame_need: str  # the clock or bandwidth at which `over_frame` is 1
    line_need: str  # what a line needs of what there is
    fix: str
    changes: Sequence[Settings]  # that carry the fix out
    limited_by_bus: bool = False  # a memory's DRAM bus is busier than its AXI port
    lost: Fraction = Fraction(0)  # the share of that bus that is sure to go to refresh and other masters
    lost_to: str = ""

    @property
    def overloaded(self) -> bool:
        return bool(self.with_deadline) and self.with_deadline + self.lost > 1

    @property
    def most_speed(self) -> Fraction:
        """An upper bound on the throughput, over the video's rate. A master may take less from a slower design."""
        return max(1 - self.lost, self.over_frame / (self.over_frame + self.lost)) / self.over_frame


def utilisations(topology: Topology) -> list[Utilisation]:
    netlist = topology.netlist
    demands = ((component, TIMING[component].demand(component, topology)) for component in netlist.components)
    of_clocks = [_clock_utilisation(topology, component, demand) for component, demand in demands if demand]
    return of_clocks + [_memory_utilisation(topology, memory) for memory in netlist.memories.values()]


def bus_traffic(netlist: Netlist, memory: Memory, rate: PictureRate) -> Fraction:
    """Bytes a second on a memory's bus, if each DMA port moves `rate(port)` pictures a second."""
    return sum(
        (bus_bytes(store, port, memory) * rate(port.name) for store, port in dma_ports(netlist, memory)), Fraction(0)
    )


def _port_traffic(netlist: Netlist, memory: Memory, rate: PictureRate) -> Fraction:
    """Words a second on the busier of the read and write channels."""
    by_direction = {True: Fraction(0), False: Fraction(0)}
    for store, port in dma_ports(netlist, memory):
        by_direction[store.writes(port)] += store.words_of(port) * rate(port.name)
    return max(by_direction.values())


def _clock_utilisation(topology: Topology, component: Component, demand: ClockDemand) -> Utilisation:
    (name,) = component.clocks
    clock = topology.netlist.clocks[name]
    over_frame = (demand.cycles + demand.flush_cycles) * topology.rate(demand.fifo)
    over_line = demand.cycles * topology.line_rate(demand.fifo)
    needed = max(over_frame, over_line)
    return Utilisation(
        kind=demand.kind,
        name=component.name,
        resource=name,
        fifos=(demand.fifo,),
        over_frame=over_frame / clock,
        over_line=over_line / clock,
        with_deadline=over_frame / clock * topology.has_deadline(demand.fifo),
        subject=TIMING[component].subject(component),
        frame_need=rounded_up(over_frame),
        line_need=f"{rounded_up(over_line)} of its {megahertz(clock)}",
        fix=f"raise the clock '{name}' to at least {rounded_up(needed)}, or {demand.other_fix}",
        changes=[*changes.less_folding(component), *changes.faster_logic(topology.netlist, name, needed)],
    )


def _memory_utilisation(topology: Topology, memory: Memory) -> Utilisation:
    """That of its bus or of its port, whichever is busier."""
    netlist, name = topology.netlist, memory.name
    rates = (topology.rate, topology.line_rate, lambda port: topology.rate(port) * topology.has_deadline(port))
    of_bus = [bus_traffic(netlist, memory, rate) / memory.bandwidth for rate in rates]
    of_port = [_port_traffic(netlist, memory, rate) / memory.port_clock for rate in rates]
    lost, takes = certain_loss(topology, memory), certain_takes(topology, memory)
    limited_by_bus = of_bus[0] >= of_port[0] or of_bus[-1] + lost > max(Fraction(1), of_port[-1])
    over_frame, over_line, with_deadline = of_bus if limited_by_bus else of_port
    if limited_by_bus:
        frame_need, peak = megabytes_a_second(over_frame * memory.bandwidth), megabytes_a_second(memory.bandwidth)
        line_need = f"{megabytes_a_second(over_line * memory.bandwidth)} of its {peak}"
        needed = max(over_frame, over_line) * memory.bandwidth
        fix = f"give '{name}' well over {megabytes_a_second(needed)}, by a wider bus or a faster part"
        outranked, faster = changes.video_first(netlist, memory), changes.faster_bus(memory, needed)
        if takes and over_frame <= 1 < over_frame + lost:
            fix = f"rank the design's ports above the other masters, or let those take less of '{name}'"
        settings = [*outranked, *faster] if over_frame <= 1 else [*faster, *outranked]
    else:
        frame_need = rounded_up(over_frame * memory.port_clock)
        line_need = f"{rounded_up(over_line * memory.port_clock)} of its port's {megahertz(memory.port_clock)}"
        clock = rounded_up(max(over_frame, over_line) * memory.port_clock)
        fix = f"widen the port_bits of '{name}', or raise its port_clock to at least {clock}"
        settings = changes.wider_port(memory)
    return Utilisation(
        kind="memory",
        name=name,
        resource=name,
        fifos=tuple(port.name for _, port in dma_ports(netlist, memory)),
        over_frame=over_frame,
        over_line=over_line,
        with_deadline=with_deadline,
        subject=f"the memory '{name}'",
        frame_need=frame_need,
        line_need=line_need,
        fix=fix,
        changes=settings,
        limited_by_bus=limited_by_bus,
        lost=lost if limited_by_bus else Fraction(0),
        lost_to=" and ".join([f"'{each}'" for each in takes] + ["refresh"] * (lost > sum(takes.values()))),
    )
