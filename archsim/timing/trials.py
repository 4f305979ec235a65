"""Runs that answer a question: where do the displays start, how fast can it go, and does it pass?"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from archsim.hw.components import Endpoint
from archsim.hw.netlist import Netlist
from archsim.platform.modes import VideoMode
from archsim.timing.engine import Run
from archsim.timing.rates import Rates
from archsim.timing.setup import Setup, origin, shift_to, tokens_held
from archsim.timing.stepper.state import NEVER

_OFFSET_ATTEMPTS = 8
_FIRST_SPARE = 8  # edges
_SHALLOWEST_LIMIT = 1024
_GOLDEN = Fraction(377, 610)  # spreads a second phase evenly against the first

Progress = Callable[[float], None] | None


def least_frames(netlist: Netlist) -> int:
    return max(netlist.history + 2, first_steady_period(netlist) + 1)


def first_steady_period(netlist: Netlist) -> int:
    """A display behind a frame buffer only starts during period 1."""
    return max(netlist.history, 2 if any(store.hand_over for store in netlist.stores) else 1)


def with_depths(netlist: Netlist, depths: Mapping[str, int]) -> Netlist:
    changed = [replace(netlist.fifos[name], depth=depth, unlimited=False) for name, depth in depths.items()]
    return netlist.with_changed(*changed)


def deepest(netlist: Netlist, fifo: str) -> int:
    """The most entries worth trying: a whole picture's tokens, as a power of two."""
    tokens = [port.beats for island in netlist.islands for port in island.reads + island.writes if port.fifo == fifo]
    tokens += [end.columns * end.rows for end in netlist.endpoints if end.fifo == fifo]
    return 1 << max(*tokens, _SHALLOWEST_LIMIT - 1).bit_length()


def late_rasters(run: Run) -> list[Endpoint]:
    return [end for end in run.netlist.endpoints if run.late_lines(end)[:, 2].any()]


