"""A periodic schedule that is known to work, from which safe FIFO depths and buffer counts follow.

Each island keeps the cadence of the raster that feeds it, at one fixed offset. Real hardware steps as soon as it can,
so it is never later than such a schedule. FIFOs that are deep enough for the schedule are then deep enough for it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from archsim.compile.buffers.cadence import Cadence, Units, cadences_of, raster_mode
from archsim.compile.links import Link, LinkEnd, Owner
from archsim.hw.components import Endpoint, SteppedLogic, StreamSink, StreamSource
from archsim.hw.components.fifo import SYNC_STAGES
from archsim.hw.netlist import LatencyTerm
from archsim.platform.modes import VideoMode
from archsim.reachability import connected_groups, reached_from
from archsim.recent import Recent

Times = NDArray[np.float64]
Counts = NDArray[np.int64]
_SAMPLED_ROWS = 34  # at the top and at the bottom, so as to span any tile or scaling ratio in use
_FIFO_EDGES = 2  # from one side's move until the other side can answer it, within one clock domain
_SCHEDULES_KEPT = 8
_FIRST_BEAT = np.zeros(1, np.int64)


class Transit(NamedTuple):
    """What a link through a memory adds."""

    wait: float = 0.0  # seconds, at worst, for one burst
    burst_beats: int = 0


class _Sampled(NamedTuple):
    """When one end of a link moves some of its beats, in seconds from its first step."""

    rows: Times  # to the start of each beat's row
    steps: Times  # from there to the beat


class _LinkSamples(NamedTuple):
    beats: Counts  # those at which either side starts or stops; between them, all is linear
    writer: _Sampled
    reader: _Sampled


class Schedule:
    """Its depths and buffer counts are worked out once each, as many netlists may ask for them."""

    def __init__(self, scheduler: Scheduler, offset: Mapping[Owner, float], critical: Mapping[Owner, Link]) -> None:
        self.units, self.period, self.cadence = scheduler.units, scheduler.period, scheduler.cadence
        self._samples, self._first_beats, self._lateness = scheduler.samples, scheduler.first_beats, scheduler.lateness
        self.offset = offset  # when each takes its first step
        self.critical = critical  # the link whose beats each one waits for last
        self._depths: dict[Link, int] = {}
        self._buffers: dict[Link, int] = {}

    def _times(self, link: Link) -> tuple[Times, Times]:
        """When its writer and its reader move the sampled beats of their picture 0."""
        _, writer, reader = self._samples[link]
        return (
            self.offset[link.writer.owner] + writer.rows + writer.steps,
            self.offset[link.reader.owner] + reader.rows + reader.steps,
        )

    def _first_time(self, end: LinkEnd) -> float:
        row, step = self._first_beats[end]
        return self.offset[end.owner] + row + step

    def _moved(self, end: LinkEnd, times: Times) -> Counts:
        """How many beats it has moved by then, from its picture 0."""
        cadence, columns, port = self.cadence[end.owner], self.units[end.owner].columns, end.port
        pictures = np.floor((times - self._first_time(end)) / cadence.picture)
        row, within = np.divmod(times - pictures * cadence.picture - self.offset[end.owner], cadence.row)
        step = row * columns + np.minimum(np.floor(within / cadence.step), columns - 1)
        if port.is_burst:
            return np.asarray(pictures * port.beats + np.clip(step - port.lag + 1, 0, port.beats), np.int64)
        y, x = np.divmod(step.astype(np.int64) - port.lag, columns)
        whole, touched = np.searchsorted(port.down.positions, y), np.searchsorted(port.down.positions, y, "right")
        part = (touched - whole) * np.searchsorted(port.across.positions, x, "right")
        return np.asarray(pictures.astype(np.int64) * port.beats + whole * len(port.across.positions) + part)

    def _field_jitter(self, link: Link) -> float:
        """Fields start on whole lines, so every other one is half a line early."""
        units = [self.units[end.owner] for end in (link.writer, link.reader)]
        modes = [mode for unit in units if (mode := raster_mode(unit)) and mode.interlaced]
        return max((float(mode.total_width / mode.pixel_clock) / 2 for mode in modes), default=0.0)

    def _further_behind(self, link: Link) -> float:
        """Seconds by which stalls can make its reader later than its writer."""
        return max(0.0, self._lateness[link.reader.owner] - self._lateness[link.writer.owner])

    def depth(self, link: Link) -> int:
        """The most entries that the writer has claimed and has not yet seen popped."""
        if link not in self._depths:
            beats, writer, (claims, pops) = self._samples[link].beats, link.writer, self._times(link)
            late = link.frame_delay * self.cadence[writer.owner].picture + self._field_jitter(link)
            late += _fifo_edges(self.units, link) * self.period[writer.owner] + self._further_behind(link)
            after_claims = beats + 1 - self._moved(link.reader, claims - late)
            before_pops = self._moved(writer, pops + late) - beats
            self._depths[link] = max(1, int(after_claims.max()), int(before_pops.max()))
        return self._depths[link]

    def buffers(self, link: Link) -> int:
        """The pictures that a frame store must hold for this reader."""
        if link not in self._buffers:
            written, read = self._times(link)
            held = (read - written).max() + self._further_behind(link)
            pictures_held = math.ceil(held / self.cadence[link.writer.owner].picture - 1e-9)
            self._buffers[link] = max(1, link.frame_delay, link.frame_delay + pictures_held)
        return self._buffers[link]

    def latency(self, last: Link) -> tuple[LatencyTerm, ...]:
        """Where a picture's first pixel spends its time, from a source or a frame buffer to the end of this link."""
        terms: list[LatencyTerm] = []
        link: Link | None = last
        while link:
            owner, written = link.writer.owner, self._first_time(link.writer)
            name, pipeline = self.units[owner].name, link.writer.port.latency * self.period[owner]
            waited = 0 if link.hand_over else self._first_time(link.reader) - written - pipeline
            terms += [LatencyTerm(link.reader.port.fifo, "wait", waited), LatencyTerm(name, "pipeline", pipeline)]
            if link := self.critical.get(owner):
                terms.append(LatencyTerm(name, "lines", written - self._first_time(link.reader)))
                link = None if link.hand_over else link
        return tuple(term for term in reversed(terms) if term.seconds > 0)

    def safe_offset(self, sink: Owner) -> float:
        """The offset that the depths are made for: the stated one, unless the pixels may come later than that."""
        return self.offset[sink] + self._field_jitter(self.critical[sink]) if sink in self.critical else 0.0


