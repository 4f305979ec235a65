"""Rebuilds silicon.md, and with --refit the two ASIC targets first. It needs Yosys, OpenSTA, Icarus and energydram."""

from __future__ import annotations

import argparse
import math
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import yaml
from calibration import FITS, read_fit, table
from calibration_cases import Case
from dram_energy import energydram_watts
from silicon_cases import FRESH, OTHERS, SIMULATED

import archsim
from archsim.calibration.calibrate import residuals, without_unknowns
from archsim.calibration.circuits import calibration_circuits, design_file
from archsim.calibration.library import fit_library
from archsim.commands.point import Source, prepare
from archsim.commands.verilog import gate_level
from archsim.commands.verilog.synth import power_side_by_side
from archsim.cost.estimate import estimate
from archsim.cost.tools.yosys import yosys_version
from archsim.design import load_design
from archsim.gatelevel.icarus import icarus_version
from archsim.gatelevel.liberty import CellLibrary, read_liberty
from archsim.gatelevel.opensta import opensta_version
from archsim.platform.catalogue import shipped
from archsim.platform.devices import load_device
from archsim.power import sample
from archsim.storage import write_atomically
from archsim.video.clip import Clip, FrameLayout

TARGETS = ("asic-350nm", "asic-130nm")
AIMS = {"Area": 0.1, "Fmax": 0.15, "Clock power": 0.05, "Data power, real video": 0.25}
NOISE = 10
REAL = ("foreman", "mobile")
SAMPLED = ("joint-nr", "order-statistic", "deinterlace", "denoise-1080p", "dashcam", "tv-backend")


class Pair(NamedTuple):
    estimated: float
    found: float

    @property
    def error(self) -> float:
        return self.estimated / self.found - 1

    def text(self, scale: float, aim: float = np.inf) -> str:
        places = max(0, 2 - math.floor(math.log10(self.found * scale)))
        text = " / ".join(f"{each * scale:,.{places}f}" for each in self)
        return f"**{text}**" if abs(self.error) > aim else text


class PowerRow(NamedTuple):
    clock: Pair
    data: dict[str, Pair]  # by clip
    glitching: dict[str, Pair]  # the estimate is the top of its range


def library_of(target: str) -> CellLibrary:
    cells = load_device(target).cells
    if not cells or not (file := gate_level.liberty_file(cells)):
        sys.exit(f"the Liberty file of {target} was not found")
    return read_liberty(file)


def refit() -> None:
    for target in TARGETS:
        found = fit_library(library_of(target), calibration_circuits())
        cells = {key: value for key, value in without_unknowns(found.cells).items() if key != "liberty"}
        errors = {name: dict(residuals(fitted)) for name, (_, fitted) in found.tables.items()}
        fit = {"delays": found.delays, "timed_by": found.tables["delays"][0], "cells": cells, "errors": errors}
        text = yaml.safe_dump(fit, sort_keys=False)
        write_atomically(FITS / f"{target}.yaml", f"# Written by `python reports/silicon.py --refit`.\n{text}")


@contextmanager
def named(case: Case) -> Iterator[tuple[str | Path, dict[str, str]]]:
    """Its design's name or file, and its settings."""
    settings = {**dict(setting.split("=") for setting in case.settings.split()), "target": str(case.target)}
    if isinstance(case.design, str):
        yield case.design, settings
    else:
        with design_file(case.design, str(case.target)) as path:
            yield path, settings


def area_and_fmax(case: Case) -> tuple[Pair, Pair]:
    netlist = case.netlist()
    cost, mapped = estimate(netlist).cost, gate_level.mapped_design(netlist, library_of(str(case.target)))
    timed = gate_level.timed_design(netlist, mapped, netlist.device.family.delays["ram"])
    nand2_mm2 = mapped.library.nand2.area / 1e6
    declared = sum(block.gates * nand2_mm2 for block in cost.blocks.values() if block.declared)
    assert cost.logic_mm2 and cost.fmax_hz
    area = Pair(cost.logic_mm2 - declared, mapped.area_um2 / 1e6)
    fmax = Pair(cost.fmax_hz, gate_level.fmax_by_clock(netlist, timed)[netlist.core_clock])
    print(label(case), case.target, f"{area.error:+.1%} {fmax.error:+.1%}", file=sys.stderr, flush=True)
    return area, fmax


