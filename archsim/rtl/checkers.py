"""Assembles a test bench's module from checkers, and adds up what they find."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from archsim.hw.components import MemoryEnd
from archsim.rtl.pins import clock_pins
from archsim.rtl.text import Pin, instance, module, vector
from archsim.rtl.vectors import BeatFormat

PATIENCE = 4  # times the expected length, before a bench gives up
_SPARE_EDGES = 100_000
_STREAM = ("tdata", "tvalid", "tuser", "tlast", "tready")


def _file_settings(beats: BeatFormat, count: int) -> dict[str, object]:
    sizes = {"BITS": beats.bits, "COLUMNS": beats.columns, "ROWS": beats.rows, "LANES": beats.lanes}
    return {**sizes, "COUNT": count, "DATA": f'"{beats.data_file}"'}


class BenchModule:
    def __init__(self, clocks: Sequence[str]) -> None:
        self._clocks = clocks
        self.body = [
            f"wire {pins['clk']} = clocks{f'[{index}]' if len(clocks) > 1 else ''}, {pins['rst']} = rst;"
            for index, pins in enumerate(map(clock_pins, clocks))
        ]
        self._counts: dict[str, list[str]] = {}
        self._sinks: list[str] = []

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

    def stream(self, beats: BeatFormat, prefix: str, clock: str, count: int, is_source: bool, **more: object) -> None:
        more = {**_file_settings(beats, count), **more}
        pins = {pin: f"{prefix}_{pin}" for pin in _STREAM}
        if is_source:
            self.checker("source", beats.name, clock, more, pins, cycle_errors="cycle_mismatches")
            return
        self._sinks.append(beats.name)
        counts = {"cycle_errors": "cycle_mismatches", "pixel_errors": "pixel_mismatches", "compared": "pixels_compared"}
        self.checker(
            "sink",
            beats.name,
            clock,
            {**more, "WIDTH": beats.width},
            pins,
            **counts,
            done="done",
            last_edge="last_edge",
        )

    def pictures(self, beats: BeatFormat, end: MemoryEnd, count: int, pins: Mapping[str, str]) -> None:
        """Plays the memory that a source's or a sink's pictures are in."""
        settings = {"CHECKS": int(end.has_writer), "WORD_BYTES": end.gearbox.word_bytes, "WIDTH": beats.width}
        more = {**settings, **_file_settings(beats, count * beats.rows * beats.columns)}
        counts = {"pixel_errors": "pixel_mismatches", "compared": "pixels_compared"}
        counts |= {"done": "done", "last_edge": "last_edge"}
        if end.has_writer:
            self._sinks.append(beats.name)
        else:
            pins, counts = {**pins, **dict.fromkeys(counts, "")}, {}
        self.checker("pictures", beats.name, end.clock, more, pins, **counts)

    def module(self, name: str, clock: str, expected_edges: int) -> str:
        totals = ("pixels_compared", "pixel_mismatches", "cycle_mismatches", "requests_compared")
        sums = [f"wire [31:0] {total} = {' + '.join(self._counts.get(total, ['0']))};" for total in totals]
        report = " ".join(f"{total}=%0d" for total in (*totals, "last_edge", "finished"))
        by_sink = "".join(f'\n    $display("COMPARED {sink} pixels=%0d", {sink}_compared);' for sink in self._sinks)
        ending = f"""
reg [63:0] now;
reg over;
wire finished = {" && ".join(self._counts["done"])};
assign done = over;
assign failed = !finished || pixel_mismatches != 0 || cycle_mismatches != 0;
always @(posedge {clock_pins(clock)["clk"]}) begin
  now <= rst ? 0 : now + 1;
  over <= !rst && (finished || now > 64'd{PATIENCE * expected_edges + _SPARE_EDGES});
  if (!rst && !over && (finished || now > 64'd{PATIENCE * expected_edges + _SPARE_EDGES})) begin{by_sink}
    $display("%0s {report}", failed ? "FAIL" : "PASS",
             {", ".join(totals)}, {self._counts["last_edge"][0]}, finished);
  end
end"""
        pins = [Pin("input", "clocks", len(self._clocks)), Pin("input", "rst"), Pin("input", "timed")]
        return module(name, [*pins, Pin("output", "done"), Pin("output", "failed")], [*self.body, *sums, ending])
