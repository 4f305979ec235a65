"""The least FIFO depths that pass, found by simulation."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from archsim.errors import ArchsimError
from archsim.hw.netlist import Netlist
from archsim.results.problems import Problem
from archsim.results.size import SizedFifo, Sizing
from archsim.results.timing import UnboundedBacklog
from archsim.timing.analysis.trials import with_depths
from archsim.timing.search import least_that_passes
from archsim.timing.simulation import simulate
from archsim.timing.worst.depth_checks import DepthChecks, Depths

_LARGEST_MARGIN = 10
_STEP = Fraction(2, 3)  # of its peak, to which a FIFO shrinks in one step
_EXACT_REPAIRS, _MOST_REPAIRS = 5, 16  # of least depths that fail at a further alignment
_ONE_LUT_RAM = 32  # entries, below which a FIFO saves next to nothing
_GROWTH = Fraction(9, 8)  # by which such depths grow until they pass


def size_fifos(
    netlist: Netlist, *, margin: float = 0.25, frames: int = 0, progress: Callable[[int, int], None] | None = None
) -> Sizing:
    """Depths that pass at every alignment, of which none can be one less; and those depths with `margin` added.

    FIFOs can stand in for each other, so they shrink together, in steps, before each is taken to its limit.
    Those whose depth is stated go first, as they are the ones that the user is asking about.
    The depths must also pass a run of `frames`, which is for a clip that the timing follows.
    """
    if not 0 <= margin <= _LARGEST_MARGIN:
        raise ArchsimError(f"a margin of {margin:.0%} is not from 0% to {_LARGEST_MARGIN:.0%}", fix="use, say, 25%")
    search = _DepthSearch(netlist, frames, progress)
    checks, start = search.checks, search.starting_point()
    fifos = {name: SizedFifo(None if fifo.unlimited else fifo.depth, fifo.bits) for name, fifo in netlist.fifos.items()}
    if start is None:
        return Sizing("fail", [search.why_no_depth_works()], margin, checks.alignments, checks.frames, fifos)
    least = search.least_depths(start, margin)
    smaller, alignments = {name: search.one_less(least, name) for name in fifos}, checks.alignments
    sized, margin = search.add_margin(least, start, margin)
    fifos = {
        name: replace(fifo, least=least[name], depth=sized[name], smaller=smaller[name]) for name, fifo in fifos.items()
    }
    problems = simulate(with_depths(netlist, sized), checks.frames, surveyed=checks.survey_of(sized)).report.problems
    return Sizing("fail" if problems else "pass", problems, margin, alignments, checks.frames, fifos)


def _with_margin(depths: Depths, margin: float) -> Depths:
    return {name: math.ceil(round(depth * (1 + margin), 6)) for name, depth in depths.items()}


class _DepthSearch:
    def __init__(self, netlist: Netlist, frames: int, progress: Callable[[int, int], None] | None) -> None:
        self.netlist, self._progress, self._done = netlist, progress, 0
        self.checks = DepthChecks(netlist, self._tick, frames)

    def starting_point(self) -> Depths | None:
        """Depths that hold: the design's own, with the shallow ones doubled as often as it takes."""
        if self.checks.rates.backlogs:
            return None
        if start := self._doubled_until_holding():
            return start
        self.checks.keep_to_own_phase()
        return self._doubled_until_holding()

    def _doubled_until_holding(self) -> Depths | None:
        """A deep DMA reader can take the bus from the rest, so moderate depths may hold where the deepest do not."""
        depths, roomy, floor = {name: fifo.depth for name, fifo in self.netlist.fifos.items()}, self.checks.roomy, 1
        while not self.checks.holds(depths):
            if depths == roomy:
                return None
            floor *= 2
            depths = {name: max(depth, min(floor, roomy[name])) for name, depth in depths.items()}
        return depths

    def least_depths(self, start: Depths, margin: float) -> Depths:
        """A few repairs chase every alignment at which they fail. After that, only those that the margin fails too."""
        stated = [name for name, fifo in self.netlist.fifos.items() if fifo.stated]
        depths = self._shrink(self._shrink(start, stated) if len(stated) < len(start) else start, list(start))
        repairs = 0
        while repairs < _MOST_REPAIRS:
            self.checks.holds(depths if repairs < _EXACT_REPAIRS else _with_margin(depths, margin))
            if self.checks.failure(depths):  # at an alignment that this survey has added
                depths, repairs = self._repaired(depths, start), repairs + 1
            elif (trimmed := self._without_spare(depths, list(start))) != depths:
                depths = trimmed
            else:
                break
        return self._without_spare(depths, list(start))

    def _repaired(self, depths: Depths, start: Depths) -> Depths:
        """Depths that have just failed at a new alignment, made to pass: by one FIFO if that will do, else by all."""
        for name in sorted(depths, key=lambda name: depths[name] * self.netlist.fifos[name].bits):
            deeper = depths | {name: min(2 * depths[name], start[name])}
            if not self.checks.failure(deeper):
                return deeper | {name: self._least(deeper, name, guess=depths[name] + 1)}
        return self._grown(depths, start, lambda grown: not self.checks.failure(grown))

    def _grown(self, depths: Depths, start: Depths, passes: Callable[[Depths], bool]) -> Depths:
        """Grows back towards `start`, which holds."""
        while depths != start and not passes(depths):
            depths = {name: min(math.ceil(depth * _GROWTH), start[name]) for name, depth in depths.items()}
        return depths

    def _shrink(self, depths: Depths, names: list[str]) -> Depths:
        self._done = 0
        order = sorted(names, key=lambda name: -depths[name] * self.netlist.fifos[name].bits)
        shrinking = list(order)
        while shrinking:
            for name in list(shrinking):
                less = max(self._fewest(name), int(self.checks.peak(depths, name) * _STEP))
                if less < depths[name] and not self.checks.failure(depths | {name: less}):
                    depths = depths | {name: less}
                else:
                    shrinking.remove(name)
                    self._done += 1
        for name in order:
            depths = depths | {name: self._least(depths, name)}
            self._done += 1
        return self._without_spare(depths, order)

    def _without_spare(self, depths: Depths, order: list[str]) -> Depths:
        """A smaller FIFO shifts the memory's traffic, which can leave room in one that was sized before it."""
        while spare := next((name for name in order if self.one_less(depths, name) is None), None):
            depths = depths | {spare: depths[spare] - 1}
            depths[spare] = self._least(depths, spare)
        return depths

    def add_margin(self, least: Depths, start: Depths, margin: float) -> tuple[Depths, float]:
        """Deeper is not always safer, as a deeper reader takes the bus for longer; so the margin may have to change."""
        for share in (margin, 2 * margin, 4 * margin) if margin else ():
            if self.checks.holds(sized := _with_margin(least, share)):
                return sized, share
        return self._grown(least, start, self.checks.holds), 0.0

    def one_less(self, depths: Depths, name: str) -> str | None:
        """What goes wrong if this FIFO has one entry fewer."""
        if depths[name] <= self.netlist.fifos[name].min_depth:
            return "the hardware cannot be built with fewer entries"
        if depths[name] <= self._fewest(name):
            return "fewer entries were not tried, as the design has a process block"
        return self.checks.failure(depths | {name: depths[name] - 1})

    def _fewest(self, name: str) -> int:
        """Beside a process block every trial is a whole run, which a FIFO of a few entries makes many times slower."""
        fifo = self.netlist.fifos[name]
        return max(fifo.min_depth, min(fifo.depth, _ONE_LUT_RAM) if self.netlist.process_ends else 0)

    def why_no_depth_works(self) -> Problem:
        roomy = self.checks.roomy
        found = simulate(
            with_depths(self.netlist, roomy), max(self.checks.frames, self.checks.clip_frames)
        ).report.problems
        cause = next((problem for problem in found if problem.kind == "backlog"), found[0] if found else None)
        if isinstance(cause, UnboundedBacklog):
            return cause
        opening = "no depth works, up to a whole picture in every FIFO"
        if cause is None:
            fix = "raise the clocks or the memory's bandwidth"
            return Problem("backlog", self.netlist.name, f"{opening}: {self.checks.failure(roomy)}", fix)
        return Problem(cause.kind, cause.where, f"{opening}: {cause.message}", cause.fix, changes=cause.changes)

    def _least(self, depths: Depths, name: str, guess: int | None = None) -> int:
        def passes(depth: int) -> bool:
            return not self.checks.failure(depths | {name: depth})

        fails = self._fewest(name) - 1
        return least_that_passes(passes, fails, depths[name], guess or depths[name] - 1)

    def _tick(self, _: float) -> None:
        if self._progress:
            self._progress(self._done, 2 * len(self.netlist.fifos) + 1)
