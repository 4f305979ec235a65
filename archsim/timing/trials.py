"""Runs that answer a question: where do the displays start, how fast can it go, and does it pass?"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

from archsim.netlist.model import Endpoint, Island, Netlist
from archsim.timing.engine import Run
from archsim.timing.rates import Rates
from archsim.timing.setup import Setup, origin, shift_to, tokens_held
from archsim.timing.stepper.state import SPAN

_OFFSET_ATTEMPTS = 6
_SHALLOWEST_LIMIT = 1024
_STEADY = Fraction(1, 500)  # by which two periods may differ
_AVERAGED = 4  # periods, if they differ by more
_GOLDEN = Fraction(377, 610)  # spreads a second phase evenly against the first

Progress = Callable[[float], None] | None


def least_frames(netlist: Netlist) -> int:
    return max(netlist.history + 2, first_steady_period(netlist) + 1)


def first_steady_period(netlist: Netlist) -> int:
    """A display behind a frame buffer only starts during period 1."""
    return max(netlist.history, 2 if any(store.hand_over for store in netlist.stores) else 1)


def with_depths(netlist: Netlist, depths: Mapping[str, int]) -> Netlist:
    changed = {name: replace(netlist.fifos[name], depth=depth, unlimited=False) for name, depth in depths.items()}
    return replace(netlist, fifos={**netlist.fifos, **changed})


def deepest(netlist: Netlist, fifo: str) -> int:
    """The most entries worth trying: a whole picture's tokens, as a power of two."""
    tokens = [port.tokens for island in netlist.islands for port in island.reads + island.writes if port.fifo == fifo]
    tokens += [end.columns * end.rows for end in netlist.sources + netlist.sinks if end.fifo == fifo]
    return 1 << max(*tokens, _SHALLOWEST_LIMIT - 1).bit_length()


def late_rasters(run: Run) -> list[Endpoint]:
    return [end for end in run.netlist.sources + run.netlist.sinks if run.late_lines(end)[:, 2].any()]


def is_stuck(run: Run) -> bool:
    """A source may be left with pictures that no sink wants."""
    netlist = run.netlist
    awaited = netlist.sinks + tuple(end for end in netlist.sources if any(sink.free for sink in netlist.sinks))
    return run.starved is not None or not all(map(run.finished, awaited))


def passes(run: Run) -> bool:
    return not is_stuck(run) and not late_rasters(run)


@dataclass(frozen=True)
class Trials:
    """Runs of one netlist. `phase`, from 0 to 1, moves the rasters, the refresh and the clocks against each other."""

    rates: Rates
    frames: int
    phase: Fraction = Fraction(0)
    max_fps: Fraction | None = None
    progress: Progress = None

    @property
    def netlist(self) -> Netlist:
        return self.rates.netlist

    def of(self, netlist: Netlist) -> Trials:
        return replace(self, rates=Rates(netlist))

    def run(
        self, prepare: Callable[[Setup], Setup] = lambda setup: setup, progress: Progress = None, explain: bool = False
    ) -> Run:
        """All frames, with each display whose offset is left open at the least one that passes.

        If none does, `explain` asks for the run that shows why: one in which no display starts so late that it
        holds the design up.
        """

        def attempt(shifts: Mapping[str, int]) -> Run:
            return Run(self.netlist, prepare(self.setup(self.frames, shifts)), progress or self.progress)

        shifts, modest = self._shifts()
        first = run = attempt(modest if self.hopeless else shifts)
        for _ in range(0 if self.hopeless else _OFFSET_ATTEMPTS):
            late = late_rasters(run)
            if not late or is_stuck(run) or any(end not in self._open_displays() for end in late):
                break
            shifts = shifts | {end.name: shifts[end.name] + int(run.late_lines(end)[:, 3].max()) for end in late}
            run = attempt(shifts)
        if passes(run):
            return run
        return attempt(modest) if explain and first.setup.shifts != modest else first

    def setup(self, frames: int, shifts: Mapping[str, int]) -> Setup:
        netlist, topology = self.netlist, self.rates.topology
        pictures = {source.name: frames + netlist.lookahead for source in netlist.sources}
        pictures |= {sink.name: math.ceil(frames * topology.rate(sink.fifo) / self.rates.fps) for sink in netlist.sinks}
        fps = self.rates.fps
        if netlist.sources and not topology.rasters(netlist.sources[0].fifo):
            fps = self.max_fps or self.rates.max_fps or fps
        return Setup(pictures, frames, 1 / fps, shifts, refresh_phase=self.phase * 7 * _GOLDEN % 1)

    def shifts(self) -> dict[str, int]:
        return self._shifts()[0]

    def _shifts(self) -> tuple[dict[str, int], dict[str, int]]:
        """A pilot run, in which the displays to be placed start too early, shows by how much their pixels are late.

        Gives shifts that make up for all of that, and for as much of it as the displays' FIFOs can absorb.
        """
        netlist = self.netlist
        shifts = {end.name: math.floor(self.phase * end.mode.total_width) for end in netlist.sources if end.mode}
        start = origin(netlist, shifts)
        for end in netlist.sources[1:] + netlist.sinks:
            if end.mode and (end.offset is not None or end in netlist.sinks):
                shifts[end.name] = shift_to(netlist, end, start + (end.offset or 0))
        if free := [sink for sink in netlist.sinks if sink.mode and sink.free]:
            setup = self.setup(1, shifts)
            idle = {sink.name: 0 for sink in free}
            pilot = Run(netlist, replace(setup, pictures={**setup.pictures, **idle}), self.progress)
            shifts |= {sink.name: self._free_shift(pilot, sink, start) for sink in free}
        modest = dict(shifts)
        if self._open_displays():
            frames = 1 if self.hopeless else min(self.frames, least_frames(netlist))
            pilot = Run(netlist, self.setup(frames, shifts), self.progress)
            for sink in self._open_displays():
                lateness = pilot.late_lines(sink)[:, 3]
                absorbed = lateness[0] + tokens_held(netlist.fifos[sink.fifo]) * 3 // 4
                shifts[sink.name] += int(lateness.max())
                modest[sink.name] += int(min(lateness.max(), absorbed))
        return shifts, modest

    def _open_displays(self) -> list[Endpoint]:
        return [sink for sink in self.netlist.sinks if sink.mode and not sink.free and sink.offset is None]

    @property
    def hopeless(self) -> bool:
        """Too slow for any offset to help."""
        return bool(self.rates.overloads) or (self.max_fps is not None and self.max_fps < self.rates.fps * 0.99)

    def _free_shift(self, pilot: Run, sink: Endpoint, start: Fraction) -> int:
        """A display behind a frame buffer starts once there is a picture, and it has had time to fetch ahead."""
        assert sink.mode
        netlist, written = self.netlist, pilot.state.rings[pilot.fifo(sink.fifo).written]
        ready = (
            int(pilot.numbers(written.start, 1)[0] + written.delay)
            / netlist.clocks[netlist.fifos[sink.fifo].write_clock]
        )
        period, line = 1 / sink.mode.rate, sink.mode.total_width / sink.mode.pixel_clock
        if sink.offset is None:
            # At equal rates it then stays just ahead of the writer of one buffer, or finds each next picture just done.
            store = self.rates.topology.buffer_before(sink.fifo)
            blankings = Fraction(1, 2) if store and store.buffers == 1 else Fraction(3, 2)
            wait = max(line, blankings * (period - line * sink.rows))
            return shift_to(netlist, sink, ready + wait + self.phase * _GOLDEN * period)
        wanted = start + sink.offset
        return shift_to(netlist, sink, wanted + max(0, math.ceil((ready + line - wanted) / period)) * period)


