"""Who is at each end of a FIFO."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import networkx as nx

from archsim.hw.components import Endpoint, FrameStore, Island
from archsim.hw.netlist import Netlist

Part = Island | Endpoint | FrameStore


@dataclass(frozen=True)
class Link:
    writer: Part
    reader: Part


class Topology:
    def __init__(self, netlist: Netlist) -> None:
        self.netlist = netlist
        writers: dict[str, Part] = {source.fifo: source for source in netlist.sources}
        readers: dict[str, Part] = {sink.fifo: sink for sink in netlist.sinks}
        for island in netlist.islands:
            writers |= {port.fifo: island for port in island.writes}
            readers |= {port.fifo: island for port in island.reads}
        for store in netlist.stores:
            writers |= {dma.name: store for dma in store.readers}
            readers[store.writer.name] = store
        self.links = {name: Link(writers[name], readers[name]) for name in netlist.fifos}
        # FIFOs that pass pictures at one rate: all but those on the two sides of a frame buffer.
        graph: nx.Graph[str | int] = nx.Graph()
        for name, link in self.links.items():
            graph.add_node(name)
            graph.add_edges_from((name, id(part)) for part in (link.writer, link.reader) if not _hands_over(part))
        self._groups = {node: group for group in nx.connected_components(graph) for node in group}

    def locked(self, fifo: str, other: str) -> bool:
        return other in self._groups[fifo]

    def rasters(self, fifo: str) -> list[Endpoint]:
        """Those that are locked to a FIFO, sources first."""
        return [end for end in self.netlist.endpoints if end.mode and self.locked(fifo, end.fifo)]

    def rate(self, fifo: str) -> Fraction:
        """Pictures a second that must pass through a FIFO."""
        rasters = self.rasters(fifo)
        return (rasters[0].mode if rasters and rasters[0].mode else self.netlist.mode).rate

    def buffers_before(self, fifo: str) -> list[FrameStore]:
        """The frame buffers whose readers are locked to a FIFO."""
        return [store for store in self.netlist.stores if store.hand_over and self.locked(fifo, store.readers[0].name)]

    def buffer_before(self, fifo: str) -> FrameStore | None:
        return next(iter(self.buffers_before(fifo)), None)

    def bypassed_buffers(self) -> list[FrameStore]:
        """Frame buffers whose pictures meet live ones of their own source."""
        stores = self.netlist.stores
        return [store for store in stores if store.hand_over and self.locked(store.writer.name, store.readers[0].name)]

    def source_of(self, sink: Endpoint) -> Endpoint | None:
        """The first source that a sink is locked to; failing that, the one behind its frame buffers."""
        fifo = sink.fifo
        for _ in range(len(self.netlist.stores) + 1):
            if locked := [source for source in self.netlist.sources if self.locked(fifo, source.fifo)]:
                return locked[0]
            if store := self.buffer_before(fifo):
                fifo = store.writer.name
        return None


def _hands_over(part: Part) -> bool:
    return isinstance(part, FrameStore) and part.hand_over


def any_fifo(island: Island) -> str:
    return (island.reads + island.writes)[0].fifo
