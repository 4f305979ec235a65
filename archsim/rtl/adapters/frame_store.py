"""A frame store: a writer and its readers, which wait for each other or hand whole pictures over."""

from __future__ import annotations

from collections.abc import Iterator

from archsim.hw.components import FrameStore
from archsim.hw.netlist import Netlist
from archsim.hw.trace import Trace
from archsim.rtl.adapters.dma import StoreRtl, heading, reader_lines, ring_parameters, ring_pins, writer_lines
from archsim.rtl.checkers import BenchModule
from archsim.rtl.pins import axi_prefix, clock_pins
from archsim.rtl.text import identifier, instance, vector


class FrameStoreRtl(StoreRtl[FrameStore]):
    def body(self, component: FrameStore, netlist: Netlist) -> Iterator[str]:
        writer, readers = identifier(component.writer.name), [identifier(port.name) for port in component.readers]
        yield from heading(component)
        yield f"wire {writer}_raise, {writer}_filled, {', '.join(f'{name}_space' for name in readers)};"
        buffers = ", ".join(f"{name}_buffer" for name in readers)
        yield f"wire {vector(component.address_bits)}{writer}_newest, {buffers};"
        shared, hand_over = {"newest": f"{writer}_newest", "filled": f"{writer}_filled"}, int(component.hand_over)
        pins = {"space": " && ".join(f"{name}_space" for name in readers), "reading": f"{readers[0]}_buffer"}
        yield from writer_lines(component, netlist, {**shared, **pins, "raise": f"{writer}_raise"}, HAND_OVER=hand_over)
        settings = {"HAND_OVER": hand_over, "RING_BURSTS": component.buffers * sum(1 for _ in component.bursts())}
        for port in component.readers:
            pins = {**shared, **ring_pins(component.writer, port), "buffer": f"{identifier(port.name)}_buffer"}
            parameters = {**ring_parameters(component, port, netlist), **settings}
            yield from reader_lines("archsim_reader", component, port, netlist, parameters, {**pins, "starts": ""})

    def add_memory(self, store: FrameStore, trace: Trace, bench: BenchModule) -> None:
        """A frame buffer's ports do not wait for each other, so which write a read gets is a matter of timing."""
        if not store.hand_over:
            super().add_memory(store, trace, bench)
            return
        writer, axi, word_bytes = identifier(store.writer.name), axi_prefix(store.writer), store.gearbox.word_bytes
        first, words = store.base // word_bytes, store.buffers * store.buffer_pitch // word_bytes
        (port,), writes = store.readers, len(trace.ports[store.writer.name].beats)
        reader, pins = identifier(port.name), {**clock_pins(store.clock), "write": f"{axi}_wready && {axi}_wvalid"}
        pins.update(write_word=f"{writer}_word", write_turn=f"{writer}_turn", write_data=f"{axi}_wdata")
        pins.update(read_word=f"{reader}_word", read_turn=f"{reader}_turn", read_data=f"{axi_prefix(port)}_rdata")
        sizes = {"BITS": 8 * word_bytes, "FIRST": first, "WORDS": words, "WRITES": writes}
        bench.body.append(instance("archsim_bench_buffer", f"{writer}_words", sizes, pins))
