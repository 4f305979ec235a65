"""Self-checking test benches: for the whole design against its trace, and for one block against its vectors."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from importlib import resources

import numpy as np

from archsim.hw.components import DmaPort, Endpoint, FrameStore
from archsim.hw.netlist import Netlist
from archsim.hw.trace import Edges, Trace
from archsim.rtl.design import axi_prefix, clock_pins, stream_pins, stream_prefix, top_pins
from archsim.rtl.island import register_pins
from archsim.rtl.text import Pin, identifier, instance, literal, module, vector, with_library
from archsim.rtl.vectors import Tokens, edge_lines

_SPARE_EDGES = 100_000
_PATIENCE = 4  # times the expected length, before a bench gives up
_STREAM = ("tdata", "tvalid", "tuser", "tlast", "tready")


def endpoint_tokens(end: Endpoint) -> Tokens:
    widths = (end.sample_bits,) * len(end.colour_components)
    return Tokens(identifier(end.name), end.width, end.rows, widths, end.pixel_bits, end.lanes)


def data_file(tokens: Tokens) -> str:
    return f"vectors/{tokens.name}.hex"


def _rendered(template: str, **values: object) -> str:
    import jinja2

    text = resources.files("archsim.rtl").joinpath("bench", f"{template}.j2").read_text(encoding="utf-8")
    return str(jinja2.Template(text, trim_blocks=True, keep_trailing_newline=True).render(values))


def _periods(clocks: Sequence[Fraction]) -> list[int]:
    scale = math.lcm(*(hz.numerator for hz in clocks))
    periods = [int(scale / hz) for hz in clocks]
    return [period // math.gcd(*periods) for period in periods]


class _Bench:
    """Collects checkers, and adds up what they find."""

    def __init__(self, clocks: Sequence[str]) -> None:
        self._clocks = clocks
        self.body = [
            f"wire {pins['clk']} = clocks{f'[{index}]' if len(clocks) > 1 else ''}, {pins['rst']} = rst;"
            for index, pins in enumerate(map(clock_pins, clocks))
        ]
        self._counts: dict[str, list[str]] = {}

    def dut(self, kind: str, pins: Sequence[Pin], given: Mapping[str, str]) -> None:
        self.body += [f"wire {vector(pin.bits)}{pin.name};" for pin in pins if pin.name not in given]
        self.body.append(instance(kind, "dut", {}, {pin.name: given.get(pin.name, pin.name) for pin in pins}))

    def checker(
        self, kind: str, name: str, clock: str, settings: Mapping[str, object], pins: Mapping[str, str], **counts: str
    ) -> None:
        """`counts` maps its counting pins to the totals that they add to."""
        wires = {pin: f"{name}_{pin}" for pin in counts}
        for pin, total in counts.items():
            self.body.append(f"wire {vector(1 if pin == 'done' else 32)}{wires[pin]};")
            self._counts.setdefault(total, []).append(wires[pin])
        pins = {**clock_pins(clock), "timed": "timed", **pins, **wires}
        self.body.append(instance(f"archsim_bench_{kind}", f"{name}_{kind}", {"NAME": f'"{name}"', **settings}, pins))

    def stream(self, tokens: Tokens, prefix: str, clock: str, count: int, is_source: bool, **more: object) -> None:
        settings = {"BITS": tokens.bits, "COLUMNS": tokens.columns, "ROWS": tokens.rows, "LANES": tokens.lanes}
        more = {**settings, "COUNT": count, "DATA": f'"{data_file(tokens)}"', **more}
        pins = {pin: f"{prefix}_{pin}" for pin in _STREAM}
        if is_source:
            self.checker("source", tokens.name, clock, more, pins, cycle_errors="cycle_mismatches")
            return
        counts = {"cycle_errors": "cycle_mismatches", "pixel_errors": "pixel_mismatches", "compared": "pixels_compared"}
        self.checker(
            "sink",
            tokens.name,
            clock,
            {**more, "WIDTH": tokens.width},
            pins,
            **counts,
            done="done",
            last_edge="last_edge",
        )

    def module(self, name: str, clock: str, expected_edges: int) -> str:
        totals = ("pixels_compared", "pixel_mismatches", "cycle_mismatches", "requests_compared")
        sums = [f"wire [31:0] {total} = {' + '.join(self._counts.get(total, ['0']))};" for total in totals]
        report = " ".join(f"{total}=%0d" for total in (*totals, "last_edge", "finished"))
        ending = f"""
