"""Whether a set of FIFO depths passes, by a few short runs that stand in for the whole survey.

A search tries hundreds of depths, and cannot afford a survey for each. So it surveys only its result. If that fails,
the alignment at which it did joins the checks, and the search goes on.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import zip_longest

from archsim.hw.netlist import Netlist
from archsim.timing.analysis.rates import Rates, rates
from archsim.timing.analysis.top_rate import Shortfall, measure_throughput
from archsim.timing.analysis.trials import Trials, deepest, shifts_of, with_depths
from archsim.timing.diagnosis.late import first_failure
from archsim.timing.engine import RunProgress
from archsim.timing.guesses import Guesses
from archsim.timing.run import Run
from archsim.timing.spans import Shifts, least_frames
from archsim.timing.worst.lag import dropping_domain
from archsim.timing.worst.reuse import EarlierRuns
from archsim.timing.worst.survey import Survey, Witness, run_all, survey

PHASES = tuple(Fraction(k, 4) for k in range(4))  # see `Trials`
_RATE_TOLERANCE = Fraction(999, 1000)  # of the best throughput, which counts as no loss

Depths = dict[str, int]


class DepthChecks:
    def __init__(self, netlist: Netlist, progress: RunProgress, clip_frames: int = 0) -> None:
        self.netlist, self.frames, self._progress = netlist, least_frames(netlist), progress
        self.rates, self.clip_frames = rates(netlist), clip_frames
        self.roomy = {name: max(fifo.depth, deepest(netlist, name)) for name, fifo in netlist.fifos.items()}
        # Runs of a process block are slow, and can neither overlap nor be reused.
        self._phases, self._engine = list(PHASES[:1] if netlist.process_ends else PHASES), EarlierRuns(netlist)
        self._witnesses: list[Trials] = []
        self._witness_failed_last = self._checks_throughput = False
        self._failures: dict[tuple[int, ...], str | None] = {}
        self._held: set[tuple[int, ...]] = set()
        self._last_held: tuple[Depths, Survey] | None = None
        self._peaks: dict[tuple[int, ...], Depths] = {}
        # Where no raster sets the rate, a depth fails if it costs throughput that the video mode needs.
        self._wanted_fps: Fraction | None = None
        if not all(self.rates.topology.rasters(source.fifo) for source in netlist.sources):
            best = measure_throughput(self._rates_with(self.roomy), progress).max_fps
            self._wanted_fps = best and min(self.rates.fps, best * _RATE_TOLERANCE)

    @property
    def alignments(self) -> int:
        return len(self._phases) + len(self._witnesses)

    def failure(self, depths: Depths) -> str | None:
        """What goes wrong with these depths; None if they pass."""
        key = tuple(depths.values())
        if key not in self._failures:
            self._peaks[key] = dict.fromkeys(depths, 1)
            self._failures[key] = self._try(self._rates_with(depths), self._peaks[key])
        return self._failures[key]

    def peak(self, depths: Depths, name: str) -> int:
        self.failure(depths)
        return self._peaks[tuple(depths.values())][name]

    def keep_to_own_phase(self) -> None:
        """For a design that passes as it is simulated, but at no depths if its displays start at other phases."""
        self._phases, self._failures = [PHASES[0]], {}

    def holds(self, depths: Depths) -> bool:
        """Surveys these depths. If they fail, the checks learn how."""
        if self.failure(depths):
            return False
        if tuple(depths.values()) in self._held:
            return True
        found = survey(self._rates_with(depths), self._progress, clip_frames=self.clip_frames)
        if found.passed:
            self._held.add(tuple(depths.values()))
            self._last_held = depths, found
            return True
        if found.witness:
            self._witnesses.insert(0, found.witness.shortened())
        self._checks_throughput |= bool(found.shortfall)
        self._failures = {key: failure for key, failure in self._failures.items() if failure}
        how = first_failure(found.witness.run) if found.witness else _too_slow(found.shortfall)
        self._failures[tuple(depths.values())] = how or "a picture tears"
        return False

    def survey_of(self, depths: Depths) -> Survey | None:
        """Only the latest that held is kept, as a survey's run takes much memory."""
        return self._last_held[1] if self._last_held and self._last_held[0] == depths else None

    def _rates_with(self, depths: Mapping[str, int]) -> Rates:
        return rates(with_depths(self.netlist, depths))

    def _try(self, changed: Rates, peaks: Depths) -> str | None:
        if self._progress:
            self._progress(0)
        trials = Trials(changed, self.frames, steady=bool(self.netlist.rasters), verdict_only=True, engine=self._engine)
        # Most trials fail, and as the one before did, so that check comes first.
        if self._witness_failed_last and (failure := self._fails_at_witnesses(trials, self._witnesses[:1], None)):
            return failure
        self._witness_failed_last = False
        runs: dict[Fraction, Run] = {}
        jobs = {phase: replace(trials, phase=phase).job() for phase in self._phases}
        with Guesses(self.netlist) as guesses:
            for phase, following in zip_longest(self._phases, self._phases[1:]):
                guesses.start(phase, jobs[phase])
                if following is not None:
                    guesses.start(following, jobs[following])
                run = runs[phase] = guesses.result(phase, jobs[phase], self._progress)
                if not run.passes():
                    self._phases.remove(phase)
                    self._phases.insert(0, phase)  # the next depth is likely to fail there too
                    return first_failure(run)
                peaks |= {name: max(peak, run.peak(name)) for name, peak in peaks.items()}
        return self._fails_at_own_phase(trials, runs[PHASES[0]]) or self._loses_throughput(changed)

    def _fails_at_own_phase(self, trials: Trials, run: Run) -> str | None:
        if trials.rates.problems or not trials.steady:
            return None
        if failure := first_failure(run) or _too_slow(dropping_domain(trials.rates.topology, run)):
            return failure
        return self._fails_at_witnesses(trials, self._witnesses, shifts_of(run)) if self._witnesses else None

    def _fails_at_witnesses(self, trials: Trials, witnesses: list[Trials], shifts: Shifts | None) -> str | None:
        plans = [replace(each, rates=trials.rates, verdict_only=True, engine=self._engine) for each in witnesses]
        found = run_all(plans, trials.shifts() if shifts is None else shifts)
        if not isinstance(found, Witness):
            return None
        place = next(place for place, plan in enumerate(plans) if plan is found.trials)
        self._witnesses.insert(0, self._witnesses.pop(place))
        self._witness_failed_last = True
        return first_failure(found.run)

    def _loses_throughput(self, changed: Rates) -> str | None:
        if not (self._wanted_fps or self._checks_throughput):
            return None
        throughput = measure_throughput(changed, self._progress)
        if self._wanted_fps and (fps := throughput.max_fps or 0) < self._wanted_fps:
            return f"the rate falls to {float(fps):.4g} pictures a second, from {float(self._wanted_fps):.4g} or more"
        return _too_slow(throughput.shortfall) if self._checks_throughput else None


def _too_slow(shortfall: Shortfall | None) -> str | None:
    return f"the rate falls to {float(shortfall.fps):.4g} pictures a second, which is too few" if shortfall else None
