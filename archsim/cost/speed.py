"""The longest paths between registers, in nanoseconds, through an island's LUTs and the modules round it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from archsim.cost.multipliers import pieces_of
from archsim.cost.network import CHAIN_KINDS, GATE_KINDS
from archsim.cost.packing import Packing
from archsim.hw import cell_ops as c
from archsim.hw.components import Fifo, FrameStore
from archsim.hw.delays import adder_delay, cell_delay, lut_levels, ram_delay
from archsim.platform.devices import Family

_WAYS_IN_A_LEVEL = 16  # of a multiplexer, with those that join a slice's LUTs


def _spread(users: int, family: Family) -> float:
    """What a wire takes for reaching that many inputs."""
    return family.delays["fanout"] * math.log2(max(1, users))


def _differs(fifo: Fifo, family: Family) -> float:
    """To compare two of its pointers."""
    return family.delays["lut"] * lut_levels((3 if fifo.sync_stages else 2) * fifo.pointer_bits, family)


def _moved(fifo: Fifo, family: Family) -> float:
    """From a pop or claim to the registers that it enables."""
    return family.delays["lut"] + _spread(fifo.bits if fifo.gearbox else 2 * fifo.pointer_bits, family)


def _beat_out(fifo: Fifo, family: Family) -> float:
    """Out of its RAM and its gearbox."""
    ways = fifo.gearbox.word_bytes // math.gcd(fifo.gearbox.word_bytes, fifo.gearbox.beat_bytes) if fifo.gearbox else 1
    return ram_delay(fifo.ram, family) + family.delays["lut"] * math.log(ways, _WAYS_IN_A_LEVEL)


def fifo_path(fifo: Fifo, family: Family) -> float:
    """On either of its clocks."""
    return family.delays["register"] + _differs(fifo, family) + _moved(fifo, family)


def dma_path(store: FrameStore, fifo: Fifo, family: Family) -> float:
    """From the FIFO's level to whether a burst fits, or through the address's two adders."""
    lut = family.delays["lut"]
    level = adder_delay(fifo.pointer_bits, family) + adder_delay(0, family) + lut
    return family.delays["register"] + max(level, 2 * lut + adder_delay(store.address_bits, family))


class Paths:
    """`through` is the longest path that each node is on. `fifos` are those of the island's reads, then its writes."""

    def __init__(self, packing: Packing, fifos: Sequence[Fifo], reads: int, family: Family) -> None:
        self._packing, self._fifos, self._family = packing, fifos, family
        net = packing.network
        self._steps: dict[int, list[tuple[int, float]]] = {}  # the nodes before each, and the time from them
        self._start = [0.0] * len(net.kind)
        self._rest = [0.0] * len(net.kind)
        self._loads = [0] * len(net.kind)
        for node, inputs in packing.inputs.items():
            if node in packing.luts or packing.kind[node] not in GATE_KINDS:
                self._time(node, packing.luts.get(node) or [bit >> 1 for bit in inputs])
        ports = [*fifos[:reads], *(fifo for fifo in fifos[reads:] for _ in ("claim", "write"))]
        for bit, fifo in zip(net.strobes, ports, strict=True):
            self._rest[bit >> 1] = max(self._rest[bit >> 1], _moved(fifo, family))
        self.through = self._longest()

    def _time(self, node: int, before: Sequence[int]) -> None:
        family, delays = self._family, self._family.delays
        kind, cell = self._packing.kind[node], self._packing.network.cell[node]
        for earlier in before:
            self._loads[earlier] += 1
        if kind in GATE_KINDS:
            self._steps[node] = [(earlier, delays["lut"]) for earlier in before]
        elif kind in CHAIN_KINDS:
            carry = self._packing.network.args[node][2] >> 1
            entry = max(0.0, delays["chain"] - delays["lut"] * family.chain_takes_logic)
            self._steps[node] = [(earlier, delays["carry"] if earlier == carry else entry) for earlier in before]
        elif kind == "pin" and before:
            self._steps[node] = [(before[0], 0.0)]
        elif isinstance(cell.op, c.PortData):
            self._start[node] = _beat_out(self._fifos[cell.op.port], family)
        elif isinstance(cell.op, c.PortReady) and self._fifos[cell.op.port].gearbox:
            self._start[node] = delays["lut"]
        elif kind == "hard":
            self._time_hard(node, before)

    def _time_hard(self, node: int, before: Sequence[int]) -> None:
        family, net = self._family, self._packing.network
        cell = net.cell[node]
        if isinstance(cell.op, c.Rom | c.LineMemory) and cell.op.ram:
            self._start[node] = ram_delay(cell.op.ram, family)
        elif isinstance(cell.op, c.Multiplier) and family.multiplier:
            adders = len(pieces_of(net, node, cell.bits, family)) - 1
            time = family.delays["multiplier"] + min(adders, 2) * adder_delay(cell.bits // 2, family)
            if node in net.rewired:
                self._steps[node], self._start[node] = [], 0.0
                self._rest[node] = time
            else:
                self._steps[node] = [(earlier, time) for earlier in before]
        elif not isinstance(cell.op, c.Declared):
            self._steps[node] = [(earlier, cell_delay(cell, family)) for earlier in before]

    def _longest(self) -> dict[int, float]:
        start, rest, family, kinds = self._start, self._rest, self._family, self._packing.kind
        wire = [
            0.0 if kind in ("carry", "hard", "const") else _spread(n, family)
            for kind, n in zip(kinds, self._loads, strict=True)
        ]
        for node, steps in self._steps.items():
            if node in self._packing.luts:
                time = self._balanced([(start[earlier] + wire[earlier], earlier) for earlier, _ in steps])
                steps[:] = [(earlier, time) for earlier, _ in steps]
            start[node] = max(
                [start[earlier] + wire[earlier] + time for earlier, time in steps if earlier], default=0.0
            )
        for node, steps in reversed(self._steps.items()):
            later = rest[node] + wire[node]
            for earlier, time in steps:
                rest[earlier] = max(rest[earlier], later + time)
        register = family.delays["register"]
        return {node: register + start[node] + wire[node] + rest[node] for node in self._packing.inputs}

    def _balanced(self, arrivals: list[tuple[float, int]]) -> float:
        """A mapper rebuilds a tree of LUTs for its latest inputs, so one with spare inputs adds less than a level."""
        lut, size = self._family.delays["lut"], self._family.lut_inputs
        latest, source = max(arrivals)
        if not lut or source not in self._packing.luts:
            return lut
        return lut * math.log(sum(size ** ((time - latest) / lut) for time, _ in arrivals), size)

    def by_block(self) -> Mapping[str, float]:
        longest: dict[str, float] = {}
        cells = self._packing.network.cell
        for node, time in self.through.items():
            if node in self._steps or self._start[node] or (self._rest[node] and self._packing.kind[node] == "hard"):
                longest[cells[node].block] = max(time, longest.get(cells[node].block, 0.0))
        return longest
