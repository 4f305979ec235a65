"""The design as Verilog: a top module that wires the components together, and the modules that it uses."""

from __future__ import annotations

from archsim.errors import ArchsimError
from archsim.hw.netlist import Netlist
from archsim.rtl.adapters import RTL
from archsim.rtl.island import host_pins
from archsim.rtl.pins import clock_pins
from archsim.rtl.text import LINT_WAIVERS, Pin, comment, module, with_library


def verilog_files(netlist: Netlist) -> dict[str, str]:
    """One module a file; the top module is `top`."""
    if not netlist.outputs:
        raise ArchsimError(f"'{netlist.name}' has no video output, and so no Verilog", None, "add a video_out block")
    heading = f"{comment(netlist.name)}\n// Resets are synchronous: hold them together for 16 edges of every clock.\n"
    in_sections = sorted(netlist.components, key=lambda component: RTL[component].section)
    body = (line for component in in_sections for line in RTL[component].body(component, netlist))
    files = {"top.v": heading + module("top", top_pins(netlist), body)}
    for component in netlist.components:
        files.update(RTL[component].modules(component, netlist))
    return with_library({name: LINT_WAIVERS + text for name, text in files.items()}, "library")


def top_pins(netlist: Netlist) -> list[Pin]:
    clocks = [Pin("input", wire) for clock in netlist.clocks for wire in clock_pins(clock).values()]
    ports = [pin for component in netlist.components for pin in RTL[component].pins(component)]
    return [*clocks, *host_pins(netlist.islands), *ports]
