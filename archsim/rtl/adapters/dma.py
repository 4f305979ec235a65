"""What every store has: a DMA module and an AXI4 master for each port, and a bench that plays the memory."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TypeVar

from archsim.hw.components import AXI_PAGE, DmaPort, DmaStore
from archsim.hw.netlist import Netlist
from archsim.hw.trace import Trace
from archsim.integers import address_bits
from archsim.rtl.adapters.base import RtlAdapter
from archsim.rtl.checkers import BenchModule
from archsim.rtl.pins import AXI_CONSTANTS, PortGroup, axi_pins, axi_prefix, clock_pins, domain_pins
from archsim.rtl.registers.wires import alarm_wire, base_wire
from archsim.rtl.text import identifier, instance, literal, vector
from archsim.rtl.vectors import edge_lines

AnyStore = TypeVar("AnyStore", bound=DmaStore)
_INCREMENTING_BURST = "2'd1"


class StoreRtl(RtlAdapter[AnyStore]):
    section = 3

    def ports(self, component: AnyStore, netlist: Netlist) -> Iterator[PortGroup]:
        for port in component.ports:
            pins = axi_pins(component, port, is_complete=bool(netlist.interface))
            yield PortGroup("aximm", axi_prefix(port), component.clock, pins)

    def add_checkers(self, component: AnyStore, netlist: Netlist, trace: Trace, bench: BenchModule) -> None:
        for port in component.ports:
            _add_port_checker(bench, component, port, trace)
            if netlist.interface:
                bench.body.append(f"assign {_answer_channel(component, port)}id = 0;")
        self.add_memory(component, trace, bench)

    def add_memory(self, store: AnyStore, trace: Trace, bench: BenchModule) -> None:
        """Where the ports wait for each other, it can be a plain array."""
        writer, *readers = store.ports
        name, axi, word_bytes = identifier(writer.name), axi_prefix(writer), store.gearbox.word_bytes
        first, words = store.base // word_bytes, store.buffers * store.buffer_pitch // word_bytes
        clock, write = clock_pins(store.clock)["clk"], f"{axi}_wready && {axi}_wvalid"
        bench.body += [
            f"reg {vector(8 * word_bytes)}{name}_words[0:{words - 1}];",
            f"always @(posedge {clock}) if ({write}) {name}_words[{name}_word - {first}] <= {axi}_wdata;",
            *(f"assign {axi_prefix(p)}_rdata = {name}_words[{identifier(p.name)}_word - {first}];" for p in readers),
        ]

    def vectors(self, component: AnyStore, netlist: Netlist, trace: Trace) -> Iterator[tuple[str, bytes]]:
        for port in component.ports:
            name, bursts = identifier(port.name), trace.ports[port.name]
            acked = bursts.granted * 0 if bursts.acked is None else bursts.acked
            columns = bursts.requested, bursts.granted, acked, bursts.address, bursts.words
            yield f"vectors/{name}.requests.hex", edge_lines(*columns)
            yield f"vectors/{name}.beats.hex", edge_lines(bursts.beats)


def heading(store: DmaStore) -> Iterator[str]:
    yield ""
    yield f"// {store.buffers} picture buffer(s) from address {store.base:#x} of memory {identifier(store.memory)}"
    if store.is_relocatable:
        yield f"// The host may move them: its ports count from the page in {base_wire(store.name)}."
        yield f"wire [31:0] {', '.join(_address_wire(store, port) for port in store.ports)};"
        channels = (_answer_channel(store, port) for port in store.ports)
        errors = " || ".join(f"({channel}valid && {channel}resp[1])" for channel in channels)
        yield f"assign {alarm_wire('bus_error', store.name)} = {errors};"


def _request_channel(store: DmaStore, port: DmaPort) -> str:
    return f"{axi_prefix(port)}_{'aw' if store.writes(port) else 'ar'}"


def _answer_channel(store: DmaStore, port: DmaPort) -> str:
    return f"{axi_prefix(port)}_{'b' if store.writes(port) else 'r'}"


def _address_wire(store: DmaStore, port: DmaPort) -> str:
    """That its DMA module drives."""
    return f"{identifier(port.name)}_offset" if store.is_relocatable else f"{_request_channel(store, port)}addr"


def writer_lines(store: DmaStore, netlist: Netlist, others: Mapping[str, str], **parameters: int) -> Iterator[str]:
    """`others` connects the pins by which it and its readers wait for each other."""
    port = store.ports[0]
    name, axi = identifier(port.name), axi_prefix(port)
    pins = {**domain_pins(netlist, store.clock), "level": f"{name}_level", "valid": f"{name}_word_valid"}
    pins |= {"pop": f"{name}_word_pop", "newest": "", "filled": "", "raise": "", "starts": "", "space": "1'b1"}
    pins |= {"reading": literal(0, store.address_bits), **others, "awaddr": _address_wire(store, port)}
    for pin in ("awlen", "awvalid", "awready", "wlast", "wvalid", "wready", "bvalid"):
        pins[pin] = f"{axi}_{pin}"
    yield instance("archsim_writer", f"{name}_dma", {**ring_parameters(store, port, netlist), **parameters}, pins)
    yield f"assign {axi}_wdata = {name}_word_out;"
    yield f"assign {axi}_wstrb = {literal(-1, store.gearbox.word_bytes)};"
    yield f"assign {axi}_bready = 1'b1;"
    yield from _request_lines(store, port, netlist)


def reader_lines(
    module: str,
    store: DmaStore,
    port: DmaPort,
    netlist: Netlist,
    parameters: Mapping[str, object],
    others: Mapping[str, str],
) -> Iterator[str]:
    """`others` connects all but its clock, its FIFO and its AXI4 master."""
    name, axi = identifier(port.name), axi_prefix(port)
    pins = {**domain_pins(netlist, store.clock), "free": f"{name}_free", "claim": f"{name}_word_claim"}
    pins |= {"claim_count": f"{name}_claims", **others, "araddr": _address_wire(store, port)}
    for pin in ("arlen", "arvalid", "arready", "rvalid", "rlast"):
        pins[pin] = f"{axi}_{pin}"
    yield instance(module, f"{name}_dma", parameters, pins)
    yield f"assign {name}_word_in = {axi}_rdata;"
    yield f"assign {name}_word_write = {axi}_rvalid;"
    yield f"assign {axi}_rready = 1'b1;"
    yield from _request_lines(store, port, netlist)


def ring_pins(writer: DmaPort, reader: DmaPort) -> dict[str, str]:
    """Those by which a reader follows its writer, and holds it back."""
    return {
        "write_raised": f"{identifier(writer.name)}_raise",
        "write_answered": f"{axi_prefix(writer)}_bvalid",
        "space": f"{identifier(reader.name)}_space",
    }


def ring_parameters(store: DmaStore, port: DmaPort, netlist: Netlist) -> Mapping[str, int]:
    """Addresses and lengths are in words."""
    word = store.gearbox.word_bytes
    return {
        "WORD_BYTES": word,
        "BASE": store.counted_base // word,
        "STRIDE": store.stride // word,
        "LINE": store.gearbox.line_words,
        "ROWS": store.rows,
        "BURST": store.burst_words,
        "PITCH": store.buffer_pitch // word,
        "BUFFERS": store.buffers,
        "AW": store.address_bits,
        "PW": netlist.fifos[port.name].pointer_bits,
    }


def _request_lines(store: DmaStore, port: DmaPort, netlist: Netlist) -> Iterator[str]:
    channel, offset, low = _request_channel(store, port), _address_wire(store, port), address_bits(AXI_PAGE)
    if store.is_relocatable:
        yield f"assign {channel}addr = {{{offset}[31:{low}] + {base_wire(store.name)}, {offset}[{low - 1}:0]}};"
    if netlist.interface:
        yield from (
            f"assign {channel}{name} = {literal(value, bits)};" for name, (bits, value) in AXI_CONSTANTS.items()
        )
    yield f"assign {channel}size = {literal(store.gearbox.word_bytes.bit_length() - 1, 3)};"
    yield f"assign {channel}burst = {_INCREMENTING_BURST};"


def _add_port_checker(bench: BenchModule, store: DmaStore, port: DmaPort, trace: Trace) -> None:
    name, axi, writes = identifier(port.name), axi_prefix(port), store.writes(port)
    word_bytes, request, requests = store.gearbox.word_bytes, _request_channel(store, port), trace.ports[port.name]
    settings = {
        "WRITES": int(writes), "WORD_BYTES": word_bytes,
        "COUNT": len(requests.requested), "BEAT_COUNT": len(requests.beats),
        "REQUESTS": f'"vectors/{name}.requests.hex"', "BEATS": f'"vectors/{name}.beats.hex"',
    }  # fmt: skip
    pins = {"valid": f"{request}valid", "address": f"{request}addr", "length": f"{request}len"}
    pins.update(ready=f"{request}ready", word=f"{name}_word", turn=f"{name}_turn")
    bench.body += [f"wire [31:0] {name}_word, {name}_turn;", f"assign {_answer_channel(store, port)}resp = 0;"]
    if writes:
        pins.update(beat_due=f"{axi}_wready", beat_possible=f"{axi}_wvalid", last_marked=f"{axi}_wlast")
        pins.update(last="", answer=f"{axi}_bvalid")
    else:
        pins.update(beat_due=f"{axi}_rvalid", beat_possible=f"{axi}_rready", last_marked=f"{axi}_rlast")
        pins.update(last=f"{axi}_rlast", answer="")
    bench.checker(
        "port", name, store.clock, settings, pins, cycle_errors="cycle_mismatches", compared="requests_compared"
    )
