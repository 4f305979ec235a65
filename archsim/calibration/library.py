"""Fits area, delays and energies to a Liberty library, on the small generated circuits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from archsim.calibration.circuits import Circuit, design_file, in_action, netlist_of
from archsim.calibration.fitting import FitSample, Fitted, fit_delays, fit_weights_from
from archsim.commands.point import prepare
from archsim.commands.verilog.gate_level import (
    GatePower,
    SmallRun,
    fmax_by_clock,
    gate_power,
    mapped_design,
    small_run,
    timed_design,
)
from archsim.cost.parts import break_down
from archsim.cost.tools import yosys
from archsim.gatelevel import energy
from archsim.gatelevel.icarus import icarus_version
from archsim.gatelevel.liberty import CellLibrary, LibraryCell, mean_at
from archsim.gatelevel.opensta import TimedDesign, opensta_version
from archsim.hw.netlist import Netlist
from archsim.native.cores import cores
from archsim.platform.devices import GATES, load_family
from archsim.platform.silicon import FittedCells
from archsim.power.activity import activity_by_block
from archsim.power.chip import NANO, PICO
from archsim.power.features import FEATURES
from archsim.storage import scratch_folder

if TYPE_CHECKING:
    from archsim.commands.threads import Progress

Item = TypeVar("Item")
Answer = TypeVar("Answer")
_PULL = 0.03  # how firmly a weight is held to its start
_LEAST_GATES = 0.5  # that a feature's area starts from
_NAND2_IN_A_GATE = 2  # an AND or a multiplexer takes about as long as that many
_FAN_OUT = 2  # of the NAND2 gate that the starting delays and energies are scaled by


class LibraryFit(NamedTuple):
    cells: FittedCells
    delays: dict[str, float]  # without `ram`, which the library does not say
    tables: dict[str, tuple[str, Fitted]]  # each with its tools


def fit_library(library: CellLibrary, circuits: Sequence[Circuit], progress: Progress | None = None) -> LibraryFit:
    """The circuits are pipelined by the family's own delays, so that they are the same for every library."""
    tools = {"area": yosys.yosys_version(), "delays": opensta_version()}
    tools |= {"power": icarus_version()} if library.has_energies else {}
    with scratch_folder() as folder:
        (target := folder / "gates.yaml").write_text(f"family: {GATES}\n", encoding="utf-8")
        netlists = [netlist_of(circuit, str(target)) for circuit in circuits]

        def timed(netlist: Netlist) -> TimedDesign:
            return timed_design(netlist, mapped_design(netlist, library), 0.0)

        designs = _in_threads(timed, netlists, "mapping and timing circuits", progress)
        runs = list(_small_runs(circuits, str(target), progress)) if library.has_energies else []
    powers = _in_threads(lambda run: gate_power(run, library), runs, "simulating their gates", progress)
    flip_flop = library.cells[sum((each.mapped.flip_flops for each in designs), Counter[str]()).most_common(1)[0][0]]
    fits = {"area": _fit_area(netlists, designs, flip_flop), "delays": _fit_delays(netlists, designs)}
    cells = FittedCells(library.name, "", tools["area"], library.nand2.area, flip_flop.area, fits["area"].values)
    if leakage := sum(each.mapped.leakage_w for each in designs):
        area = sum(each.mapped.area_um2 for each in designs)
        cells = replace(cells, leakage_nw_per_um2=float(f"{leakage / NANO / area:.4g}"))
    if runs:
        fits["power"] = _fit_energies(runs, powers, library)
        glitches = max(each.glitching_data_w / each.data_w for each in powers)
        clock_pj = float(f"{energy.clock_pj(flip_flop, library):.4g}")
        cells = replace(cells, clock_pj=clock_pj, toggle_pj=fits["power"].values, glitches=round(glitches, 1))
    delays = {name: time for name, time in fits["delays"].values.items() if name != "ram"}
    return LibraryFit(cells, delays, {name: (tools[name], fitted) for name, fitted in fits.items()})


def _in_threads(
    work: Callable[[Item], Answer], items: Sequence[Item], label: str, progress: Progress | None
) -> list[Answer]:
    """The work is done by outside programs, one on each core."""
    answers, pool = [], ThreadPoolExecutor(cores())
    try:
        for answer in pool.map(work, items):
            answers.append(answer)
            if progress:
                progress(label, len(answers), len(items))
    finally:
        pool.shutdown(cancel_futures=True)
    return answers


def _small_runs(circuits: Sequence[Circuit], target: str, progress: Progress | None) -> Iterator[SmallRun]:
    for seed, circuit in enumerate(circuits):
        if progress:
            progress("running circuits on a scene", seed, len(circuits))
        busy, source = in_action(circuit, seed)
        with design_file(busy, target) as path:
            yield small_run(prepare(path, source=source))


def _fit_area(netlists: Sequence[Netlist], designs: Sequence[TimedDesign], flip_flop: LibraryCell) -> Fitted:
    """Each feature starts at the area of its NAND2 gates."""
    nand2, tallies = designs[0].mapped.library.nand2.area, [break_down(each).total() for each in netlists]
    start = {name: nand2 * max(_LEAST_GATES, gates) for name, gates in load_family(GATES).fit.weights.items()}
    samples = [
        FitSample(tally.gates, tally.counted["ff"] * flip_flop.area, design.mapped.area_um2)
        for tally, design in zip(tallies, designs, strict=True)
    ]
    return fit_weights_from(samples, start, _PULL, _digits(nand2))


def _digits(usual: float) -> int:
    """The decimal places that give four figures of such a number."""
    return 3 - int(np.floor(np.log10(usual)))


def _nand2_figures(library: CellLibrary) -> tuple[float, float]:
    """Its delay in ns, and the pJ of one toggle, where it drives others like it."""
    gate = library.nand2
    output, load = gate.pins[gate.outputs[0]], np.array([_FAN_OUT * gate.pins[gate.inputs[0]].capacitance])
    delays, energies = (
        [each for arcs in tables.values() for each in arcs] for tables in (output.delays, output.energies)
    )
    delay = mean_at(delays, mean_at(delays, np.zeros(1), load), load)  # its slew is taken to be as long as its delay
    return float(delay[0]), float((mean_at(energies, delay, load) + load * library.volts**2 / 2)[0])


def _fit_delays(netlists: Sequence[Netlist], designs: Sequence[TimedDesign]) -> Fitted:
    """ABC lets every path grow as long as the longest, so only a circuit's slowest clock says how fast it is."""
    family, samples = load_family(GATES), []
    for netlist, design in zip(netlists, designs, strict=True):
        clock, fmax = min(fmax_by_clock(netlist, design).items(), key=lambda pair: pair[1])
        samples.append((break_down(netlist), {clock: fmax}))
    scale = _nand2_figures(designs[0].mapped.library)[0] * _NAND2_IN_A_GATE / family.delays["lut"]
    start = {**{name: scale * time for name, time in family.delays.items()}, "ram": 0.0}
    return fit_delays(samples, replace(family, delays=start))


def _fit_energies(runs: Sequence[SmallRun], powers: Sequence[GatePower], library: CellLibrary) -> Fitted:
    samples = []
    for run, power in zip(runs, powers, strict=True):
        blocks = activity_by_block(run.netlist, run.duty, run.sample).values()
        features = {name: sum(block.features.get(name, 0.0) for block in blocks) for name in FEATURES}
        samples.append(FitSample(features, 0, power.data_w / PICO))
    toggle = _nand2_figures(library)[1]
    return fit_weights_from(samples, {name: toggle * gates for name, gates in FEATURES.items()}, _PULL, _digits(toggle))
