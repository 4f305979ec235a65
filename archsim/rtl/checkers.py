"""Assembles a test bench's module from checkers, and adds up what they find."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from archsim.hw.components import MemoryEnd
from archsim.rtl.pins import clock_pins
from archsim.rtl.text import Pin, instance, module, vector
from archsim.rtl.vectors import BeatFormat

PATIENCE = 4  # times the expected length, before a bench gives up
_SPARE_EDGES = 100_000
_STATUS = "status_mismatches"
_STREAM = ("tdata", "tvalid", "tuser", "tlast", "tready")


def _file_settings(beats: BeatFormat, count: int) -> dict[str, object]:
    sizes = {"BITS": beats.bits, "COLUMNS": beats.columns, "ROWS": beats.rows, "LANES": beats.lanes}
    return {**sizes, "COUNT": count, "DATA": f'"{beats.data_file}"'}


class BenchModule:
    """Its checkers leave reset once any host has started the design."""

    def __init__(self, clocks: Sequence[str], *, bad_frames: bool = False) -> None:
        self._clocks, self.bad_frames = clocks, bad_frames
        self.body = ["wire finished;", "integer box_mismatches = 0;  // black boxes' stand-ins add to it"]
        self.body += [
            f"wire {pins['clk']} = clocks{f'[{index}]' if len(clocks) > 1 else ''}, {pins['rst']} = rst || setting_up;"
            for index, pins in enumerate(map(clock_pins, clocks))
        ]
        self._counts: dict[str, list[str]] = {"pixel_mismatches": ["box_mismatches"]}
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
            self.body.append(f"wire {vector(1 if pin in ('done', 'checked') else 32)}{wires[pin]};")
            self._counts.setdefault(total, []).append(wires[pin])
        pins = {**clock_pins(clock), "timed": "timed", **pins, **wires}
        self.body.append(instance(f"archsim_bench_{kind}", f"{name}_{kind}", {"NAME": f'"{name}"', **settings}, pins))

    def final_check(
        self, kind: str, name: str, clock: str, settings: Mapping[str, object], pins: Mapping[str, str]
    ) -> None:
        """A checker that looks at the design's status once the video has ended."""
        self.checker(kind, name, clock, settings, {**pins, "finished": "finished"}, checked="checked", errors=_STATUS)

    def host(self, clock: str, settings: Mapping[str, object], pins: Mapping[str, str]) -> None:
        own = {"checked": "host_checked", "errors": "host_errors", "writes": "host_has_written"}
        for total, wire in zip(("checked", _STATUS, "host_writes"), own.values(), strict=True):
            self._counts.setdefault(total, []).append(wire)
        pins = {**clock_pins(clock), "rst": "rst", "finished": "finished", "setting_up": "setting_up", **own, **pins}
        self.body += ["wire host_checked;", "wire [31:0] host_errors, host_has_written;"]
        self.body.append(instance("archsim_bench_host", "host", settings, pins))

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
            {**more, "WIDTH": beats.width, "PIXEL": beats.pixel_bits},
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
        totals = (
            "pixels_compared",
            "pixel_mismatches",
            "cycle_mismatches",
            "requests_compared",
            _STATUS,
            "host_writes",
        )
        sums = [f"wire [31:0] {total} = {' + '.join(self._counts.get(total, ['0']))};" for total in totals]
        report = " ".join(f"{total}=%0d" for total in (*totals, "last_edge", "finished"))
        by_sink = "".join(f'\n    $display("COMPARED {sink} pixels=%0d", {sink}_compared);' for sink in self._sinks)
        own = clock_pins(clock)
        sums += [] if "host_writes" in self._counts else ["assign setting_up = 1'b0;"]
        ending = f"""
reg [63:0] now;
reg over;
assign finished = {" && ".join(self._counts["done"])};
wire checked = {" && ".join(["finished", *self._counts.get("checked", [])])};
wire ends = checked || (!finished && now > 64'd{PATIENCE * expected_edges + _SPARE_EDGES});
assign done = over;
assign failed = !checked || pixel_mismatches != 0 || cycle_mismatches != 0 || {_STATUS} != 0;
always @(posedge {own["clk"]}) begin
  now <= {own["rst"]} ? 0 : now + 1;
  over <= !{own["rst"]} && ends;
  if (!{own["rst"]} && !over && ends) begin{by_sink}
    $display("%0s {report}", failed ? "FAIL" : "PASS",
             {", ".join(totals)}, {self._counts["last_edge"][0]}, checked);
  end
end"""
        pins = [Pin("input", "clocks", len(self._clocks)), Pin("input", "rst"), Pin("input", "timed")]
        pins += [Pin("output", pin) for pin in ("done", "failed", "setting_up")]
        return module(name, pins, [*self.body, *sums, ending])
