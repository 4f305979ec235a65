"""What a netlist costs on its device, by block and in total, and how fast it can be clocked."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from archsim.cost.parts import Parts
from archsim.cost.tally import Tally, weighed
from archsim.hw.netlist import Netlist
from archsim.platform.devices import GATES, RESOURCES, Device, Family

Json = dict[str, Any]
COUNTS = ("lut", "ff", "bram", "dsp", "gates")
NOUNS = {
    "lut": "LUTs", "ff": "flip-flops", "slices": "slices", "bram": "block RAMs", "dsp": "DSP blocks", "gates": "gates",
}  # fmt: skip
_FITTED_FMAX_SPREAD = 0.2
_UNFITTED_FMAX_SPREAD = 0.35
_LOOSE_FILL = 0.65  # of a slice's LUTs or flip-flops, where the placer has room to spread out
_REMEDIES = {
    "bram": "hold fewer lines or frames on chip, or choose a larger device",
    "dsp": "use fewer or narrower multipliers, or choose a larger device",
}


@dataclass(frozen=True)
class Estimate:
    figures: Json
    problems: tuple[Json, ...]  # what does not fit the device
    warnings: tuple[Json, ...]  # clocks above their Fmax

    def to_json(self) -> Json:
        return self.figures


def estimate(netlist: Netlist) -> Estimate:
    device, parts = netlist.device, Parts(netlist)
    lines: Counter[str] = Counter()
    for island in netlist.islands:
        lines.update(island.logic.line_memories)
    blocks = {name: _figures(tally, device, lines[name]) for name, tally in parts.tallies.items()}
    not_included = _declare(netlist, blocks)
    total: Json = {
        key: None if figure is None else sum(block[key] for block in blocks.values())
        for key, figure in _figures(Tally(), device, 0).items()
    }
    slices = _slices(total["lut"], total["ff"], device.family)
    total |= {"slices": slices and round(sum(slices) / 2), "slices_range": slices}

    spread = _FITTED_FMAX_SPREAD if device.family.timed_by else _UNFITTED_FMAX_SPREAD
    clocks: dict[str, Json] = {}
    for name, paths in parts.paths.items():
        block = max(paths, key=paths.__getitem__)
        fmax = _hertz(paths[block])
        limits = [round(fmax * (1 - spread)), round(fmax * (1 + spread))]
        clocks[name] = {"clock_hz": float(netlist.clocks[name]), "fmax_hz": fmax, "fmax_hz_range": limits}
        clocks[name]["critical_block"] = block
    for name, figures in blocks.items():
        times = [paths[name] for paths in parts.paths.values() if name in paths]
        figures["fmax_hz"] = _hertz(max(times)) if times and not figures.get("declared") else None
    core = clocks.get(netlist.core_clock, {})
    figures = {
        "device": device.name,
        "family": device.family.name,
        **total,
        **{key: core.get(key) for key in ("fmax_hz", "fmax_hz_range", "critical_block")},
        "clocks": clocks,
        "capacity": {key: device.capacity.get(key) for key in (*RESOURCES, "gates")},
        "blocks": blocks,
        "basis": _basis(device),
        "not_included": not_included,
    }
    return Estimate(figures, _overflows(figures), _fast_clocks(clocks))


def _hertz(nanoseconds: float) -> float:
    return float(f"{1e9 / nanoseconds:.3g}")


def _figures(tally: Tally, device: Device, lines: int) -> Json:
    counted, family = tally.counted, device.family
    fpga = family.name != GATES
    lut = counted["lut"] + round(weighed(tally.lut, family.fit)) if fpga else None
    slices = _slices(lut, counted["ff"], family)
    return {
        "lut": lut,
        "ff": counted["ff"],
        "slices": slices and round(sum(slices) / 2),
        "bram": counted["bram"] if fpga else None,
        "dsp": counted["dsp"] if fpga else None,
        "gates": counted["gates"] + round(weighed(tally.gates, device.gate_fit)),
        "ram_bits": counted["ram_bits"],
        "line_memories": lines,
    }


def _slices(lut: int | None, ff: int, family: Family) -> list[int] | None:
    if lut is None:
        return None
    full = max(lut / family.slice_luts, ff / family.slice_ffs)
    return [math.ceil(full), math.ceil(full / _LOOSE_FILL)]


def _declare(netlist: Netlist, blocks: dict[str, Json]) -> list[str]:
    """Marks black boxes and adds the controllers' allowances. Returns what has no figure at all."""
    missing = []
    boxes = {block: box for island in netlist.islands for block, box in island.logic.black_boxes}
    wanted = COUNTS if netlist.device.family.name != GATES else ("gates",)
    for name, box in boxes.items():
        blocks[name]["declared"] = True
        if unknown := [NOUNS[key] for key in wanted if key not in dict(box.cost)]:
            missing.append(f"the {', '.join(unknown)} of the black box '{name}', which it does not declare")
    for name, memory in netlist.memories.items():
        if memory.allowance:
            allowance = Tally(Counter(memory.allowance))
            blocks[f"({name} controller)"] = _figures(allowance, netlist.device, 0) | {"declared": True}
        else:
            missing.append(f"the controller and arbiter of the memory '{name}', which has no `allowance`")
    return missing


