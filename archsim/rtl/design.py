"""The top module: islands, FIFOs and DMA ports wired together."""

from __future__ import annotations

import math
from collections.abc import Iterator

from archsim.errors import ArchsimError
from archsim.hw.components import DmaPort, Endpoint, Fifo, FrameStore
from archsim.hw.netlist import Netlist
from archsim.rtl.island import island_module, island_name, island_pins, register_pins
from archsim.rtl.text import (
    LINT_WAIVERS,
    Pin,
    comment,
    identifier,
    instance,
    literal,
    module,
    ram_parameters,
    vector,
    with_library,
)


def verilog_files(netlist: Netlist) -> dict[str, str]:
    """One module a file; the top module is `top`."""
    if not netlist.sinks:
        raise ArchsimError(f"'{netlist.name}' has no video output, and so no Verilog", None, "add a video_out block")
    heading = f"{comment(netlist.name)}\n// Resets are synchronous: hold them together for 16 edges of every clock.\n"
    files = {"top.v": heading + module("top", top_pins(netlist), _body(netlist))}
    for island in netlist.islands:
        widths = ([_token_bits(netlist.fifos[port.fifo]) for port in ports] for ports in (island.reads, island.writes))
        files.update(island_module(island, netlist.device.family, *widths))
    return with_library({name: LINT_WAIVERS + text for name, text in files.items()}, "library")


def clock_pins(clock: str, prefix: str = "") -> dict[str, str]:
    return {f"{prefix}clk": f"clk_{identifier(clock)}", f"{prefix}rst": f"rst_{identifier(clock)}"}


def stream_prefix(endpoint: Endpoint, is_source: bool) -> str:
    return f"{'s' if is_source else 'm'}_axis_{identifier(endpoint.name)}"


def stream_pins(prefix: str, bits: int, is_source: bool) -> list[Pin]:
    along, against = ("input", "output") if is_source else ("output", "input")
    flags = [Pin(along, f"{prefix}_{name}") for name in ("tvalid", "tuser", "tlast")]
    return [Pin(along, f"{prefix}_tdata", bits), *flags, Pin(against, f"{prefix}_tready")]


def axi_prefix(port: DmaPort) -> str:
    return f"m_axi_{identifier(port.name)}"


def axi_pins(store: FrameStore, port: DmaPort) -> list[Pin]:
    word = store.gearbox.word_bytes
    request = {"addr": 32, "len": 8, "size": 3, "burst": 2, "valid": 1}
    if port is store.writer:
        outputs = {"wdata": 8 * word, "wstrb": word, "wlast": 1, "wvalid": 1, "bready": 1}
        channel, inputs = "aw", {"awready": 1, "wready": 1, "bresp": 2, "bvalid": 1}
    else:
        channel, outputs = "ar", {"rready": 1}
        inputs = {"arready": 1, "rdata": 8 * word, "rresp": 2, "rlast": 1, "rvalid": 1}
    outputs = {**{channel + name: bits for name, bits in request.items()}, **outputs}
    sides = (("output", outputs), ("input", inputs))
    return [Pin(side, f"{axi_prefix(port)}_{name}", bits) for side, pins in sides for name, bits in pins.items()]


def top_pins(netlist: Netlist) -> list[Pin]:
    pins = [Pin("input", wire) for clock in netlist.clocks for wire in clock_pins(clock).values()]
    pins += register_pins(netlist.islands).values()
    for ends, is_source in ((netlist.sources, True), (netlist.sinks, False)):
        for end in ends:
            pins += stream_pins(stream_prefix(end, is_source), end.lanes * end.pixel_bits, is_source)
    return pins + [pin for s in netlist.stores for port in s.ports for pin in axi_pins(s, port)]


def _token_bits(fifo: Fifo) -> int:
    return 8 * fifo.gearbox.beat_bytes if fifo.gearbox else fifo.bits


def _count_bits(fifo: Fifo) -> int:
    return (fifo.depth - 1).bit_length() + 1


