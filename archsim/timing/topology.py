"""Which component is at each end of a FIFO, and which FIFOs must pass pictures at the same rate."""

from __future__ import annotations

from collections.abc import Mapping, Set
from fractions import Fraction

from archsim.frozen import record
from archsim.hw.components import Component, Endpoint, FrameStore, StreamSource
from archsim.hw.netlist import Netlist
from archsim.platform.modes import VideoMode
from archsim.reachability import connected_groups


@record
class Topology:
    """FIFOs are *locked* to each other if they pass the same pictures: no frame buffer lies between them."""

    netlist: Netlist
    writer_of: Mapping[str, Component]  # by FIFO
    reader_of: Mapping[str, Component]
    locked_to: Mapping[str, Set[str]]

    def locked(self, fifo: str, other: str) -> bool:
        return other in self.locked_to[fifo]

    def waited_for(self, fifo: str, full: bool) -> Component:
        """The component that must move before a full FIFO has room, or an empty one has data."""
        return self.reader_of[fifo] if full else self.writer_of[fifo]

    def rasters(self, fifo: str) -> list[Endpoint]:
        """The rasters that are locked to a FIFO, sources first."""
        return [end for end in self.netlist.endpoints if end.mode and self.locked(fifo, end.fifo)]

    def rate(self, fifo: str) -> Fraction:
        """Pictures a second that must pass through a FIFO."""
        return self._mode(fifo).rate

    def line_rate(self, fifo: str) -> Fraction:
        """Pictures a second if there were no vertical blanking: the rate while active lines follow each other."""
        mode = self._mode(fifo)
        return mode.pixel_clock / mode.total_width / mode.rows

    def _mode(self, fifo: str) -> VideoMode:
        return next((end.mode for end in self.rasters(fifo) if end.mode), self.netlist.mode)

    def buffers_before(self, fifo: str) -> list[FrameStore]:
        """The frame buffers whose readers are locked to a FIFO."""
        return [store for store in self.netlist.stores if store.hand_over and self.locked(fifo, store.readers[0].name)]

    def buffer_before(self, fifo: str) -> FrameStore | None:
        return next(iter(self.buffers_before(fifo)), None)

    def bypassed_buffers(self) -> list[FrameStore]:
        """Frame buffers whose pictures meet live ones of their own source."""
        stores = self.netlist.stores
        return [store for store in stores if store.hand_over and self.locked(store.writer.name, store.readers[0].name)]

    def source_of(self, sink: Endpoint) -> StreamSource | None:
        """The first source that a sink is locked to; failing that, the one behind its frame buffers."""
        fifo = sink.fifo
        for _ in range(len(self.netlist.stores) + 1):
            if locked := [source for source in self.netlist.sources if self.locked(fifo, source.fifo)]:
                return locked[0]
            if store := self.buffer_before(fifo):
                fifo = store.writer.name
        return None


def topology_of(netlist: Netlist) -> Topology:
    writer_of = {fifo: component for component in netlist.components for fifo in component.output_fifos}
    reader_of = {fifo: component for component in netlist.components for fifo in component.input_fifos}
    locks = [each.input_fifos + each.output_fifos for each in netlist.components if each.locks_rates]
    locked_to = {fifo: set(group) for fifo, group in connected_groups(netlist.fifos, locks).items()}
    return Topology(netlist, writer_of, reader_of, locked_to)
