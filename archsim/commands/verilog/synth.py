"""`archsim synth`: the exported Verilog through Yosys, beside the estimate."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from archsim.commands.arguments import checked
from archsim.commands.back_ends import hardware
from archsim.commands.point import SCENE, DesignPoint, Source, prepare
from archsim.commands.verilog import gate_level
from archsim.cost.area import UM2_IN_A_MM2, designed_um2
from archsim.cost.estimate import estimate
from archsim.cost.parts import break_down, declared_cost
from archsim.cost.tools import nextpnr, yosys
from archsim.design.in_python import DesignLike
from archsim.errors import ArchsimError, Location
from archsim.gatelevel.icarus import icarus, icarus_version
from archsim.gatelevel.liberty import CellLibrary, read_liberty
from archsim.gatelevel.opensta import opensta, opensta_version
from archsim.hw.netlist import Netlist
from archsim.platform.devices import DEFAULT_ASIC, GATES, Device
from archsim.power.estimate import estimate_power
from archsim.results.figures.registry import SYNTHESIS_COUNTS, figure_at
from archsim.results.problems import untimed_problem
from archsim.results.records import to_json
from archsim.results.result import Result
from archsim.results.verilog import PowerComparison, SynthComparison, SynthFigures, SynthPowerFigures, SynthResult
from archsim.rtl.design import verilog_files
from archsim.rtl.pins import clock_pins

_FIND_IT = f"give it with --liberty, or name its folder in {gate_level.LIBERTY_PATH}"


@checked
def synth(
    design: DesignLike,
    *,
    settings: Mapping[str, Any] | None = None,
    source: Source = SCENE,
    gates: bool = False,
    place: bool = False,
    power: bool = False,
    liberty: str | Path | None = None,
) -> Result:
    """Passes if what Yosys makes fits the device. Without `power`, `source` only gives the mode named `input`.

    `gates` also maps an FPGA design to NAND2 gates. `place` routes it with nextpnr, for its Fmax; ECP5 only.
    An ASIC is also mapped to its cells, if its `liberty` file is given or found. `power` then simulates those.
    """
    point = prepare(design, settings, source)
    netlist = hardware(point.design)[1]
    library = _library(netlist.device, liberty)
    checked = power_side_by_side(point, _check_simulable(netlist, library)) if power else None
    comparison = side_by_side(netlist, gates=gates, place=place, library=library)
    result = SynthResult(
        design=point.design.name,
        params=point.design.params,
        verdict="fail" if comparison.problems else "pass",
        comparison=replace(comparison, tool=f"{comparison.tool}, {icarus_version()}") if power else comparison,
        power=checked,
    )
    return Result(to_json(result))


def _library(device: Device, given: str | Path | None) -> CellLibrary | None:
    if given is not None and device.family.name != GATES:
        message = f"{device.name} is an FPGA, and has no cell library"
        raise ArchsimError(message, Location("--liberty"), f"add --set target={DEFAULT_ASIC}, or leave it out")
    path = Path(given) if given is not None else gate_level.liberty_file(device.cells) if device.cells else None
    return read_liberty(path) if path else None


def _check_simulable(netlist: Netlist, library: CellLibrary | None) -> CellLibrary:
    device, where = netlist.device, Location("--power")
    if not device.cells:
        fix = f"choose a target with a cell library, such as {DEFAULT_ASIC}; `run --power` gives an estimate"
        raise ArchsimError(f"no open tool can check the power of {device.name}", where, fix)
    if library is None:
        raise ArchsimError(f"{device.cells.liberty} is needed for this, and was not found", where, _FIND_IT)
    if not library.has_energies:
        raise ArchsimError(f"{library.name} has no `internal_power` or no `nom_voltage`", where, "use one that has")
    if netlist.black_boxes:
        message = f"'{netlist.black_boxes[0]}' is a black box, and has no gates to simulate"
        raise ArchsimError(message, where, "design it, or leave it out")
    for find in (opensta, icarus):  # a missing program is reported now, and not after minutes of synthesis
        find()
    return library


def check_placeable(device: Device) -> None:
    if device.family.name != nextpnr.FAMILY:
        raise ArchsimError(
            f"no open tool can time {device.name} after routing", fix="choose an ECP5 target, such as ecp5-85"
        )
    nextpnr.nextpnr()


def routed_clocks(netlist: Netlist) -> dict[str, float]:
    """Fmax in hertz, by the design's names for its clocks."""
    routed = nextpnr.routed_fmax(verilog_files(netlist), netlist.device)
    return {clock: routed[pin] for clock in netlist.clocks if (pin := clock_pins(clock)["clk"]) in routed}


