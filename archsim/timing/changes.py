"""Changes to a design that may end a failure, as `--set` keys and values. `commands.fixes` tries them, in order."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

from archsim.design.model import Memory
from archsim.hw.components import Component, Fifo, Island
from archsim.hw.netlist import Netlist
from archsim.results.problems import Settings, megahertz

_CLOCK_STEP = 10_000  # hertz, to which a clock is rounded up
_CLOCK_MARGINS = (1, Fraction(11, 10), Fraction(3, 2))
_BANDWIDTH_MARGINS = (Fraction(5, 4), 2, 4)
_LONG_BURST = 1024  # bytes
_MOST_LANES = 8


def block_key(block: str, key: str) -> str:
    return f"blocks.{block}.{key}"


def memory_key(memory: Memory, key: str) -> str:
    return f"memories.{memory.name}.{key}"


def rounded_up(hertz: Fraction) -> str:
    return megahertz(math.ceil(hertz / _CLOCK_STEP) * _CLOCK_STEP)


def depth_settings(depths: Mapping[str, int | str]) -> Settings:
    return {f"fifos.{name}": depth for name, depth in depths.items()}


def safe_depths(fifos: Iterable[Fifo]) -> list[Settings]:
    """Gives the automatic depth to those that are stated to be shallower."""
    shallow = {fifo.name: "auto" for fifo in fifos if fifo.depth < fifo.safe_depth}
    return [depth_settings(shallow)] if shallow else []


def faster_logic(netlist: Netlist, clock: str, needed: Fraction) -> list[Settings]:
    """A faster clock; or more lanes, in case the device cannot reach that clock."""
    clocks: list[Settings] = [
        {f"clocks.{clock}": rounded_up(needed * margin).replace(" ", "")} for margin in _CLOCK_MARGINS
    ]
    lanes = max((end.lanes for end in netlist.endpoints), default=1)
    stated = {f"clocks.{clock}": rounded_up(netlist.clocks[clock]).replace(" ", "")}  # the default follows the lanes
    return clocks + [{"pixels_per_clock": more, **stated} for more in (2 * lanes, 4 * lanes) if more <= _MOST_LANES]


def less_folding(component: Component) -> list[Settings]:
    """For the whole design, or else for the blocks that may state their own."""
    if not isinstance(component, Island) or component.initiation_interval == 1:
        return []
    return [{"clocks_per_pixel": "auto"}, {block_key(block, "clocks_per_pixel"): "auto" for block in component.blocks}]


def faster_bus(memory: Memory, needed: Fraction | int) -> list[Settings]:
    """`needed` is in bytes a second."""
    if memory.part is None:
        rates = (math.ceil(max(needed, memory.bandwidth) * margin / 10**6) for margin in _BANDWIDTH_MARGINS)
        return [{memory_key(memory, "bandwidth"): f"{rate}MB/s"} for rate in rates]
    least = max(2, 1 << max(0, math.ceil(needed / memory.bandwidth) - 1).bit_length())
    wider: list[Settings] = [{memory_key(memory, "bus_bits"): memory.bus_bits * least * more} for more in (1, 2)]
    longer: Settings = {memory_key(memory, "burst"): max(_LONG_BURST, memory.burst)}
    only_longer = [longer] if needed < memory.bandwidth and memory.burst < _LONG_BURST else []
    return [*only_longer, *wider, *({**each, **longer} for each in wider)]


def wider_port(memory: Memory) -> list[Settings]:
    return [{memory_key(memory, "port_bits"): memory.port_bits * more} for more in (2, 4, 8)]


def video_first(netlist: Netlist, memory: Memory) -> list[Settings]:
    """Ranks the design's ports above the other masters, unless they are there already."""
    on_the_bus = [each for each in netlist.masters if each.memory == memory.name and each.kind != "block"]
    masters = [each for each in on_the_bus if not each.is_process_block]
    ports = [port.priority for store in netlist.stores if store.memory == memory.name for port in store.ports]
    lowest = min([*ports, *(each.priority for each in on_the_bus if each.is_process_block)], default=0)
    rivals = [each for each in masters if each.priority >= lowest]
    if not masters or memory.arbitration == "urgency" or (memory.arbitration == "priority" and not rivals):
        return []
    by_priority: Settings = {} if memory.arbitration == "priority" else {memory_key(memory, "arbitration"): "priority"}
    lowered = {f"masters.{each.name}.priority": lowest - 1 for each in rivals}
    return [{**by_priority, **lowered}, {memory_key(memory, "arbitration"): "urgency"}]