def _body(netlist: Netlist) -> Iterator[str]:
    writers = {store.writer.name for store in netlist.stores}
    for fifo in netlist.fifos.values():
        yield from _fifo(fifo, fifo.name in writers)
    for end in netlist.sources:
        yield from _source(end, netlist.fifos[end.fifo])
    for island in netlist.islands:
        pins = {pin.name: pin.name for pin in island_pins(island, [1] * len(island.reads), [1] * len(island.writes))}
        yield from (
            "",
            instance(island_name(island), f"u_{island_name(island)}", {}, {**pins, **clock_pins(island.clock)}),
        )
    for store in netlist.stores:
        yield from _store(netlist, store)
    for sink in netlist.sinks:
        yield from _sink(sink, netlist.fifos[sink.fifo])


def _fifo(fifo: Fifo, feeds_memory: bool) -> Iterator[str]:
    """Its users see NAME_room, _claim, _write and _in on one side, and NAME_valid, _pop and _out on the other."""
    name, count = identifier(fifo.name), _count_bits(fifo)
    flags = ("room", "claim", "write", "valid", "pop")
    yield from ("", f"// FIFO {name}: {fifo.depth} entries of {fifo.bits} bits")
    yield f"wire {', '.join(f'{name}_{flag}' for flag in flags)};"
    yield f"wire {vector(_token_bits(fifo))}{name}_in, {name}_out;"
    pins = {flag: f"{name}_{flag}" for flag in flags}
    pins.update(write_data=f"{name}_in", read_data=f"{name}_out", claim_count=literal(1, count), free="", level="")
    if gear := fifo.gearbox:
        unit = math.gcd(gear.beat_bytes, gear.word_bytes)
        sizes = {"UNIT": 8 * unit, "TOKEN": gear.beat_bytes // unit, "WORD": gear.word_bytes // unit}
        words = {flag: f"{name}_word_{flag}" for flag in flags}
        yield f"wire {', '.join(words.values())};"
        yield f"wire {vector(fifo.bits)}{name}_word_in, {name}_word_out;"
        yield f"wire {vector(count)}{name}_free, {name}_level, {name}_claims;"
        side = flags[:3] if feeds_memory else flags[3:]
        data = "in" if feeds_memory else "out"
        wires = {**{flag: pins[flag] for flag in side}, **{f"word_{flag}": words[flag] for flag in side}}
        wires.update(token=f"{name}_{data}", word=f"{name}_word_{data}")
        kind, clock = ("archsim_pack", fifo.write_clock) if feeds_memory else ("archsim_unpack", fifo.read_clock)
        yield instance(kind, f"{name}_gear", {**sizes, "LINE_TOKENS": gear.line_beats}, {**clock_pins(clock), **wires})
        pins.update(words, write_data=f"{name}_word_in", read_data=f"{name}_word_out")
        pins.update(
            {"level": f"{name}_level"} if feeds_memory else {"free": f"{name}_free", "claim_count": f"{name}_claims"}
        )
    clocks = {**clock_pins(fifo.write_clock, "write_"), **clock_pins(fifo.read_clock, "read_")}
    parameters = {**ram_parameters(fifo.ram), "DEPTH": fifo.depth, "ASYNC": int(fifo.sync_stages > 0)}
    parameters["BURSTS"] = int(bool(fifo.gearbox) and not feeds_memory)
    yield instance("archsim_fifo", f"{name}_fifo", parameters, {**clocks, **pins})


def _source(end: Endpoint, fifo: Fifo) -> Iterator[str]:
    name, prefix, used = identifier(fifo.name), stream_prefix(end, True), _token_bits(fifo) // end.lanes
    lanes = [f"{prefix}_tdata[{lane * end.pixel_bits}+:{used}]" for lane in reversed(range(end.lanes))]
    yield from (
        "",
        "// Pictures have a fixed size, so an input's marks are not needed; the first token starts a frame.",
    )
    yield f"assign {prefix}_tready = {name}_room;"
    yield f"assign {name}_claim = {prefix}_tvalid && {name}_room;"
    yield f"assign {name}_write = {name}_claim;"
    yield f"assign {name}_in = {{{', '.join(lanes)}}};"


def _sink(end: Endpoint, fifo: Fifo) -> Iterator[str]:
    name, prefix, used = identifier(fifo.name), stream_prefix(end, False), _token_bits(fifo) // end.lanes
    padding = f"{literal(0, end.pixel_bits - used)}, " if end.pixel_bits > used else ""
    lanes = [f"{padding}{name}_out[{lane * used}+:{used}]" for lane in reversed(range(end.lanes))]
    yield from ("", f"assign {prefix}_tvalid = {name}_valid;", f"assign {prefix}_tdata = {{{', '.join(lanes)}}};")
    yield f"assign {name}_pop = {name}_valid && {prefix}_tready;"
    marks = {"move": f"{name}_pop", "starts_frame": f"{prefix}_tuser", "ends_line": f"{prefix}_tlast"}
    sizes = {"COLUMNS": end.columns, "ROWS": end.rows}
    yield instance("archsim_marks", f"{name}_marks", sizes, {**clock_pins(end.clock), **marks})


def _store(netlist: Netlist, store: FrameStore) -> Iterator[str]:
    word, own = store.gearbox.word_bytes, identifier(store.writer.name)
    address_bits = store.address_bits
    layout = {
        "WORD_BYTES": word, "BASE": store.base // word, "STRIDE": store.stride // word,
        "LINE": store.gearbox.line_words, "ROWS": store.rows, "BURST": store.burst_words,
        "PITCH": store.buffer_pitch // word, "BUFFERS": store.buffers,
        "HAND_OVER": int(store.hand_over), "AW": address_bits,
    }  # fmt: skip
    readers = [identifier(port.name) for port in store.readers]
    yield from (
        "",
        f"// {store.buffers} picture buffer(s) from address {store.base:#x} of memory {identifier(store.memory)}",
    )
    yield f"wire {own}_raise, {own}_filled, {', '.join(f'{name}_space' for name in readers)};"
    yield f"wire {vector(address_bits)}{own}_newest, {', '.join(f'{name}_buffer' for name in readers)};"
    more: tuple[str, ...]
    for port in store.ports:
        name, axi = identifier(port.name), axi_prefix(port)
        parameters = {**layout, "PW": _count_bits(netlist.fifos[port.name])}
        pins = {**clock_pins(store.clock), "newest": f"{own}_newest", "filled": f"{own}_filled"}
        if port is store.writer:
            kind, channel, more = "archsim_writer", "aw", ("wlast", "wvalid", "wready", "bvalid")
            pins.update(level=f"{name}_level", valid=f"{name}_word_valid", pop=f"{name}_word_pop")
            pins.update({"space": " && ".join(f"{r}_space" for r in readers), "raise": f"{own}_raise"})
            pins.update(reading=f"{readers[0]}_buffer")
            fixed = {f"{axi}_wdata": f"{name}_word_out", f"{axi}_wstrb": literal(-1, word), f"{axi}_bready": "1'b1"}
        else:
            kind, channel, more = "archsim_reader", "ar", ("rvalid", "rlast")
            parameters["RING_BURSTS"] = store.buffers * sum(1 for _ in store.bursts())
            pins.update(free=f"{name}_free", claim=f"{name}_word_claim", claim_count=f"{name}_claims")
            pins.update(write_raised=f"{own}_raise", write_answered=f"{axi_prefix(store.writer)}_bvalid")
            pins.update(space=f"{name}_space", buffer=f"{name}_buffer")
            fixed = {f"{name}_word_in": f"{axi}_rdata", f"{name}_word_write": f"{axi}_rvalid", f"{axi}_rready": "1'b1"}
        fixed.update({f"{axi}_{channel}size": literal(word.bit_length() - 1, 3), f"{axi}_{channel}burst": "2'd1"})
        pins.update({pin: f"{axi}_{pin}" for pin in (*(channel + p for p in ("addr", "len", "valid", "ready")), *more)})
        yield instance(kind, f"{name}_dma", parameters, pins)
        yield from (f"assign {wire} = {value};" for wire, value in fixed.items())