def side_by_side(
    netlist: Netlist, *, gates: bool = False, place: bool = False, library: CellLibrary | None = None
) -> SynthComparison:
    """The estimate beside Yosys's result. Both leave out black boxes and allowances, which have no Verilog."""
    device, files = netlist.device, verilog_files(netlist)
    if place:
        check_placeable(device)
    cost, made = estimate(netlist).cost, yosys.synthesise(files, device.family.name)
    declared = declared_cost(netlist)
    counts = {figure.key: getattr(cost, figure.key) for figure in SYNTHESIS_COUNTS}
    estimated = {key: count and count - declared[key] for key, count in counts.items()} | {"fmax_hz": cost.fmax_hz}
    estimated["logic_mm2"] = designed_um2(break_down(netlist).total(), device) / UM2_IN_A_MM2 if device.cells else None
    synthesised: dict[str, float | None] = {**dict.fromkeys(estimated), **made.counts}
    if gates and device.family.name != GATES:
        synthesised["gates"] = yosys.synthesise(files, GATES).counts["gates"]
    problems = []
    for key, held in device.capacity.items():
        if key in made.counts and (needed := made.counts[key] + declared[key]) > held:
            message = f"it needs {needed:,} {figure_at(f'cost.{key}').plural} and {device.name} has {held:,}"
            problems.append(untimed_problem("capacity", message))
    tool, notes = yosys.yosys_version(), _library_notes(device, library)
    if tool != device.family.fit.tool:
        notes.append(
            f"the estimate was fitted to {device.family.fit.tool}, and this is {tool}; see `archsim calibrate`"
        )
    if boxes := [name for name, block in cost.blocks.items() if block.declared and name not in netlist.user_modules]:
        notes.append(f"both sides leave out what is only declared: {', '.join(boxes)}")
    timed = {}
    if place and netlist.black_boxes:
        notes.append("it was not placed, as a black box has no logic to place")
    elif place and not problems:
        timed, tool = routed_clocks(netlist), f"{tool}, {nextpnr.nextpnr_version()}"
    elif library:
        mapped = gate_level.mapped_design(netlist, library)
        synthesised["logic_mm2"] = mapped.area_um2 / UM2_IN_A_MM2
        try:
            tool = f"{tool}, {opensta_version()}"
        except ArchsimError as error:
            notes.append(f"Fmax was not checked: {error.fix}")
        else:
            timed = gate_level.fmax_by_clock(
                netlist, gate_level.timed_design(netlist, mapped, device.family.delays["ram"])
            )
    synthesised["fmax_hz"] = timed.get(netlist.core_clock)
    return SynthComparison(
        problems=problems,
        device=device.name,
        tool=tool,
        script=yosys.SCRIPTS[device.family.name],
        estimated=SynthFigures(**estimated),
        synthesised=SynthFigures(**synthesised),
        error=SynthFigures(**{key: _error(estimated[key], synthesised[key]) for key in estimated}),
        clocks={
            name: {"estimated": each.fmax_hz, "synthesised": timed.get(name)} for name, each in cost.clocks.items()
        },
        cells=made.cells,
        notes=notes,
    )


def _library_notes(device: Device, library: CellLibrary | None) -> list[str]:
    if device.cells and library is None:
        return [f"area and Fmax were not checked, as {device.cells.liberty} was not found; {_FIND_IT}"]
    if device.cells and library and library.name != device.cells.library:
        return [f"the estimate is for {device.cells.library}, and this is {library.name}; see `archsim calibrate`"]
    return []


def power_side_by_side(point: DesignPoint, library: CellLibrary) -> PowerComparison:
    run = gate_level.small_run(point)
    power, found = estimate_power(run.netlist, run.duty, run.sample), gate_level.gate_power(run, library)
    estimated = SynthPowerFigures(power.clock_w, power.data_w, power.data_w_range[-1] if power.data_w_range else None)
    errors = {key: _error(watts, getattr(found, key)) for key, watts in asdict(estimated).items()}
    simulated = SynthPowerFigures(**asdict(found))
    size, noise = point.clip.layout.size, point.noise.level
    part = "" if size == run.simulated.point.clip.layout.size else "the middle of "
    played = f"{part}{point.clip.name}" + (f" with noise of {noise:g}" if noise else "")
    return PowerComparison(run.netlist.mode.name, played, estimated, simulated, SynthPowerFigures(**errors))


def _error(estimated: float | None, found: float | None) -> float | None:
    if estimated is None or found is None:
        return None
    return estimated / found - 1 if found else None if estimated else 0.0
