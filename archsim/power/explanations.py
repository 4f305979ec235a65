"""What each power figure rests on, and what the total leaves out, in words."""

from __future__ import annotations

from collections.abc import Mapping

from archsim.cost.parts import declarations
from archsim.hw.netlist import Netlist
from archsim.platform.devices import GATES
from archsim.power import chip, sample

Sums = Mapping[str, float | None]  # each part of the total, by its key
_NOUNS = {"clock_w": "the clock", "data_w": "the data", "sram_w": "the SRAM", "static_w": "the static power"}


def power_basis(netlist: Netlist, sums: Sums) -> dict[str, str]:
    device = netlist.device
    basis = _asic_basis(netlist) if device.family.name == GATES else _fpga_basis(netlist)
    basis |= {key: f"Unknown: {device.name} has no figures for it." for key in _NOUNS if sums[key] is None}
    parts = [memory.part for memory in netlist.memories.values() if memory.part and memory.part.currents]
    dram = "From the simulated commands and the datasheet's currents, with no power-down."
    for part in {part.name: part for part in parts}.values():
        assert part.currents
        if other := part.currents.borrowed_from:
            dram += f" The currents of {part.name} are borrowed from {other}."
        if part.clock < 0.99 * part.currents.clock_hz:
            dram += f" {part.name} runs below its rated clock, and so draws less than this."
    if netlist.memories:
        basis["dram_w"] = "Unknown: a memory has no currents." if sums["dram_w"] is None else dram
    return basis


def _sample_words(netlist: Netlist) -> str:
    picture = sample.sampled_picture(netlist)
    if all(island.rows <= sample.WHOLE_LINES for island in netlist.islands):
        return f"all lines of picture {picture}"
    lines = sample.BANDS * sample.BAND_LINES
    return f"{lines} lines of picture {picture}, in up to {sample.BANDS} bands spread over its height"


def _asic_basis(netlist: Netlist) -> dict[str, str]:
    cells = netlist.device.cells
    basis = {"sram_w": "Each macro's reads and writes at the simulated duty, times its energy for one."}
    if not cells:
        return basis
    gated = "With each island clocked only on its steps. FIFOs and DMA ports stay ungated, and the gates cost nothing."
    return basis | {
        "clock_w": f"Every flip-flop's clock pin in {cells.library}, on every cycle.",
        "data_w": f"From the toggles on {_sample_words(netlist)}, at the simulated duty, with weights fitted to"
        f" gate-level simulation. It has no glitches; its range has them, at up to {cells.glitches:.1f} times.",
        "static_w": "The leakage of the cells and macros, at the library's corner.",
        "gated_clock_w": gated,
        "gated_total_w": gated,
    }


def _fpga_basis(netlist: Netlist) -> dict[str, str]:
    is_scaled = netlist.device.family.core_volts != chip.FPGA_FITTED_VOLTS
    dynamic = (
        "Unchecked, and the same for any clip: from the resources and their clocks, by a fit to Vivado's estimates for"
        f" an UltraScale+ part{', scaled to the core voltage' * is_scaled}. It may be off by a factor of"
        f" {chip.FPGA_SPREAD} either way."
    )
    static = "The whole device's, as Vivado reports it at room temperature, or as the device file states it."
    return {**dict.fromkeys(("clock_w", "data_w", "sram_w"), dynamic), "static_w": static}


def left_out(netlist: Netlist, sums: Sums, *, lacks_sram_leakage: bool) -> list[str]:
    device = netlist.device
    missing = [f"{noun}, for which {device.name} has no figures" for key, noun in _NOUNS.items() if sums[key] is None]
    if lacks_sram_leakage and sums["sram_w"] is not None and sums["static_w"] is not None:
        missing.append("the SRAM's leakage")
    bare = (name for name, memory in netlist.memories.items() if not (memory.part and memory.part.currents))
    missing += [f"the memory '{name}', which has no part with currents" for name in bare]
    if device.family.name == GATES:
        missing += [f"the {noun} '{block}', which has no logic" for block, noun, _ in declarations(netlist)]
        missing += [f"the switching inside the module of '{block}'" for block in netlist.user_modules]
        missing.append("the clock tree, the routed wires and the pads")
    else:
        missing.append("the pins, PLLs and any processor")
    return missing + ["the DRAM's controller, PHY and termination"] * bool(netlist.memories)
