"""The longest paths between registers through an island's LUTs, in nanoseconds.

The island's FIFOs lengthen only the paths from its read ports and those to its strobes. All the others are timed once,
and the few nodes on these are kept, to be timed for each set of FIFOs.
"""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple

from archsim.cost.multipliers import pieces_of
from archsim.cost.network import CHAIN_KINDS, GATE_KINDS
from archsim.cost.packing import Packing
from archsim.cost.speed import PortDelays, wire_delay
from archsim.hw import cell_ops as c
from archsim.hw.delays import adder_delay, cell_delay, ram_delay
from archsim.platform.devices import Family

Step = tuple[int, Sequence[int], float, int]  # a node, those before it, the time from them, and which one is its carry
_NO_CARRY = -1


class IslandPaths(NamedTuple):
    """Plain data, which JSON can hold. Its nodes are those near the ports, numbered anew in the network's order."""

    settled: Sequence[tuple[int, str, float]]  # of the other nodes: each block's first place, name and longest path
    places: Sequence[tuple[int, str]]  # of each node: its number in the network, and its block
    wire: Sequence[float]  # from each node to its users
    start: Sequence[float]  # from a register to each node
    rest: Sequence[float]  # from each node to a register, by way of the other nodes
    steps: Sequence[Step]
    luts: Sequence[int]
    delayed: Sequence[int]  # the nodes that a read port leads to
    counted: Sequence[int]  # those that give their block a path, whatever the FIFOs are
    hard: Sequence[int]  # RAMs and the like, which give one if any logic follows them
    data_pins: Sequence[tuple[int, int]]  # each with its read port
    ready_pins: Sequence[tuple[int, int]]  # each with its port
    strobes: Sequence[tuple[int, int]]  # each with the port that it moves

    @classmethod
    def all_settled(cls, longest: Mapping[str, float]) -> IslandPaths:
        """Of an island on which its FIFOs lengthen no path."""
        settled = [(place, block, time) for place, (block, time) in enumerate(longest.items())]
        return cls(settled, *[()] * (len(cls._fields) - 1))

    def by_block(self, ports: Sequence[PortDelays], family: Family) -> dict[str, float]:
        """`ports` are the island's reads, then its writes."""
        start, rest, wire = list(self.start), list(self.rest), self.wire
        for node, port in self.data_pins:
            start[node] = ports[port].data
        for node, port in self.ready_pins:
            start[node] = ports[port].ready
        for node, port in self.strobes:
            rest[node] = max(rest[node], ports[port].moved)
        delayed = set(self.delayed)
        steps = _forward([step for step in self.steps if step[0] in delayed], set(self.luts), wire, start, family)
        retimed = {step[0]: step for step in steps}
        _backward([retimed.get(step[0], step) for step in self.steps], wire, rest, family)
        pins = [node for node, _ in (*self.data_pins, *self.ready_pins) if start[node]]
        counted = {*self.counted, *pins, *(node for node in self.hard if rest[node])}
        register = family.delays["register"]
        paths = [(*self.places[n], register + start[n] + wire[n] + rest[n]) for n in counted]
        in_order = sorted([*self.settled, *paths], key=itemgetter(0))
        return {block: time for _, block, time in _longest_by_block(in_order)}


