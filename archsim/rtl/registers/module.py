"""The register file's own module: the address decoder, the shadows, and the crossings to and from the other clocks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from archsim.hw.components import AXI_PAGE, RegisterFile
from archsim.hw.components.register_file import FRAME_NUMBER_BITS, STATUS_FLAGS, WORD_BYTES, MapEntry
from archsim.hw.netlist import Netlist
from archsim.integers import address_bits
from archsim.rtl.islands.pins import host_wire, register_wire
from archsim.rtl.pins import clock_pins, domain_pins, held_wire
from archsim.rtl.registers.map import reset_value, word_name
from archsim.rtl.registers.wires import (
    BUS,
    IRQ,
    alarm_wire,
    base_wire,
    bus_pins,
    event_wire,
    inner_pins,
    table_widths,
    taker_wires,
)
from archsim.rtl.text import Pin, assembled, concatenation, identifier, instance, literal, module, vector

MODULE = "registers"
_IN_PAGE_BITS = address_bits(AXI_PAGE)
_HEADING = """\
// The host writes shadows, and commits them. Until every part that has a copy has answered, they refuse writes, and so
// are steady whenever another clock samples them. The C header has the map.
"""


def register_module(registers: RegisterFile, netlist: Netlist) -> str:
    clocks = [Pin("input", pin) for clock in registers.domains for pin in clock_pins(clock).values()]
    pins = [*clocks, Pin("output", IRQ), *bus_pins(registers), *inner_pins(registers)]
    return _HEADING + module(MODULE, pins, _Body(registers, netlist).lines())


def _any(flags: Iterable[str]) -> str:
    return " || ".join(flags) or "1'b0"


class _Body:
    def __init__(self, registers: RegisterFile, netlist: Netlist) -> None:
        self._registers, self._netlist = registers, netlist
        self._own, self._far = clock_pins(registers.clock), clock_pins(registers.clock, "far_")
        self._word_bits, self._parts = registers.address_bits - 2, max(1, len(registers.takers))
        entries = (each for each in registers.entries if each.kind != "count" and word_name(each) != "map_id")
        self._writable = list(entries)

    def lines(self) -> Iterator[str]:
        yield "wire write, run, commits, pending, at_frame;"
        yield f"wire {vector(self._word_bits)}write_address, read_address;"
        yield "wire [31:0] data;"
        yield f"wire {vector(FRAME_NUMBER_BITS)}commit_frame;"
        yield f"wire {vector(len(STATUS_FLAGS))}status, irq_enable;"
        yield f"wire [{self._parts - 1}:0] request, answer, late;"
        for heading, part in (
            ("Resets", self._resets),
            ("Which word a write is for, if that can take it now", self._decoder),
            ("Shadows", self._shadows),
            ("Tables", self._tables),
            ("The parts that have copies", self._takers),
            ("Events", self._events),
            ("Reads", self._reads),
            ("The bus", self._bus),
        ):
            if lines := list(part()):
                yield from ("", f"// {heading}", *lines)

    def _resets(self) -> Iterator[str]:
        for clock in self._registers.domains:
            pins = {**clock_pins(clock), "in": "!run", "out": held_wire(clock)}
            yield instance("archsim_sync", f"start_{identifier(clock)}", {"IN_RESET": "1'b1"}, pins)

    def _decoder(self) -> Iterator[str]:
        for entry in self._writable:
            word, low = entry.offset // WORD_BYTES, address_bits(entry.entries)
            tests = [f"write_address[{self._word_bits - 1}:{low}] == {literal(word >> low, self._word_bits - low)}"]
            if entry.entries < 1 << low:
                tests.append(f"write_address[{low - 1}:0] < {literal(entry.entries, low)}")
            if entry.kind == "base" and not self._registers.is_taken_over(entry):
                tests.append("!run")
            elif word_name(entry) == "control":  # a plain commit releases one that waits for its frame
                tests.append("(!pending || data[2:1] == 2'b01)")
            elif word_name(entry) not in ("status", "irq_enable"):
                tests.append("!pending")
            yield f"wire at_{word_name(entry)} = {' && '.join(tests)};"

    def _shadow(self, entry: MapEntry) -> str:
        if entry.kind == "setting":
            return register_wire(entry.name)
        return f"shadow_{word_name(entry)}" if self._registers.is_taken_over(entry) else base_wire(entry.name)

    def _shadows(self) -> Iterator[str]:
        for entry in self._registers.of_kind("setting", "base"):
            name, low = self._shadow(entry), _IN_PAGE_BITS if entry.kind == "base" else 0
            value = literal(reset_value(entry, self._registers, self._netlist) >> low, entry.bits)
            if name.startswith("shadow_"):
                yield f"reg {vector(entry.bits)}{name};"
            yield f"always @(posedge {self._own['clk']})"
            yield f"  if ({self._own['rst']}) {name} <= {value};"
            yield f"  else if (write && at_{word_name(entry)}) {name} <= data[{low + entry.bits - 1}:{low}];"

    def _tables(self) -> Iterator[str]:
        """A write crosses to the table's clock before it is answered. A commit swaps the banks of a written table."""
        for table in self._registers.of_kind("host_table"):
            name, widths = word_name(table), table_widths(table)
            pin = {signal: host_wire(table.name, signal) for signal in widths}
            pins = {**self._own, "happens": f"write && at_{name}", "busy": f"busy_{name}"}
            pins |= {**clock_pins(table.clock, "far_"), "pulse": f"stores_{name}"}
            entry = f"write_address[{widths['address'] - 1}:0]" if table.entries > 1 else "1'b0"
            yield f"reg written_{name};"
            yield f"wire busy_{name}, stores_{name};"
            yield instance("archsim_event", f"writes_{name}", {}, pins)
            yield f"always @(posedge {self._own['clk']})"
            yield f"  if ({self._own['rst']}) {{written_{name}, {pin['next_bank']}}} <= 0;"
            yield f"  else if (commits && written_{name})"
            yield f"    {{written_{name}, {pin['next_bank']}}} <= {{1'b0, !{pin['next_bank']}}};"
            yield f"  else if (write && at_{name}) written_{name} <= 1'b1;"
            yield f"always @(posedge {clock_pins(table.clock)['clk']}) begin"
            yield f"  {pin['write']} <= stores_{name};"
            yield f"  if (stores_{name}) {{{pin['bank']}, {pin['address']}, {pin['data']}}}"
            yield f"    <= {{{pin['next_bank']}, {entry}, data[{table.bits - 1}:0]}};"
            yield "end"

    def _takers(self) -> Iterator[str]:
        if not self._registers.takers:
            yield "assign {answer, late} = {request, 1'b0};"
        for index, taker in enumerate(self._registers.takers):
            (starts, wanted), domain = taker_wires(taker.kind, taker.name), domain_pins(self._netlist, taker.clock)
            pins = {**domain, "at_frame": "at_frame", "frame": "commit_frame", "starts": starts, "wanted": wanted}
            pins |= {pin: f"{pin}[{index}]" for pin in ("request", "answer", "late")}
            name = f"take_over_{taker.kind}_{identifier(taker.name)}"
            yield instance("archsim_take_over", name, {"SETTLING": taker.settling}, pins)
            for entry in (entry for entry in taker.entries if entry.kind == "base"):
                yield f"always @(posedge {domain['clk']})"
                yield f"  if ({domain['rst']} || ({starts} && {wanted}))"
                yield f"    {base_wire(entry.name)} <= {self._shadow(entry)};"

    def _events(self) -> Iterator[str]:
        for count in self._registers.of_kind("count"):
            name = word_name(count)
            pins = {**domain_pins(self._netlist, count.clock), "happens": event_wire(count.name), **self._far}
            pins |= {"count": name, "changes": f"changes_{name}"}
            yield f"wire {vector(count.bits)}{name};"
            yield f"wire changes_{name};"
            yield instance("archsim_count", f"counts_{identifier(count.name)}", {"WIDTH": count.bits}, pins)
        for alarm in self._registers.alarms:
            name = alarm_wire(alarm.flag, alarm.owner)
            pins = {**domain_pins(self._netlist, alarm.clock), "happens": name, "busy": "", **self._far}
            yield f"wire seen_{name};"
            yield instance("archsim_event", f"crosses_{name}", {}, {**pins, "pulse": f"seen_{name}"})

    def _value(self, entry: MapEntry) -> str:
        """As a word on the bus."""
        name, fixed = word_name(entry), reset_value(entry, self._registers, self._netlist)
        if entry.kind == "base":
            return concatenation([literal(fixed, _IN_PAGE_BITS), self._shadow(entry)])
        own = {"control": "{at_frame, pending, run}", "map_id": literal(fixed, 32)}
        return assembled([(0, entry.bits, own.get(name, name))], 32)

    def _reads(self) -> Iterator[str]:
        yield "reg [31:0] read_data;"
        yield "reg is_readable;"
        yield "always @* begin"
        yield "  is_readable = 1'b1;"
        yield "  case (read_address)"
        for entry in self._registers.of_kind("own", "count", "setting", "base"):
            yield f"    {literal(entry.offset // WORD_BYTES, self._word_bits)}: read_data = {self._value(entry)};"
        yield "    default: {is_readable, read_data} = 0;"
        yield "  endcase"
        yield "end"

    def _bus(self) -> Iterator[str]:
        registers = self._registers
        frames, *faults = (f"changes_{word_name(count)}" for count in registers.of_kind("count"))
        events = {"frame_done": [frames], "overflow": [], "underflow": [], "bus_error": [], "bad_frame": faults}
        for alarm in registers.alarms:
            events[alarm.flag].append(f"seen_{alarm_wire(alarm.flag, alarm.owner)}")
        touched = [f"write && ({_any(f'at_{word_name(e)}' for e in taker.entries)})" for taker in registers.takers]
        pins = {**self._own, **{f"writes_{e.name}": f"write && at_{e.name}" for e in self._writable if e.kind == "own"}}
        pins["touched"] = concatenation(touched or ["1'b0"])
        pins["events"] = concatenation([_any(events[flag]) for flag in STATUS_FLAGS[:-1]])
        shared = "data request answer late run commits pending at_frame commit_frame status irq_enable irq"
        yield instance(
            "archsim_control", "control", {"PARTS": self._parts}, pins | {pin: pin for pin in shared.split()}
        )

        ports = {pin.name.removeprefix(f"{BUS}_"): pin.name for pin in bus_pins(registers) if "prot" not in pin.name}
        pins = {**self._own, **ports, "write_data": "data"}
        pins |= {pin: pin for pin in ("write", "write_address", "read_address", "read_data", "is_readable")}
        pins["accepts"] = _any(f"at_{word_name(entry)}" for entry in self._writable)
        pins["busy"] = _any(f"busy_{word_name(table)}" for table in registers.of_kind("host_table"))
        yield instance("archsim_axi_lite", "bus", {"AW": registers.address_bits}, pins)
