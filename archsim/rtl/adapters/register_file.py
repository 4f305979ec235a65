"""The register file in the top module, and the host that plays against it in the test bench."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from archsim.hw.components import RegisterFile
from archsim.hw.netlist import Netlist
from archsim.rtl.adapters.base import RtlAdapter
from archsim.rtl.pins import ClockCrossing, PortGroup, clock_pins
from archsim.rtl.registers.module import MODULE, register_module
from archsim.rtl.registers.wires import BUS, IRQ, bus_pins, inner_pins
from archsim.rtl.text import Pin, instance, vector


class RegisterFileRtl(RtlAdapter[RegisterFile]):
    section = -1  # it declares the resets of all the others

    def body(self, component: RegisterFile, netlist: Netlist) -> Iterator[str]:
        inner = inner_pins(component)
        outer = [*(pin for clock in component.domains for pin in clock_pins(clock).values()), IRQ]
        yield "// The host's registers"
        yield from (f"wire {vector(pin.bits)}{pin.name};" for pin in inner)
        wires = [*outer, *(pin.name for pin in (*bus_pins(component), *inner))]
        yield instance(MODULE, f"u_{MODULE}", {}, {wire: wire for wire in wires})

    def modules(self, component: RegisterFile, netlist: Netlist) -> Mapping[str, str]:
        return {f"{MODULE}.v": register_module(component, netlist)}

    def ports(self, component: RegisterFile, netlist: Netlist) -> Iterator[PortGroup]:
        yield PortGroup("aximm", BUS, component.clock, bus_pins(component))
        yield PortGroup("interrupt", IRQ, component.clock, [Pin("output", IRQ)])

    def crossings(self, component: RegisterFile, netlist: Netlist) -> Iterator[ClockCrossing]:
        answering = (each.clock for group in (component.entries, component.takers, component.alarms) for each in group)
        yield from (ClockCrossing(component.clock, clock, f"u_{MODULE}") for clock in component.domains)
        yield from (ClockCrossing(clock, component.clock, f"u_{MODULE}") for clock in answering if clock)