def measure_max_fps(rates: Rates, progress: Progress = None) -> Fraction | None:
    """The steady rate with sources and sinks that can wait. A display behind a frame buffer keeps its own."""
    netlist = rates.netlist
    if not netlist.sources:
        return None
    loose, frames = Rates(_let_wait(rates)), max(3, least_frames(netlist))
    periods = _last_periods(loose, frames, 2, progress)
    if periods and abs(periods[0] / periods[1] - 1) > _STEADY:  # as when a writer is still running ahead of its readers
        periods = _last_periods(loose, 2 * frames + _AVERAGED, _AVERAGED, progress)
    if not periods:
        return None
    # Pictures that were queued can leave faster than any steady rate.
    return min(rate for rate in (len(periods) / sum(periods, Fraction(0)), loose.max_fps) if rate)


def _last_periods(rates: Rates, frames: int, count: int, progress: Progress) -> list[Fraction]:
    """Seconds between the last pictures' ends at the slowest sink, or at the sources if no sink is locked to them."""
    netlist = rates.netlist
    locked = [sink for sink in netlist.sinks if not sink.free]
    trials = Trials(rates, frames, progress=progress)
    setup = trials.setup(frames, trials.shifts())
    # The stores' writers must still be busy while the last pictures are timed.
    ahead = max((store.buffers + 1 for store in netlist.stores if locked), default=0)
    more = {source.name: setup.pictures[source.name] + ahead for source in netlist.sources}
    run = Run(netlist, replace(setup, pictures={**setup.pictures, **more}), progress)
    periods = []
    for end in locked or netlist.sources:
        edges = run.picture_edges(end)[frames - count - 1 : frames, 1].tolist()
        periods.append([(later - earlier) / netlist.clocks[end.clock] for earlier, later in pairwise(edges)])
    return max(periods, key=sum) if all(len(each) == count for each in periods) else []


def _let_wait(rates: Rates) -> Netlist:
    """Puts each locked raster on its island's clock, behind a roomy FIFO, so that it never holds the design up."""
    netlist, fifos = rates.netlist, dict(rates.netlist.fifos)

    def loosen(end: Endpoint) -> Endpoint:
        if end.free or not end.mode:
            return end
        link, fifo = rates.topology.links[end.fifo], fifos[end.fifo]
        other = link.reader if link.writer is end else link.writer
        if not isinstance(other, Island):
            return replace(end, mode=None, pace=1)
        depth = max(16, min(SPAN, end.columns * end.rows // 2))
        fifos[fifo.name] = replace(fifo, write_clock=other.clock, read_clock=other.clock, depth=depth, unlimited=False)
        return replace(end, mode=None, pace=1, clock=other.clock)

    sources, sinks = tuple(map(loosen, netlist.sources)), tuple(map(loosen, netlist.sinks))
    return replace(netlist, sources=sources, sinks=sinks, fifos=fifos)
