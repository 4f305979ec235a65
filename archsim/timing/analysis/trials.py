"""Runs that answer a question: when must each raster start, and does the design then pass?"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from archsim.frozen import record
from archsim.hw.components import Endpoint
from archsim.hw.netlist import Netlist
from archsim.timing import spans
from archsim.timing.analysis.contention import top_rate
from archsim.timing.analysis.rates import Rates, rates
from archsim.timing.engine import RunProgress, run_netlist
from archsim.timing.run import LATE_EDGES, Run
from archsim.timing.setup import Setup, beats_held, due_edge, start_time
from archsim.timing.spans import Shifts, least_frames
from archsim.timing.start_up import GOLDEN, start_up

_OFFSET_ATTEMPTS = 8
_FIRST_SPARE = 8  # edges added to a display's offset, beyond what it was late by
_SHALLOWEST_LIMIT = 1024  # entries that are always worth trying, however small the picture
_MOST_FREE_PICTURES = 10_000_000


def with_depths(netlist: Netlist, depths: Mapping[str, int]) -> Netlist:
    changed = [replace(netlist.fifos[name], depth=depth, unlimited=False) for name, depth in depths.items()]
    return netlist.with_changed(*changed)


def deepest(netlist: Netlist, fifo: str) -> int:
    """The most entries worth trying: a whole picture's beats, as a power of two."""
    ports = (port for component in netlist.components for port in component.read_ports + component.write_ports)
    beats = [port.beats for port in ports if port.fifo == fifo]
    return 1 << max(*beats, _SHALLOWEST_LIMIT - 1).bit_length()


