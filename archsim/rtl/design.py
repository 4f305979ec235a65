"""The design as Verilog: a top module that wires the components together, and the modules that it uses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from archsim.errors import ArchsimError
from archsim.hw.netlist import Netlist
from archsim.rtl.adapters import RTL
from archsim.rtl.islands.pins import register_pins, table_pins, table_prefix
from archsim.rtl.pins import PortGroup, clock_pins
from archsim.rtl.text import LINT_WAIVERS, Pin, comment, module, with_library
from archsim.rtl.users_files import users_files

_RESET_NOTE = "// Resets are synchronous: hold them together for 16 edges of every clock.\n"


def verilog_files(netlist: Netlist) -> dict[str, str]:
    """One module a file, and the user's own files as they are. The top module is `top`."""
    if not netlist.outputs:
        raise ArchsimError(f"'{netlist.name}' has no video output, and so no Verilog", None, "add a video_out block")
    in_sections = sorted(netlist.components, key=lambda component: RTL[component].section)
    body = (line for component in in_sections for line in RTL[component].body(component, netlist))
    files = {"top.v": f"{comment(netlist.name)}\n{_RESET_NOTE}" + module("top", top_pins(netlist), body)}
    for component in netlist.components:
        files.update(RTL[component].modules(component, netlist))
    return with_library({name: LINT_WAIVERS + text for name, text in files.items()}, "library") | users_files(netlist)


def port_groups(netlist: Netlist) -> list[PortGroup]:
    """All but the clocks and resets."""
    groups = [] if netlist.register_file else list(_host_groups(netlist))
    return groups + [group for component in netlist.components for group in RTL[component].ports(component, netlist)]


def _host_groups(netlist: Netlist) -> Iterator[PortGroup]:
    if registers := register_pins(netlist.islands):
        yield PortGroup("plain", "reg", None, list(registers.values()))
    clocks = {name: island.clock for island in netlist.islands for name in table_pins([island])}
    for name, pins in table_pins(netlist.islands).items():
        yield PortGroup("plain", table_prefix(name), clocks[name], list(pins.values()))


def top_pins(netlist: Netlist) -> list[Pin]:
    """With the attributes by which Vivado's IP integrator finds clocks, resets and interfaces."""
    groups = port_groups(netlist)
    clocks = [pin for clock in netlist.clocks for pin in _clock_and_reset(clock, groups)]
    return [*clocks, *(pin._replace(attributes=_attributes(group, pin)) for group in groups for pin in group.pins)]


def _marked(kind: str, name: str, signal: str, parameters: str = "") -> tuple[str, ...]:
    info = f'X_INTERFACE_INFO = "xilinx.com:{kind}:1.0 {name} {signal}"'
    return (info, f'X_INTERFACE_PARAMETER = "{parameters}"') if parameters else (info,)


def _clock_and_reset(clock: str, groups: Sequence[PortGroup]) -> Iterator[Pin]:
    clk, rst = clock_pins(clock).values()
    buses = ":".join(each.prefix for each in groups if each.clock == clock and each.protocol in ("axis", "aximm"))
    associated = f"ASSOCIATED_BUSIF {buses}, " * bool(buses) + f"ASSOCIATED_RESET {rst}"
    yield Pin("input", clk, 1, _marked("signal:clock", clk, "CLK", associated))
    yield Pin("input", rst, 1, _marked("signal:reset", rst, "RST", "POLARITY ACTIVE_HIGH"))


def _attributes(group: PortGroup, pin: Pin) -> tuple[str, ...]:
    if group.protocol == "interrupt":
        return _marked("signal:interrupt", pin.name, "INTERRUPT", "SENSITIVITY LEVEL_HIGH")
    if group.protocol == "plain":
        return ()
    return _marked(f"interface:{group.protocol}", group.prefix, pin.name.removeprefix(f"{group.prefix}_").upper())
