"""`archsim verify`: the exported Verilog in Verilator, against the simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from archsim.commands.arguments import checked
from archsim.commands.point import SCENE, Source
from archsim.commands.verilog.export import write_folder
from archsim.commands.verilog.modules import MODULE_TIMING
from archsim.commands.verilog.resized import resized_point
from archsim.commands.verilog.simulated import SimulatedDesign, simulated_design
from archsim.design.in_python import DesignLike
from archsim.hw.components.register_file import STATUS_FLAGS
from archsim.hw.components.source import FAULTS
from archsim.hw.netlist import Netlist
from archsim.ip.verilator import require_verilator, verilator_version
from archsim.results.problems import DesignWarning, Problem, untimed_problem
from archsim.results.records import to_json
from archsim.results.result import Result
from archsim.results.verilog import VerifyResult
from archsim.rtl.registers.map import word_name
from archsim.rtl.text import identifier
from archsim.rtl.verilator import BenchOutcome, Mismatch, run_bench
from archsim.storage import scratch_folder

_WORTH_OPTIMISING = 5_000_000  # pixels
_LATE_COMMIT = untimed_problem(
    "late_commit",
    "a change came too late: part of the design had begun its frame before the host had written and committed it",
    fix="put the changes further apart or later, or use larger pictures or a faster bus clock",
)


@checked
def verify(
    design: DesignLike,
    *,
    settings: Mapping[str, Any] | None = None,
    source: Source = SCENE,
    stalls: int | None = None,
    bad_frames: bool = False,
) -> Result:
    """Passes if the Verilog does what was simulated, at the clip's size, whether or not the design keeps up.

    `stalls` seeds random waits at the sources, the sinks and the memory. With `bad_frames`, each input is sent short
    and long lines and frames; pixels, counts and addresses are then compared, but no clock edge.
    """
    require_verilator()
    model = simulated_design(resized_point(design, settings or {}, source), stalls, bad_frames=bad_frames)
    if not model.finishes or any(problem.kind == MODULE_TIMING for problem in model.problems):
        return judge(model, None)
    with scratch_folder() as folder:
        write_folder(model, Path(folder))
        pixels = model.pictures * model.netlist.mode.width * model.netlist.mode.rows
        return judge(model, run_bench(Path(folder), "-O2" if pixels > _WORTH_OPTIMISING else "-O1"))


def _status_problem(found: Mismatch, netlist: Netlist) -> Problem:
    """Of a count on a port, or of a word of the register map."""
    name, registers = found.where, netlist.register_file
    if registers and found.offset is not None:
        name = word_name(
            max((each for each in registers.entries if each.offset <= found.offset), key=lambda e: e.offset)
        )
    message = f"'{name}' is {found.rtl:#x} in the Verilog, and {found.expected:#x} in the model"
    if found.kind == "bus":
        message = f"the Verilog refuses an access to '{name}', or does not answer it"
    elif name == "status" and STATUS_FLAGS[(found.rtl | found.expected).bit_length() - 1] == "late_commit":
        return _LATE_COMMIT
    return untimed_problem("status_mismatch", message, name)


def _problem(found: Mismatch, netlist: Netlist) -> Problem:
    kind, rtl, expected = found.kind, found.rtl, found.expected
    if kind in ("count", "word", "bus"):
        return _status_problem(found, netlist)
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


def _problems(model: SimulatedDesign, outcome: BenchOutcome, compared: Mapping[str, int]) -> list[Problem]:
    problems = [*(_problem(each, model.netlist) for each in outcome.mismatches), *_shortfalls(model, compared)]
    untaken = outcome.untaken_frame
    if untaken and _LATE_COMMIT not in problems and any((problem.frame or 0) >= untaken for problem in problems):
        problems.append(_LATE_COMMIT)
    if not problems and not outcome.counts["finished"]:
        problems.append(
            untimed_problem("deadlock", "the Verilog gives its pixels, but an input or the bus has stopped")
        )
    return sorted(problems, key=lambda problem: problem.kind != "late_commit")  # which would explain the others


def _warnings(model: SimulatedDesign) -> Iterator[DesignWarning]:
    yield from (DesignWarning(each.kind, each.message) for each in model.problems)
    for block in dict.fromkeys(model.netlist.black_boxes):
        message = f"'{block}' is a black box: what it is given was compared, and its results are the model's"
        yield DesignWarning("declared", message, where=block)
    if unseen := [each.picture for each in model.graph.host_writes if each.picture >= model.pictures]:
        message = f"the run ends before the change at frame {unseen[0]:,}; --frames {unseen[-1] + 1} covers them all"
        yield DesignWarning("changes", message)


def judge(model: SimulatedDesign, outcome: BenchOutcome | None) -> Result:
    netlist, sink = model.netlist, model.netlist.outputs[0]
    counts = outcome.counts if outcome else {}
    compared = {end.name: outcome.compared.get(identifier(end.name), 0) if outcome else 0 for end in netlist.outputs}
    problems = _problems(model, outcome, compared) if outcome else list(model.problems)

    def core_cycles(last_edge: int) -> int:
        return math.ceil((last_edge + 1) * netlist.clocks[netlist.core_clock] / netlist.clocks[sink.clock])

    result = VerifyResult(
        design=model.point.design.name,
        params=model.point.design.params,
        verdict="fail" if problems else "pass",
        problems=problems,
        warnings=list(_warnings(model)) if outcome else [],
        video=netlist.mode.name,
        frames=model.pictures,
        torn_frames=model.trace.torn_frames,
        pixels_compared=sum(compared.values()),
        pixels_by_output=compared,
        pixel_mismatches=counts.get("pixel_mismatches", 0),
        cycle_mismatches=counts.get("cycle_mismatches", 0),
        requests_compared=counts.get("requests_compared", 0),
        host_writes=counts.get("host_writes") if netlist.register_file else None,
        bad_frames=len(FAULTS) * len(netlist.sources) if model.bad_frames and outcome else None,
        cycles_simulated=core_cycles(model.trace.last_edge(sink)) if outcome else None,
        cycles_rtl=core_cycles(counts["last_edge"]) if outcome else None,
        verilator=verilator_version(),
        verilator_s=outcome.seconds if outcome else None,
    )
    return Result(to_json(result))
