"""Takes a netlist apart: a tally for each block, and the longest path of each block on each clock."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

from archsim.cost.islands import content_of, fifos_of, measured, packed
from archsim.cost.library import dma_tally, fifo_tally, marks_tally
from archsim.cost.packing import Packing
from archsim.cost.speed import Paths, dma_path, fifo_path
from archsim.cost.tally import Tally
from archsim.hw.netlist import Netlist
from archsim.platform.devices import Family


class Parts:
    def __init__(self, netlist: Netlist) -> None:
        family = netlist.device.family
        self._netlist = netlist
        islands = [measured(content_of(island, family), fifos_of(island, netlist)) for island in netlist.islands]
        self.paths = self._longest([paths for _, paths in islands], family)
        self.tallies: dict[str, Tally] = defaultdict(Tally, {block: Tally() for block in netlist.blocks})
        for tallies, _ in islands:
            for block, tally in tallies.items():
                self.tallies[block].add(tally)
        writers = {store.writer.name for store in netlist.stores}
        for fifo in netlist.fifos.values():
            self.tallies[fifo.block].add(fifo_tally(fifo, family, fifo.name in writers))
        for sink in netlist.sinks:
            self.tallies[sink.name].add(marks_tally(sink))
        for store in netlist.stores:
            for port in store.ports:
                self.tallies[port.block].add(dma_tally(store, port is store.writer))

    def total(self) -> Tally:
        total = Tally()
        for tally in self.tallies.values():
            total.add(tally)
        return total

    def declared(self) -> Counter[str]:
        """What black boxes and the memory controllers' allowances add."""
        total: Counter[str] = Counter()
        for _, box in (box for island in self._netlist.islands for box in island.logic.black_boxes):
            total.update(dict(box.cost))
        for memory in self._netlist.memories.values():
            total.update(memory.allowance)
        return total

    def paths_with(self, family: Family) -> dict[str, dict[str, float]]:
        """As `paths`, with another table of delays."""
        timed = [
            Paths(packing, fifos_of(island, self._netlist), len(island.reads), family).by_block()
            for island, packing in zip(self._netlist.islands, self._packings, strict=True)
        ]
        return self._longest(timed, family)

    @cached_property
    def _packings(self) -> list[Packing]:
        return [packed(content_of(island, self._netlist.device.family)) for island in self._netlist.islands]

    def _longest(self, timed: Sequence[Mapping[str, float]], family: Family) -> dict[str, dict[str, float]]:
        """Nanoseconds, by clock and block."""
        netlist = self._netlist
        found = [
            (island.clock, block, time)
            for island, paths in zip(netlist.islands, timed, strict=True)
            for block, time in paths.items()
        ]
        for fifo in netlist.fifos.values():
            found += [(clock, fifo.block, fifo_path(fifo, family)) for clock in (fifo.write_clock, fifo.read_clock)]
        for store in netlist.stores:
            ports = store.ports
            found += [(store.clock, port.block, dma_path(store, netlist.fifos[port.name], family)) for port in ports]
        longest: dict[str, dict[str, float]] = {}
        for clock, block, time in found:
            blocks = longest.setdefault(clock, {})
            blocks[block] = max(blocks.get(block, 0.0), time)
        return longest