def island_paths(packing: Packing, reads: int, family: Family) -> IslandPaths:
    net, timed = packing.network, _NodeTimes(packing, family)
    wire, start, rest = timed.wires(), timed.start, timed.rest
    steps = _forward(timed.steps, packing.luts, wire, start, family)
    writes = range(reads, reads + (len(net.strobes) - reads) // 2)
    ports = [*range(reads), *(port for port in writes for _ in ("claim", "write"))]
    strobes = [(bit >> 1, port) for bit, port in zip(net.strobes, ports, strict=True)]

    delayed = {node for node, _ in (*timed.data_pins, *timed.ready_pins)}
    for node, before, _, _ in steps:
        if not delayed.isdisjoint(before):
            delayed.add(node)
    near = {0, *delayed, *(node for node, _ in strobes)}
    for node, before, _, _ in reversed(steps):
        if node in near:
            near.update(before)
    _backward([step for step in steps if step[0] not in near], wire, rest, family)

    stepped, register = {step[0] for step in steps}, family.delays["register"]
    hard = {node for node in packing.inputs if packing.kind[node] == "hard"}
    counted = [node for node in packing.inputs if node in stepped or start[node] or (rest[node] and node in hard)]
    far = ((n, net.cell[n].block, register + start[n] + wire[n] + rest[n]) for n in counted if n not in near)
    kept = sorted(near)
    number = {node: index for index, node in enumerate(kept)}
    return IslandPaths(
        settled=_longest_by_block(far),
        places=[(node, net.cell[node].block) for node in kept],
        wire=[wire[node] for node in kept],
        start=[start[node] for node in kept],
        rest=[rest[node] for node in kept],
        steps=[
            (number[node], [number[earlier] for earlier in before], time, number.get(carry, _NO_CARRY))
            for node, before, time, carry in steps
            if node in near
        ],
        luts=[number[node] for node in kept if node in packing.luts],
        delayed=sorted(number[node] for node in delayed),
        counted=[number[node] for node in counted if node in near],
        hard=sorted(number[node] for node in hard & near),
        data_pins=[(number[node], port) for node, port in timed.data_pins],
        ready_pins=[(number[node], port) for node, port in timed.ready_pins],
        strobes=[(number[node], port) for node, port in strobes],
    )


class _NodeTimes:
    """What each node adds to a path, apart from the FIFOs."""

    def __init__(self, packing: Packing, family: Family) -> None:
        self._packing, self._family = packing, family
        net, kinds, luts, delays = packing.network, packing.kind, packing.luts, family.delays
        self.steps: list[Step] = []
        self.start = [0.0] * len(net.kind)
        self.rest = [0.0] * len(net.kind)
        self.data_pins: list[tuple[int, int]] = []
        self.ready_pins: list[tuple[int, int]] = []
        self._loads = loads = [0] * len(net.kind)
        chain_entry = max(0.0, delays["chain"] - delays["lut"] * family.chain_takes_logic)
        for node, inputs in packing.inputs.items():
            kind = kinds[node]
            if kind == "ff":  # paths end here, so it only loads its inputs
                for bit in inputs:
                    loads[bit >> 1] += 1
                continue
            if kind in GATE_KINDS and node not in luts:
                continue
            before = luts.get(node) or [bit >> 1 for bit in inputs]
            for earlier in before:
                loads[earlier] += 1
            if kind in GATE_KINDS:
                self.steps.append((node, before, delays["lut"], _NO_CARRY))
            elif kind in CHAIN_KINDS:
                self.steps.append((node, before, chain_entry, net.args[node][2] >> 1))
            elif kind == "pin" and before:
                self.steps.append((node, before[:1], 0.0, _NO_CARRY))
            elif kind == "hard":
                self._time_hard(node, before)
            elif isinstance(op := net.cell[node].op, c.PortData):
                self.data_pins.append((node, op.port))
            elif isinstance(op, c.PortReady):
                self.ready_pins.append((node, op.port))

    def _time_hard(self, node: int, before: Sequence[int]) -> None:
        family, net = self._family, self._packing.network
        cell = net.cell[node]
        if isinstance(cell.op, c.Rom | c.LineMemory | c.AddressedMemory) and cell.op.ram:
            self.start[node] = ram_delay(cell.op.ram, family)
        elif isinstance(cell.op, c.Multiplier):
            adders = len(pieces_of(net, node, cell.bits, family)) - 1
            time = family.delays["multiplier"] + min(adders, 2) * adder_delay(cell.bits // 2, family)
            if node in net.rewired:
                before, self.rest[node] = (), time
            self.steps.append((node, before, time, _NO_CARRY))
        elif not isinstance(cell.op, c.Declared):
            self.steps.append((node, before, cell_delay(cell, family), _NO_CARRY))

    def wires(self) -> list[float]:
        delay = {users: wire_delay(users, self._family) for users in set(self._loads)}
        return [
            0.0 if kind in ("carry", "hard", "const") else delay[users]
            for kind, users in zip(self._packing.kind, self._loads, strict=True)
        ]


def _forward(
    steps: Iterable[Step], luts: Container[int], wire: Sequence[float], start: list[float], family: Family
) -> list[Step]:
    """Fills in `start`, and returns the steps with the time that each LUT then takes."""
    lut, size, carry_time = family.delays["lut"], family.lut_inputs, family.delays["carry"]
    timed = []
    for node, before, time, carry in steps:
        if node in luts:
            time = lut
            # A mapper rebuilds a tree of LUTs for its latest inputs, so one with spare inputs adds less than a level.
            arrivals = [start[earlier] + wire[earlier] for earlier in before]
            latest, source = max(zip(arrivals, before))  # noqa: B905
            if lut and source in luts:
                time = lut * math.log(sum([size ** ((arrival - latest) / lut) for arrival in arrivals]), size)
        longest = 0.0
        for earlier in before:
            if earlier:  # node 0 is the constant
                arrival = start[earlier] + wire[earlier] + (carry_time if earlier == carry else time)
                if arrival > longest:
                    longest = arrival
        start[node] = longest
        timed.append((node, before, time, carry))
    return timed


def _backward(steps: Sequence[Step], wire: Sequence[float], rest: list[float], family: Family) -> None:
    carry_time = family.delays["carry"]
    for node, before, time, carry in reversed(steps):
        later = rest[node] + wire[node]
        for earlier in before:
            through = later + (carry_time if earlier == carry else time)
            if through > rest[earlier]:
                rest[earlier] = through


def _longest_by_block(paths: Iterable[tuple[int, str, float]]) -> list[tuple[int, str, float]]:
    """Blocks stay in the order of their first nodes, which decides a tie for the critical path."""
    first: dict[str, int] = {}
    longest: dict[str, float] = {}
    for place, block, time in paths:
        if block not in first:
            first[block], longest[block] = place, time
        elif time > longest[block]:
            longest[block] = time
    return [(place, block, longest[block]) for block, place in first.items()]