@record
class Trials:
    """Runs of one netlist, at one alignment of its rasters, its clocks, the refresh and the other masters."""

    rates: Rates
    frames: int
    phase: Fraction = Fraction(0)  # from 0 to 1: moves what the design leaves open, and the refresh
    max_fps: Fraction | None = None  # the measured throughput, if it is known
    progress: RunProgress = None
    falls_behind: bool = False  # it is known to be too slow, so that no offset helps
    steady: bool = False  # the sources go on for as long as the displays do, and not just for a clip's length
    start: Fraction = Fraction(0)  # of a steady run: it is like the part of an endless run that begins then
    longest_waits: bool = False  # as in `Setup`
    slow_crossings: bool = False
    verdict_only: bool = False  # a run that no offset can save ends at its first late pixel
    engine: Callable[[Netlist, Setup, RunProgress], Run] = run_netlist

    @property
    def netlist(self) -> Netlist:
        return self.rates.netlist

    @property
    def too_slow(self) -> bool:
        return self.falls_behind or bool(self.rates.backlogs)

    def of(self, netlist: Netlist) -> Trials:
        return replace(self, rates=rates(netlist), max_fps=None, falls_behind=False)

    def run(
        self,
        prepare: Callable[[Setup], Setup] = lambda setup: setup,
        progress: RunProgress = None,
        explain: bool = False,
        shifts: Shifts | None = None,
    ) -> Run:
        """Runs all the frames. A display whose offset the design leaves open gets the least offset that passes.

        The search starts from `shifts`, if they are given. If no offset passes, the run may end soon after its first
        failure. `explain` asks for a whole run instead, in which no display starts so late that it holds the design up
        and hides the true cause.
        """

        fatal = {end.name for end in self.netlist.rasters if self.verdict_only and end not in self.open_displays()}

        def attempt(shifts: Shifts, whole: bool = False) -> Run:
            setup = replace(self.setup(self.frames, shifts), stops_if_late=not whole, stops_at_once=fatal)
            return self.engine(self.netlist, prepare(setup), progress or self.progress)

        shifts, absorbed = (shifts, shifts) if shifts is not None else self._shifts()
        if self.too_slow:
            return attempt(absorbed, whole=explain)
        first = attempt(shifts)
        if passing := self._later_until_passing(first, attempt):
            return passing
        return attempt(absorbed, whole=True) if explain and (first.cut_short or shifts != absorbed) else first

    def job(self, shifts: Shifts | None = None) -> Callable[[RunProgress], Run]:
        """`run`, for a thread that has a report of progress of its own."""
        return lambda progress: replace(self, progress=progress).run(shifts=shifts)

    def _later_until_passing(self, run: Run, attempt: Callable[[Shifts], Run]) -> Run | None:
        """Starts late displays later. That shifts the memory's traffic, so each try adds a larger margin."""
        least, spare = shifts_of(run), _FIRST_SPARE
        for _ in range(_OFFSET_ATTEMPTS):
            late, shifts = run.late_rasters(), shifts_of(run)
            if not late or run.is_stuck():
                break
            if all(end in self.open_displays() for end in late):
                lateness = {end.name: int(run.late_lines(end)[:, LATE_EDGES].max()) for end in late}
                least = {name: shift + lateness.get(name, 0) for name, shift in shifts.items()}
                run = attempt({name: shift + spare * (name in lateness) for name, shift in least.items()})
                spare *= 2
            elif shifts != least:  # the spare edges may be what held the source up
                run, spare = attempt(least), 0
            else:
                break
        return run if run.passes() else None

    def setup(self, frames: int, shifts: Shifts) -> Setup:
        setup = self._steady_setup(frames, shifts) if self.steady else self._clip_setup(frames, shifts)
        netlist, topology = self.netlist, self.rates.topology
        # A FIFO of a free-running domain never overflows or underflows, so its port is never urgent.
        ports = [port.name for store in netlist.stores for port in store.ports] if netlist.rasters else []
        return replace(
            setup,
            port_rates={port: topology.rate(port) if topology.rasters(port) else None for port in ports},
            refresh_phase=self.phase * 7 * GOLDEN % 1,
            longest_waits=self.longest_waits,
            slow_crossings=self.slow_crossings,
        )

    def _clip_setup(self, frames: int, shifts: Shifts) -> Setup:
        netlist, topology, fps = self.netlist, self.rates.topology, self.rates.fps
        pictures = {
            end.name: spans.with_lookahead(topology, end, math.ceil(frames * topology.rate(end.fifo) / fps))
            for end in netlist.counted_ends
        }
        # The first source sets the run's pace, or a display if all the input is in memory. Else it goes flat out.
        pacing = topology.rasters(netlist.sources[0].fifo) if netlist.sources else netlist.rasters
        if netlist.inputs and not pacing:
            fps = self.max_fps or self.rates.max_fps or fps
        ends = [due_edge(end, shifts, pictures[end.name]) / netlist.clocks[end.clock] for end in netlist.rasters]
        free = self._free_pictures(max(ends)) if ends else {}
        return Setup(pictures, frames, 1 / fps, dict(shifts), free_pictures=free)

    def _steady_setup(self, frames: int, shifts: Shifts) -> Setup:
        netlist, topology = self.netlist, self.rates.topology
        skipped = spans.skipped_pictures(topology, self.start)
        shifts = {end.name: shifts[end.name] + _edges_of(end, skipped.get(end.name, 0)) for end in netlist.rasters}
        until = spans.steady_until(topology, shifts, self.start, frames)
        free, pictures = self._free_pictures(until - self.start), {}
        for end in netlist.counted_ends:
            if rasters := topology.rasters(end.fifo):
                count = math.ceil((until - start_time(netlist, shifts, rasters[0])) * topology.rate(end.fifo))
                pictures[end.name] = spans.with_lookahead(topology, end, max(1, count))
        endless = {end.name: free[end.fifo] for end in netlist.counted_ends if end.name not in pictures}
        period = 1 / spans.paced_domains(topology)[0].mode.rate
        periods = math.floor((until - self.start) / period)
        return Setup(
            pictures | endless,
            periods,
            period,
            shifts,
            start=self.start,
            skipped=skipped,
            free_pictures=free,
            endless=endless.keys(),
        )

    def _free_pictures(self, seconds: Fraction) -> dict[str, int]:
        """Enough for each free-running domain to be busy for that long, and for the last picture to be shown."""
        topology = self.rates.topology
        pictures: dict[str, int] = {}
        slowest = min(domain.mode.rate for domain in spans.paced_domains(topology))
        for domain in topology.domains:
            if not domain.rasters:
                most = (seconds + (self.netlist.lookahead + 1) / slowest) * top_rate(topology, min(domain.fifos))
                pictures |= dict.fromkeys(domain.fifos, min(math.ceil(most), _MOST_FREE_PICTURES))
        return pictures

    def shifts(self) -> dict[str, int]:
        return self._shifts()[0]

    def _shifts(self) -> tuple[dict[str, int], dict[str, int]]:
        """A pilot run, in which the displays to be placed start too early, shows by how much their pixels are late.

        Gives two sets of shifts: those that make up for all of that, and those that make up only for as much as the
        displays' FIFOs can absorb without holding the design up.
        """
        netlist = self.netlist
        shifts = start_up(self.rates.topology, self.phase, self._first_pictures)
        absorbed, earliest = dict(shifts), dict(shifts)
        if self.open_displays():
            frames = 1 if self.too_slow else self.frames if self.steady else min(self.frames, least_frames(netlist))
            pilot = self.engine(netlist, self.setup(frames, shifts), self.progress)
            for sink in self.open_displays():
                lateness = pilot.late_lines(sink)[:, LATE_EDGES]
                bridged = lateness[0] + beats_held(netlist.fifos[sink.fifo]) * 3 // 4
                shifts[sink.name] += int(lateness.max())
                absorbed[sink.name] += int(min(lateness.max(), bridged))
            if netlist.caches and netlist.frame_buffers:
                # With its offset, a display holds the cache back, so a frame buffer fills later than in the pilot.
                held = {sink.name: shifts[sink.name] for sink in self.open_displays()}
                again = start_up(
                    self.rates.topology, self.phase, lambda at, idle: self._first_pictures({**at, **held}, idle)
                )
                shifts = {name: shift + again[name] - earliest[name] for name, shift in shifts.items()}
        return shifts, absorbed

    def _first_pictures(self, shifts: Shifts, idle: Sequence[Endpoint]) -> Run:
        """Takes a picture through every frame buffer, while the `idle` endpoints do nothing."""
        plain = Trials(self.rates, self.frames, self.phase, self.max_fps)
        # A cache gives its first picture while the next is being written, so that one must be on the bus too.
        frames = max(1, len(self.netlist.frame_buffers)) + spans.cache_pictures(self.netlist)
        setup = plain.setup(frames, shifts)
        pictures = {**setup.pictures, **{end.name: 0 for end in idle}}
        return self.engine(self.netlist, replace(setup, pictures=pictures, free_pictures={}), self.progress)

    def open_displays(self) -> list[Endpoint]:
        """The locked displays whose offset the design leaves open."""
        return [sink for sink in self.rates.topology.locked_displays() if sink.offset is None]


def shifts_of(run: Run) -> dict[str, int]:
    """Those of a run, less the pictures that it skipped."""
    shifts = run.setup.shifts
    return {end.name: shifts[end.name] - _edges_of(end, run.skipped([end])) for end in run.netlist.rasters}


def _edges_of(raster: Endpoint, pictures: int) -> int:
    return raster.line_edge(pictures, 0) - raster.line_edge(0, 0)
