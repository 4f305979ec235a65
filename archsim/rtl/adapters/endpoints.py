"""Sources and sinks: AXI4-Stream ports of the top module, and their checkers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from archsim.hw.components import Endpoint, StreamSink, StreamSource
from archsim.hw.components.source import FAULT_COUNT_BITS, FAULTS
from archsim.hw.netlist import Netlist
from archsim.hw.trace import Edges, Trace
from archsim.rtl.adapters.base import RtlAdapter
from archsim.rtl.bad_frames import add_bad_source
from archsim.rtl.checkers import BenchModule
from archsim.rtl.pins import PortGroup, domain_pins, fault_pin, held_wire, stream_pins, stream_prefix
from archsim.rtl.registers.wires import FRAME_DONE, alarm_wire, event_wire
from archsim.rtl.text import Pin, assembled, identifier, instance, literal, part_of, vector
from archsim.rtl.vectors import edge_lines, endpoint_format


class SourceRtl(RtlAdapter[StreamSource]):
    section = 1

    def body(self, component: StreamSource, netlist: Netlist) -> Iterator[str]:
        fifo, prefix, bits = (
            identifier(component.fifo),
            stream_prefix(component),
            netlist.fifos[component.fifo].beat_bits,
        )
        fields = list(_fields(component, netlist))
        data = assembled(
            ((stored, width, part_of(f"{prefix}_tdata", component.format.bits, on_port, width))
             for _, stored, on_port, width in fields),
            bits,
        )  # fmt: skip
        is_running = f" && !{held_wire(component.clock)}" if netlist.register_file else ""
        yield ""
        if component.resync:
            levels = dict(zip(component.colour_components, component.black, strict=True))
            black = sum(levels[name] << stored for name, stored, _, _ in fields)
            yield from _resync_lines(component, netlist)
            yield f"assign {prefix}_tready = {fifo}_takes{is_running};"
            yield f"assign {fifo}_in = {fifo}_pads ? {literal(black, bits)} : {data};"
        else:
            yield "// Pictures have a fixed size, so an input's marks are not needed; the first beat starts a frame."
            yield f"assign {prefix}_tready = {fifo}_room{is_running};"
            yield f"assign {fifo}_claim = {prefix}_tvalid && {fifo}_room;"
            yield f"assign {fifo}_in = {data};"
        yield f"assign {fifo}_write = {fifo}_claim;"
        if netlist.register_file and component.mode:
            yield f"assign {alarm_wire('overflow', component.name)} = {prefix}_tvalid && !{prefix}_tready;"

    def ports(self, component: StreamSource, netlist: Netlist) -> Iterator[PortGroup]:
        prefix = stream_prefix(component)
        yield PortGroup("axis", prefix, component.clock, stream_pins(prefix, component.format.bits, is_source=True))
        if component.resync and not netlist.register_file:
            counts = [Pin("output", fault_pin(component, fault), FAULT_COUNT_BITS) for fault in FAULTS]
            yield PortGroup("plain", "count", component.clock, counts)

    def add_checkers(self, component: StreamSource, netlist: Netlist, trace: Trace, bench: BenchModule) -> None:
        beats, count = endpoint_format(component), len(trace.endpoints[component.name].moved)
        if bench.bad_frames:
            add_bad_source(bench, component, netlist, trace)
        else:
            edges = f'"{_edge_file(component)}"'
            bench.stream(beats, stream_prefix(component), component.clock, count, True, EDGES=edges)
        for fault in FAULTS if component.resync and not netlist.register_file else ():
            pin = fault_pin(component, fault)
            bench.final_check("count", pin, component.clock, {"EXPECTED": int(bench.bad_frames)}, {"value": pin})

    def vectors(self, component: StreamSource, netlist: Netlist, trace: Trace) -> Iterator[tuple[str, bytes]]:
        transfers = trace.endpoints[component.name]
        yield _edge_file(component), edge_lines(transfers.willing, transfers.moved)


def _resync_lines(source: StreamSource, netlist: Netlist) -> Iterator[str]:
    fifo, prefix, domain = identifier(source.fifo), stream_prefix(source), domain_pins(netlist, source.clock)
    pins = {**domain, **{pin: f"{prefix}_{pin}" for pin in ("tvalid", "tuser", "tlast")}, "tready": f"{fifo}_takes"}
    pins |= {"room": f"{fifo}_room", "move": f"{fifo}_claim", "pads": f"{fifo}_pads", "faults": f"{fifo}_faults"}
    yield f"wire {fifo}_takes, {fifo}_pads;"
    yield f"wire {vector(len(FAULTS))}{fifo}_faults;"
    yield instance("archsim_resync", f"{fifo}_resync", {"COLUMNS": source.columns, "ROWS": source.rows}, pins)
    for bit, fault in enumerate(FAULTS):
        happens, count = f"{fifo}_faults[{bit}]", f"{fifo}_{fault}"
        if netlist.register_file:
            yield f"assign {event_wire(f'{source.name}_{fault}')} = {happens};"
            continue
        yield f"reg {vector(FAULT_COUNT_BITS)}{count};"
        update = f"if ({domain['rst']}) {count} <= 0; else if ({happens}) {count} <= {count} + 1'b1;"
        yield f"always @(posedge {domain['clk']}) {update}"
        yield f"assign {fault_pin(source, fault)} = {count};"


class SinkRtl(RtlAdapter[StreamSink]):
    section = 4

    def body(self, component: StreamSink, netlist: Netlist) -> Iterator[str]:
        fifo, prefix, bits = (
            identifier(component.fifo),
            stream_prefix(component),
            netlist.fifos[component.fifo].beat_bits,
        )
        domain = domain_pins(netlist, component.clock)
        fields = [
            (on_port, width, part_of(f"{fifo}_out", bits, stored, width))
            for _, stored, on_port, width in _fields(component, netlist)
        ]
        yield ""
        yield f"assign {prefix}_tvalid = {fifo}_valid;"
        yield f"assign {prefix}_tdata = {assembled(fields, component.format.bits)};"
        yield f"assign {fifo}_pop = {fifo}_valid && {prefix}_tready;"
        marks = {"move": f"{fifo}_pop", "starts_frame": f"{prefix}_tuser", "ends_line": f"{prefix}_tlast"}
        sizes = {"COLUMNS": component.columns, "ROWS": component.rows}
        yield instance("archsim_marks", f"{fifo}_marks", sizes, {**domain, **marks})
        if netlist.register_file and component.mode:  # a display may wait for a frame's start, but not within one
            starves = f"{prefix}_tready && !{fifo}_valid && !{prefix}_tuser"
            yield f"assign {alarm_wire('underflow', component.name)} = {starves};"
        if netlist.register_file and component is netlist.outputs[0]:
            yield f"reg {fifo}_popped;"
            yield f"always @(posedge {domain['clk']}) {fifo}_popped <= {fifo}_pop;"
            yield f"assign {FRAME_DONE} = {fifo}_popped && {prefix}_tuser;"

    def ports(self, component: StreamSink, netlist: Netlist) -> Iterator[PortGroup]:
        prefix = stream_prefix(component)
        yield PortGroup("axis", prefix, component.clock, stream_pins(prefix, component.format.bits, is_source=False))

    def add_checkers(self, component: StreamSink, netlist: Netlist, trace: Trace, bench: BenchModule) -> None:
        beats, count = endpoint_format(component), len(trace.endpoints[component.name].moved)
        bench.stream(beats, stream_prefix(component), component.clock, count, False, EDGES=f'"{_edge_file(component)}"')

    def vectors(self, component: StreamSink, netlist: Netlist, trace: Trace) -> Iterator[tuple[str, bytes]]:
        willing = trace.endpoints[component.name].willing
        yield _edge_file(component), edge_lines(willing, _valid_edges(component, netlist, trace))


def _fields(end: Endpoint, netlist: Netlist) -> Iterator[tuple[str, int, int, int]]:
    """For each lane and component: its name, its lowest bit in the FIFO's beat and in the port's, and its width."""
    pixel_bits = netlist.fifos[end.fifo].beat_bits // end.lanes
    for lane in range(end.lanes):
        for index, (name, bits) in enumerate(zip(end.colour_components, end.component_bits, strict=True)):
            stored = lane * pixel_bits + sum(end.component_bits[:index])
            yield name, stored, end.format.offset(lane, end.port_components.index(name)), bits


def _edge_file(endpoint: Endpoint) -> str:
    return f"vectors/{identifier(endpoint.name)}.edges.hex"


def _valid_edges(sink: StreamSink, netlist: Netlist, trace: Trace) -> Edges:
    """When each beat is first valid. Behind a gearbox, one that opens no word is valid once the one before has gone."""
    transfers, gearbox = trace.endpoints[sink.name], netlist.fifos[sink.fifo].gearbox
    assert transfers.offered is not None
    if gearbox is None:
        return transfers.offered
    first_byte = np.arange(len(transfers.moved)) % gearbox.line_beats * gearbox.beat_bytes
    opens = -first_byte % gearbox.word_bytes < gearbox.beat_bytes
    return np.where(opens, transfers.offered, np.roll(transfers.moved, 1) + 1)
