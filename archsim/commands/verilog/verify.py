"""`archsim verify`: the exported Verilog in Verilator, against the simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from archsim.commands.point import SCENE, Source
from archsim.commands.verilog.export import write_folder
from archsim.commands.verilog.resized import resized_point
from archsim.commands.verilog.simulated import SimulatedDesign, simulated_design
from archsim.errors import ArchsimError
from archsim.ir.primitives import BlackBox
from archsim.results.problems import DesignWarning, Problem, untimed_problem
from archsim.results.records import to_json
from archsim.results.result import Result
from archsim.results.verilog import VerifyResult
from archsim.rtl.text import identifier
from archsim.rtl.verilator import BenchOutcome, Mismatch, require_verilator, run_bench, verilator_version
from archsim.storage import scratch_folder

_WORTH_OPTIMISING = 5_000_000  # pixels


def verify(
    design: str | Path, *, settings: Mapping[str, Any] | None = None, source: Source = SCENE, stalls: int | None = None
) -> Result:
    """Passes if the Verilog does what was simulated, at the clip's size, whether or not the design keeps up.

    `stalls` seeds random waits at the sources, the sinks and the memory.
    """
    require_verilator()
    model = simulated_design(resized_point(design, settings or {}, source), stalls)
    for node in model.graph.reachable(node for sink in model.graph.sinks.values() for node in sink.nodes.values()):
        if isinstance(node.op, BlackBox):
            where = model.point.design.instances[node.block].where
            raise ArchsimError(
                f"'{node.block}' is a black box, and has no Verilog to run", where, "design it, or leave it out"
            )
    if not model.finishes:
        return judge(model, None)
    with scratch_folder() as folder:
        write_folder(model, Path(folder))
        pixels = model.pictures * model.netlist.mode.width * model.netlist.mode.rows
        return judge(model, run_bench(Path(folder), "-O2" if pixels > _WORTH_OPTIMISING else "-O1"))


def _problem(found: Mismatch) -> Problem:
    kind, rtl, expected = found.kind, found.rtl, found.expected
    place = f"frame {found.frame}, x {found.x}, y {found.y}" if found.burst is None else f"burst {found.burst}"
    what = {
        "pixel": f"the Verilog gives {rtl:#x}, and the model {expected:#x}",
        "marks": "the start of frame or end of line is wrong",
        "cycle": f"the Verilog has it on edge {rtl:,}, and the model on edge {expected:,}",
        "address": f"the Verilog asks for {rtl:#x}, and the model for {expected:#x}, or their lengths differ",
        "request": f"on edge {rtl:,} the Verilog differs from the model, whose request comes on edge {expected:,}",
    }[kind]
    name = "pixel_mismatch" if kind in ("pixel", "marks") else "cycle_mismatch"
    message = f"'{found.where}', {place}: {what}"
    return Problem(name, found.where, message, "", found.frame, found.y, x=found.x, found_by="verilator")


def _shortfalls(model: SimulatedDesign, compared: Mapping[str, int]) -> Iterator[Problem]:
    """A pass needs every pixel of every output to have been compared."""
    for sink in model.netlist.outputs:
        wanted = max(1, model.trace.pictures_at(sink)) * sink.rows * sink.width
        if compared[sink.name] < wanted:
            message = f"the Verilog stops after {compared[sink.name]:,} of the {wanted:,} pixels of '{sink.name}'"
            yield untimed_problem("deadlock", message, sink.name)


def judge(model: SimulatedDesign, outcome: BenchOutcome | None) -> Result:
    netlist, sink = model.netlist, model.netlist.outputs[0]
    counts = outcome.counts if outcome else {}
    compared = {end.name: outcome.compared.get(identifier(end.name), 0) if outcome else 0 for end in netlist.outputs}
    problems = [*map(_problem, outcome.mismatches), *_shortfalls(model, compared)] if outcome else list(model.problems)

    def core_cycles(last_edge: int) -> int:
        return math.ceil((last_edge + 1) * netlist.clocks[netlist.core_clock] / netlist.clocks[sink.clock])

    warnings = [DesignWarning(each.kind, each.message) for each in model.problems if outcome]
    result = VerifyResult(
        design=model.point.design.name,
        params=model.point.design.params,
        verdict="fail" if problems else "pass",
        problems=problems,
        warnings=warnings,
        video=netlist.mode.name,
        frames=model.pictures,
        torn_frames=model.trace.torn_frames,
        pixels_compared=sum(compared.values()),
        pixels_by_output=compared,
        pixel_mismatches=counts.get("pixel_mismatches", 0),
        cycle_mismatches=counts.get("cycle_mismatches", 0),
        requests_compared=counts.get("requests_compared", 0),
        cycles_simulated=core_cycles(model.trace.last_edge(sink)) if outcome else None,
        cycles_rtl=core_cycles(counts["last_edge"]) if outcome else None,
        verilator=verilator_version(),
        verilator_s=outcome.seconds if outcome else None,
    )
    return Result(to_json(result))
