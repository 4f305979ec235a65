"""`archsim calibrate`: fits a device's tables to the tools that are installed, and writes them as a device file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import mean
from typing import TYPE_CHECKING, Any

import yaml

from archsim.calibration.circuits import Circuit, calibration_circuits, netlist_of
from archsim.calibration.fitting import FitSample, Fitted, fit_delays, fit_weights, optimiser
from archsim.calibration.library import fit_library
from archsim.commands.arguments import checked
from archsim.commands.verilog.synth import check_placeable, routed_clocks
from archsim.cost.parts import break_down
from archsim.cost.tools import nextpnr, yosys
from archsim.errors import ArchsimError, Location
from archsim.gatelevel.liberty import read_liberty
from archsim.platform.devices import DEFAULT_ASIC, FORMAT, GATES, is_device_file, load_device
from archsim.results.records import Json, to_json
from archsim.results.result import Result
from archsim.results.verilog import CalibrationResult, FitErrors, FittedTable
from archsim.rtl.design import verilog_files
from archsim.storage import replacing

if TYPE_CHECKING:
    from archsim.commands.threads import Progress

_BATCH = 10
_PLACED = 40  # of the circuits, as routing is slow
_GATES_IN_A_FEATURE = 4.0  # roughly; it is where the fit starts
_FPGA = "xc7a100t"

Fits = dict[str, tuple[str, Fitted]]  # each table, with the tool that it was fitted to


@checked
def calibrate(
    target: str,
    output: str | Path,
    *,
    place: bool = False,
    circuits: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """`target` is a device's name or file, or a Liberty file.

    `place` also fits the delays of an ECP5. `circuits` limits the number of those that are fitted to.
    """
    if Path(output).suffix.lower() not in (".yaml", ".yml"):
        raise ArchsimError("a device file is YAML", Location(str(output)), "give it a name that ends in .yaml")
    if circuits is not None and circuits < 1:
        raise ArchsimError(f"cannot fit to {circuits} circuits", fix="ask for at least one")
    optimiser()
    fit = _fit_liberty if Path(target).suffix.lower() in (".lib", ".liberty", ".gz", ".db") else _fit_device
    with replacing(output) as scratch:
        scratch.touch()  # so that a wrong folder is found before the long work
        document, fits = fit(str(target), calibration_circuits()[:circuits], place, progress)
        scratch.write_text(yaml.safe_dump({"format": FORMAT, **document}, sort_keys=False), encoding="utf-8")
    tables: dict[str, FittedTable] = {
        name: {"tool": used, **residuals(fitted)} for name, (used, fitted) in fits.items()
    }
    name, notes = document["name"], []
    if circuits and circuits < len(calibration_circuits()):
        notes.append("these errors are on the circuits that were fitted to; with so few, designs will be further off")
    if "area" in fits and "power" not in fits:
        notes.append("power was not fitted, as the library has no `internal_power` or no `nom_voltage`")
    return Result(to_json(CalibrationResult(design=name, device=name, output=str(output), fits=tables, notes=notes)))


def _fit_liberty(file: str, circuits: Sequence[Circuit], place: bool, progress: Progress | None) -> tuple[Json, Fits]:
    if place:
        raise ArchsimError("--place is for an ECP5", Location(file), "leave it out: OpenSTA times a library")
    library = read_liberty(Path(file))
    found = fit_library(library, circuits, progress)
    cells = replace(found.cells, liberty=str(Path(file).absolute()))
    timing = {"delays": found.delays, "timed_by": found.tables["delays"][0]}
    return {"name": library.name, "family": GATES, **timing, "cells": without_unknowns(cells)}, found.tables


def _fit_device(target: str, circuits: Sequence[Circuit], place: bool, progress: Progress | None) -> tuple[Json, Fits]:
    """What is not fitted here is copied from the device."""
    target = str(Path(target).absolute()) if is_device_file(target) else target.lower()
    device = load_device(target)
    if place:
        check_placeable(device)
    tool, family = yosys.yosys_version(), device.family
    document: Json = {"name": device.name, "family": family.name, **device.capacity}
    fits = {"gates": (tool, fit_gates(circuits, progress))}
    document["gate_fit"] = {"tool": tool, "weights": fits["gates"][1].values}
    if family.name != GATES:
        fits["lut"] = (tool, fit_luts(circuits, target, progress))
        document["fit"] = {"tool": tool, "weights": fits["lut"][1].values}
    timed_by, document["delays"] = family.timed_by, dict(family.delays)
    if place:
        fits["delays"] = (nextpnr.nextpnr_version(), fit_timing(circuits, target, progress))
        timed_by, document["delays"] = fits["delays"][0], fits["delays"][1].values
    kept = {"timed_by": timed_by, "static_w": device.static_w, "cells": device.cells, "sram": device.sram}
    return document | without_unknowns(kept), fits


def without_unknowns(figures: object) -> Any:
    """As a device file holds them."""
    plain = to_json(figures)
    return (
        {key: without_unknowns(each) for key, each in plain.items() if each is not None}
        if type(plain) is dict
        else plain
    )


def residuals(fitted: Fitted) -> FitErrors:
    errors = [abs(error) for error in fitted.errors]
    return {"circuits": len(errors), "mean_error": round(mean(errors), 4), "worst_error": round(max(errors), 4)}


def fit_luts(circuits: Sequence[Circuit], target: str, progress: Progress | None = None) -> Fitted:
    family = load_device(target).family.name
    return fit_weights(_samples([(circuit, target) for circuit in circuits], family, progress))


def fit_gates(circuits: Sequence[Circuit], progress: Progress | None = None) -> Fitted:
    """Gates are also given for designs that are built for an FPGA, so every fourth circuit is."""
    targets = [(circuit, _FPGA if index % 4 == 3 else DEFAULT_ASIC) for index, circuit in enumerate(circuits)]
    return fit_weights(_samples(targets, GATES, progress), _GATES_IN_A_FEATURE)


def fit_timing(circuits: Sequence[Circuit], target: str, progress: Progress | None = None) -> Fitted:
    samples, chosen = [], circuits[:_PLACED]
    for done, circuit in enumerate(chosen):
        if progress:
            progress("routing circuits", done, len(chosen))
        netlist = netlist_of(circuit, target)
        samples.append((break_down(netlist), routed_clocks(netlist)))
    return fit_delays(samples, load_device(target).family)


def _samples(circuits: Sequence[tuple[Circuit, str]], family: str, progress: Progress | None) -> list[FitSample]:
    samples, key = [], "gates" if family == GATES else "lut"
    for done in range(0, len(circuits), _BATCH):
        if progress:
            progress(f"mapping circuits to {family}", done, len(circuits))
        netlists = [netlist_of(*pair) for pair in circuits[done : done + _BATCH]]
        results = yosys.synthesise_together([verilog_files(netlist) for netlist in netlists], family)
        for netlist, result in zip(netlists, results, strict=True):
            tally = break_down(netlist).total()
            samples.append(
                FitSample(tally.gates if family == GATES else tally.lut, tally.counted[key], result.counts[key])
            )
    return samples
