"""A periodic schedule that is known to work, from which safe FIFO depths and buffer counts follow.

Each island follows the cadence of the raster that feeds it, at one fixed offset. Hardware that steps as soon as it
can is never later than such a schedule, so FIFOs that are deep enough for the schedule are deep enough for it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from archsim.compile.links import End, Link, Owner
from archsim.hw.components import Endpoint, Island
from archsim.hw.netlist import LatencyTerm
from archsim.platform.modes import VideoMode

Times = NDArray[np.float64]
Counts = NDArray[np.int64]
_SAMPLED_ROWS = 34  # in a run, so as to span any tile or scaling ratio in use


@dataclass(frozen=True)
class Cadence:
    """Seconds from one picture, one row and one step to the next."""

    picture: float
    row: float
    step: float
    duty: float  # the share of a line that the raster behind it is active


def _raster(mode: VideoMode, columns: int, rows: int) -> Cadence:
    row, duty = float(mode.total_width / mode.pixel_clock) * mode.rows / rows, mode.width / mode.total_width
    return Cadence(float(1 / mode.rate), row, row * duty / columns, duty)


class Schedule:
    """Tokens of one picture flow forward through `owners`. `transit` gives a memory's worst wait and burst."""

    def __init__(
        self,
        owners: Mapping[Owner, Island | Endpoint],
        links: Sequence[Link],
        clocks: Mapping[str, Fraction],
        mode: VideoMode,
        transit: Mapping[Link, tuple[float, int]],
    ) -> None:
        self._owners, self._mode, self._transit = owners, mode, transit
        self._links = [link for link in links if not link.hand_over]
        self._tick = {owner: float(1 / clocks[unit.clock]) for owner, unit in owners.items()}
        self._into: dict[Owner, list[Link]] = {owner: [] for owner in owners}
        self._out_of: dict[Owner, list[Link]] = {owner: [] for owner in owners}
        for link in self._links:
            self._into[link.reader.owner].append(link)
            self._out_of[link.writer.owner].append(link)
        flow = nx.DiGraph([(link.writer.owner, link.reader.owner) for link in links])
        self._shown_in = {
            earlier: unit.mode
            for owner, unit in reversed(list(owners.items()))
            if isinstance(unit, Endpoint) and unit.mode
            for earlier in nx.ancestors(flow, owner)
        }
        self._timed = any(isinstance(unit, Endpoint) and unit.mode for unit in owners.values())
        self.cadence: dict[Owner, Cadence] = {}
        for owner in owners:
            self.cadence[owner] = self._cadence(owner)
        self._offset = dict.fromkeys(owners, 0.0)
        self._samples = {link: self._sample(link) for link in self._links}
        self._needs = {link: self._least_gap(link) for link in self._links}
        self._cause: dict[Owner, Link] = {}
        self._place()

    def _cadence(self, owner: Owner) -> Cadence:
        unit = self._owners[owner]
        if isinstance(unit, Endpoint) and unit.mode:
            return replace(_raster(unit.mode, unit.columns, unit.rows), step=self._tick[owner])
        feeds = [link for link in self._into[owner] if link.shift <= 0 and link.reader.port.beats > 1]
        if feeds:
            link = max(feeds, key=lambda link: link.reader.port.beats)
            given, out, into = self.cadence[link.writer.owner], link.writer.port, link.reader.port
            row, step = (
                time * a.period / a.step * b.step / b.period
                for time, a, b in ((given.row, out.down, into.down), (given.step, out.across, into.across))
            )
            duty = max(given.duty, given.step * self._owners[link.writer.owner].columns / given.row)
            wanted = replace(given, row=row, step=min(step, row * duty / unit.columns))
        else:
            wanted = _raster(self._shown_in.get(owner, self._mode), unit.columns, unit.rows)
        fastest = self._tick[owner] * (unit.initiation_interval if isinstance(unit, Endpoint) else 1)
        step = max(wanted.step, fastest)
        row = max(wanted.row, step * unit.columns)
        steps = unit.steps if isinstance(unit, Island) else unit.columns * unit.rows
        if (longest := wanted.picture * unit.columns / steps) < row:  # its drain outlasts the vertical blanking
            row, step = longest, min(step, longest / unit.columns)
        # No depth makes up for a clock that is too slow for the whole picture.
        return replace(wanted, row=row, step=step) if self._timed and step >= fastest else wanted

    def _time(self, end: End, tokens: Counts) -> Times:
        """When it moves these tokens of its picture 0."""
        cadence, columns, port = self.cadence[end.owner], self._owners[end.owner].columns, end.port
        row, column = np.divmod(tokens, len(port.across.positions))
        row, column = np.divmod(port.lag + port.down.positions[row] * columns + port.across.positions[column], columns)
        return self._offset[end.owner] + row * cadence.row + column * cadence.step

    def _moved(self, end: End, times: Times) -> Counts:
        """How many tokens it has moved by then, from its picture 0."""
        cadence, columns, port = self.cadence[end.owner], self._owners[end.owner].columns, end.port
        first = self._time(end, np.zeros(1, np.int64))[0]
        pictures = np.floor((times - first) / cadence.picture)
        row, within = np.divmod(times - pictures * cadence.picture - self._offset[end.owner], cadence.row)
        step = row * columns + np.minimum(np.floor(within / cadence.step), columns - 1)
        y, x = np.divmod(step.astype(np.int64) - port.lag, columns)
        whole, touched = np.searchsorted(port.down.positions, y), np.searchsorted(port.down.positions, y, "right")
        part = (touched - whole) * np.searchsorted(port.across.positions, x, "right")
        return np.asarray(pictures.astype(np.int64) * port.beats + whole * len(port.across.positions) + part)

    def _sample(self, link: Link) -> Counts:
        """The tokens at which either side starts or stops; between them, all is linear."""
        across, down = len(link.writer.port.across.positions), len(link.writer.port.down.positions)
        edges = [0, across]
        for end in (link.writer, link.reader):
            edges.append(
                int(np.searchsorted(end.port.across.positions, -end.port.lag % self._owners[end.owner].columns))
            )
        columns = np.unique(np.clip(np.add.outer(edges, np.arange(-3, 3)), 0, across - 1))
        rows = np.unique(np.clip([*range(_SAMPLED_ROWS), *range(down - _SAMPLED_ROWS, down)], 0, down - 1))
        return np.asarray(np.add.outer(rows * across, columns).ravel())

    def _jitter(self, link: Link) -> float:
        """Fields start on whole lines, so every other one is half a line early."""
        units = [self._owners[end.owner] for end in (link.writer, link.reader)]
        modes = [unit.mode for unit in units if isinstance(unit, Endpoint) and unit.mode and unit.mode.interlaced]
        return max((float(mode.total_width / mode.pixel_clock) / 2 for mode in modes), default=0.0)

    def _crossing(self, link: Link) -> int:
        return 0 if self._owners[link.writer.owner].clock == self._owners[link.reader.owner].clock else 2

    def _least_gap(self, link: Link) -> float:
        """The least offset of the reader from the writer."""
        writer, reader, tokens = link.writer, link.reader, self._samples[link]
        wait, burst = self._transit.get(link, (0.0, 0))
        across = len(writer.port.across.positions)
        needed = np.minimum(tokens + burst, tokens - tokens % across + across - 1)
        way = writer.port.latency * self._tick[writer.owner] + (self._crossing(link) + 2) * self._tick[reader.owner]
        gap = np.max(self._time(writer, needed) - self._time(reader, tokens))
        return float(gap) + way + 2 * wait - link.shift * self.cadence[writer.owner].picture

    def _place(self) -> None:
        """As early as possible; then as late as possible for whatever can leave its input where it is."""
        stated = {
            owner: float(unit.offset or 0)
            for owner, unit in self._owners.items()
            if isinstance(unit, Endpoint) and unit.mode
        }
        self._offset.update(stated)
        for _ in self._owners:
            before = dict(self._offset)
            for link in (link for links in self._into.values() for link in links):
                earliest = self._offset[link.writer.owner] + self._needs[link]
                if earliest > self._offset[link.reader.owner] and link.writer.owner != link.reader.owner:
                    self._offset[link.reader.owner] = earliest
            if self._offset == before:
                break
        for link in sorted(self._links, key=lambda link: self._offset[link.writer.owner] + self._needs[link]):
            if link.shift <= 0:
                self._cause[link.reader.owner] = link
        for owner in reversed(list(self._owners)):
            patient = all(link.memory or link.shift > 0 for link in self._into[owner])
            out = self._out_of[owner]
            urgent = [link for link in out if not link.memory and link.shift <= 0]
            if patient and urgent and owner not in stated:
                limits = [self._offset[k.reader.owner] - self._needs[k] for k in out if k.reader.owner != owner]
                self._offset[owner] = min(limits)

    def depth(self, link: Link) -> int:
        """The most entries that are claimed and not yet seen to be popped."""
        tokens, writer, reader = self._samples[link], link.writer, link.reader
        late = link.shift * self.cadence[writer.owner].picture + self._jitter(link)
        late += (self._crossing(link) + 2) * self._tick[writer.owner]
        after_claims = tokens + 1 - self._moved(reader, self._time(writer, tokens) - late)
        before_pops = self._moved(writer, self._time(reader, tokens) + late) - tokens
        return max(1, int(after_claims.max()), int(before_pops.max()))

    def buffers(self, link: Link) -> int:
        """The pictures that a store must hold for this reader."""
        tokens = self._samples[link]
        held = np.max(self._time(link.reader, tokens) - self._time(link.writer, tokens))
        return max(1, link.shift, link.shift + math.ceil(held / self.cadence[link.writer.owner].picture - 1e-9))

    def latency(self, sink: Owner) -> tuple[LatencyTerm, ...]:
        """Where a picture's first pixel spends its time."""

        def first(end: End) -> float:
            return float(self._time(end, np.zeros(1, np.int64))[0])

        stages: list[LatencyTerm] = []
        link = self._cause.get(sink)
        while link:
            owner = link.writer.owner
            name, pipeline = self._owners[owner].name, link.writer.port.latency * self._tick[owner]
            waited = first(link.reader) - first(link.writer) - pipeline
            stages += [LatencyTerm(link.reader.port.fifo, "wait", waited), LatencyTerm(name, "pipeline", pipeline)]
            if before := self._cause.get(owner):
                stages.append(LatencyTerm(name, "lines", first(link.writer) - first(before.reader)))
            link = before
        return tuple(stage for stage in reversed(stages) if stage.seconds > 0)