reg [63:0] now;
reg over;
wire finished = {" && ".join(self._counts["done"])};
assign done = over;
assign failed = !finished || pixel_mismatches != 0 || cycle_mismatches != 0;
always @(posedge {clock_pins(clock)["clk"]}) begin
  now <= rst ? 0 : now + 1;
  over <= !rst && (finished || now > 64'd{_PATIENCE * expected_edges + _SPARE_EDGES});
  if (!rst && !over && (finished || now > 64'd{_PATIENCE * expected_edges + _SPARE_EDGES}))
    $display("%0s {report}", failed ? "FAIL" : "PASS",
             {", ".join(totals)}, {self._counts["last_edge"][0]}, finished);
end"""
        pins = [Pin("input", "clocks", len(self._clocks)), Pin("input", "rst"), Pin("input", "timed")]
        return module(name, [*pins, Pin("output", "done"), Pin("output", "failed")], [*self.body, *sums, ending])


def _offered(netlist: Netlist, end: Endpoint, trace: Trace) -> Edges:
    """A token that opens no word is there as soon as the one before it has gone."""
    transfers, gear = trace.endpoints[end.name], netlist.fifos[end.fifo].gearbox
    assert transfers.offered is not None
    if gear is None:
        return transfers.offered
    first_byte = np.arange(len(transfers.moved)) % gear.line_beats * gear.beat_bytes
    opens = -first_byte % gear.word_bytes < gear.beat_bytes
    return np.where(opens, transfers.offered, np.roll(transfers.moved, 1) + 1)


def edge_files(netlist: Netlist, trace: Trace) -> Iterator[tuple[str, bytes]]:
    for end in netlist.endpoints:
        transfers = trace.endpoints[end.name]
        checked = transfers.moved if end in netlist.sources else _offered(netlist, end, trace)
        yield f"vectors/{identifier(end.name)}.edges.hex", edge_lines(transfers.willing, checked)
    for name, port in trace.ports.items():
        acked = port.granted * 0 if port.acked is None else port.acked
        yield (
            f"vectors/{identifier(name)}.requests.hex",
            edge_lines(port.requested, port.granted, acked, port.address, port.words),
        )
        yield f"vectors/{identifier(name)}.beats.hex", edge_lines(port.beats)


def _memory_port(bench: _Bench, store: FrameStore, port: DmaPort, trace: Trace) -> None:
    name, axi, writes = identifier(port.name), axi_prefix(port), port is store.writer
    word_bytes, request, requests = (
        store.gearbox.word_bytes,
        f"{axi}_{'aw' if writes else 'ar'}",
        trace.ports[port.name],
    )
    place = f"{identifier(store.writer.name)}_words[{name}_word - {store.base // word_bytes}]"
    settings = {
        "WRITES": int(writes), "WORD_BYTES": word_bytes,
        "COUNT": len(requests.requested), "BEAT_COUNT": len(requests.beats),
        "REQUESTS": f'"vectors/{name}.requests.hex"', "BEATS": f'"vectors/{name}.beats.hex"',
    }  # fmt: skip
    pins = {"valid": f"{request}valid", "address": f"{request}addr", "length": f"{request}len"}
    pins.update(ready=f"{request}ready", word=f"{name}_word")
    bench.body += [f"wire [31:0] {name}_word;", f"assign {axi}_{'b' if writes else 'r'}resp = 0;"]
    if writes:
        pins.update(beat_due=f"{axi}_wready", beat_possible=f"{axi}_wvalid", last_marked=f"{axi}_wlast")
        pins.update(last="", answer=f"{axi}_bvalid")
        clock = clock_pins(store.clock)["clk"]
        bench.body.append(f"always @(posedge {clock}) if ({axi}_wready && {axi}_wvalid) {place} <= {axi}_wdata;")
    else:
        pins.update(beat_due=f"{axi}_rvalid", beat_possible=f"{axi}_rready", last_marked=f"{axi}_rlast")
        pins.update(last=f"{axi}_rlast", answer="")
        bench.body.append(f"assign {axi}_rdata = {place};")
    bench.checker(
        "port", name, store.clock, settings, pins, cycle_errors="cycle_mismatches", compared="requests_compared"
    )


def design_bench(netlist: Netlist, trace: Trace) -> dict[str, str]:
    bench = _Bench(list(netlist.clocks))
    given = {wire: wire for clock in netlist.clocks for wire in clock_pins(clock).values()}
    given.update(
        {pin.name: literal(netlist.registers[name], pin.bits) for name, pin in register_pins(netlist.islands).items()}
    )
    bench.dut("top", top_pins(netlist), given)
    longest = Fraction(0)
    for end in netlist.endpoints:
        is_source, tokens, moved = end in netlist.sources, endpoint_tokens(end), trace.endpoints[end.name].moved
        more: dict[str, object] = {"EDGES": f'"vectors/{tokens.name}.edges.hex"'}
        if not is_source:
            pictures = trace.pictures[end.name]
            more["TORN"] = literal(sum(1 << n for n, shown in enumerate(pictures) if shown is None), len(pictures) + 1)
            longest = max(longest, int(moved[-1]) / netlist.clocks[end.clock])
        bench.stream(tokens, stream_prefix(end, is_source), end.clock, len(moved), is_source, **more)
    for store in netlist.stores:
        words = store.buffers * store.buffer_pitch // store.gearbox.word_bytes
        bench.body.append(
            f"reg {vector(8 * store.gearbox.word_bytes)}{identifier(store.writer.name)}_words[0:{words - 1}];"
        )
        for port in store.ports:
            _memory_port(bench, store, port, trace)
    clock, periods = netlist.sinks[0].clock, _periods(list(netlist.clocks.values()))
    files = {
        "bench.v": bench.module("bench", clock, math.ceil(longest * netlist.clocks[clock])),
        "tb.v": _rendered("tb.v", name="tb", bench="bench", periods=periods, timed=True),
        "main.cpp": _rendered("main.cpp", periods=periods),
    }
    return {
        "Makefile": _rendered("Makefile"),
        **{f"tb/{name}": text for name, text in with_library(files, "bench").items()},
    }


def block_bench(
    block: str, inputs: Mapping[str, Tokens], outputs: Mapping[str, Tokens], steady: Mapping[Pin, int], pictures: int
) -> dict[str, str]:
    """For a module `block_NAME` that has a stream for each port and may take any time."""
    name, bench = identifier(block), _Bench(["block"])
    pins = [Pin("input", "clk"), Pin("input", "rst"), *steady]
    streams = [(f"s_axis_{identifier(port)}", tokens, True) for port, tokens in inputs.items()]
    streams += [(f"m_axis_{identifier(port)}", tokens, False) for port, tokens in outputs.items()]
    pins += [pin for prefix, tokens, is_source in streams for pin in stream_pins(prefix, tokens.bits, is_source)]
    bench.dut(f"block_{name}", pins, {**clock_pins("block"), **{p.name: literal(v, p.bits) for p, v in steady.items()}})
    counts = [pictures * tokens.rows * tokens.columns for _, tokens, _ in streams]
    for (prefix, tokens, is_source), count in zip(streams, counts, strict=True):
        bench.stream(tokens, prefix, "block", count, is_source)
    files = {
        f"bench_{name}.v": bench.module(f"bench_{name}", "block", _PATIENCE * max(counts)),
        f"tb_{name}.v": _rendered("tb.v", name=f"tb_{name}", bench=f"bench_{name}", periods=[1], timed=False),
        f"block_{name}.v.template": module(f"block_{name}", pins, []),
    }
    return {f"tb/{name}": text for name, text in with_library(files, "bench").items()}
