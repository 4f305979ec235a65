"""Runs that answer a question: where do the displays start, how fast can it go, and does it pass?"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from archsim.netlist.model import Endpoint, Island, Netlist
from archsim.timing.engine import Run
from archsim.timing.rates import Rates
from archsim.timing.setup import Setup, origin, shift_to
from archsim.timing.stepper.state import SPAN

_OFFSET_ATTEMPTS = 6
_SHALLOWEST_LIMIT = 1024
_GOLDEN = Fraction(377, 610)  # spreads a second phase evenly against the first

Progress = Callable[[float], None] | None


def least_frames(netlist: Netlist) -> int:
    return netlist.history + 2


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

    def run(self, prepare: Callable[[Setup], Setup] = lambda setup: setup, progress: Progress = None) -> Run:
        """All frames, with each display whose offset is left open at the least one that passes, if any does."""
        shifts = self.shifts()
        first = run = Run(self.netlist, prepare(self.setup(self.frames, shifts)), progress or self.progress)
        for _ in range(0 if self.hopeless else _OFFSET_ATTEMPTS):
            late = late_rasters(run)
            if not late or is_stuck(run) or any(end not in self._open_displays() for end in late):
                break
            shifts = shifts | {end.name: shifts[end.name] + int(run.late_lines(end)[:, 3].max()) for end in late}
            run = Run(self.netlist, prepare(self.setup(self.frames, shifts)), progress or self.progress)
        return run if passes(run) else first

    def setup(self, frames: int, shifts: Mapping[str, int]) -> Setup:
        netlist, topology = self.netlist, self.rates.topology
        pictures = {source.name: frames + netlist.lookahead for source in netlist.sources}
        pictures |= {sink.name: math.ceil(frames * topology.rate(sink.fifo) / self.rates.fps) for sink in netlist.sinks}
        fps = self.rates.fps
        if netlist.sources and not topology.rasters(netlist.sources[0].fifo):
            fps = self.max_fps or self.rates.max_fps or fps
        return Setup(pictures, frames, 1 / fps, shifts, refresh_phase=self.phase * 7 * _GOLDEN % 1)

    def shifts(self) -> dict[str, int]:
        """A pilot run, in which the displays to be placed start too early, shows by how much their pixels are late."""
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
        if self._open_displays():
            frames = 1 if self.hopeless else min(self.frames, least_frames(netlist))
            pilot = Run(netlist, self.setup(frames, shifts), self.progress)
            for sink in self._open_displays():
                shifts[sink.name] += int(pilot.late_lines(sink)[: 1 if self.hopeless else None, 3].max())
        return shifts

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
    netlist, frames = rates.netlist, least_frames(rates.netlist)
    if not netlist.sources:
        return None
    locked = [sink for sink in netlist.sinks if not sink.free]
    frames += 0 if locked else 1
    loose = _let_wait(rates)
    trials = Trials(Rates(loose), frames, progress=progress)
    setup = trials.setup(frames, trials.shifts())
    # Everything else stays busy while the last pictures are timed.
    more = {end.name: setup.pictures[end.name] + 1 for end in netlist.sources if locked and netlist.stores}
    run = Run(loose, replace(setup, pictures={**setup.pictures, **more}), progress)
    periods = []
    for end in loose.sources + loose.sinks:
        if not end.free and (end in loose.sinks) == bool(locked):
            ends = run.picture_edges(end)[:, 1]
            if len(ends) < frames:
                return None
            periods.append(int(ends[frames - 1] - ends[frames - 2]) / loose.clocks[end.clock])
    # Pictures that were queued can leave faster than any steady rate.
    return min(rate for rate in (1 / max(periods), trials.rates.max_fps) if rate)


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
