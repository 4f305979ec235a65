"""What a netlist costs on its device, by block and in total, and how fast it can be clocked."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple, cast

from archsim.cost.area import area_of_tally
from archsim.cost.parts import CostBreakdown, break_down, declarations
from archsim.cost.tally import Tally, declared_tally, weighed
from archsim.hw.netlist import Netlist
from archsim.ir.primitives import UserModule
from archsim.platform.devices import GATES, Device, Family
from archsim.results.cost import BlockCost, Capacity, ClockSpeed, Cost
from archsim.results.figures import registry
from archsim.results.figures.figure import Figure
from archsim.results.problems import DesignWarning, Problem, untimed_problem

_FITTED_FMAX_SPREAD = 0.2
_CELL_FMAX_SPREAD = 0.3  # it covers the designs of reports/silicon.md
_UNFITTED_FMAX_SPREAD = 0.35
_MOST_ABOVE_FMAX = 2  # times; well beyond the estimate's range
_LOOSE_FILL = 0.65  # of a slice's LUTs or flip-flops, where the placer has room to spread out; assumed
_REMEDIES = {
    "bram": "hold fewer lines or frames on chip, or choose a larger device; `memory` puts a block's frames in DRAM,"
    " and a `frame_buffer` lets a second source wait there",
    "dsp": "use fewer or narrower multipliers, or choose a larger device",
}


class Estimate(NamedTuple):
    cost: Cost
    problems: tuple[Problem, ...]  # what does not fit the device
    warnings: tuple[DesignWarning, ...]  # clocks above their Fmax, by what may be the estimate's error
    too_fast: tuple[Problem, ...]  # clocks that are further above it


def estimate(netlist: Netlist) -> Estimate:
    device, parts = netlist.device, break_down(netlist)
    blocks, not_included = _block_costs(netlist, parts)
    nothing = _block_cost(Tally(), device, 0)  # shows which figures this target has

    def total(figure: Figure) -> Any:
        shares = [getattr(block, figure.key) for block in (nothing, *blocks.values())]
        return None if None in shares else round(sum(shares), 9)

    totals = {figure.key: total(figure) for figure in (*registry.RESOURCES, *registry.AREAS)}
    totals["slices"], slices = _slices(totals["lut"], totals["ff"], device.family)  # not the blocks' rounded shares
    clocks = {name: _clock_speed(netlist, name, paths) for name, paths in parts.paths.items()}
    core = clocks.get(netlist.core_clock)
    cost = Cost(
        device=device.name,
        family=device.family.name,
        **totals,
        slices_range=slices,
        fmax_hz=core.fmax_hz if core else None,
        fmax_hz_range=core.fmax_hz_range if core else None,
        critical_block=core.critical_block if core else None,
        clocks=clocks,
        capacity=cast(Capacity, {figure.key: device.capacity.get(figure.key) for figure in registry.DEVICE_LIMITS}),
        blocks=blocks,
        basis=_explanations(device, totals),
        not_included=not_included,
    )
    return Estimate(cost, _overflows(cost, device), *_fast_clocks(netlist, clocks))


def _block_costs(netlist: Netlist, parts: CostBreakdown) -> tuple[dict[str, BlockCost], list[str]]:
    """Of each block and each memory controller's allowance; and, in words, what has no figure at all."""
    device, blocks, missing = netlist.device, {}, []
    lines: Counter[str] = Counter()
    for island in netlist.islands:
        lines.update(island.logic.line_memories)
    boxes = {block: (noun, cost) for block, noun, cost in declarations(netlist)}
    modules = {box.block: box.op for box in netlist.boxes if isinstance(box.op, UserModule)}
    boxes |= {block: ("module", dict(op.cost)) for block, op in modules.items() if op.cost}
    missing += [f"the longest path inside the module of '{block}'" for block in modules]
    for name, tally in parts.tallies.items():
        delays = [paths[name] for paths in parts.paths.values() if name in paths]
        fmax = _hertz(max(delays)) if delays and name not in boxes and name not in modules else None
        blocks[name] = _block_cost(tally, device, lines[name], declared=name in boxes, fmax_hz=fmax)
    wanted = registry.SYNTHESIS_COUNTS if device.family.name != GATES else (registry.GATES,)
    for name, (noun, cost) in boxes.items():
        if unknown := [figure.plural for figure in wanted if figure.key not in cost]:
            missing.append(f"the {', '.join(unknown)} of the {noun} '{name}', which it does not declare")
    for name, memory in netlist.memories.items():
        if memory.allowance:
            blocks[f"({name} controller)"] = _block_cost(declared_tally(memory.allowance), device, 0, declared=True)
        else:
            missing.append(f"the controller and arbiter of the memory '{name}', which has no `allowance`")
    return blocks, missing


