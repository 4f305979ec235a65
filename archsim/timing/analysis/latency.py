"""The time from a picture's first pixel in to its first showing: its range over an endless run, and where it goes.

Behind a frame buffer the latency depends on how long a filled buffer waits for the reader. A run shows a few of those
waits, and everything else on the way. The rest of the waits follow from the two sides' periods.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from archsim.frozen import record
from archsim.hw.components import Endpoint, FrameStore
from archsim.results.timing import LatencyStage
from archsim.timing.analysis.rates import scheduled_stages
from archsim.timing.run import Run
from archsim.timing.setup import start_time
from archsim.timing.topology import Topology


@record
class Latency:
    least: Fraction  # seconds
    most: Fraction
    stages: Sequence[LatencyStage]  # they add up to `most`
    is_steady: bool  # otherwise the run was too short to get past its start-up


@record
class _Path:
    source: Endpoint
    buffers: tuple[FrameStore, ...]
    sink: Endpoint


@record
class _Journey:
    """One displayed picture's way. It has a leg before, between and after the frame buffers."""

    picture: int  # of the source
    legs: Sequence[Fraction]  # seconds from entering, or being chosen, until it fills the next buffer or is shown
    waits: Sequence[Fraction]  # seconds from filling each buffer until the reader chose it
    is_steady: bool  # not chosen before a reader's raster started, and no writer's last picture, which none replaces

    @property
    def seconds(self) -> Fraction:
        return sum(self.legs, Fraction(0)) + sum(self.waits, Fraction(0))


def latency_of(topology: Topology, runs: Sequence[Run]) -> Latency | None:
    """Of the slowest path to any sink. A sink that is locked to a source counts from that one."""
    paths = [path for sink in topology.netlist.sinks for path in _paths(topology, sink, sink.fifo, ())]
    by_path = [[latency for run in runs if (latency := _along(topology, run, path))] for path in paths]
    by_path = [[each for each in found if each.is_steady] or found for found in by_path]
    slowest = max(filter(None, by_path), key=lambda found: max(each.most for each in found), default=None)
    if slowest is None:
        return None
    return replace(max(slowest, key=lambda each: each.most), least=min(each.least for each in slowest))


def _paths(topology: Topology, sink: Endpoint, fifo: str, later: tuple[FrameStore, ...]) -> Iterator[_Path]:
    if sources := topology.sources(fifo):
        yield _Path(sources[0], later, sink)
        return
    for store in topology.buffers_before(fifo):
        if store not in later:
            yield from _paths(topology, sink, store.writer.name, (store, *later))


