"""Looks for a failure in an endless run. What it finds does not depend on how many frames were asked for.

First comes a bound: one short run in which every burst takes its longest wait, and every clock crossing its worst
phase. A design that passes it, and whose memories can have no backlog, passes at any alignment. The bound is
pessimistic, so a design that fails it is not condemned. That one gets a long run, and short ones at the worst moments.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Literal

from archsim.frozen import record
from archsim.results.problems import Problem
from archsim.results.simulated import Coverage
from archsim.timing import spans
from archsim.timing.analysis.rates import Rates
from archsim.timing.analysis.risks import alignment_risks
from archsim.timing.analysis.tearing import must_tear, tearing_problem
from archsim.timing.analysis.top_rate import Shortfall, Throughput, measure_throughput
from archsim.timing.analysis.trials import Trials, shifts_of
from archsim.timing.engine import RunProgress
from archsim.timing.guesses import Guesses
from archsim.timing.run import Run
from archsim.timing.spans import Shifts
from archsim.timing.worst.alignments import alignments
from archsim.timing.worst.lag import dropping_domain, free_rate, lag_grows

# The search is limited by work, and not by wall time, so that every machine gives the same answer.
_WORK = 250_000_000  # steps for the long run, and as many again for the short ones
_STEPS_A_GRANT, _STEPS_AN_EVENT = 75, 25_000  # that take about as long to simulate
_STEPS_A_REORDERED_ACCESS = 15
_FEWEST_FRAMES, _MOST_FRAMES = 12, 256  # of the long run
_LONGEST_CYCLE = 4  # frames after which the clocks' phases repeat, if all of them are to be simulated
_PLANS_AHEAD = 6  # whose runs may be in memory at once
_ROUNDS = 8  # of the alignments, while open offsets still grow


@record
class Witness:
    """A run that failed, and the trials that it is one of."""

    trials: Trials
    run: Run

    def shortened(self) -> Trials:
        """The trials, for no longer than it took to fail."""
        return replace(self.trials, frames=min(self.trials.frames, len(self.run.snapshots) + 1))


@record
class Held:
    """Plans that all passed."""

    first: Run  # of the first plan
    frames: int  # of them all


@record
class Survey:
    throughput: Throughput
    coverage: Coverage | None = None  # if it passed, and has a raster
    shifts: Shifts | None = None  # at which it passed
    steady_run: Run | None = None  # the longest or slowest that passed
    witness: Witness | None = None
    shortfall: Shortfall | None = None  # which the runs have confirmed
    tear: Problem | None = None  # that follows from a free-running domain's measured rate

    @property
    def passed(self) -> bool:
        return not (self.witness or self.shortfall or self.tear)


def survey(
    rates: Rates,
    progress: RunProgress = None,
    expect: Callable[[Shifts | None], None] = lambda _: None,
    clip_frames: int = 0,
) -> Survey:
    """A design that arithmetic has condemned only has its throughput measured.

    `expect` is told early at which shifts the design is likely to pass, and then None if that comes into doubt.
    Where timing follows the clip, the long run lasts for at least `clip_frames`.
    """
    if rates.problems or not rates.netlist.rasters:
        return Survey(measure_throughput(rates, progress))
    trials = Trials(rates, spans.least_frames(rates.netlist), progress=progress, steady=True)
    if rates.netlist.clip_dependent:  # no bound holds for it
        return _search(trials, measure_throughput(rates, progress), None, clip_frames)
    bound, method = _bounding_trials(trials)
    is_risky, shifts = any(alignment_risks(rates)), bound.shifts()
    expect(None if is_risky else shifts)
    with Guesses(rates.netlist) as guesses:
        guesses.start(method, bound.job(shifts))
        throughput = measure_throughput(rates, progress)
        run = None if throughput.shortfall else guesses.result(method, bound.job(shifts), progress)
    if run is None or not _is_clean(run) or dropping_domain(rates.topology, run):
        expect(None)
        return _search(trials, throughput, None)
    if is_risky:
        return _search(trials, throughput, shifts_of(run))
    return Survey(throughput, Coverage(method, 1, run.setup.periods), shifts_of(run), run)


def _is_clean(run: Run) -> bool:
    return run.passes() and not run.tears()


def _bounding_trials(trials: Trials) -> tuple[Trials, Literal["periodic", "bound"]]:
    netlist = trials.netlist
    clocks = {clock for fifo in netlist.fifos.values() if not fifo.gearbox for clock in fifo.clocks}
    frames = [spans.frame_period(end.mode) for end in netlist.rasters if end.mode]
    cycle = math.lcm(*((frame * netlist.clocks[clock]).denominator for frame in frames for clock in clocks))
    if cycle > _LONGEST_CYCLE:
        return replace(trials, longest_waits=True, slow_crossings=True), "bound"
    pictures = math.ceil(cycle * frames[0] * trials.rates.topology.rate(netlist.rasters[0].fifo))
    every_phase = replace(trials, frames=trials.frames + pictures - 1, longest_waits=True)
    return every_phase, "bound" if netlist.stores else "periodic"


def _search(trials: Trials, throughput: Throughput, shifts: Shifts | None, clip_frames: int = 0) -> Survey:
    """`shifts` are those of the bound, if the design passed it."""
    first = trials.run(shifts=shifts)
    if not _is_clean(first):
        return Survey(throughput, witness=Witness(trials, first), shortfall=throughput.shortfall)
    affordable = _WORK // _work(first)
    frames = max(min(affordable * first.setup.periods, _MOST_FRAMES), _FEWEST_FRAMES, 2 * trials.frames, clip_frames)
    plans = [replace(trials, frames=frames), *alignments(trials, first, affordable // 2)]
    found = _with_spare_offsets(plans, shifts_of(first))
    if isinstance(found, Witness):
        return Survey(throughput, witness=found, shortfall=throughput.shortfall)
    topology, shortfall, steady = trials.rates.topology, throughput.shortfall, found.first
    if not (shortfall and lag_grows(topology, steady, shortfall.domain)):
        shortfall = dropping_domain(topology, steady)
        if throughput.shortfall and throughput.max_fps:  # going flat out made the memory less efficient than it is
            throughput = Throughput(max(throughput.max_fps, trials.rates.fps))
    tear = next(_free_running_tears(trials.rates, steady), None)
    if shortfall or tear:
        return Survey(throughput, shortfall=shortfall, tear=tear)
    coverage = Coverage("sampled" if len(plans) > 1 else "limited", len(plans), found.frames)
    return Survey(throughput, coverage, shifts_of(steady), steady)


def _with_spare_offsets(plans: list[Trials], shifts: Shifts) -> Held | Witness:
    """An open offset that had to grow depends on the alignment. It gets as much again, if that passes too."""
    found = run_all(plans, shifts)
    if isinstance(found, Witness) or shifts_of(found.first) == shifts:
        return found
    again = run_all(plans, {name: 2 * grown - shifts[name] for name, grown in shifts_of(found.first).items()})
    return again if isinstance(again, Held) else found


def run_all(plans: Sequence[Trials], shifts: Shifts) -> Held | Witness:
    """Open offsets grow from `shifts` until they hold in every plan."""
    for _ in range(_ROUNDS):
        before, frames = shifts, 0
        with Guesses(plans[0].netlist) as guesses:
            for place, plan in enumerate(plans):
                if not _is_clean(run := _run_in_turn(plans, place, shifts, guesses)):
                    return Witness(plan, run)
                shifts, frames = shifts_of(run), frames + run.setup.periods
                if place == 0:
                    first, before = run, shifts
        if shifts == before:
            break
    return Held(first, frames)


def _run_in_turn(plans: Sequence[Trials], place: int, shifts: Shifts, guesses: Guesses) -> Run:
    """The next plans start meanwhile, on the guess that the shifts stay as they are."""
    for later in range(place, min(len(plans), place + _PLANS_AHEAD)):
        guesses.start(later, plans[later].job(shifts))
    run = guesses.result(place, plans[place].job(shifts), plans[place].progress)
    if shifts_of(run) != shifts:
        guesses.drop()
    return run


def _free_running_tears(rates: Rates, run: Run) -> Iterator[Problem]:
    topology = rates.topology
    for store in topology.netlist.frame_buffers:
        sides = [topology.domain_of[port.name] for port in store.ports]
        written, read = (side.mode.rate if side.rasters else free_rate(topology, run, side) for side in sides)
        if written and must_tear(topology, store, written, read):
            yield tearing_problem(store, written, read)


def _work(run: Run) -> int:
    steps, grants = int(run.state.processes["step"].sum()), int(run.state.memories["turns"].sum())
    steps += int(run.state.schedulers["accepted"].sum()) * _STEPS_A_REORDERED_ACCESS
    return steps + grants * _STEPS_A_GRANT + run.events * _STEPS_AN_EVENT
