"""Times a mapped design with OpenSTA. There is no layout: clocks are ideal, and wires are the library's wire load."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from functools import cache

import numpy as np

from archsim.cost.tools.programs import CachedOutput, find_program, run_program
from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.gatelevel.liberty import Floats
from archsim.gatelevel.mapping import MappedDesign, Net, wire_of

_PERIOD = 1000.0  # of every clock, in the library's unit; a path takes this less its slack

# For each net, the slew at its driver and its whole load. OpenSTA gives these in seconds and farads.
_NET_REPORT = r"""
set corner [sta::cmd_corner]
set report [open nets.txt w]
foreach net [get_nets n*] {
  set slew 0
  foreach pin [get_pins -quiet -of_objects $net] {
    if {[$pin is_driver]} {
      set vertex [lindex [$pin vertices] 0]
      set slew [expr {([$vertex slew rise max] + [$vertex slew fall max]) / 2}]
    }
  }
  set load [expr {([$net capacitance rise $corner max] + [$net capacitance fall $corner max]) / 2}]
  puts $report "[string range [get_name $net] 1 end] $slew $load"
}
close $report
"""


@record
class TimedDesign:
    mapped: MappedDesign
    fmax_hz: Mapping[str, float]  # by the clock's pin, of those that have a path
    slews: Floats  # ns, by net
    loads: Floats  # pF, by net


def opensta() -> str:
    return find_program(["sta"], "install OpenSTA, as with `apt install opensta`")


def opensta_version() -> str:
    return _version(opensta())


@cache
def _version(program: str) -> str:
    return f"OpenSTA {''.join(run_program([program, '-version'], {}, [])['log'].split()[:1])}"


def time_design(mapped: MappedDesign, clock_pins: Collection[str], ram_ns: float) -> TimedDesign:
    """Paths from register to register within each clock. A RAM is timed as flip-flops that answer `ram_ns` late."""
    clocks = {pin: mapped.inputs[pin][0] for pin in clock_pins}
    files = {"cells.lib": mapped.library.text, "top.v": _structural_verilog(mapped)}
    script = _script(mapped, clocks, ram_ns / mapped.library.ns_per_unit)
    answer = CachedOutput(opensta_version(), script, files)
    if (found := answer.value) is None:
        command = [opensta(), "-no_init", "-no_splash", "-exit", "script"]
        made = run_program(command, {**files, "script": script, "nets.txt": ""}, ["nets.txt"])
        if error := re.search(r"^Error.*", made["log"], re.MULTILINE):
            raise ArchsimError(f"OpenSTA failed: {error[0]}", fix="check that OpenSTA can read the Liberty file")
        slacks = re.findall(r"^clock (\d+)$(?:(?!^clock ).)*?(\S+) +\((?:MET|VIOLATED)\)", made["log"], re.M | re.S)
        found = answer.keep({"slacks": dict(slacks), "nets": [float(word) for word in made["nets.txt"].split()]})
    paths = {int(net): (_PERIOD - float(slack)) * mapped.library.ns_per_unit for net, slack in found["slacks"].items()}
    (nets, seconds, farads), (slews, loads) = np.reshape(found["nets"], (-1, 3)).T, np.zeros((2, mapped.nets))
    slews[nets.astype(int)], loads[nets.astype(int)] = 1e9 * seconds, 1e12 * farads
    return TimedDesign(mapped, {pin: 1e9 / paths[net] for pin, net in clocks.items() if net in paths}, slews, loads)


def _script(mapped: MappedDesign, clocks: Mapping[str, Net], ram_delay: float) -> str:
    lines = ["read_liberty cells.lib", "read_verilog top.v", "link_design top"]
    lines += [f"create_clock -name c{net} -period {_PERIOD} n{net}" for net in clocks.values()]
    if len(clocks) > 1:
        lines.append(f"set_clock_groups -asynchronous {' '.join(f'-group c{net}' for net in clocks.values())}")
    flip_flop = mapped.library.flip_flop.flip_flop
    if mapped.rams and flip_flop:
        lines.append(f"set_clock_latency {ram_delay} [get_pins ram_out*/{flip_flop.clock}]")
    for net in clocks.values():
        lines += [f'puts "clock {net}"', f"report_checks -to [get_clocks c{net}] -format end -digits 4"]
    return "\n".join([*lines, _NET_REPORT])


def _structural_verilog(mapped: MappedDesign) -> str:
    inputs = [f"n{net}" for nets in mapped.inputs.values() for net in nets]
    wires = [f"n{net}" for net in sorted(set(range(2, mapped.nets)).difference(*mapped.inputs.values()))]
    instances = [(kind, "cell", pins) for kind, each in mapped.cells.items() for pins in each]
    lines = [f"module top({', '.join(inputs)});", *(f"input {n};" for n in inputs), *(f"wire {n};" for n in wires)]
    for number, (kind, name, pins) in enumerate([*instances, *_ram_flip_flops(mapped)]):
        connections = ", ".join(f".{pin}({wire_of(net)})" for pin, net in pins.items())
        lines.append(f"{kind} {name}{number} ({connections});")
    return "\n".join([*lines, "endmodule\n"])


def _ram_flip_flops(mapped: MappedDesign) -> Iterator[tuple[str, str, Mapping[str, Net]]]:
    """One for each pin of each RAM, to end its paths or to start them."""
    cell = mapped.library.flip_flop
    assert cell.flip_flop
    clock, data = cell.flip_flop.clock, cell.flip_flop.data[0]
    for ram in mapped.rams:
        for net in dict.fromkeys([*ram.write, *ram.write_address, *ram.write_data]):
            yield cell.name, "ram_in", {clock: ram.write_clock, data: net}
        for net in (ram.read, *ram.read_address):
            yield cell.name, "ram_in", {clock: ram.read_clock, data: net}
        for net in ram.read_data:
            yield cell.name, "ram_out", {clock: ram.read_clock, cell.outputs[0]: net}
