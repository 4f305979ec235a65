"""A source or sink that is in a memory: one DMA port, and a bench that gives or checks its pictures."""

from __future__ import annotations

from collections.abc import Iterator

from archsim.hw.components import MemorySink, MemorySource
from archsim.hw.netlist import Netlist
from archsim.hw.trace import Trace
from archsim.rtl.adapters.dma import StoreRtl, heading, reader_lines, ring_parameters, writer_lines
from archsim.rtl.checkers import BenchModule
from archsim.rtl.pins import axi_prefix
from archsim.rtl.text import literal
from archsim.rtl.vectors import endpoint_format


class MemorySourceRtl(StoreRtl[MemorySource]):
    def body(self, component: MemorySource, netlist: Netlist) -> Iterator[str]:
        yield from heading(component)
        pins = {"write_raised": "1'b0", "write_answered": "1'b0", "filled": "1'b0", "space": "", "buffer": ""}
        pins["newest"] = literal(0, component.address_bits)
        parameters = {**ring_parameters(component, component.port, netlist), "HAS_WRITER": 0}
        yield from reader_lines("archsim_reader", component, component.port, parameters, pins)

    def add_memory(self, store: MemorySource, trace: Trace, bench: BenchModule) -> None:
        axi = axi_prefix(store.port)
        pins = {"moves": f"{axi}_rvalid", "written": literal(0, 8 * store.gearbox.word_bytes), "word": f"{axi}_rdata"}
        bench.pictures(endpoint_format(store), store, trace.pictures_at(store), pins)


class MemorySinkRtl(StoreRtl[MemorySink]):
    def body(self, component: MemorySink, netlist: Netlist) -> Iterator[str]:
        yield from heading(component)
        yield from writer_lines(component, netlist, {})

    def add_memory(self, store: MemorySink, trace: Trace, bench: BenchModule) -> None:
        axi = axi_prefix(store.port)
        pins = {"moves": f"{axi}_wready && {axi}_wvalid", "written": f"{axi}_wdata", "word": ""}
        bench.pictures(endpoint_format(store), store, trace.pictures_at(store), pins)