def is_stuck(run: Run) -> bool:
    """A source may be left with pictures that no sink wants."""
    netlist = run.netlist
    awaited = netlist.sinks + tuple(end for end in netlist.sources if any(sink.free_running for sink in netlist.sinks))
    return run.starved is not None or not (run.cut_short or all(map(run.finished, awaited)))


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

        If none does, the run may end soon after its first failure. `explain` asks instead for a whole one that shows
        why, in which no display starts so late that it holds the design up.
        """

        def attempt(shifts: Mapping[str, int], whole: bool = False) -> Run:
            setup = replace(self.setup(self.frames, shifts), stops_if_late=not whole)
            return Run(self.netlist, prepare(setup), progress or self.progress)

        shifts, modest = self._shifts()
        if self.hopeless:
            return attempt(modest, whole=explain)
        first = attempt(shifts)
        if passing := self._later_until_passing(first, attempt):
            return passing
        return attempt(modest, whole=True) if explain and (first.cut_short or shifts != modest) else first

    def _later_until_passing(self, run: Run, attempt: Callable[[Mapping[str, int]], Run]) -> Run | None:
        """A later display shifts the memory's traffic, which can make it late again; so each try adds more to spare."""
        least, spare = run.setup.shifts, _FIRST_SPARE
        for _ in range(_OFFSET_ATTEMPTS):
            late, shifts = late_rasters(run), run.setup.shifts
            if not late or is_stuck(run):
                break
            if all(end in self._open_displays() for end in late):
                lateness = {end.name: int(run.late_lines(end)[:, 3].max()) for end in late}
                least = {name: shift + lateness.get(name, 0) for name, shift in shifts.items()}
                run = attempt({name: shift + spare * (name in lateness) for name, shift in least.items()})
                spare *= 2
            elif shifts != least:  # the spare edges may be what held the source up
                run, spare = attempt(least), 0
            else:
                break
        return run if passes(run) else None

    def setup(self, frames: int, shifts: Mapping[str, int]) -> Setup:
        netlist, topology = self.netlist, self.rates.topology
        pictures = {
            end.name: math.ceil(frames * topology.rate(end.fifo) / self.rates.fps) + extra
            for ends, extra in ((netlist.sources, netlist.lookahead), (netlist.sinks, 0))
            for end in ends
        }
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
        netlist, shifts = self.netlist, self._source_shifts()
        starts = {sink: origin(netlist, shifts, self.rates.topology.source_of(sink)) for sink in netlist.sinks}
        shifts |= {
            sink.name: shift_to(netlist, sink, starts[sink] + (sink.offset or 0)) for sink in starts if sink.mode
        }
        if free := [sink for sink in netlist.sinks if sink.mode and sink.free_running]:
            pilot = self._first_picture(shifts, idle=free)
            shifts |= {sink.name: self._free_shift(pilot, sink, starts[sink]) for sink in free}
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

    def _source_shifts(self) -> dict[str, int]:
        """A source that meets a frame buffer's output starts whole frames later, once that buffer has a picture."""
        netlist, topology = self.netlist, self.rates.topology
        rasters = [(source, source.mode) for source in netlist.sources if source.mode]
        shifts = {source.name: math.floor(self.phase * mode.total_width) for source, mode in rasters}
        for source, _ in rasters:
            if source.offset is not None and source is not netlist.sources[0]:
                shifts[source.name] = shift_to(
                    netlist, source, origin(netlist, shifts, netlist.sources[0]) + source.offset
                )
        awaited = {
            source: [
                store
                for store in topology.buffers_before(source.fifo)
                if not topology.locked(source.fifo, store.writer.name)
            ]
            for source, _ in rasters
        }
        nominal, waiting = dict(shifts), [(source, mode) for source, mode in rasters if awaited[source]]
        for _ in range(len(waiting)):  # one of them may fill the buffer that another waits for
            pilot = self._first_picture(shifts, idle=[source for source, _ in waiting])
            for source, mode in list(waiting):
                acks = {
                    store: int(pilot.state.stores[netlist.stores.index(store)].first_ack) for store in awaited[source]
                }
                if NEVER not in acks.values():
                    ready = max(ack / netlist.clocks[store.clock] for store, ack in acks.items()) + _fetch_time(mode, 1)
                    start = min(
                        origin(netlist, nominal, end) for end in topology.rasters(source.fifo) if end in awaited
                    )
                    frames = max(0, math.ceil((ready - start) * mode.rate))
                    shifts[source.name] += math.ceil(frames / mode.rate * netlist.clocks[source.clock])
                    waiting.remove((source, mode))
            if not waiting:
                break
        return shifts

    def _first_picture(self, shifts: Mapping[str, int], idle: Sequence[Endpoint]) -> Run:
        setup = self.setup(1, shifts)
        return Run(
            self.netlist, replace(setup, pictures={**setup.pictures, **{end.name: 0 for end in idle}}), self.progress
        )

    def _open_displays(self) -> list[Endpoint]:
        return [sink for sink in self.netlist.sinks if sink.mode and not sink.free_running and sink.offset is None]

    @property
    def hopeless(self) -> bool:
        """Too slow for any offset to help."""
        return bool(self.rates.backlogs) or (self.max_fps is not None and self.max_fps < self.rates.fps * 0.99)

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
            wait = _fetch_time(sink.mode, 1 if store and store.buffers == 1 else 3)
            return shift_to(netlist, sink, ready + wait + self.phase * _GOLDEN * period)
        wanted = start + sink.offset
        return shift_to(netlist, sink, wanted + max(0, math.ceil((ready + line - wanted) / period)) * period)


def _fetch_time(mode: VideoMode, half_blankings: int) -> Fraction:
    line = mode.total_width / mode.pixel_clock
    return max(line, half_blankings * (1 / mode.rate - line * mode.rows) / 2)
