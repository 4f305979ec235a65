"""Picks the moments of an endless run that are worth simulating: those at which slow cycles meet the video badly.

All clocks keep exact ratios, so arithmetic tells when a rare master's hold, or a drifting raster's picture, falls at
any place in the first raster's frame.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from archsim.frozen import record
from archsim.hw.components import FrameStore
from archsim.platform.modes import VideoMode
from archsim.timing import spans
from archsim.timing.analysis.tearing import may_tear
from archsim.timing.analysis.trials import Trials, shifts_of
from archsim.timing.memory.geometry import bus_clock
from archsim.timing.run import Run
from archsim.timing.setup import has_user_process, start_time

_RUNS_A_CYCLE, _MOST_RUNS = 8, 32
_PAIRED_HOLDS = 4  # the longest, which are also tried two at a time
_MOST_EDGES = 1 << 46  # of the fastest clock; the stepper's crossings are exact well beyond that
_CANDIDATES = 2048  # repeats of a cycle among which the best-placed are picked
_SEARCHED = 1 << 18  # repeats among which two cycles' closest meetings are looked for
_WIDEST_GAP = 1 / 16  # of a frame or a line, that the candidates may leave out
_PLASTIC = 1.324717957  # its inverse powers spread points evenly over a square


@record
class _Cycle:
    """Something that happens at `first`, and then every `period`. Both are in seconds."""

    first: Fraction
    period: Fraction

    def at(self, repeat: int) -> Fraction:
        return self.first + repeat * self.period

    def phases(self, other: _Cycle, count: int, stride: int = 1) -> NDArray[np.float64]:
        """For every `stride`th repeat: the share of the other's period that has passed."""
        start, step = (self.first - other.first) / other.period % 1, self.period * stride / other.period % 1
        return (float(start) + np.arange(count) * float(step)) % 1


def alignments(trials: Trials, first_run: Run, affordable: int) -> list[Trials]:
    """Steady trials that start at other times than `first_run`. Each slow cycle gets its turn, the worst first.

    There are as many as are `affordable`, and at least a few for each cycle.
    """
    netlist, topology, shifts = trials.netlist, trials.rates.topology, shifts_of(first_run)
    if has_user_process(netlist):
        return []  # its phase at a later time is known only by running it until then
    domains = spans.paced_domains(topology)
    lead, frame = domains[0].mode, spans.frame_period(domains[0].mode)
    latest = _MOST_EDGES / max([*netlist.clocks.values(), *map(bus_clock, netlist.memories.values())])
    rasters = [_Cycle(start_time(netlist, shifts, each.rasters[0]), spans.frame_period(each.mode)) for each in domains]
    blocks = sorted((each for each in netlist.masters if each.kind == "block"), key=lambda each: -each.duration)
    holds = [_Cycle(master.start, master.period) for master in blocks if master.period]
    drifting = [cycle for cycle in rasters if cycle.period != frame]
    most = min(max(affordable, _RUNS_A_CYCLE * (1 + len(holds + drifting))), _MOST_RUNS)
    moments = [
        *(_tearing_moments(first_run, trials, store) for store in topology.netlist.frame_buffers),
        iter([master.start for master in blocks if not master.period]),
        *(_meetings(one, other) for one, other in itertools.combinations(holds[:_PAIRED_HOLDS], 2)),
        *(_spread(cycle, rasters[0], lead, latest) for cycle in holds + drifting),
        (round(_PLASTIC**power) * frame for power in range(20, 60, 5)),  # for the refresh, and clocks that beat slowly
    ]
    slowest = max(frame, spans.watched_period(topology))
    warm_up = spans.steady_from(topology, replace(trials, start=frame).setup(1, shifts).shifts) - frame
    warm_up += slowest if drifting else 0
    chosen: dict[Fraction, Trials] = {}
    for moment in itertools.islice(_in_turn(moments), most * len(moments)):
        if len(chosen) == most:
            break
        if moment < latest:
            start = max(0, math.floor((moment - warm_up) / frame)) * frame
            frames = max(trials.frames, math.ceil((moment - start + slowest) * lead.rate))
            chosen.setdefault(start, replace(trials, start=start, frames=frames))
    return list(chosen.values())


def _spread(cycle: _Cycle, frames: _Cycle, mode: VideoMode, latest: Fraction) -> Iterator[Fraction]:
    """Repeats of a cycle that lie evenly over the frame and over the line, beginning with the first pixel."""
    lines, stride = _Cycle(frames.first, mode.total_width / mode.pixel_clock), 1
    candidates: list[tuple[NDArray[np.int64], NDArray[np.float64]]] = []
    while not candidates or cycle.at(_CANDIDATES * stride) < latest:
        places = np.column_stack([cycle.phases(other, _CANDIDATES, stride) for other in (frames, lines)])
        candidates.append((np.arange(_CANDIDATES) * stride, places))
        if np.diff(np.sort(places, axis=0), axis=0, prepend=0, append=1).max() < _WIDEST_GAP:
            break
        stride = 16 * stride + 1  # it drifts slowly, so look further ahead
    repeats, places = (np.concatenate(each) for each in zip(*candidates, strict=True))
    _, distinct = np.unique(places.round(6) % 1, axis=0, return_index=True)
    repeats, places = repeats[np.sort(distinct)], places[np.sort(distinct)]
    later = np.arange(len(repeats)) / _CANDIDATES * _WIDEST_GAP  # an early one is easier to check by a long run
    for count in range(len(repeats)):
        apart = np.abs(places - count / _PLASTIC ** np.arange(1, 3) % 1)
        best = int(np.argmin(np.minimum(apart, 1 - apart).sum(axis=1) + later))
        later[best] = math.inf
        yield cycle.at(int(repeats[best]))


def _meetings(one: _Cycle, other: _Cycle, before: bool = False) -> Iterator[Fraction]:
    """The repeats of `one` that come closest to one of `other`; with `before`, closest ahead of it."""
    if not before and one.period < other.period:
        one, other = other, one
    phases = one.phases(other, _SEARCHED)
    apart = 1 - phases if before else np.minimum(phases, 1 - phases)
    step = abs(float((one.period / other.period + Fraction(1, 2)) % 1) - 0.5)
    near, nearest = (np.flatnonzero(apart <= apart.min() + step * share)[:4].tolist() for share in (1 / 2, 1 / 16))
    return (one.at(repeat) for pair in itertools.zip_longest(near, nearest, fillvalue=near[0]) for repeat in pair)


def _tearing_moments(run: Run, trials: Trials, store: FrameStore) -> Iterator[Fraction]:
    """When the reader chooses its buffer just before the writer has filled the next."""
    topology = trials.rates.topology
    writer, reader = (topology.domain_of[port.name] for port in store.ports)
    if not (may_tear(topology, store) and writer.rasters and reader.rasters):
        return iter(())
    choices, ends = _last_frame(run.hand_overs(store)[0], reader.mode), _last_frame(run.filled(store), writer.mode)
    return _in_turn([_meetings(choice, end, before=True) for choice in choices for end in ends])


def _last_frame(times: Sequence[Fraction], mode: VideoMode) -> list[_Cycle]:
    """A cycle for each field, as the two are not evenly spaced."""
    return [_Cycle(time, spans.frame_period(mode)) for time in times[-1 - mode.interlaced :]]


def _in_turn(series: Sequence[Iterator[Fraction]]) -> Iterator[Fraction]:
    """The first moment of each series, then the second of each, and so on."""
    return (each for rank in itertools.zip_longest(*series) for each in rank if each is not None)
