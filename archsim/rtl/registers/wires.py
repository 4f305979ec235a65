"""The wires between the register file and the rest of the top module."""

from __future__ import annotations

from archsim.hw.components import RegisterFile
from archsim.hw.components.register_file import MapEntry
from archsim.integers import address_bits
from archsim.rtl.islands.pins import host_wire, register_wire
from archsim.rtl.pins import held_wire
from archsim.rtl.text import Pin, identifier

BUS, IRQ = "s_axi", "irq"


def event_wire(count: str) -> str:
    return f"event_{identifier(count)}"


FRAME_DONE = event_wire("frames")


def alarm_wire(flag: str, owner: str) -> str:
    return f"alarm_{identifier(owner)}_{flag}"


def base_wire(store: str) -> str:
    return f"base_{identifier(store)}"


def taker_wires(kind: str, name: str) -> tuple[str, str]:
    """That it starts a picture, and that it is then to copy its shadows."""
    return f"{kind}_{identifier(name)}_starts", f"{kind}_{identifier(name)}_wanted"


def bus_pins(registers: RegisterFile) -> list[Pin]:
    address = registers.address_bits
    inputs = {"awaddr": address, "awprot": 3, "awvalid": 1, "wdata": 32, "wstrb": 4, "wvalid": 1, "bready": 1}
    inputs |= {"araddr": address, "arprot": 3, "arvalid": 1, "rready": 1}
    outputs = {"awready": 1, "wready": 1, "bresp": 2, "bvalid": 1, "arready": 1, "rdata": 32, "rresp": 2, "rvalid": 1}
    sides = (("input", inputs), ("output", outputs))
    return [Pin(side, f"{BUS}_{name}", bits) for side, pins in sides for name, bits in pins.items()]


def table_widths(table: MapEntry) -> dict[str, int]:
    return {"write": 1, "address": max(1, address_bits(table.entries)), "data": table.bits, "bank": 1, "next_bank": 1}


def inner_pins(registers: RegisterFile) -> list[Pin]:
    """Of its module."""
    pins = [Pin("output", held_wire(clock)) for clock in registers.domains]
    pins += [Pin("output", register_wire(each.name), each.bits, is_reg=True) for each in registers.of_kind("setting")]
    pins += [Pin("output", base_wire(each.name), each.bits, is_reg=True) for each in registers.of_kind("base")]
    for table in registers.of_kind("host_table"):
        widths = table_widths(table).items()
        pins += [Pin("output", host_wire(table.name, signal), bits, is_reg=True) for signal, bits in widths]
    for taker in registers.takers:
        pins += map(Pin, ("input", "output"), taker_wires(taker.kind, taker.name))
    pins += [Pin("input", event_wire(each.name)) for each in registers.of_kind("count")]
    return pins + [Pin("input", alarm_wire(alarm.flag, alarm.owner)) for alarm in registers.alarms]
