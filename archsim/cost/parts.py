"""Takes a netlist apart: a tally for each block, and the longest path of each block on each clock."""

from __future__ import annotations

from collections import Counter, defaultdict

from archsim.cost.bits import network_of
from archsim.cost.library import dma_tally, fifo_tally, marks_tally
from archsim.cost.logic import logic_tallies
from archsim.cost.packing import Packing
from archsim.cost.speed import Paths, dma_path, fifo_path
from archsim.cost.tally import Tally
from archsim.netlist.device import Family
from archsim.netlist.model import Netlist


class Parts:
    def __init__(self, netlist: Netlist) -> None:
        family = netlist.device.family
        self._netlist = netlist
        self._packings = [Packing(network_of(island.logic, family), family) for island in netlist.islands]
        timed = self._timed(family)
        self.paths = self._longest(timed, family)
        self.tallies: dict[str, Tally] = defaultdict(Tally, {block: Tally() for block in netlist.blocks})
        for packing, paths in zip(self._packings, timed, strict=True):
            for block, tally in logic_tallies(packing, paths.through).items():
                self.tallies[block].add(tally)
        writers = {store.writer.name for store in netlist.stores}
        for fifo in netlist.fifos.values():
            self.tallies[fifo.block].add(fifo_tally(fifo, family, fifo.name in writers))
        for sink in netlist.sinks:
            self.tallies[sink.name].add(marks_tally(sink))
        for store in netlist.stores:
            for port in (store.writer, *store.readers):
                self.tallies[port.block].add(dma_tally(store, port is store.writer))

    def total(self) -> Tally:
        total = Tally()
        for tally in self.tallies.values():
            total.add(tally)
        return total

    def declared(self) -> Counter[str]:
        """What black boxes and the memory controllers' allowances add."""
        total: Counter[str] = Counter()
        for cell in (cell for island in self._netlist.islands for cell in island.logic.cells if cell.op == "blackbox"):
            total.update(cell.attrs["cost"])
        for memory in self._netlist.memories.values():
            total.update(memory.allowance)
        return total

    def paths_with(self, family: Family) -> dict[str, dict[str, float]]:
        """As `paths`, with another table of delays."""
        return self._longest(self._timed(family), family)

    def _timed(self, family: Family) -> list[Paths]:
        fifos = self._netlist.fifos
        return [
            Paths(packing, [fifos[port.fifo] for port in (*island.reads, *island.writes)], len(island.reads), family)
            for island, packing in zip(self._netlist.islands, self._packings, strict=True)
        ]

    def _longest(self, timed: list[Paths], family: Family) -> dict[str, dict[str, float]]:
        """Nanoseconds, by clock and block."""
        netlist = self._netlist
        found = [
            (island.clock, block, time)
            for island, paths in zip(netlist.islands, timed, strict=True)
            for block, time in paths.by_block().items()
        ]
        for fifo in netlist.fifos.values():
            found += [(clock, fifo.block, fifo_path(fifo, family)) for clock in (fifo.write_clock, fifo.read_clock)]
        for store in netlist.stores:
            ports = (store.writer, *store.readers)
            found += [(store.clock, port.block, dma_path(store, netlist.fifos[port.name], family)) for port in ports]
        longest: dict[str, dict[str, float]] = {}
        for clock, block, time in found:
            blocks = longest.setdefault(clock, {})
            blocks[block] = max(blocks.get(block, 0.0), time)
        return longest
