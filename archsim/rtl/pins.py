"""The top module's clock, AXI4-Stream and AXI4 pins."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

from archsim.hw.components import DmaPort, DmaStore, Endpoint, StreamSource
from archsim.hw.netlist import Netlist
from archsim.rtl.text import Pin, identifier

# What an interconnect expects beside an address. There is one ID, so answers come in order. Accesses are unprivileged
# and for data, and may be buffered and merged, as AMD advises.
AXI_CONSTANTS = {"id": (1, 0), "prot": (3, 0b000), "cache": (4, 0b0011)}  # bits and value


class PortGroup(NamedTuple):
    """Pins of the top module that belong together."""

    protocol: Literal["axis", "aximm", "interrupt", "plain"]
    prefix: str
    clock: str | None  # None if they are steady, and belong to no clock
    pins: Sequence[Pin]


class ClockCrossing(NamedTuple):
    source: str
    target: str
    instance: str  # in the top module


def clock_pins(clock: str, prefix: str = "") -> dict[str, str]:
    """The top module's pins of a clock domain, by those of a module that they would drive."""
    return {f"{prefix}clk": f"clk_{identifier(clock)}", f"{prefix}rst": f"rst_{identifier(clock)}"}


def held_wire(clock: str) -> str:
    """A domain's reset, drawn out until the host has set `run`."""
    return f"held_{identifier(clock)}"


def domain_pins(netlist: Netlist, clock: str, prefix: str = "") -> dict[str, str]:
    """Connects a component's clock and reset."""
    return clock_pins(clock, prefix) | ({f"{prefix}rst": held_wire(clock)} if netlist.register_file else {})


def stream_prefix(endpoint: Endpoint) -> str:
    return f"{'s' if isinstance(endpoint, StreamSource) else 'm'}_axis_{identifier(endpoint.name)}"


def stream_pins(prefix: str, bits: int, is_source: bool) -> list[Pin]:
    along, against = ("input", "output") if is_source else ("output", "input")
    flags = [Pin(along, f"{prefix}_{name}") for name in ("tvalid", "tuser", "tlast")]
    return [Pin(along, f"{prefix}_tdata", bits), *flags, Pin(against, f"{prefix}_tready")]


def fault_pin(source: StreamSource, fault: str) -> str:
    return f"count_{identifier(f'{source.name}_{fault}')}"


def axi_prefix(port: DmaPort) -> str:
    return f"m_axi_{identifier(port.name)}"


def axi_pins(store: DmaStore, port: DmaPort, *, is_complete: bool) -> list[Pin]:
    """A complete master also has ID, PROT and CACHE signals."""
    word = store.gearbox.word_bytes
    request = {"addr": 32, "len": 8, "size": 3, "burst": 2, "valid": 1}
    if store.writes(port):
        outputs = {"wdata": 8 * word, "wstrb": word, "wlast": 1, "wvalid": 1, "bready": 1}
        channel, answer, inputs = "aw", "b", {"awready": 1, "wready": 1, "bresp": 2, "bvalid": 1}
    else:
        channel, answer, outputs = "ar", "r", {"rready": 1}
        inputs = {"arready": 1, "rdata": 8 * word, "rresp": 2, "rlast": 1, "rvalid": 1}
    if is_complete:
        request |= {name: bits for name, (bits, _) in AXI_CONSTANTS.items()}
        inputs[f"{answer}id"] = request["id"]
    outputs = {**{channel + name: bits for name, bits in request.items()}, **outputs}
    sides = (("output", outputs), ("input", inputs))
    return [Pin(side, f"{axi_prefix(port)}_{name}", bits) for side, pins in sides for name, bits in pins.items()]
