"""Timing constraints for the clocks and the crossings between them, as SDC and as Vivado's XDC.

They name only ports, so they hold whatever a tool makes of the registers' names. Every crossing is a Gray-coded count,
a level behind two synchroniser stages, or data that is steady while it is sampled. So one rule covers them all: a path
between two clocks takes at most the shorter period, whatever their phases.
"""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping, Sequence

from archsim.hw.netlist import Netlist
from archsim.rtl.adapters import RTL
from archsim.rtl.design import port_groups
from archsim.rtl.pins import clock_pins
from archsim.rtl.text import Pin

Crossings = Mapping[tuple[str, str], Sequence[str]]  # the instances with paths from one clock to another


def crossings_of(netlist: Netlist) -> Crossings:
    found: dict[tuple[str, str], dict[str, None]] = {}
    for component in netlist.components:
        for source, target, instance in RTL[component].crossings(component, netlist):
            if source != target:
                found.setdefault((source, target), {})[instance] = None
    return {pair: list(instances) for pair, instances in sorted(found.items())}


def constraint_files(netlist: Netlist, top: str) -> dict[str, str]:
    texts = {
        f"{top}.sdc": _sdc(netlist),
        f"{top}_clocks.xdc": _xdc_clocks(netlist),
        f"{top}_crossings.xdc": _xdc_crossings(netlist, top),
    }
    return {f"constraints/{name}": "\n".join(lines) + "\n" for name, lines in texts.items()}


def _pin(clock: str) -> str:
    return clock_pins(clock)["clk"]


def _period(netlist: Netlist, *clocks: str) -> str:
    """The shortest, in nanoseconds."""
    return f"{1e9 / max(netlist.clocks[clock] for clock in clocks):.3f}"


def _clocks(netlist: Netlist) -> Iterator[str]:
    for clock in netlist.clocks:
        yield f"create_clock -name {_pin(clock)} -period {_period(netlist, clock)} [get_ports {_pin(clock)}]"


def _heading(source: str, target: str, instances: Sequence[str]) -> str:
    text = f"From {_pin(source)} to {_pin(target)}: {', '.join(instances)}"
    return "\n" + textwrap.fill(text, 120, initial_indent="# ", subsequent_indent="# ", break_long_words=False)


def _ports(pins: Sequence[Pin]) -> str:
    return f"[get_ports {{{' '.join(pin.name + '[*]' * (pin.bits > 1) for pin in pins)}}}]"


def _sdc(netlist: Netlist) -> Iterator[str]:
    yield "# For the top module by itself. Times are in nanoseconds."
    yield from _clocks(netlist)
    for (source, target), instances in crossings_of(netlist).items():
        paths = f"-from [get_clocks {_pin(source)}] -to [get_clocks {_pin(target)}]"
        yield _heading(source, target, instances)
        yield f"set_max_delay -ignore_clock_latency {paths} {_period(netlist, source, target)}"
        yield f"set_false_path -hold {paths}"
    yield "\n# Each port has its whole period. Put in what the logic outside takes."
    resets = [(clock, [Pin("input", clock_pins(clock)["rst"])]) for clock in netlist.clocks]
    for clock, pins in (*resets, *((group.clock, group.pins) for group in port_groups(netlist))):
        for side in ("input", "output"):
            if own := [pin for pin in pins if pin.direction == side]:
                steady = f"set_false_path -from {_ports(own)}"
                yield f"set_{side}_delay 0 -clock {_pin(clock)} {_ports(own)}" if clock else steady


def _xdc_clocks(netlist: Netlist) -> Iterator[str]:
    yield "# For the top module by itself, as in out-of-context synthesis. In a larger design, that makes the clocks."
    yield from _clocks(netlist)


def _xdc_crossings(netlist: Netlist, top: str) -> Iterator[str]:
    yield f"# Read this after the clocks are defined. In a larger design, scope it: read_xdc -ref {top} FILE"
    for (source, target), instances in crossings_of(netlist).items():
        starts = f"[filter [all_fanout -from [get_ports {_pin(source)}] -flat -endpoints_only] {{IS_LEAF}}]"
        ends = f"[filter [all_fanout -from [get_ports {_pin(target)}] -flat -only_cells] {{IS_SEQUENTIAL}}]"
        yield _heading(source, target, instances)
        yield f"set_max_delay -datapath_only -from {starts} -to {ends} {_period(netlist, source, target)}"
