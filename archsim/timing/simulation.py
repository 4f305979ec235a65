"""Simulates every clock edge of a netlist, and reports on it."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from pathlib import Path

from archsim.frozen import record
from archsim.hw.netlist import Netlist
from archsim.hw.trace import Trace
from archsim.results.records import Json
from archsim.results.simulated import Shown, SimulatedReport
from archsim.timing.analysis.measured import measured_report
from archsim.timing.analysis.rates import rates
from archsim.timing.analysis.screens import screens_of
from archsim.timing.analysis.series import with_samples
from archsim.timing.analysis.top_rate import Throughput
from archsim.timing.analysis.tracing import trace_of
from archsim.timing.analysis.trials import Trials
from archsim.timing.analysis.waves import check_span, write_waves
from archsim.timing.diagnosis.failures import diagnose
from archsim.timing.engine import RunProgress, run_netlist
from archsim.timing.guesses import Guesses
from archsim.timing.run import Run
from archsim.timing.spans import Shifts, least_frames
from archsim.timing.worst.survey import Survey, survey

_TOO_SLOW_FOR_AN_OFFSET = 0.99  # of the rate needed
_FAR_TOO_SLOW = 4  # the utilisation above which other masters are left out of the run


@record
class Timing:
    report: SimulatedReport
    shown: Shown
    trace: Trace | None = None

    @property
    def passed(self) -> bool:
        return not self.report.problems

    def to_json(self) -> Json:
        return self.report.to_json()


def simulate(
    netlist: Netlist,
    frames: int,
    *,
    vcd: str | Path | None = None,
    span: tuple[float, float] | None = None,
    trace: bool = False,
    stalls: int | None = None,
    advise: bool = True,
    progress: Callable[[int, int], None] | None = None,
    surveyed: Survey | None = None,
) -> Timing:
    """Times `frames` pictures, and at least two more than the design's history unless a `trace` is wanted.

    `vcd` gets the waves of `span`, in seconds, or else those around the first failure. `stalls` seeds random waits at
    sources, sinks and memories; rasters then wait too, and being late is no failure. Without `advise`, a late raster
    gets no cause and no fix. `surveyed` is this netlist's survey, if the caller has made it already.
    """
    check_span(span)
    frames = max(frames, 1 if trace else least_frames(netlist))
    done = 0

    def report(share: float) -> None:
        nonlocal done
        done = max(done, int(share * frames))
        if progress:
            progress(done, frames)

    def tick(_: float) -> None:  # the short runs before and after the main one can be interrupted too
        report(0)

    calculated, notes = rates(netlist), []
    own = tuple(master for master in netlist.masters if master.is_process_block)
    if netlist.masters != own and any(usage.over_frame > _FAR_TOO_SLOW for usage in calculated.overloads):
        # Their processes would go on for as long as the backlog takes to drain.
        netlist = replace(netlist, masters=own)
        calculated = rates(netlist)
        notes = ["the design is far too slow by itself, so the other masters were left out"]
    notes += [
        f"the process of '{end.name}' is given each picture once, in order, although the frame buffer before it may"
        " repeat or drop some"
        for end in netlist.process_ends
        if end in netlist.sinks and calculated.topology.buffer_before(end.fifo)
    ]
    trials = Trials(calculated, frames, progress=tick)
    if stalls is None:
        found, trials, run = _survey_and_run(trials, report, surveyed)
    else:
        found = Survey(Throughput(None))
        setup = trials.setup(frames, trials.shifts())
        run = run_netlist(netlist, replace(setup, rasters_wait=True, stall_seed=stalls, keep_transfers=trace), report)
    shown = screens_of(run, calculated.topology)
    problems = diagnose(trials, run, found, advise)
    if stalls is not None:
        problems = [problem for problem in problems if problem.kind in ("deadlock", "starvation")]
    figures = measured_report(calculated, run, shown, found, problems, notes)
    if vcd is not None:
        failed_later = found.witness if span is None and run.passes() and not run.tears() else None
        write_waves(failed_later.run if failed_later else run, Path(vcd), span, problems)
    report(1)
    if not trace:
        return Timing(figures, shown)
    # A test bench's rasters take back-pressure. Where nothing is late, that gives the same edges as the run above.
    if not run.setup.keep_transfers:
        run = run_netlist(netlist, replace(run.setup, rasters_wait=True, keep_transfers=True, samples={}), tick)
    return Timing(figures, shown, trace_of(run, screens_of(run, calculated.topology)))


def _survey_and_run(trials: Trials, progress: RunProgress, surveyed: Survey | None) -> tuple[Survey, Trials, Run]:
    """The run needs the survey's shifts, so it starts on a guess of those while the survey goes on."""
    netlist = trials.netlist
    # Only the length of a run with no raster at its source depends on the measured rate.
    is_paced = all(trials.rates.topology.rasters(source.fifo) for source in netlist.sources)

    def whole_run(plan: Trials, shifts: Shifts | None, report: RunProgress) -> Run:
        return plan.run(partial(with_samples, netlist), report, explain=True, shifts=shifts)

    def key(shifts: Shifts | None) -> Hashable:
        return None if shifts is None else frozenset(shifts.items())

    with Guesses(netlist) as guesses:

        def expect(shifts: Shifts | None) -> None:
            guesses.drop()
            if shifts is not None and is_paced:
                guesses.start(key(shifts), partial(whole_run, trials, shifts))

        found = surveyed or survey(trials.rates, trials.progress, expect)
        short = found.throughput.shortfall
        falls_behind = bool(short and short.fps < short.domain.mode.rate * _TOO_SLOW_FOR_AN_OFFSET)
        measured = replace(trials, max_fps=found.throughput.max_fps, falls_behind=falls_behind)
        return found, measured, guesses.result(key(found.shifts), partial(whole_run, measured, found.shifts), progress)
