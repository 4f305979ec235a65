"""How much of a memory's bus the design's ports lose to refresh, to other masters and to each other, by arithmetic.

There are two bounds. `certain_loss` is never too high, so it can condemn a design. `worst_line_load` is not too low,
so a design for which it is under 1 has no backlog at the memory.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

from archsim.design.model import BATCH_BURSTS, Master, Memory
from archsim.frozen import record
from archsim.hw.components import DmaPort, DmaStore
from archsim.hw.netlist import Netlist
from archsim.timing.adapters import TIMING
from archsim.timing.memory.geometry import bursts_of, bus_bytes
from archsim.timing.topology import Topology

_QUEUED = 2  # bursts that a controller may have taken on, in service and in its queue, when a request comes


@record
class _BusUser:
    """A DMA port or another master."""

    priority: int
    writes: bool
    is_urgent: bool  # a raster paces it
    burst_time: float  # seconds for which one burst can keep the bus, if it has to turn the bus and open a row
    most_bursts: float  # in a second; infinite if it takes all that it gets


def dma_ports(netlist: Netlist, memory: Memory) -> Iterator[tuple[DmaStore, DmaPort]]:
    for store in netlist.stores:
        if store.memory == memory.name:
            yield from ((store, port) for port in store.ports)


def masters_on(netlist: Netlist, memory: Memory) -> list[Master]:
    return [master for master in netlist.masters if master.memory == memory.name]


def top_rate(topology: Topology, fifo: str) -> Fraction:
    """Pictures a second that a FIFO's rate domain cannot exceed, by its clocks and its memories' peaks."""
    netlist, limits = topology.netlist, []
    for component in netlist.components:
        if (demand := TIMING[component].demand(component, topology)) and topology.locked(fifo, demand.fifo):
            limits.append(netlist.clocks[component.clocks[0]] / (demand.cycles + demand.flush_cycles))
    for store in netlist.stores:
        memory = netlist.memories[store.memory]
        locked = (port for port in store.ports if topology.locked(fifo, port.name))
        limits += (memory.bandwidth / bus_bytes(store, port, memory) for port in locked)
    return min(limits, default=topology.rate(fifo))


def refresh_share(memory: Memory) -> Fraction:
    return Fraction(memory.part.tRFC, memory.part.tREFI) if memory.part else Fraction(0)


def certain_takes(topology: Topology, memory: Memory) -> dict[str, Fraction]:
    """By master: the share of the bus that it takes whatever the design does. Those that can be left out are."""
    netlist = topology.netlist
    ports = [(store, port) for store, port in dma_ports(netlist, memory) if topology.has_deadline(port.name)]
    takes = {}
    for master in masters_on(netlist, memory):
        share = Fraction(1) if master.kind == "stream" else master.share
        if master.kind == "block":
            takes[master.name] = master.duration / master.period if master.period else Fraction(0)
        elif memory.arbitration == "priority" and any(port.priority < master.priority for _, port in ports):
            takes[master.name] = share
        elif memory.arbitration != "urgency" and memory.policy == "inorder":
            # Taking turns, it gets a burst for each burst of the busiest of its equals.
            turns = [
                bursts_of(store, port) * topology.rate(port.name)
                for store, port in ports
                if memory.arbitration == "round_robin" or port.priority == master.priority
            ]
            takes[master.name] = min(share, max(turns, default=0) * (master.burst or memory.burst) / memory.bandwidth)
    return {name: share for name, share in takes.items() if share}


def certain_loss(topology: Topology, memory: Memory) -> Fraction:
    """The share of the bus that the design cannot have. A refresh that falls due during a hold can hide in it."""
    takes = certain_takes(topology, memory)
    holds = any(master.kind == "block" and master.name in takes for master in topology.netlist.masters)
    return sum(takes.values(), Fraction(0) if holds else refresh_share(memory))


def worst_line_load(topology: Topology, memory: Memory) -> float:
    """The bus's utilisation as the worst-placed port with a deadline sees it, while all the rasters are in a line."""
    netlist = topology.netlist
    ports = [(store, port, _port_user(topology, memory, store, port)) for store, port in dma_ports(netlist, memory)]
    masters = masters_on(netlist, memory)
    users = [user for _, _, user in ports] + [_master_user(memory, each) for each in masters if each.kind != "block"]
    away = sum(each.duration / each.period for each in masters if each.period) + refresh_share(memory)
    loads = [0.0]
    for store, port, own in ports:
        if topology.has_deadline(port.name):
            bursts = float(bursts_of(store, port) * topology.line_rate(port.name))
            others = (user for user in users if user is not own)
            ahead = sum(min(user.most_bursts, bursts * _turns(memory, own, user)) * user.burst_time for user in others)
            loads.append(bursts * own.burst_time + ahead + float(away))
    return max(loads)


def _turns(memory: Memory, port: _BusUser, other: _BusUser) -> float:
    """The most bursts that `other` can get for each of the port's."""
    if memory.arbitration == "priority" and other.priority != port.priority:
        return math.inf if other.priority > port.priority else _QUEUED
    if memory.arbitration == "urgency" and other.is_urgent:
        return math.inf
    return BATCH_BURSTS if memory.policy == "batch" and other.writes != port.writes else _QUEUED


def _port_user(topology: Topology, memory: Memory, store: DmaStore, port: DmaPort) -> _BusUser:
    bursts = bursts_of(store, port)
    is_urgent = bool(topology.rasters(port.name))
    rate = topology.line_rate(port.name) if is_urgent else top_rate(topology, port.name)
    on_the_bus = bus_bytes(store, port, memory) / memory.bandwidth
    on_the_port = store.words_of(port) / memory.port_clock
    on_rows = memory.row_misses(store.burst_words_of(port) * store.gearbox.word_bytes)
    burst_time = max(on_the_bus, on_the_port) / bursts + on_rows + _QUEUED / memory.port_clock
    return _BusUser(port.priority, store.writes(port), is_urgent, float(burst_time), float(bursts * rate))


def _master_user(memory: Memory, master: Master) -> _BusUser:
    on_the_bus = (master.burst or memory.burst) / memory.bandwidth
    bursts = float(master.share / on_the_bus) if master.kind == "share" else math.inf
    burst_time = on_the_bus + memory.row_misses(master.burst or memory.burst)
    return _BusUser(master.priority, master.direction == "write", False, float(burst_time), bursts)
