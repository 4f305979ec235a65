"""Tries the changes that timing proposes on the whole design, and gives its problems those that work."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from archsim.commands.back_ends import POWER, hardware, hardware_findings
from archsim.commands.point import DesignPoint, prepare
from archsim.commands.run_result import run_result
from archsim.commands.workload import with_workload
from archsim.design.model import Requirement
from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.recent import Recent
from archsim.results.problems import Problem, Settings

if TYPE_CHECKING:
    from archsim.hw.netlist import Netlist
    from archsim.results.timing import TimingReport

_MOST_STEPS = 4  # changes that are laid on top of each other
_NOTHING_HELPS = "No setting that was tried ends this failure"
_MOST_TRIES = 8  # at each step
# A sweep's points that differ only in their logic or registers try the same changes on the same timing.
_reports: Recent[TimingReport] = Recent(64)


@record
class _Outcome:
    settings: Settings
    problems: Sequence[Problem]

    def has(self, problem: Problem) -> bool:
        return any((each.kind, each.where) == (problem.kind, problem.where) for each in self.problems)

    @property
    def timing_problems(self) -> list[Problem]:
        return [each for each in self.problems if each.found_by == "timing"]


@record
class FixTrial:
    """Evaluates a design point with more settings. `parts` are a run's, or `rates` and `cost` as in `check`."""

    point: DesignPoint
    parts: Sequence[str]
    require: Sequence[Requirement] = ()
    progress: Callable[[int, int], None] | None = None

    def with_fixes(self, problems: Sequence[Problem]) -> list[Problem]:
        """Timing's problems. Each that the best settings end gets them, and the first says how they fared."""
        best = self._search(_Outcome({}, problems), _MOST_STEPS)
        if best is None:
            tried = next((problem for problem in problems if problem.changes), None)
            return [_with_words(each, _NOTHING_HELPS) if each is tried else each for each in problems]
        first = next(problem for problem in problems if not best.has(problem))
        told = [_with_words(each, self._words(best)) if each is first else each for each in problems]
        return [each if best.has(each) else replace(each, fix_settings=best.settings) for each in told]

    def _search(self, now: _Outcome, steps: int) -> _Outcome | None:
        """The first change that passes. Failing that, the first that ends a failure, with a cure for what remains."""
        partial: list[_Outcome] = []
        changes = [(problem, change) for problem in now.problems for change in problem.changes[:_MOST_TRIES]]
        tried: list[Settings] = []
        for problem, change in changes:
            if change in tried or (partial and problem is not changes[0][0]):
                continue
            tried.append(change)
            outcome = self._evaluate({**now.settings, **change}, advise=False)
            if outcome and not outcome.problems:
                return outcome
            if outcome and any(not outcome.has(each) for each in now.timing_problems):
                partial.append(outcome)
                if _is_separate(outcome, now):
                    break
        if not partial:
            return None
        best = min(partial, key=lambda each: (len(each.timing_problems), len(each.problems)))
        if steps > 1 and best.timing_problems and (advised := self._evaluate(best.settings, advise=True)):
            further = self._search(advised, steps - 1)
            helps = further and any(not further.has(each) for each in now.timing_problems)
            if further and helps and len(further.timing_problems) < len(best.timing_problems):
                return further
        return best

    def _evaluate(self, settings: Settings, advise: bool) -> _Outcome | None:
        """None if the design does not take these settings. They change no pixel; quality and power are left out."""
        from archsim.timing.analysis.caches import thrashing
        from archsim.timing.analysis.rates import rates
        from archsim.timing.changes import block_key

        point, parts = self.point, [part for part in self.parts if part not in ("pixels", POWER)]
        kept = {key: value for key, value in point.settings.items() if key not in settings}
        try:
            point = replace(prepare(point.named, {**kept, **settings}, point.opened), baseline=point.baseline)
            graph, netlist = hardware(point.design)
            netlist = netlist if "rates" in parts else with_workload(netlist, point)
            if any(thrashing(each) for each in netlist.caches if block_key(each.block, "cache") in settings):
                return None  # it is no cure, and would take long to simulate
            timing = rates(netlist).report() if "rates" in parts else self._simulated(netlist, point, advise)
            built = hardware_findings(point.design, graph, netlist, with_cost="cost" in parts)
            return _Outcome(settings, run_result(point, parts, self.require, hardware=built, timing=timing).problems)
        except ArchsimError:
            return None

    def _simulated(self, netlist: Netlist, point: DesignPoint, advise: bool) -> TimingReport:
        from archsim.timing.setup import has_user_process
        from archsim.timing.simulation import simulate

        pictures = point.pictures

        def report() -> TimingReport:
            return simulate(netlist, pictures, advise=advise, progress=self.progress).report

        return report() if has_user_process(netlist) else _reports.get((netlist.timing_key, pictures, advise), report)

    def _words(self, outcome: _Outcome) -> str:
        options = " ".join(f"--set {shlex.quote(f'{key}={value}')}" for key, value in outcome.settings.items())
        if not outcome.problems:
            scope = "`check`" if "rates" in self.parts else "timing" if "cost" not in self.parts else "timing and cost"
            return f"With `{options}` the design passes {scope}"
        left = outcome.problems[0]
        what = f"{left.kind} at '{left.where}'" if left.found_by == "timing" else left.message
        return f"`{options}` ends this failure, but another remains: {what}"


def _with_words(problem: Problem, words: str) -> Problem:
    return replace(problem, fix=f"{problem.fix}. {words}")


def _is_separate(outcome: _Outcome, before: _Outcome) -> bool:
    """Whether all that is left are failures that were there before, of kinds that need a cure of their own."""
    return all(before.has(each) and each.kind in ("tearing", "capacity") for each in outcome.problems)
