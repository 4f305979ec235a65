"""Puts a design's power together: by block, by island and by memory, in total, and with what each figure rests on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from archsim.cost.area import macros_total
from archsim.cost.parts import CostBreakdown, break_down
from archsim.hw.components import SteppedLogic
from archsim.hw.netlist import Netlist
from archsim.platform.devices import GATES, Device
from archsim.power import chip
from archsim.power.activity import activity_by_block, steps_per_s
from archsim.power.chip import ChipWatts, total
from archsim.power.dram import memory_power, port_share
from archsim.power.explanations import left_out, power_basis
from archsim.power.sample import ToggleSample
from archsim.results.figures import registry
from archsim.results.power import BlockPower, DramPower, Duty, IslandPower, Power

_PARTS = tuple(figure.key for figure in registry.POWER_PARTS)
_DEVICE = "(device)"  # in place of a block's name, on an FPGA's static power


def follows_pixels(netlist: Netlist) -> bool:
    """Whether the target has figures for anything that needs the toggles to be counted."""
    device = netlist.device
    return bool(netlist.fifos and (device.sram or (device.cells and device.cells.toggle_pj)))


def estimate_power(netlist: Netlist, duty: Duty, sample: ToggleSample | None) -> Power:
    device, parts = netlist.device, break_down(netlist)
    is_asic = device.family.name == GATES
    if is_asic:
        on_chip = chip.asic_watts(netlist, parts, activity_by_block(netlist, duty, sample) if sample else None)
    else:
        on_chip = chip.fpga_watts(netlist, parts) | {_DEVICE: ChipWatts(static_w=device.static_w)}
    memories = {name: memory_power(memory, duty.dram.get(name)) for name, memory in netlist.memories.items()}
    blocks = _blocks(on_chip, _dram_by_block(netlist, duty, memories))
    sums = {key: total(getattr(block, key) for block in blocks.values()) for key in _PARTS}
    known = [key for key in _PARTS if sums[key] is not None]
    blocks = {
        name: replace(each, total_w=sum(getattr(each, key) or 0.0 for key in _PARTS)) for name, each in blocks.items()
    }
    whole = sum(each.total_w for each in blocks.values()) or (0.0 if known == [*_PARTS] else None)
    islands = _islands(netlist, duty, parts)
    gated_clock = gated_total = None
    if is_asic and whole is not None and (clock_w := sums["clock_w"]) is not None:
        saved = sum(each.clock_w - each.gated_clock_w for each in islands.values())
        idle_reads = sum(each.idle_sram_w for each in on_chip.values()) if "sram_w" in known else 0.0
        gated_clock, gated_total = clock_w - saved, whole - saved - idle_reads
    data_range, total_range = _ranges(device, sums, whole)
    pixels = netlist.mode.width * netlist.mode.rows * float(netlist.mode.rate) * duty.kept_rate
    has_leaky_sram = macros_total(parts.total(), device, "leakage_nw") is None
    return Power(
        total_w=whole,
        total_w_range=total_range,
        chip_w=sum(sums[key] or 0.0 for key in _PARTS if key != "dram_w") or None,
        data_w_range=data_range,
        **sums,
        gated_clock_w=gated_clock,
        gated_total_w=gated_total,
        energy_per_pixel_j=whole / pixels if whole is not None and netlist.fifos else None,
        fps=float(netlist.mode.rate) * duty.kept_rate,
        blocks=blocks,
        islands=islands,
        memories={name: each for name, each in memories.items() if each},
        basis=power_basis(netlist, sums),
        unknown=[key for key in _PARTS if key not in known],
        not_included=left_out(netlist, sums, lacks_sram_leakage=has_leaky_sram),
    )


def _blocks(on_chip: Mapping[str, ChipWatts], dram: Mapping[str, float | None]) -> dict[str, BlockPower]:
    blocks = {}
    for name in dict.fromkeys([*on_chip, *dram]):
        own = on_chip.get(name, ChipWatts())
        blocks[name] = BlockPower(0.0, own.clock_w, own.data_w, own.sram_w, own.static_w, dram.get(name, 0.0))
    return blocks


def _dram_by_block(netlist: Netlist, duty: Duty, memories: Mapping[str, DramPower | None]) -> dict[str, float | None]:
    """A block is charged its ports' commands. Standby, refresh and the other masters stay with the memory."""
    shares: dict[str, list[float | None]] = defaultdict(list)
    for name, power in memories.items():
        ports = [(store, port) for store in netlist.stores if store.memory == name for port in store.ports]
        if power is None:
            for block in (f"({name})", *(port.block for _, port in ports)):
                shares[block].append(None)
            continue
        own = [
            port_share(power, duty.port_accesses_per_s[port.name], writes=store.writes(port)) for store, port in ports
        ]
        for (_, port), watts in zip(ports, own, strict=True):
            shares[port.block].append(watts)
        shares[f"({name})"].append(power.total_w - sum(own))
    return {block: total(watts) for block, watts in shares.items()}


def _islands(netlist: Netlist, duty: Duty, parts: CostBreakdown) -> dict[str, IslandPower]:
    islands = {}
    for stage, cost in zip(netlist.components, parts.components, strict=True):
        if isinstance(stage, SteppedLogic):
            hertz = float(netlist.clocks[stage.clock])
            share = steps_per_s(stage, netlist, duty) / hertz
            if watts := total(chip.clock_watts(charge.tally, hertz, netlist.device) for charge in cost.charges):
                islands[stage.name] = IslandPower(share, watts, share * watts)
    return islands


def _ranges(
    device: Device, sums: Mapping[str, float | None], whole: float | None
) -> tuple[list[float] | None, list[float] | None]:
    """Of the data power and of the total: from glitches on an ASIC, and from the model's error on an FPGA."""
    if (data := sums["data_w"]) is None or whole is None:
        return None, None
    if device.cells:
        factors, uncertain = (1.0, device.cells.glitches), data
    else:
        factors = (1 / chip.FPGA_SPREAD, chip.FPGA_SPREAD)
        uncertain = sum(sums[key] or 0.0 for key in ("clock_w", "data_w", "sram_w"))
    return [data * factor for factor in factors], [whole + uncertain * (factor - 1) for factor in factors]
