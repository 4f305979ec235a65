"""FIFO levels and memory traffic over a run, in a few hundred bins, for charts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from archsim.hw.netlist import Netlist
from archsim.results.simulated import LevelSeries, TimeSeries, TrafficSeries
from archsim.timing.run import Run
from archsim.timing.setup import Setup, due_edge

_BINS = 240


def with_samples(netlist: Netlist, setup: Setup) -> Setup:
    """Asks the run for the counts and levels that `time_series` needs."""
    times = _bin_ends(netlist, setup)
    samples = {name: (times * float(clock)).astype(np.int64) for name, clock in netlist.clocks.items()}
    return replace(setup, samples=samples, finds_extremes=True)


def _bin_ends(netlist: Netlist, setup: Setup) -> NDArray[np.float64]:
    """In seconds."""
    ends = [
        due_edge(end, setup.shifts, setup.pictures[end.name] - 1, end.rows) / netlist.clocks[end.clock]
        for end in netlist.endpoints
        if end.mode
    ]
    seconds = max(ends, default=(setup.periods + netlist.lookahead) * setup.period)
    return np.arange(1, _BINS + 1, dtype=np.float64) * float(seconds / _BINS)


def levels_of(run: Run, name: str) -> LevelSeries:
    """The fewest entries that the reader had left, and the most that the writer had claimed, as a peak counts them.

    The levels at a bin's two ends count too, as no entry may have moved in it. The last bin lasts to the run's end.
    """
    fifo, rings = run.fifo(name), run.state.rings
    rows = fifo.claimed, fifo.written, fifo.popped
    claimed, written, popped = (np.array([0, *run.sampled_counts(row)[:-1], rings[row].count]) for row in rows)
    most, minus_least = (run.numbers(rings[row].extremes, rings[row].spans) for row in (fifo.claimed, fifo.popped))
    held, taken = written - popped, claimed - popped
    low, high = np.minimum.reduce([-minus_least, held[:-1], held[1:]]), np.maximum.reduce([most, taken[:-1], taken[1:]])
    return LevelSeries(*np.clip([low, high], 0, run.peak(name)).tolist())


def time_series(run: Run) -> TimeSeries | None:
    netlist = run.netlist
    if not run.setup.samples or not netlist.fifos:
        return None
    bin_ends = _bin_ends(netlist, run.setup)
    bin_seconds = bin_ends[0]
    traffic = {name: np.zeros((2, _BINS)) for name in netlist.memories}  # read, and written
    for store in netlist.stores:
        for port in store.ports:
            writes, fifo = store.writes(port), run.fifo(port.name)
            in_each_bin = np.diff(run.sampled_counts(fifo.popped if writes else fifo.written), prepend=0)
            traffic[store.memory][int(writes)] += in_each_bin * store.gearbox.word_bytes / bin_seconds
    return TimeSeries(
        time_s=(bin_ends - bin_seconds / 2).tolist(),
        fifos={name: levels_of(run, name) for name in netlist.fifos},
        memories={name: TrafficSeries(*both.round().tolist()) for name, both in traffic.items()},
    )
