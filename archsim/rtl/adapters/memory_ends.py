"""A source or sink that is in a memory: one DMA port, and a bench that gives or checks its pictures."""

from __future__ import annotations

from collections.abc import Iterator

from archsim.hw.components import MemoryEnd, MemorySink, MemorySource
from archsim.hw.netlist import Netlist
from archsim.hw.trace import Trace
from archsim.rtl.adapters.dma import StoreRtl, heading, reader_lines, ring_parameters, writer_lines
from archsim.rtl.checkers import BenchModule
from archsim.rtl.pins import axi_prefix, domain_pins
from archsim.rtl.registers.wires import FRAME_DONE, taker_wires
from archsim.rtl.text import identifier, instance, literal
from archsim.rtl.vectors import endpoint_format


def _starts(end: MemoryEnd) -> str:
    """On which it takes its base address over."""
    return taker_wires("store", end.name)[0] if end.is_relocatable else ""


class MemorySourceRtl(StoreRtl[MemorySource]):
    def body(self, component: MemorySource, netlist: Netlist) -> Iterator[str]:
        yield from heading(component)
        pins = {"write_raised": "1'b0", "write_answered": "1'b0", "filled": "1'b0", "space": "", "buffer": ""}
        pins["newest"] = literal(0, component.address_bits)
        pins["starts"] = _starts(component)
        parameters = {**ring_parameters(component, component.port, netlist), "HAS_WRITER": 0}
        yield from reader_lines("archsim_reader", component, component.port, netlist, parameters, pins)

    def add_memory(self, store: MemorySource, trace: Trace, bench: BenchModule) -> None:
        axi = axi_prefix(store.port)
        pins = {"moves": f"{axi}_rvalid", "written": literal(0, 8 * store.gearbox.word_bytes), "word": f"{axi}_rdata"}
        bench.pictures(endpoint_format(store), store, trace.pictures_at(store), pins)


class MemorySinkRtl(StoreRtl[MemorySink]):
    def body(self, component: MemorySink, netlist: Netlist) -> Iterator[str]:
        yield from heading(component)
        yield from writer_lines(component, netlist, {"starts": _starts(component)})
        if netlist.register_file and component is netlist.outputs[0]:  # a frame is done once its last write is answered
            name, answer = identifier(component.port.name), f"{axi_prefix(component.port)}_bvalid"
            pins = {**domain_pins(netlist, component.clock), "move": answer, "starts_frame": ""}
            sizes = {"COLUMNS": sum(1 for _ in component.bursts()), "ROWS": 1}
            yield f"wire {name}_is_last;"
            yield instance("archsim_marks", f"{name}_answers", sizes, {**pins, "ends_line": f"{name}_is_last"})
            yield f"assign {FRAME_DONE} = {answer} && {name}_is_last;"

    def add_memory(self, store: MemorySink, trace: Trace, bench: BenchModule) -> None:
        axi = axi_prefix(store.port)
        pins = {"moves": f"{axi}_wready && {axi}_wvalid", "written": f"{axi}_wdata", "word": ""}
        bench.pictures(endpoint_format(store), store, trace.pictures_at(store), pins)
