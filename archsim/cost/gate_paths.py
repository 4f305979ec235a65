"""The longest paths through standard cells, in nanoseconds.

Synthesis for area leaves most adders with a rippling carry, and shortens some paths by chance. So a gate whose inputs
arrive together is taken to be a little later than any of them: arrivals are joined by a soft maximum.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from archsim.cost.network import CHAIN_KINDS, Network
from archsim.hw import cell_ops as c
from archsim.hw.components import DmaStore, Fifo
from archsim.hw.delays import ram_delay, tree_levels
from archsim.platform.devices import Family

Terms = tuple[tuple[str, float], ...]  # rows of the delay table, each with how many times it counts

_HALF_CARRY = 0.4  # of a full adder's, where one operand is constant
_GATE: Terms = (("lut", 1),)
_XOR: Terms = (("chain", 0.5),)  # an adder's bit has two
_LEAST_SOFTNESS = 1e-6  # ns


class GateGraph:
    """An island's bits, as edges that each take a sum of delays. It can be timed by any table."""

    def __init__(self, network: Network) -> None:
        self._net, self._users = network, network.plain_users
        self._kinds: dict[Terms, int] = {}
        self._edges: list[tuple[int, int, int]] = []  # from, to and kind
        self._ends: list[tuple[int, int, str]] = []  # from, kind and block
        self._levels = levels = [0] * len(network.kind)
        for node, (kind, users) in enumerate(zip(network.kind, self._users, strict=True)):
            if node and users:
                self._add_node(node, kind, network.args[node])
        for bit in network.outputs:
            self._end(bit, bit >> 1, (("enable", 1),) if bit in network.strobes else ())
        edges = np.array(self._edges, np.intp).reshape(-1, 3)
        edges = edges[np.lexsort((edges[:, 1], np.take(levels, edges[:, 1])))]
        self._by_level = (
            np.split(edges, np.flatnonzero(np.diff(np.take(levels, edges[:, 1]))) + 1) if len(edges) else []
        )
        self._fan_out = np.log2(np.maximum(1, self._users))

    def _kind(self, terms: Terms) -> int:
        return self._kinds.setdefault(terms, len(self._kinds))

    def _edge(self, source: int, node: int, terms: Terms) -> None:
        self._edges.append((source, node, self._kind(terms)))
        self._levels[node] = max(self._levels[node], self._levels[source] + 1)

    def _after(self, bits: tuple[int, ...], node: int, terms: Terms) -> None:
        for bit in bits:
            if bit > 1:
                self._edge(bit >> 1, node, terms)

    def _end(self, bit: int, owner: int, terms: Terms) -> None:
        if bit > 1:
            self._ends.append((bit >> 1, self._kind(terms), self._net.cell[owner].block))

    def _add_node(self, node: int, kind: str, args: tuple[int, ...]) -> None:
        if kind == "ff":
            data, enable, reset = args
            for bit in (data, enable):
                self._end(bit, node, (("enable", (enable > 1) + reset / 2),))
        elif kind in CHAIN_KINDS:
            a, b, carry, odd = args
            self._after(
                (carry, odd), node, _XOR if kind == "sum" else (("carry", 1 if min(a, b) > 1 else _HALF_CARRY),)
            )
        elif kind == "hard":
            self._add_hard_block(node, args)
        elif kind == "pin" and args:
            self._after(args, node, self._out_of(args[0] >> 1, node - (args[0] >> 1)))
        elif kind != "pin":
            self._after(args, node, _XOR if kind == "xor" else _GATE)

    def _add_hard_block(self, node: int, args: tuple[int, ...]) -> None:
        cell = self._net.cell[node]
        if isinstance(cell.op, c.Multiplier):
            self._after(args, node, (("multiplier", 1),))
        elif isinstance(cell.op, c.Rom):
            self._after(args, node, (("rom_bit", cell.args[0].bits),))
        elif isinstance(cell.op, c.LineMemory | c.AddressedMemory):
            self._edge(0, node, (("ram", cell.op.ram.style == "macro"),))
            for bit in args:
                self._end(bit, node, ())

    def _out_of(self, block: int, place: int) -> Terms:
        """To the output bit number `place` of a hard block, counted from 1. A product's low bits come first."""
        cell = self._net.cell[block]
        if not isinstance(cell.op, c.Multiplier):
            return ()
        return ("tree_level", tree_levels(min(place, *(arg.bits for arg in cell.args)))), ("product_bit", place)

    def by_block(self, delays: Mapping[str, float]) -> dict[str, float]:
        """A path belongs to the block in which it ends."""
        times = np.array([sum(delays[key] * count for key, count in terms) for terms in self._kinds])
        softness, wires = max(delays["lut"], _LEAST_SOFTNESS), delays["fanout"] * self._fan_out
        arrival = np.zeros(len(self._levels))
        for edges in self._by_level:
            sources, nodes, kinds = edges.T
            firsts = np.flatnonzero(np.diff(nodes, prepend=-1))
            through = arrival[sources] + wires[sources] + times[kinds]
            arrival[nodes[firsts]] = softness * np.logaddexp.reduceat(through / softness, firsts)
        leaving, added = (arrival + wires + delays["register"]).tolist(), times.tolist()
        longest: dict[str, float] = {}
        for source, kind, block in self._ends:
            longest[block] = max(longest.get(block, 0.0), leaving[source] + added[kind])
        return longest


def _counter(bits: int, family: Family) -> float:
    return _HALF_CARRY * family.delays["carry"] * bits


def fifo_path(fifo: Fifo, family: Family) -> float:
    return family.delays["fifo_path"] + _counter(fifo.pointer_bits, family)


def dma_path(store: DmaStore, family: Family) -> float:
    return family.delays["dma_path"] + _counter(store.address_bits, family)


def read_path(fifo: Fifo, family: Family) -> float:
    """From a FIFO's RAM, through its gearbox, to an island's first register."""
    ways = fifo.gearbox.places if fifo.gearbox else 1
    return family.delays["register"] + ram_delay(fifo.ram, family) + family.delays["lut"] * math.log2(ways)