class Scheduler:
    """The part of a schedule that no memory changes. `period` is that of each unit's clock, in seconds.

    The beats of one picture flow forward through `units`. A frame buffer ties nothing together. `stalls` has the units
    that do not keep to a cadence, and gives the seconds by which each may fall behind one.
    """

    def __init__(
        self,
        units: Units,
        links: Sequence[Link],
        period: Mapping[Owner, float],
        mode: VideoMode,
        stalls: Mapping[Owner, Callable[[Cadence], float]],
    ) -> None:
        self.units, self.period, self._links = units, period, links
        self._locked = locked = [link for link in links if not link.hand_over]
        self._into: dict[Owner, list[Link]] = {owner: [] for owner in units}
        self._out_of: dict[Owner, list[Link]] = {owner: [] for owner in units}
        for link in locked:
            self._into[link.reader.owner].append(link)
            self._out_of[link.writer.owner].append(link)
        self.cadence, self._floating = cadences_of(units, links, self._into, period, mode)
        self.lateness = self._lateness({owner: stall(self.cadence[owner]) for owner, stall in stalls.items()})
        self.samples = {link: self._link_samples(link) for link in locked}
        firsts = {end: self._sampled(end, _FIRST_BEAT) for link in links for end in (link.writer, link.reader)}
        self.first_beats = {end: (float(rows[0]), float(steps[0])) for end, (rows, steps) in firsts.items()}
        sources = [owner for owner, unit in units.items() if isinstance(unit, StreamSource)]
        self._live = {*sources, *reached_from(sources, [(link.writer.owner, link.reader.owner) for link in locked])}
        self._direct_gaps = {link: self._least_gap(link, Transit()) for link in locked if not link.memory}
        self._schedules: Recent[Schedule] = Recent(_SCHEDULES_KEPT)

    def _input_can_wait(self, owner: Owner) -> bool:
        """As it is in a memory, or is of earlier pictures."""
        return owner in self._floating or all(link.memory or link.frame_delay > 0 for link in self._into[owner])

    def _lateness(self, stalls: Mapping[Owner, float]) -> dict[Owner, float]:
        """Seconds by which each unit may be behind the schedule. A stall is passed on, as far as a raster."""
        late = dict.fromkeys(self.units, 0.0)
        free = [owner for owner, unit in self.units.items() if stalls and not raster_mode(unit)]
        for owner in free:
            given = (late[link.writer.owner] for link in self._into[owner] if link.frame_delay <= 0)
            late[owner] = max(given, default=0.0) + stalls.get(owner, 0.0)
        for owner in reversed(free):  # what can wait is held up instead, and needs no deep FIFO
            if self._input_can_wait(owner) and self._out_of[owner]:
                late[owner] = max(late[owner], min(late[link.reader.owner] for link in self._out_of[owner]))
        return late

    def schedule(self, transits: Mapping[Link, Transit]) -> Schedule:
        """`transits` has each link that passes through a memory, or that waits for one."""
        return self._schedules.get(tuple(transits.items()), lambda: self._placed(transits))

    def _placed(self, transits: Mapping[Link, Transit]) -> Schedule:
        units, locked, into, out_of = self.units, self._locked, self._into, self._out_of
        gaps = self._direct_gaps | {link: self._least_gap(link, transits[link]) for link in locked if link in transits}
        offset = _earliest_offsets(units, into, gaps, self._head_start())
        by_arrival = sorted(locked, key=lambda link: offset[link.writer.owner] + gaps[link])
        # Where live video meets a frame buffer's, the latency is the live video's. A table is no pixel's way.
        ranked = [link for link in self._links if link.hand_over]
        ranked += sorted(by_arrival, key=lambda link: (not link.reader.port.is_burst, link.writer.owner in self._live))
        critical = {link.reader.owner: link for link in ranked if link.frame_delay <= 0}
        # Whatever reads only from memory, or earlier pictures, starts as late as it can: its input can wait there.
        for owner in reversed(list(units)):
            feeds_a_fifo = any(not link.memory and link.frame_delay <= 0 for link in out_of[owner])
            if self._input_can_wait(owner) and feeds_a_fifo and not raster_mode(units[owner]):
                onward = [link for link in out_of[owner] if link.reader.owner != owner]
                offset[owner] = min(offset[link.reader.owner] - gaps[link] for link in onward)
        return Schedule(self, offset, critical)

    def _head_start(self) -> float:
        """Seconds by which islands may start before the first pixel, to load tables and clear histograms."""
        if not any(end.port.is_burst for link in self._links for end in (link.writer, link.reader)):
            return 0.0
        sources = [(unit, self.cadence[owner]) for owner, unit in self.units.items() if isinstance(unit, StreamSource)]
        blanking = (cadence.picture - (unit.rows + 1) * cadence.row for unit, cadence in sources)
        return max(0.0, min(blanking, default=0.0))

    def _sampled(self, end: LinkEnd, beats: Counts) -> _Sampled:
        cadence, columns, port = self.cadence[end.owner], self.units[end.owner].columns, end.port
        row, column = np.divmod(beats, len(port.across.positions))
        row, column = np.divmod(port.lag + port.down.positions[row] * columns + port.across.positions[column], columns)
        return _Sampled(row * cadence.row, column * cadence.step)

    def _link_samples(self, link: Link) -> _LinkSamples:
        if link.is_gathered:  # its first pixel may need the writer's last, and its last the writer's first
            written, read = (np.array([0, end.port.beats - 1]) for end in (link.writer, link.reader))
            return _LinkSamples(written, self._sampled(link.writer, written[::-1]), self._sampled(link.reader, read))
        beats = _sampled_beats(self.units, link)
        return _LinkSamples(beats, self._sampled(link.writer, beats), self._sampled(link.reader, beats))

    def _least_gap(self, link: Link, transit: Transit) -> float:
        """The least offset of the reader from the writer. A memory needs a whole burst, and may be slow both ways."""
        writer, period, (beats, written, read) = link.writer, self.period, self.samples[link]
        if transit.burst_beats:
            across = len(writer.port.across.positions)
            needed = np.minimum(beats + transit.burst_beats, beats - beats % across + across - 1)
            written = self._sampled(writer, needed)
        way = writer.port.latency * period[writer.owner] + _fifo_edges(self.units, link) * period[link.reader.owner]
        if raster_mode(self.units[link.reader.owner]):  # it cannot wait, so it starts late enough for any stall
            way += self.lateness[writer.owner]
        gap = ((written.rows + written.steps) - (read.rows + read.steps)).max()
        return float(gap) + way + 2 * transit.wait - link.frame_delay * self.cadence[writer.owner].picture


