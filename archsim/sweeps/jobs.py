"""The pieces into which a sweep is cut, and what a worker does with one."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from archsim.commands.back_ends import hardware_findings, pixel_findings
from archsim.commands.fixes import FixTrial
from archsim.commands.point import DesignPoint, Source, prepare
from archsim.commands.workload import with_workload
from archsim.design import Design, elaborate
from archsim.design.model import Placement, Requirement
from archsim.digest import digest
from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.ir.graph import Graph
from archsim.recent import Recent
from archsim.results.power import Duty, Power
from archsim.results.problems import Problem, untimed_problem
from archsim.results.run import HardwareFindings, PixelFindings
from archsim.results.simulated import SimulatedReport
from archsim.sweeps import keys
from archsim.sweeps.answers import Answer, GraphDigests, Outcome, TriedFixes

if TYPE_CHECKING:
    from archsim.hw.netlist import Netlist

JobKind = Literal["graph", "pixels", "hardware", "timing", "power", "fixes"]


@record
class Job:
    """Jobs with the same `key` are done once. `stamp` is the design's when the job was planned, if it is checked."""

    kind: JobKind
    key: str
    design: str
    settings: Mapping[str, Any]
    source: Source  # with its clips opened
    stamp: str | None
    reads_clips: bool = False  # so a worker needs their frames, and not just their shapes
    with_pixels: bool = False
    with_cost: bool = False
    pictures: bool = False
    mpeg2: float | None = None
    problems: Sequence[Problem] = ()  # whose fixes are to be tried
    require: Sequence[Requirement] = ()
    baseline: Mapping[str, Any] | None = None
    duty: Duty | None = None  # that power is to be estimated at


def refusal(error: BaseException) -> Problem:
    """The answer of a job that raised: `invalid` if the input is wrong, else `error`."""
    if isinstance(error, ArchsimError):
        where = str(error.where) if error.where else None
        return untimed_problem("invalid", error.message, where, error.fix)
    frames = traceback.extract_tb(error.__traceback__)
    return failure(f"{type(error).__name__}: {error}", f"{frames[-1].filename}:{frames[-1].lineno}" if frames else None)


def failure(message: str, where: str | None = None, fix: str = "run this point alone to see more") -> Problem:
    return untimed_problem("error", message, where, fix)


def perform(job: Job, modules_run: Mapping[str, str | None]) -> Outcome:
    """`modules_run` has the hashes of the user's modules that this process has run, and grows as the job goes on."""
    try:
        point = prepare(job.design, job.settings, job.source)
        if job.stamp and job.stamp != keys.design_stamp(point.design):
            return Outcome(failure("the design or archsim was changed during the sweep", fix="run the sweep again"))
        answer, in_key = _PERFORMERS[job.kind](job, point), {*map(str, point.design.sources)}
        return Outcome(answer, {file: content for file, content in dict(modules_run).items() if file not in in_key})
    except (Exception, SystemExit) as error:
        return Outcome(refusal(error))


# A worker's next job often needs the same graph or netlist.
_graphs: Recent[Graph] = Recent(4)
_netlists: Recent[Netlist] = Recent(4)


def _graph_key(design: Design) -> str:
    return digest({"code": keys.code_digest(design), "graph": keys.graph_key(design)})


def _graph(design: Design) -> Graph:
    return _graphs.get(_graph_key(design), lambda: elaborate(design))


def _netlist(design: Design) -> Netlist:
    from archsim.compile.build import build_netlist

    key = digest({"graph": _graph_key(design), "mapping": keys.mapping_key(design)})
    return _netlists.get(key, lambda: build_netlist(design, _graph(design)))


def _graph_digests(job: Job, point: DesignPoint) -> GraphDigests:
    hardware, pixels = keys.graph_digest(_graph(point.design)), None
    if job.with_pixels:
        size = point.clip.layout.size
        graph = elaborate(_unmapped(point.design), size=size, first_field=point.clips.first_field or 0)
        pixels = digest({"graph": keys.graph_digest(graph), "host": graph.from_host})
    return GraphDigests(hardware, pixels)


def _unmapped(design: Design) -> Design:
    """The algorithm alone. Clocks and lanes change the graph but not its pixels, which should not be run again."""
    instances = {
        name: replace(each, placement=Placement(video=each.placement.video)) for name, each in design.instances.items()
    }
    return replace(design, instances=instances, pixels_per_clock=1, clocks_per_pixel=None, interface=None)


def _pixels(job: Job, point: DesignPoint) -> PixelFindings:
    findings = pixel_findings(point, pictures=job.pictures, mpeg2=job.mpeg2)
    assert findings  # a design of masters alone gets no such job
    return findings


def _hardware(job: Job, point: DesignPoint) -> HardwareFindings:
    design, netlist = point.design, _netlist(point.design)
    findings = hardware_findings(design, _graph(design), netlist, with_cost=job.with_cost)
    return replace(findings, timing_key=netlist.timing_key)


def _timing(job: Job, point: DesignPoint) -> SimulatedReport:
    from archsim.timing.simulation import simulate

    return simulate(with_workload(_netlist(point.design), point), point.pictures).report


def _power(job: Job, point: DesignPoint) -> Power:
    from archsim.commands.power import power_of

    assert job.duty
    return power_of(with_workload(_netlist(point.design), point), point, job.duty)


def _fixes(job: Job, point: DesignPoint) -> TriedFixes:
    parts = ("timing", "cost") if job.with_cost else ("timing",)
    return TriedFixes(FixTrial(replace(point, baseline=job.baseline), parts, job.require).with_fixes(job.problems))


_PERFORMERS: dict[JobKind, Callable[[Job, DesignPoint], Answer]] = {
    "graph": _graph_digests,
    "pixels": _pixels,
    "hardware": _hardware,
    "timing": _timing,
    "power": _power,
    "fixes": _fixes,
}
