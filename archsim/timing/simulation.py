"""Simulates every clock edge of a netlist, and reports on it."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from archsim.hw.netlist import Netlist
from archsim.hw.trace import Trace
from archsim.results.screens import Shown
from archsim.timing.diagnosis import diagnose
from archsim.timing.engine import Run
from archsim.timing.figures import measured, with_samples
from archsim.timing.rates import Json, Rates
from archsim.timing.screens import screens_of
from archsim.timing.top_rate import measure_max_fps
from archsim.timing.tracing import trace_of
from archsim.timing.trials import Trials, least_frames
from archsim.timing.waves import check_span, write_waves

_FAR_TOO_SLOW = 4  # times the load that a part can take


@dataclass(frozen=True)
class Timing:
    figures: Json
    shown: Shown
    trace: Trace | None = None

    @property
    def passed(self) -> bool:
        return not self.figures["problems"]

    def to_json(self) -> Json:
        return copy.deepcopy(self.figures)


def simulate(
    netlist: Netlist,
    frames: int,
    *,
    vcd: str | Path | None = None,
    span: tuple[float, float] | None = None,
    trace: bool = False,
    stalls: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Timing:
    """Times `frames` pictures, and at least two more than the design's history unless a `trace` is wanted.

    `vcd` gets the waves of `span`, in seconds, or else those around the first failure. `stalls` seeds random waits at
    sources, sinks and memories; rasters then wait too, and being late is no failure.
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

    rates, notes = Rates(netlist), []
    if netlist.masters and any(load.share > _FAR_TOO_SLOW for load in rates.overloads):
        # Their processes would go on for as long as the backlog takes to drain.
        netlist = replace(netlist, masters=())
        rates, notes = Rates(netlist), ["the design is far too slow by itself, so the other masters were left out"]
    trials = Trials(rates, frames, progress=tick, max_fps=None if trace else measure_max_fps(rates, tick))
    if stalls is None:
        run = trials.run(lambda setup: with_samples(netlist, setup), report, explain=True)
    else:
        setup = trials.setup(frames, trials.shifts())
        run = Run(netlist, replace(setup, rasters_wait=True, stalls=stalls, keep=trace), report)
    shown = screens_of(run, rates.topology)
    problems = diagnose(trials, run, shown)
    if stalls is not None:
        problems = [problem for problem in problems if problem.kind in ("deadlock", "starvation")]
    figures = measured(rates, run, shown, trials.max_fps)
    figures |= {"problems": [problem.to_json() for problem in problems], "notes": notes}
    if vcd is not None:
        write_waves(run, Path(vcd), span, problems)
    report(1)
    if not trace:
        return Timing(figures, shown)
    # Hardware that is late waits; where nothing is late, this run is the same as the one above.
    kept = run if run.setup.keep else Run(netlist, replace(run.setup, rasters_wait=True, keep=True, samples={}), tick)
    return Timing(figures, shown, trace_of(kept, screens_of(kept, rates.topology)))
