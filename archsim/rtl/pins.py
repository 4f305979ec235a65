"""The top module's clock, AXI4-Stream and AXI4 pins."""

from __future__ import annotations

from archsim.hw.components import DmaPort, DmaStore, Endpoint, StreamSource
from archsim.rtl.text import Pin, identifier


def clock_pins(clock: str, prefix: str = "") -> dict[str, str]:
    """Connects a module's clock and reset to those of a clock domain."""
    return {f"{prefix}clk": f"clk_{identifier(clock)}", f"{prefix}rst": f"rst_{identifier(clock)}"}


def stream_prefix(endpoint: Endpoint) -> str:
    return f"{'s' if isinstance(endpoint, StreamSource) else 'm'}_axis_{identifier(endpoint.name)}"


def stream_pins(prefix: str, bits: int, is_source: bool) -> list[Pin]:
    along, against = ("input", "output") if is_source else ("output", "input")
    flags = [Pin(along, f"{prefix}_{name}") for name in ("tvalid", "tuser", "tlast")]
    return [Pin(along, f"{prefix}_tdata", bits), *flags, Pin(against, f"{prefix}_tready")]


def axi_prefix(port: DmaPort) -> str:
    return f"m_axi_{identifier(port.name)}"


def axi_pins(store: DmaStore, port: DmaPort) -> list[Pin]:
    word = store.gearbox.word_bytes
    request = {"addr": 32, "len": 8, "size": 3, "burst": 2, "valid": 1}
    if store.writes(port):
        outputs = {"wdata": 8 * word, "wstrb": word, "wlast": 1, "wvalid": 1, "bready": 1}
        channel, inputs = "aw", {"awready": 1, "wready": 1, "bresp": 2, "bvalid": 1}
    else:
        channel, outputs = "ar", {"rready": 1}
        inputs = {"arready": 1, "rdata": 8 * word, "rresp": 2, "rlast": 1, "rvalid": 1}
    outputs = {**{channel + name: bits for name, bits in request.items()}, **outputs}
    sides = (("output", outputs), ("input", inputs))
    return [Pin(side, f"{axi_prefix(port)}_{name}", bits) for side, pins in sides for name, bits in pins.items()]