def random_clip(frames: int, rows: int, columns: int) -> Clip:
    """Chroma is random too: with luma alone, a real clip would toggle more wires of a colour design."""
    samples = np.random.default_rng(0).integers(0, 256, (3, frames, rows, columns), np.uint8)
    layout = FrameLayout(columns, rows, "444", full_range=True)
    return Clip("random", layout, lambda: zip(*samples, strict=True), frames)


def power(clips: Path, case: Case) -> PowerRow:
    shape = 8, 48, 128
    sources = {
        "flat": Source(np.full(shape, 128, np.uint8)),
        "foreman": Source(clips / "foreman.y4m"),
        "mobile": Source(clips / "mobile.y4m", noise=NOISE),
        "random": Source(random_clip(*shape)),
    }
    library = library_of(str(case.target))
    with named(case) as (design, settings):
        runs = {name: power_side_by_side(prepare(design, settings, each), library) for name, each in sources.items()}

    def pairs(key: str) -> dict[str, Pair]:
        return {name: Pair(getattr(run.estimated, key), getattr(run.synthesised, key)) for name, run in runs.items()}

    errors = (f"{pair.error:+.1%}" for pair in pairs("data_w").values())
    print(label(case), case.target, *errors, file=sys.stderr, flush=True)
    return PowerRow(pairs("clock_w")["flat"], pairs("data_w"), pairs("glitching_data_w"))


def sampling_errors(clips: Path, design: str) -> list[str]:
    cells = []
    for clip in REAL:
        source = Source(clips / f"{clip}.y4m", noise=NOISE * (clip == "mobile"), frames=4)
        run = partial(archsim.run, design, settings={"target": TARGETS[1]}, source=source, only="timing", power=True)
        sampled = run()["power.data_w"]
        with patch.object(sample, "WHOLE_LINES", 1 << 14):
            cells.append(f"{sampled / run()['power.data_w'] - 1:+.1%}")
    return [f"`{design}`", *cells]


def dram_row(part: str) -> list[str]:
    settings = {"memories.sdram": {"part": part, "bus_bits": 64}}
    found = archsim.run("denoise-1080p", settings=settings, only="timing", power=True)["power.memories.sdram"]
    dram = load_design("denoise-1080p", settings).memories["sdram"].part
    assert dram
    pair = Pair(found["total_w"], energydram_watts(dram, found))
    return [
        f"`{part}`",
        found["currents_borrowed_from"] or "",
        str(found["devices"]),
        pair.text(1e3),
        f"{abs(pair.error):.3%}",
    ]


def label(case: Case) -> str:
    return " ".join([case.name, *(f"`{setting}`" for setting in case.settings.split())])


def on_both(cases: Iterable[Case]) -> list[Case]:
    return [case._replace(target=target) for case, target in product(cases, TARGETS)]


def summary(measured: dict[str, list[tuple[Case, Pair]]]) -> str:
    rows = []
    for (figure, aim), target in product(AIMS.items(), TARGETS):
        errors = [abs(pair.error) for case, pair in measured[figure] if case.target == target]
        figures = (len(errors), f"{np.mean(errors):.1%}", f"{max(errors):.1%}", sum(error > aim for error in errors))
        rows.append([figure, f"`{target}`", f"{aim:.0%}", *map(str, figures)])
    return str(
        table(["Figure", "Target", "Aim", "Cases", "Mean error", "Worst error", "Outside the aim"], rows, left=2)
    )


def fit_table() -> str:
    rows = []
    for target in TARGETS:
        fit = read_fit(target)
        cells = (f"{each['mean_error']:.1%} mean, {each['worst_error']:.1%} worst" for each in fit["errors"].values())
        rows.append([f"`{target}`", str(fit["errors"]["area"]["circuits"]), *cells, str(fit["cells"]["glitches"])])
    return str(table(["Target", "Circuits", "Area", "Fmax", "Data power", "Glitches"], rows))


