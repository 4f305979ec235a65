"""The power of the chip itself, by block: from toggles on an ASIC, and from the resources alone on an FPGA."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from archsim.cost.area import designed_flip_flops, designed_um2, macros_total
from archsim.cost.parts import CostBreakdown
from archsim.cost.tally import Tally, weighed
from archsim.hw.netlist import Netlist
from archsim.hw.ram import Ram
from archsim.platform.devices import Device
from archsim.platform.silicon import Sram
from archsim.power.features import Activity

PICO, NANO = 1e-12, 1e-9
FPGA_SPREAD = 2  # times, either way
# What a clock costs each resource, in pJ, at Vivado's default activity. These are fitted to its results for 286 HLS
# designs on an UltraScale+ part (the ML4Accel data set of UT Austin's LCA), and scaled by V^2 for other families.
_FPGA_PJ = {"lut": 0.032, "ff": 0.018, "bram": 5.3, "dsp": 11.6}
FPGA_FITTED_VOLTS = 0.85


@dataclass
class ChipWatts:
    """Of one block. None is unknown."""

    clock_w: float | None = 0.0
    data_w: float | None = 0.0
    sram_w: float | None = 0.0
    static_w: float | None = 0.0
    idle_sram_w: float = 0.0  # the part of `sram_w` that gating would end


def total(amounts: Iterable[float | None]) -> float | None:
    """Unknown if any part is."""
    parts = list(amounts)
    return None if None in parts else sum(part or 0.0 for part in parts)


def clock_watts(tally: Tally, hertz: float, device: Device) -> float | None:
    if device.cells and device.cells.clock_pj is not None:
        return designed_flip_flops(tally) * device.cells.clock_pj * PICO * hertz
    return None


def data_watts(activity: Activity, device: Device) -> float | None:
    weights = device.cells.toggle_pj if device.cells else None
    return PICO * sum(amount * weights[name] for name, amount in activity.features.items()) if weights else None


def asic_watts(netlist: Netlist, parts: CostBreakdown, activity: Mapping[str, Activity] | None) -> dict[str, ChipWatts]:
    """Without `activity`, all that follows the pixels is unknown."""
    device, sram = netlist.device, netlist.device.sram or Sram()
    clocks: dict[str, list[float | None]] = defaultdict(lambda: [clock_watts(Tally(), 0, device)])
    for clock, block, tally in (charge for each in parts.components for charge in each.charges):
        clocks[block].append(clock_watts(tally, float(netlist.clocks[clock]), device))

    def accesses(rates: Mapping[Ram, float], figure: str) -> float | None:
        energies = ((getattr(sram.cost(ram.depth, ram.bits), figure), rate) for ram, rate in rates.items())
        return total(None if pj is None else pj * PICO * rate for pj, rate in energies)

    blocks = {}
    for block, tally in parts.tallies.items():
        own = Activity() if activity is None else activity.get(block, Activity())
        idle = accesses(own.idle_reads, "read_pj")
        busy = total([accesses(own.reads, "read_pj"), accesses(own.writes, "write_pj"), idle])
        blocks[block] = ChipWatts(
            total(clocks[block]),
            None if activity is None else data_watts(own, device),
            None if activity is None and tally.macros else busy,
            _leakage(tally, device),
            idle or 0.0,
        )
    return blocks


def _leakage(tally: Tally, device: Device) -> float | None:
    """Of the cells, and of the SRAM where that is known."""
    if not device.cells or device.cells.leakage_nw_per_um2 is None:
        return None
    cells = designed_um2(tally, device) * device.cells.leakage_nw_per_um2
    return NANO * (cells + (macros_total(tally, device, "leakage_nw") or 0.0))


def fpga_watts(netlist: Netlist, parts: CostBreakdown) -> dict[str, ChipWatts]:
    """The static power is the whole device's, so no block has a share of it."""
    family = netlist.device.family
    blocks = {block: ChipWatts() for block in parts.tallies}
    charges = [charge for each in parts.components for charge in each.charges]
    for block, watts in blocks.items():
        used: dict[str, float] = defaultdict(float)
        for clock, _, tally in (charge for charge in charges if charge.block == block):
            scale = PICO * float(netlist.clocks[clock]) * (family.core_volts / FPGA_FITTED_VOLTS) ** 2
            for key, pj in _FPGA_PJ.items():
                used[key] += scale * pj * (tally.counted[key] + (weighed(tally.lut, family.fit) if key == "lut" else 0))
        watts.clock_w, watts.data_w, watts.sram_w = used["ff"], used["lut"] + used["dsp"], used["bram"]
    return blocks
