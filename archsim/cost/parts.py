"""Takes a netlist apart: a tally for each block, and the longest path on each clock."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from archsim.cost.bits import network_of
from archsim.cost.logic import logic_tallies
from archsim.cost.memories import fifo_tally
from archsim.cost.packing import Packing
from archsim.cost.speed import longest_path
from archsim.cost.tally import Tally
from archsim.netlist.model import Netlist


class Parts:
    def __init__(self, netlist: Netlist) -> None:
        family = netlist.device.family
        self._netlist = netlist
        self._packings = [Packing(network_of(island.logic, family), family) for island in netlist.islands]
        self.tallies: dict[str, Tally] = defaultdict(Tally, {block: Tally() for block in netlist.blocks})
        for packing in self._packings:
            for block, tally in logic_tallies(packing).items():
                self.tallies[block].add(tally)
        for fifo in netlist.fifos.values():
            self.tallies[fifo.block].add(fifo_tally(fifo, family))

    def paths(self, delays: Mapping[str, float]) -> dict[str, tuple[float, str]]:
        """By clock: the nanoseconds of its longest path, and the block that has it."""
        longest: dict[str, tuple[float, str]] = {}
        for island, packing in zip(self._netlist.islands, self._packings, strict=True):
            longest[island.clock] = max(longest.get(island.clock, (0.0, "")), longest_path(packing, delays))
        return longest