def _basis(device: Device) -> dict[str, str]:
    family = device.family
    timing = (
        f"with delays fitted to {family.timed_by}"
        if family.timed_by
        else "with assumed delays, as no open tool times this target"
    )
    spread = _FITTED_FMAX_SPREAD if family.timed_by else _UNFITTED_FMAX_SPREAD
    basis = {
        "ff": "Calculated: the netlist's register bits, less those that synthesis drops, merges or moves.",
        "gates": f"Estimated in NAND2 gates, fitted to {device.gate_fit.tool}; a flip-flop is 4, and RAM is left out.",
        "ram_bits": "Calculated: depth times width of every line memory, frame store on chip and FIFO.",
        "line_memories": "Calculated: the lines that are held for windows, however they are packed.",
        "fmax_hz": f"Estimated from the longest path {timing}; the range is {spread:.0%} either way.",
    }
    if family.name == GATES:
        return basis
    return basis | {
        "lut": f"Estimated, fitted to {family.fit.tool}; with shift registers and LUT RAM.",
        "slices": f"Estimated: the middle of a range from full slices to slices {_LOOSE_FILL:.0%} full.",
        "bram": "Calculated in 18-kbit blocks, from the shapes that they can take.",
        "dsp": "Calculated from each multiplier's operand widths.",
    }


def _overflows(cost: Json) -> tuple[Json, ...]:
    problems: list[Json] = []
    for key, held in cost["capacity"].items():
        needed = (cost["slices_range"] or [None])[0] if key == "slices" else cost[key]
        implied = key == "slices" and problems
        if held is not None and needed is not None and needed > held and not implied:
            name, block = max(cost["blocks"].items(), key=lambda item: item[1][key])
            message = (
                f"it needs {needed:,} {NOUNS[key]} and {cost['device']} has {held:,}; '{name}' takes {block[key]:,}"
            )
            fix = _REMEDIES.get(key, f"make '{name}' smaller, or choose a larger device")
            problems.append({"kind": "capacity", "where": name, "message": message, "fix": fix})
    return tuple(problems)


def _fast_clocks(clocks: Mapping[str, Json]) -> tuple[Json, ...]:
    return tuple(
        {
            "kind": "fmax",
            "where": clock["critical_block"],
            "message": f"the clock '{name}' is {clock['clock_hz'] / 1e6:.4g} MHz, above its estimated Fmax of"
            f" {clock['fmax_hz'] / 1e6:.3g} MHz; the longest path is in '{clock['critical_block']}'",
        }
        for name, clock in clocks.items()
        if clock["clock_hz"] > clock["fmax_hz"]
    )
