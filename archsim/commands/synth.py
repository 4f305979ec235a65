"""`archsim synth`: the exported Verilog through Yosys, beside the estimate."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from archsim.commands.back_ends import hardware
from archsim.commands.point import SCENE, Source, prepare
from archsim.commands.run_result import problem
from archsim.cost import nextpnr, yosys
from archsim.cost.estimate import COUNTS, NOUNS, Json, estimate
from archsim.cost.parts import Parts
from archsim.errors import ArchsimError
from archsim.hw.netlist import Netlist
from archsim.platform.devices import GATES, Device
from archsim.results.result import Result
from archsim.rtl.design import clock_pins, verilog_files
from archsim.version import SCHEMA


def synth(
    design: str | Path,
    *,
    settings: Mapping[str, Any] | None = None,
    source: Source = SCENE,
    gates: bool = False,
    place: bool = False,
) -> Result:
    """Passes if what Yosys makes fits the device. `source` only gives the mode named `input`.

    `gates` also maps an FPGA design to NAND2 gates. `place` routes it with nextpnr, for its Fmax; ECP5 only.
    """
    loaded = prepare(design, settings, source).design
    netlist = hardware(loaded)[1]
    figures = side_by_side(netlist, gates=gates, place=place)
    return Result(
        {
            "schema": SCHEMA,
            "kind": "synth",
            "design": loaded.name,
            "params": dict(loaded.params),
            "verdict": "fail" if figures["problems"] else "pass",
            **figures,
        }
    )


def check_placeable(device: Device) -> None:
    if device.family.name != nextpnr.FAMILY:
        raise ArchsimError(f"no open tool can time {device.name}", fix="choose an ECP5 target, such as ecp5-85")
    nextpnr.nextpnr()


def routed_clocks(netlist: Netlist) -> dict[str, float]:
    """Fmax in hertz, by the design's names for its clocks."""
    routed = nextpnr.routed_fmax(verilog_files(netlist), netlist.device)
    return {clock: routed[pin] for clock in netlist.clocks if (pin := clock_pins(clock)["clk"]) in routed}


def side_by_side(netlist: Netlist, *, gates: bool = False, place: bool = False) -> Json:
    """Both sides leave out what is only declared, as it has no Verilog."""
    device, files = netlist.device, verilog_files(netlist)
    if place:
        check_placeable(device)
    cost, made = estimate(netlist).to_json(), yosys.synthesise(files, device.family.name)
    declared = Parts(netlist).declared()
    estimated = {key: cost[key] and cost[key] - declared[key] for key in COUNTS} | {"fmax_hz": cost["fmax_hz"]}
    synthesised: Json = dict.fromkeys(estimated) | made.counts
    if gates and device.family.name != GATES:
        synthesised["gates"] = yosys.synthesise(files, GATES).counts["gates"]
    problems = [
        problem(
            "capacity", f"it needs {made.counts[key] + declared[key]:,} {NOUNS[key]} and {device.name} has {held:,}"
        )
        for key, held in device.capacity.items()
        if key in made.counts and made.counts[key] + declared[key] > held
    ]
    tool, notes = yosys.yosys_version(), []
    if tool != device.family.fit.tool:
        notes.append(
            f"the estimate was fitted to {device.family.fit.tool}, and this is {tool}; see `archsim calibrate`"
        )
    if boxes := [name for name, block in cost["blocks"].items() if block.get("declared")]:
        notes.append(f"both sides leave out what is only declared: {', '.join(boxes)}")
    routed = {}
    if place and any(island.logic.black_boxes for island in netlist.islands):
        notes.append("it was not placed, as a black box has no logic to place")
    elif place and not problems:
        routed, tool = routed_clocks(netlist), f"{tool}, {nextpnr.nextpnr_version()}"
        synthesised["fmax_hz"] = routed.get(netlist.core_clock)
    return {
        "problems": problems,
        "device": device.name,
        "tool": tool,
        "script": yosys.SCRIPTS[device.family.name],
        "estimated": estimated,
        "synthesised": synthesised,
        "error": {key: _error(estimated[key], synthesised[key]) for key in estimated},
        "clocks": {
            name: {"estimated": clock["fmax_hz"], "synthesised": routed.get(name)}
            for name, clock in cost["clocks"].items()
        },
        "cells": dict(made.cells),
        "notes": notes,
    }


def _error(estimated: float | None, found: float | None) -> float | None:
    if estimated is None or found is None:
        return None
    return estimated / found - 1 if found else None if estimated else 0.0
