"""Modules that stand in for black boxes in a test bench. Each checks its inputs, and plays the model's results."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from archsim.frozen import record
from archsim.hw.cell_ops import Declared
from archsim.hw.cells import Cell
from archsim.hw.components import Island, StreamBox
from archsim.hw.netlist import Netlist
from archsim.ir.primitives import BlackBox
from archsim.rtl.adapters.box import box_module_name, box_pins
from archsim.rtl.islands.statements import stub_name, stub_pins
from archsim.rtl.text import Pin, assembled, identifier, instance, module, part_of, vector
from archsim.rtl.vectors import BeatFormat, stream_format


@record
class StandIn:
    name: str  # of the stub
    block: str
    number: int  # among the graph's boxes
    takes: BeatFormat
    gives: BeatFormat
    pins: Sequence[Pin]
    body: Sequence[str]
    connections: Mapping[str, str]  # of archsim_bench_box

    def text(self, pictures: int) -> str:
        takes = self.takes
        settings = {"NAME": f'"{identifier(self.block)}"', "BITS": takes.bits, "PIXEL": takes.pixel_bits}
        settings |= {"OUT_BITS": self.gives.bits, "COLUMNS": takes.columns, "ROWS": takes.rows, "LANES": takes.lanes}
        settings |= {"WIDTH": takes.width, "COUNT": pictures * takes.rows * takes.columns}
        settings |= {"DATA": f'"{takes.data_file}"', "RESULTS": f'"{self.gives.data_file}"'}
        pins = {"clk": "clk", "rst": "rst", "taken": "taken", "given": "given", **self.connections}
        body = ["wire [31:0] taken, given;", *self.body, instance("archsim_bench_box", "model", settings, pins)]
        return module(self.name, self.pins, body)


def stand_ins(netlist: Netlist) -> Iterator[StandIn]:
    for island in netlist.islands:
        yield from (_in_island(island, cell, cell.op) for cell in island.logic.cells if isinstance(cell.op, Declared))
    yield from (_on_streams(box) for box in netlist.boxes if isinstance(box.op, BlackBox))


def _file_names(block: str, number: int) -> tuple[str, str]:
    return f"{identifier(block)}__box{number}_in", f"{identifier(block)}__box{number}_out"


def _in_island(island: Island, box: Cell, op: Declared) -> StandIn:
    place, lanes, beats = op.place, island.lanes, island.columns * island.rows
    names, bits = _file_names(box.block, place.number), box.bits // lanes
    takes = BeatFormat(names[0], place.width, island.rows, place.widths, sum(place.widths), lanes)
    gives = BeatFormat(names[1], place.width, island.rows, (bits,), bits, lanes)
    fields = []
    for pin, arg in enumerate(box.args[1:]):
        (index, lane), wire = divmod(pin, lanes), f"in{pin}"
        width = place.widths[index]
        kept, fill = min(width, arg.bits), part_of(wire, arg.bits, arg.bits - 1, 1) if arg.signed else "1'b0"
        value = part_of(wire, arg.bits, 0, kept)
        value = f"{{{{{width - kept}{{{fill}}}}}, {value}}}" if kept < width else value
        fields.append((lane * takes.pixel_bits + sum(place.widths[:index]), width, value))

    def on_steps(first: int) -> str:
        return f"enable && step >= {first} && step < {first + beats}"

    body = [
        "reg [31:0] step, slot;",
        f"wire {vector(box.bits)}result;",
        f"reg {vector(box.bits)}delayed[0:{op.latency}];",
        f"assign out = {'delayed[slot]' if op.latency else 'result'};",
        "always @(posedge clk) begin",
        f"  if (rst) step <= 0; else if (enable) step <= (step + 1) % {island.steps};",
        f"  slot <= rst ? 0 : (slot + 1) % {max(1, op.latency)};",
        "  delayed[slot] <= result;",
        "end",
    ]
    pins = {"takes": on_steps(place.first_input), "beat": assembled(fields, takes.bits), "is_marked": "1'b1"}
    pins |= {"gives": on_steps(place.first_output), "result": "result"}
    return StandIn(stub_name(island, box), box.block, place.number, takes, gives, stub_pins(box), body, pins)


def _on_streams(box: StreamBox) -> StandIn:
    """It gives each result as soon as the beats that it needs have come."""
    names, beats = _file_names(box.block, box.number), box.columns * box.rows
    takes, gives = (
        stream_format(n, box.width, box.rows, each) for n, each in zip(names, (box.takes, box.gives), strict=True)
    )
    has_come = f"taken + s_axis_tvalid > given + {box.lag} || (taken + s_axis_tvalid) / {beats} > given / {beats}"
    body = [
        "assign s_axis_tready = 1'b1;",
        f"assign m_axis_tvalid = !rst && ({has_come});",
        f"assign m_axis_tuser = given % {beats} == 0;",
        f"assign m_axis_tlast = (given + 1) % {box.columns} == 0;",
    ]
    marks = f"s_axis_tuser === (taken % {beats} == 0) && s_axis_tlast === ((taken + 1) % {box.columns} == 0)"
    pins = {"takes": "s_axis_tvalid", "beat": "s_axis_tdata", "is_marked": marks}
    pins |= {"gives": "m_axis_tvalid && m_axis_tready", "result": "m_axis_tdata"}
    return StandIn(box_module_name(box), box.block, box.number, takes, gives, box_pins(box), body, pins)
