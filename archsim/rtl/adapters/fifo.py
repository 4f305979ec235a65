"""A FIFO in the top module, with its gearbox.

Its writer sees the wires NAME_room, _claim, _write and _in, and its reader NAME_valid, _pop and _out. With a gearbox,
the FIFO itself is on the wires NAME_word_..., and its DMA port uses those on the other side.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from archsim.hw.components import Fifo, Gearbox
from archsim.hw.netlist import Netlist
from archsim.rtl.adapters.base import RtlAdapter
from archsim.rtl.pins import ClockCrossing, domain_pins
from archsim.rtl.text import identifier, instance, literal, ram_parameters, vector

_WRITE_FLAGS = ("room", "claim", "write")
_READ_FLAGS = ("valid", "pop")
_FLAGS = _WRITE_FLAGS + _READ_FLAGS


class FifoRtl(RtlAdapter[Fifo]):
    section = 0

    def body(self, component: Fifo, netlist: Netlist) -> Iterator[str]:
        name = identifier(component.name)
        yield ""
        yield f"// FIFO {name}: {component.depth} entries of {component.bits} bits"
        yield from _wires(name, component.beat_bits)
        if component.gearbox:
            yield from _wires(f"{name}_word", component.bits)
            yield f"wire {vector(component.pointer_bits)}{name}_free, {name}_level, {name}_claims;"
            yield _gearbox_instance(component, component.gearbox, netlist)
        yield _fifo_instance(component, netlist)

    def crossings(self, component: Fifo, netlist: Netlist) -> Iterator[ClockCrossing]:
        for clocks in (component.clocks, component.clocks[::-1]):
            yield ClockCrossing(clocks[0], clocks[1], f"{identifier(component.name)}_fifo")


def _wires(prefix: str, bits: int) -> Iterator[str]:
    yield f"wire {', '.join(f'{prefix}_{flag}' for flag in _FLAGS)};"
    yield f"wire {vector(bits)}{prefix}_in, {prefix}_out;"


def _gearbox_instance(fifo: Fifo, gearbox: Gearbox, netlist: Netlist) -> str:
    name, unit = identifier(fifo.name), math.gcd(gearbox.beat_bytes, gearbox.word_bytes)
    sizes = {
        "UNIT": 8 * unit,
        "TOKEN": gearbox.beat_bytes // unit,
        "WORD": gearbox.word_bytes // unit,
        "LINE_TOKENS": gearbox.line_beats,
    }
    if fifo.packs:
        kind, clock, flags, data = "archsim_pack", fifo.write_clock, list(_WRITE_FLAGS), "in"
    else:
        kind, clock, flags, data = "archsim_unpack", fifo.read_clock, list(_READ_FLAGS), "out"
    pins = domain_pins(netlist, clock)
    pins |= {flag: f"{name}_{flag}" for flag in flags}
    pins |= {f"word_{flag}": f"{name}_word_{flag}" for flag in flags}
    pins |= {"token": f"{name}_{data}", "word": f"{name}_word_{data}"}
    return instance(kind, f"{name}_gear", sizes, pins)


def _fifo_instance(fifo: Fifo, netlist: Netlist) -> str:
    name = identifier(fifo.name)
    wires = f"{name}_word" if fifo.gearbox else name
    claims_bursts = fifo.gearbox is not None and not fifo.packs  # a DMA reader writes it
    pins = domain_pins(netlist, fifo.write_clock, "write_") | domain_pins(netlist, fifo.read_clock, "read_")
    pins |= {flag: f"{wires}_{flag}" for flag in _FLAGS}
    pins |= {
        "write_data": f"{wires}_in",
        "read_data": f"{wires}_out",
        "claim_count": f"{name}_claims" if claims_bursts else literal(1, fifo.pointer_bits),
        "free": f"{name}_free" if claims_bursts else "",
        "level": f"{name}_level" if fifo.packs else "",
    }
    parameters = {"DEPTH": fifo.depth, "ASYNC": int(fifo.sync_stages > 0), "BURSTS": int(claims_bursts)}
    return instance("archsim_fifo", f"{name}_fifo", {**ram_parameters(fifo.ram), **parameters}, pins)
