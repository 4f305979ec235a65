"""The least FIFO depths that pass, found by simulation."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

from archsim.errors import ArchsimError
from archsim.hw.netlist import Netlist
from archsim.results.problems import Problem
from archsim.results.size import SizedFifo, Sizing
from archsim.results.timing import UnboundedBacklog
from archsim.timing.analysis.rates import rates
from archsim.timing.analysis.top_rate import measure_max_fps
from archsim.timing.analysis.trials import Trials, deepest, least_frames, with_depths
from archsim.timing.diagnosis.backlog import falls_behind
from archsim.timing.diagnosis.failures import first_failure
from archsim.timing.search import least_that_passes
from archsim.timing.simulation import simulate

PHASES = tuple(Fraction(k, 4) for k in range(4))  # see `Trials`
_RATE_TOLERANCE = Fraction(999, 1000)  # of the best throughput, which counts as no loss
_LARGEST_MARGIN = 10
_THREADS = 2
_STEP = Fraction(2, 3)  # of its peak, to which a FIFO shrinks in one step

Depths = dict[str, int]


def size_fifos(netlist: Netlist, *, margin: float = 0.25, progress: Callable[[int, int], None] | None = None) -> Sizing:
    """Depths that pass at every phase, of which none can be one less; and those depths with `margin` added.

    FIFOs can stand in for each other, so they shrink together, in steps, before each is taken to its limit.
    Those whose depth is stated go first, as they are the ones that the user is asking about.
    """
    if not 0 <= margin <= _LARGEST_MARGIN:
        raise ArchsimError(f"a margin of {margin:.0%} is not from 0% to {_LARGEST_MARGIN:.0%}", fix="use, say, 25%")
    search = _DepthSearch(netlist, progress)
    start = search.starting_point()
    fifos = {name: SizedFifo(None if fifo.unlimited else fifo.depth, fifo.bits) for name, fifo in netlist.fifos.items()}
    if start is None:
        return Sizing("fail", [search.why_no_depth_works()], margin, len(PHASES), search.frames, fifos)
    stated = [name for name, fifo in netlist.fifos.items() if fifo.stated]
    least = search.shrink(search.shrink(start, stated) if len(stated) < len(start) else start, list(start))
    sized, margin = search.add_margin(least, margin)
    fifos = {
        name: replace(fifo, least=least[name], depth=sized[name], smaller=search.one_less(least, name))
        for name, fifo in fifos.items()
    }
    problems = simulate(with_depths(netlist, sized), search.frames).report.problems
    return Sizing("fail" if problems else "pass", problems, margin, len(PHASES), search.frames, fifos)


class _DepthSearch:
    def __init__(self, netlist: Netlist, progress: Callable[[int, int], None] | None) -> None:
        self.netlist, self.frames, self._progress = netlist, least_frames(netlist), progress
        self._rates = rates(netlist)
        self._roomy = {name: max(fifo.depth, deepest(netlist, name)) for name, fifo in netlist.fifos.items()}
        self._phases = list(PHASES)
        self._failures: dict[tuple[int, ...], str | None] = {}
        self._peaks: dict[tuple[int, ...], Depths] = {}
        self._done = 0
        # Where no raster sets the rate, a depth fails if it costs throughput that the video mode needs.
        self._wanted_fps: Fraction | None = None
        if not all(self._rates.topology.rasters(source.fifo) for source in netlist.sources):
            best = measure_max_fps(rates(with_depths(netlist, self._roomy)), self._tick)
            self._wanted_fps = best and min(self._rates.fps, best * _RATE_TOLERANCE)

    def starting_point(self) -> Depths | None:
        """The design's own depths, with the shallow ones doubled until it passes."""
        depths = {name: fifo.depth for name, fifo in self.netlist.fifos.items()}
        if self._rates.backlogs or (self._failure(depths) and self._failure(self._roomy)):
            return None
        floor = 1
        while self._failure(depths):
            floor *= 2
            depths = {name: max(depth, min(floor, self._roomy[name])) for name, depth in depths.items()}
        return depths

    def shrink(self, depths: Depths, names: list[str]) -> Depths:
        self._done = 0
        order = sorted(names, key=lambda name: -depths[name] * self.netlist.fifos[name].bits)
        shrinking = list(order)
        while shrinking:
            for name in list(shrinking):
                less = max(self.netlist.fifos[name].min_depth, int(self._peak(depths, name) * _STEP))
                if less < depths[name] and not self._failure(depths | {name: less}):
                    depths = depths | {name: less}
                else:
                    shrinking.remove(name)
                    self._done += 1
        for name in order:
            depths = depths | {name: self._least(depths, name)}
            self._done += 1
        # A smaller FIFO shifts the memory's traffic, which can leave room in one that was sized before it.
        while spare := next((name for name in order if self.one_less(depths, name) is None), None):
            depths = depths | {spare: depths[spare] - 1}
            depths[spare] = self._least(depths, spare)
        return depths

    def add_margin(self, least: Depths, margin: float) -> tuple[Depths, float]:
        """Deeper is not always safer, as a deeper reader takes the bus for longer; so the margin may have to change."""
        for share in (margin, 2 * margin, 4 * margin):
            sized = {name: math.ceil(round(depth * (1 + share), 6)) for name, depth in least.items()}
            if not self._failure(sized):
                return sized, share
        return least, 0.0

    def one_less(self, depths: Depths, name: str) -> str | None:
        """What goes wrong if this FIFO has one entry fewer."""
        if depths[name] <= self.netlist.fifos[name].min_depth:
            return "the hardware cannot be built with fewer entries"
        return self._failure(depths | {name: depths[name] - 1})

    def why_no_depth_works(self) -> Problem:
        found = simulate(with_depths(self.netlist, self._roomy), self.frames).report.problems
        cause = next((problem for problem in found if problem.kind == "backlog"), found[0] if found else None)
        if isinstance(cause, UnboundedBacklog):
            return cause
        opening = "no depth works, up to a whole picture in every FIFO"
        if cause is None:
            fix = "raise the clocks or the memory's bandwidth"
            return Problem("backlog", self.netlist.name, f"{opening}: {self._failure(self._roomy)}", fix)
        return Problem(cause.kind, cause.where, f"{opening}: {cause.message}", cause.fix)

    def _least(self, depths: Depths, name: str) -> int:
        def passes(depth: int) -> bool:
            return not self._failure(depths | {name: depth})

        return least_that_passes(passes, self.netlist.fifos[name].min_depth - 1, depths[name], guess=depths[name] - 1)

    def _peak(self, depths: Depths, name: str) -> int:
        self._failure(depths)
        return self._peaks[tuple(depths.values())][name]

    def _failure(self, depths: Depths) -> str | None:
        """What goes wrong with these depths; None if they pass."""
        key = tuple(depths.values())
        if key not in self._failures:
            self._peaks[key] = dict.fromkeys(depths, 1)
            self._failures[key] = self._try(depths, self._peaks[key])
        return self._failures[key]

    def _try(self, depths: Mapping[str, int], peaks: Depths) -> str | None:
        trials = Trials(rates(with_depths(self.netlist, depths)), self.frames)

        def at(phase: Fraction) -> tuple[str | None, Depths]:
            run = replace(trials, phase=phase).run()
            behind = "the backlog grows from frame to frame" if falls_behind(trials.rates, run) else None
            return first_failure(run) or behind, {name: run.peak(name) for name in depths}

        self._tick(0)
        # A user's process may keep state of its own, so it must not run twice at once.
        alone = any(master.kind == "process" for master in self.netlist.masters)
        with ThreadPoolExecutor(1 if alone else _THREADS) as pool:
            for start in range(0, len(PHASES), _THREADS):
                phases = self._phases[start : start + _THREADS]
                for phase, (failure, reached) in zip(phases, pool.map(at, phases), strict=True):
                    if failure:
                        self._phases.remove(phase)
                        self._phases.insert(0, phase)  # the next depth is likely to fail there too
                        return failure
                    peaks |= {name: max(peak, reached[name]) for name, peak in peaks.items()}
        if self._wanted_fps and (fps := measure_max_fps(trials.rates, self._tick) or 0) < self._wanted_fps:
            return f"the rate falls to {float(fps):.4g} pictures a second, from {float(self._wanted_fps):.4g} or more"
        return None

    def _tick(self, _: float) -> None:
        if self._progress:
            self._progress(self._done, 2 * len(self.netlist.fifos) + 1)
