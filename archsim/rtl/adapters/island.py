"""An island in the top module: one instance of its own generated module."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from archsim.hw.components import Island
from archsim.hw.netlist import Netlist
from archsim.rtl.adapters.base import RtlAdapter
from archsim.rtl.islands.modules import island_modules
from archsim.rtl.islands.pins import STARTS, WANTED, island_name, island_pins
from archsim.rtl.pins import domain_pins
from archsim.rtl.registers.wires import taker_wires
from archsim.rtl.text import instance


class IslandRtl(RtlAdapter[Island]):
    section = 2

    def body(self, component: Island, netlist: Netlist) -> Iterator[str]:
        name = island_name(component)
        pins = {pin.name: pin.name for pin in island_pins(component, *_port_widths(component, netlist))}
        if component.logic.starts:
            pins[STARTS], pins[WANTED] = taker_wires("island", component.name)
        yield ""
        yield instance(name, f"u_{name}", {}, {**pins, **domain_pins(netlist, component.clock)})

    def modules(self, component: Island, netlist: Netlist) -> Mapping[str, str]:
        return island_modules(component, netlist.device.family, *_port_widths(component, netlist))


def _port_widths(island: Island, netlist: Netlist) -> tuple[list[int], list[int]]:
    reads = [netlist.fifos[name].beat_bits for name in island.input_fifos]
    return reads, [netlist.fifos[name].beat_bits for name in island.output_fifos]