def _fifo_edges(units: Units, link: Link) -> int:
    crosses = units[link.writer.owner].clock != units[link.reader.owner].clock
    return _FIFO_EDGES + (SYNC_STAGES if crosses else 0)


def _sampled_beats(units: Units, link: Link) -> Counts:
    if link.writer.port.is_burst or link.reader.port.is_burst:  # its two sides have lines of different lengths
        return np.arange(link.writer.port.beats)
    across, down = len(link.writer.port.across.positions), len(link.writer.port.down.positions)
    line_ends = [0, across]
    for end in (link.writer, link.reader):
        line_ends.append(int(np.searchsorted(end.port.across.positions, -end.port.lag % units[end.owner].columns)))
    columns = _within(across, (line_end + near for line_end in line_ends for near in range(-3, 3)))
    rows = _within(down, (*range(_SAMPLED_ROWS), *range(down - _SAMPLED_ROWS, down)))
    return np.asarray(np.add.outer(rows * across, columns).ravel())


def _within(count: int, places: Iterable[int]) -> Counts:
    """Those from 0 to `count - 1`, in order. `np.unique` would import NumPy's masked arrays, which is slow."""
    return np.array(sorted({place for place in places if 0 <= place < count}), np.int64)


def _later_starts(rasters: Mapping[Owner, Endpoint], into: Mapping[Owner, Sequence[Link]]) -> dict[Owner, float]:
    """Locked sources start their vertical blanking together, so one with a longer blanking has its first pixel later.

    A display's offset counts from the first of its sources, and so moves with that.
    """
    groups = connected_groups(into, ((link.writer.owner, owner) for owner, links in into.items() for link in links))
    blanking = {
        owner: float(unit.line_edge(0, 0) * unit.lanes / unit.mode.pixel_clock)
        for owner, unit in rasters.items()
        if isinstance(unit, StreamSource) and unit.mode
    }
    first = next(iter(blanking.values()), 0.0)
    blanking |= {owner: first for owner in blanking if rasters[owner].offset is not None}  # it counts from that pixel
    late = {}
    for owner in rasters:
        if locked := [source for source in blanking if groups[source] is groups[owner]]:
            start = blanking.get(owner, blanking[locked[0]] + float(rasters[locked[0]].offset or 0))
            late[owner] = start - min(blanking[source] for source in locked)
    return late


def _earliest_offsets(
    units: Units, into: Mapping[Owner, Sequence[Link]], gaps: Mapping[Link, float], head_start: float
) -> dict[Owner, float]:
    offset = {owner: 0.0 - head_start if isinstance(unit, SteppedLogic) else 0.0 for owner, unit in units.items()}
    rasters = {owner: unit for owner, unit in units.items() if isinstance(unit, Endpoint) and unit.mode}
    offset |= {owner: float(unit.offset or 0) for owner, unit in rasters.items()}
    # Behind a frame buffer an offset is a phase, and the pictures wait in the buffer. Only differences need FIFOs.
    free = [owner for owner, unit in rasters.items() if isinstance(unit, StreamSink) and unit.free_running]
    first = min((offset[owner] for owner in free), default=0.0)
    offset |= {owner: offset[owner] - first for owner in free}
    offset |= {owner: offset[owner] + late for owner, late in _later_starts(rasters, into).items()}
    for _ in units:  # a loop needs more than one round
        before = dict(offset)
        for link in (link for links in into.values() for link in links):
            if link.writer.owner != link.reader.owner:
                offset[link.reader.owner] = max(offset[link.reader.owner], offset[link.writer.owner] + gaps[link])
        if offset == before:
            break
    return offset