def _along(topology: Topology, run: Run, path: _Path) -> Latency | None:
    # A display that underflows keeps its time, and so may start on a picture that is not there yet.
    journeys = [journey for journey in _journeys(topology, run, path) if journey.legs[-1] >= 0]
    if not journeys:
        return None
    first_showings = list({journey.picture: journey for journey in reversed(journeys)}.values())
    first_showings = [journey for journey in first_showings if journey.is_steady] or first_showings
    slowest = max(first_showings, key=lambda journey: journey.seconds)
    least = min(journey.seconds for journey in first_showings)
    steady = [journey for journey in journeys if journey.is_steady]
    if steady and path.buffers:
        soonest, latest = _extremes(topology, run, path, steady[len(steady) // 2 :])
        least, slowest = min(least, soonest), max(slowest, latest, key=lambda journey: journey.seconds)
    return Latency(least, slowest.seconds, _stages(topology, path, slowest), bool(steady))


def _journeys(topology: Topology, run: Run, path: _Path) -> Iterator[_Journey]:
    entered, shown = _starts(run, path.source), _starts(run, path.sink)
    logs = []
    for store in reversed(path.buffers):
        starts = (start_time(run.netlist, run.setup.shifts, end) for end in topology.rasters(store.readers[0].name))
        logs.append((*run.hand_overs(store), run.filled(store), min(starts, default=0)))
    for picture, time in enumerate(shown):
        legs, waits, is_steady = [], [], True
        for chosen, taken, filled, started in logs:
            if picture >= len(taken) or taken[picture] >= len(filled):
                break
            legs.append(time - chosen[picture])
            time = min(filled[taken[picture]], chosen[picture])  # the reader of a single buffer may follow the writer
            is_steady &= picture > 0 and chosen[picture] > started and taken[picture] < len(filled) - 1
            waits.append(chosen[picture] - time)
            picture = taken[picture]
        else:
            if picture < len(entered):
                yield _Journey(picture, [time - entered[picture], *reversed(legs)], waits[::-1], is_steady)


def _starts(run: Run, end: Endpoint) -> list[Fraction]:
    return [edge / run.netlist.clocks[end.clock] for edge in run.picture_edges(end)[:, 0].tolist()]


def _extremes(topology: Topology, run: Run, path: _Path, journeys: Sequence[_Journey]) -> tuple[Fraction, _Journey]:
    """The least latency of an endless run, and the journey that has the most."""
    legs = list(zip(*(journey.legs for journey in journeys), strict=True))
    least_waits, most_waits, renewal = [], [], Fraction(0)
    for index, store in enumerate(path.buffers):
        written, read = (_period(topology, run, store, port.name) for port in store.ports)
        # A new picture is chosen within one period of the reader, or not at all if a newer one comes first.
        renewal = math.ceil(renewal / written) * written or written
        low, high = Fraction(0), min(read, renewal)
        seen = [journey.waits[index] for journey in journeys]
        if store.buffers == 1:  # it tears unless the phase is fixed
            low, high = min(seen), max(seen)
        elif all(topology.rasters(port.name) for port in store.ports):
            soonest, latest = _reachable(seen, _common_step(written, read), -_jitter(store), high + _jitter(store))
            low, high = max(low, soonest), min(high, latest)
        least_waits.append(low)
        most_waits.append(high)
        renewal = max(renewal, read)
    longest_legs = [max(each) for each in legs]
    least = sum([*map(min, legs), *least_waits], Fraction(0))
    most = sum([*longest_legs, *most_waits], Fraction(0))
    if path.source.mode and path.sink.mode:
        step = _common_step(1 / path.source.mode.rate, 1 / path.sink.mode.rate)
        jitter = sum(map(_jitter, path.buffers), Fraction(0))
        least, most = _reachable([journey.seconds for journey in journeys], step, least, most + jitter)
    waited = max(Fraction(0), most - sum(longest_legs))
    waits = [waited * each / sum(most_waits) if each else each for each in most_waits]
    longest_legs[-1] += most - sum(longest_legs) - sum(waits)
    return least, _Journey(0, longest_legs, waits, True)


def _period(topology: Topology, run: Run, store: FrameStore, port: str) -> Fraction:
    """Seconds from one picture to the next at one side of a frame buffer; the longest, if that side is free-running."""
    times = run.filled(store) if port == store.writer.name else run.hand_overs(store)[0][1:]
    if topology.rasters(port) or len(times) < 2:
        return 1 / topology.rate(port)
    return max(later - earlier for earlier, later in pairwise(times))


def _jitter(store: FrameStore) -> Fraction:
    """Seconds by which a wait can differ from those that were seen: the writer may be held up, and the reader not."""
    return 2 * Fraction(store.longest_wait)


def _common_step(one: Fraction, other: Fraction) -> Fraction:
    """The phase between two periods only takes values that are this far apart."""
    return one / (one / other).numerator


def _reachable(seen: Sequence[Fraction], step: Fraction, low: Fraction, high: Fraction) -> tuple[Fraction, Fraction]:
    """The least and the most, from `low` to `high`, that is whole steps from one that was seen."""
    least = min(each - math.floor((each - low) / step) * step for each in seen)
    return least, max(each + math.floor((high - each) / step) * step for each in seen)


def _stages(topology: Topology, path: _Path, journey: _Journey) -> list[LatencyStage]:
    stages = []
    for store, leg, wait in zip(path.buffers, journey.legs, journey.waits, strict=False):
        filling = LatencyStage(store.name, "frame", float(leg))
        stages += _with_rest(scheduled_stages(topology, store.writer.name), filling)
        stages.append(LatencyStage(store.name, "wait", float(wait)))
    scheduled, last = scheduled_stages(topology, path.sink.fifo), float(journey.legs[-1])
    if not path.buffers:
        return _fitted(scheduled, last)
    # The reader fetches ahead, so the first pixel waits in its FIFO until the display is ready.
    *before, fetched = _with_rest(scheduled, LatencyStage(path.buffers[-1].readers[0].name, "wait", last))
    return [*stages, fetched, *before]


def _with_rest(stages: Sequence[LatencyStage], whole: LatencyStage) -> list[LatencyStage]:
    """The stages, and then `whole` with the time that they leave of it."""
    rest = whole.seconds - sum(stage.seconds for stage in stages)
    return [*(stages if rest >= 0 else _fitted(stages, whole.seconds)), replace(whole, seconds=max(0.0, rest))]


def _fitted(stages: Sequence[LatencyStage], latency: float) -> list[LatencyStage]:
    """Makes the stages add up to the measured latency. Lines and pipelines are exact, so the waits take up the rest."""
    estimated = sum(stage.seconds for stage in stages if stage.kind == "wait")
    waited = latency - (sum(stage.seconds for stage in stages) - estimated)
    if waited < 0:  # an island that runs faster than the raster, as behind a frame store, passes its lines sooner
        return [replace(stage, seconds=stage.seconds * latency / (latency - waited + estimated)) for stage in stages]
    if not estimated:
        return [*stages, LatencyStage("waits", "wait", waited)]
    scale = waited / estimated
    return [replace(stage, seconds=stage.seconds * scale) if stage.kind == "wait" else stage for stage in stages]