def area_table(rows: Sequence[tuple[Case, tuple[Pair, Pair]]]) -> str:
    lines = [
        [label(case), f"`{case.target}`", area.text(1, AIMS["Area"]), fmax.text(1e-6, AIMS["Fmax"])]
        for case, (area, fmax) in rows
    ]
    return str(table(["Design", "Target", "Area, mm²", "Fmax, MHz"], lines, left=2))


def power_table(rows: Sequence[tuple[Case, PowerRow]]) -> str:
    lines = [
        [label(case), f"`{case.target}`", row.clock.text(1e3, AIMS["Clock power"])]
        + [
            pair.text(1e3, AIMS["Data power, real video"] if clip in REAL else np.inf)
            for clip, pair in row.data.items()
        ]
        + [f"{row.glitching['foreman'].found / row.data['foreman'].found:.2f}"]
        for case, row in rows
    ]
    return str(
        table(["Design", "Target", "Clock", "Data: flat", "`foreman`", "`mobile`", "random", "Glitches"], lines, left=2)
    )


def is_ordered(row: PowerRow) -> bool:
    flat, *real, random = row.data.values()
    return all(flat[side] < each[side] < random[side] for each in real for side in (0, 1))


def report(pool: ProcessPoolExecutor, clips: Path) -> str:
    def measured(work: Callable[[Case], Any], cases: Iterable[Case]) -> list[tuple[Case, Any]]:
        return list(zip(both := on_both(cases), pool.map(work, both), strict=True))

    guiding, fresh = measured(area_and_fmax, [*SIMULATED, *OTHERS]), measured(area_and_fmax, FRESH)
    powers = measured(partial(power, clips), SIMULATED)
    real = [(case, row, clip) for case, row in powers for clip in REAL]
    covered = sum(
        row.data[clip].estimated <= row.glitching[clip].found <= row.glitching[clip].estimated for _, row, clip in real
    )
    columns = (
        [(case, area) for case, (area, _) in (*guiding, *fresh)],
        [(case, fmax) for case, (_, fmax) in (*guiding, *fresh)],
        [(case, row.clock) for case, row in powers],
        [(case, row.data[clip]) for case, row, clip in real],
    )
    drams = pool.map(dram_row, shipped("dram.yaml", "parts").entries)
    template = Path(__file__).with_name("silicon.template.md").read_text(encoding="utf-8")
    return template.format(
        tools=f"{yosys_version()}, {opensta_version()} and {icarus_version()}",
        noise=NOISE,
        summary=summary(dict(zip(AIMS, columns, strict=True))),
        ordered=f"{sum(is_ordered(row) for _, row in powers)} of {len(powers)}",
        covered=f"{covered} of {len(real)}",
        fits=fit_table(),
        guiding=area_table(guiding),
        fresh=area_table(fresh),
        power=power_table(powers),
        sampling=table(["Design", "`foreman`", "`mobile`"], pool.map(partial(sampling_errors, clips), SAMPLED)),
        dram=table(["Part", "Currents are borrowed from", "Devices", "mW", "Error"], drams, left=2),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="the folder of foreman.y4m and mobile.y4m")
    parser.add_argument("liberty", type=Path, help="sg13g2_stdcell_typ_1p20V_25C.lib")
    parser.add_argument("--refit", action="store_true", help="first fit the two targets again")
    options = parser.parse_args()
    os.environ[gate_level.LIBERTY_PATH] = str(options.liberty.absolute().parent)
    if options.refit:
        refit()  # the report then needs a new process, as the fits are read once
        subprocess.run([sys.executable, __file__, options.clips, options.liberty], check=True)
        return
    with ProcessPoolExecutor() as pool:
        write_atomically(Path(__file__).with_suffix(".md"), report(pool, options.clips))


if __name__ == "__main__":
    main()