def _block_cost(
    tally: Tally, device: Device, lines: int, *, declared: bool = False, fmax_hz: float | None = None
) -> BlockCost:
    counted, family = tally.counted, device.family
    fpga = family.name != GATES
    lut = counted["lut"] + round(weighed(tally.lut, family.fit)) if fpga else None
    return BlockCost(
        lut=lut,
        ff=counted["ff"],
        slices=_slices(lut, counted["ff"], family)[0],
        bram=counted["bram"] if fpga else None,
        dsp=counted["dsp"] if fpga else None,
        gates=counted["gates"] + round(weighed(tally.gates, device.gate_fit)),
        ram_bits=counted["ram_bits"],
        line_memories=lines,
        **area_of_tally(tally, device)._asdict(),
        declared=declared or None,
        fmax_hz=fmax_hz,
    )


def _clock_speed(netlist: Netlist, clock: str, paths: Mapping[str, float]) -> ClockSpeed:
    """`paths` gives the longest path of each block in this clock domain, in nanoseconds."""
    block, spread = max(paths, key=paths.__getitem__), _fmax_spread(netlist.device.family)
    fmax = _hertz(paths[block])
    limits = [round(fmax * (1 - spread)), round(fmax * (1 + spread))]
    return ClockSpeed(float(netlist.clocks[clock]), fmax, limits, block)


def _hertz(nanoseconds: float) -> float:
    return float(f"{1e9 / nanoseconds:.3g}")


def _fmax_spread(family: Family) -> float:
    if not family.timed_by:
        return _UNFITTED_FMAX_SPREAD
    return _CELL_FMAX_SPREAD if family.name == GATES else _FITTED_FMAX_SPREAD


def _full_slices(lut: int, ff: int, family: Family) -> float:
    return max(lut / family.slice_luts, ff / family.slice_ffs)


def _slices(lut: int | None, ff: int, family: Family) -> tuple[int | None, list[int] | None]:
    """The likely number, and its range."""
    if lut is None:
        return None, None
    full = _full_slices(lut, ff, family)
    if family.slice_fill:
        fewest, usual, most = (math.ceil(full / fill) for fill in family.slice_fill)
        return usual, [fewest, most]
    span = [math.ceil(full), math.ceil(full / _LOOSE_FILL)]
    return round(sum(span) / 2), span


def _slice_basis(family: Family) -> str:
    if not family.slice_fill:
        return f"Estimated: the middle of a range from full slices to slices {_LOOSE_FILL:.0%} full."
    most, usual, least = family.slice_fill
    return f"Estimated at {usual:.0%} full; Vivado left the slices of 11 designs {least:.0%} to {most:.0%} full."


def _area_basis(device: Device, totals: Mapping[str, Any]) -> dict[str, str]:
    cells, own = device.cells, f"{device.name} has no figures for it"
    logic = f"Unknown: {own}; `archsim calibrate FILE.lib` fits them."
    if cells:
        logic = f"Estimated cell area in {cells.library}, fitted to {cells.tool}; with no wires, clock tree or pads."
    sram = "Estimated from each RAM's depth and width, as two-port macros."
    if totals["sram_mm2"] is None:
        sram = f"Unknown: {own}; a device file takes them under `sram`."
    whole = "Logic and SRAM together, before layout." if totals["area_mm2"] is not None else "Unknown, as a part is."
    return {"logic_mm2": logic, "sram_mm2": sram, "area_mm2": whole}


def _explanations(device: Device, totals: Mapping[str, Any]) -> dict[str, str]:
    """A sentence on how each figure that this target has was got."""
    family = device.family
    timing = f"with delays fitted to {family.timed_by}" if family.timed_by else "with assumed delays"
    timing += f" ({family.delay_basis})" if family.delay_basis else ""
    spread = _fmax_spread(family)
    basis = {
        "ff": "Calculated: the netlist's register bits, less those that synthesis drops, merges or moves.",
        "gates": f"Estimated in NAND2 gates, fitted to {device.gate_fit.tool}; a flip-flop is 4, and RAM is left out.",
        "ram_bits": "Calculated: depth times width of every line memory, table, histogram, on-chip frame and FIFO.",
        "line_memories": "Calculated: the lines that are held for windows and scans, however they are packed.",
        "fmax_hz": f"Estimated from the longest path {timing}; the range is {spread:.0%} either way.",
    }
    if family.name == GATES:
        return basis | _area_basis(device, totals)
    return basis | {
        "lut": f"Estimated, fitted to {family.fit.tool}; with shift registers and LUT RAM.",
        "slices": _slice_basis(family),
        "bram": "Calculated in 18-kbit blocks, from the shapes that they can take.",
        "dsp": "Calculated from each multiplier's operand widths.",
    }


def _overflows(cost: Cost, device: Device) -> tuple[Problem, ...]:
    problems: list[Problem] = []
    for figure in registry.DEVICE_LIMITS:
        key, held, needed = figure.key, device.capacity.get(figure.key), getattr(cost, figure.key)
        if figure is registry.SLICES:  # too many LUTs or flip-flops imply too many slices, which is not said again
            packed = math.ceil(_full_slices(cost.lut, cost.ff, device.family)) if cost.lut is not None else None
            needed = None if problems else packed  # a placer that is short of room fills every slice
        if held is not None and needed is not None and needed > held:
            taken = {name: getattr(block, key) for name, block in cost.blocks.items()}
            name = max(taken, key=taken.__getitem__)
            message = f"it needs {needed:,} {figure.plural} and {cost.device} has {held:,}"
            message += f"; '{name}' takes {taken[name]:,}"
            fix = _REMEDIES.get(key, f"make '{name}' smaller, or choose a larger device")
            problems.append(untimed_problem("capacity", message, name, fix))
    return tuple(problems)


def _fast_clocks(
    netlist: Netlist, clocks: Mapping[str, ClockSpeed]
) -> tuple[tuple[DesignWarning, ...], tuple[Problem, ...]]:
    warnings, problems = [], []
    for name, clock in clocks.items():
        stated, block = f"the clock '{name}' is {clock.clock_hz / 1e6:.4g} MHz", clock.critical_block
        fmax = f"{clock.fmax_hz / 1e6:.3g} MHz"
        limit = f"its estimated Fmax of {fmax}; the longest path is in '{block}'"
        fix = f"lower '{name}' to {fmax}, with more pixels_per_clock if needed, or choose a faster device"
        if looped := [each for each in netlist.islands if each.clock == name and block in each.logic.slow_loops]:
            lanes = looped[0].lanes
            limit += ", a loop from pixel to pixel that no pipeline register can cut"
            limit += f" and that runs through its {lanes} lanes" if lanes > 1 else ""
            fix = (
                f"lower '{name}' to {fmax}, shorten the loop, give it more clocks_per_pixel, or choose a faster device"
            )
            fix += "; more lanes lengthen it"
        if clock.clock_hz > _MOST_ABOVE_FMAX * clock.fmax_hz:
            message = f"{stated}, {clock.clock_hz / clock.fmax_hz:.1f} times {limit}"
            problems.append(untimed_problem("fmax", message, block, fix))
        elif clock.clock_hz > clock.fmax_hz:
            warnings.append(DesignWarning("fmax", f"{stated}, above {limit}", where=block))
    return tuple(warnings), tuple(problems)
