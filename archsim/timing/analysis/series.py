"""FIFO levels and memory traffic over a run, in a few hundred bins, for charts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from archsim.hw.components import Endpoint, StreamSource
from archsim.hw.netlist import Netlist
from archsim.results.simulated import LevelSeries, TimeSeries, TrafficSeries
from archsim.timing.run import Run
from archsim.timing.setup import Setup, due_edge, simulated_depth

_BINS = 240
_SAMPLES_A_BIN = 32


def with_samples(netlist: Netlist, setup: Setup) -> Setup:
    """Asks the run for the counts of entries that `time_series` needs."""
    times = _sample_times(netlist, setup)
    return replace(
        setup, samples={name: (times * float(clock)).astype(np.int64) for name, clock in netlist.clocks.items()}
    )


def _sample_times(netlist: Netlist, setup: Setup) -> NDArray[np.float64]:
    """Seconds, unevenly spaced so that they do not alias with the lines. The last of each bin is at its end."""
    ends = [
        due_edge(end, setup.shifts, setup.pictures[end.name] - 1, end.rows) / netlist.clocks[end.clock]
        for end in netlist.endpoints
        if end.mode
    ]
    seconds = max(ends, default=(setup.periods + netlist.lookahead) * setup.period)
    within = np.sort(np.random.default_rng(0).random((_BINS, _SAMPLES_A_BIN)), axis=1)
    within[:, -1] = 1
    return ((np.arange(_BINS)[:, None] + within) * float(seconds / _BINS)).ravel()


def _late_times(run: Run, raster: Endpoint) -> list[float]:
    """When lines that lost pixels were due; a few for each bin."""
    lines, clock = run.late_line_numbers(raster), float(run.netlist.clocks[raster.clock])
    chosen = lines[:: 1 + len(lines) // (4 * _BINS)].tolist()
    return [due_edge(raster, run.setup.shifts, *divmod(line, raster.rows)) / clock for line in chosen]


def time_series(run: Run) -> TimeSeries | None:
    netlist = run.netlist
    if not run.setup.samples or not netlist.fifos:
        return None
    bin_ends = _sample_times(netlist, run.setup)[_SAMPLES_A_BIN - 1 :: _SAMPLES_A_BIN]
    bin_seconds = bin_ends[0]
    written = {name: run.sampled_counts(run.fifo(name).written).reshape(_BINS, -1) for name in netlist.fifos}
    popped = {name: run.sampled_counts(run.fifo(name).popped).reshape(_BINS, -1) for name in netlist.fifos}
    depths = {name: simulated_depth(fifo) for name, fifo in netlist.fifos.items()}
    levels = {name: np.clip(written[name] - popped[name], 0, depth) for name, depth in depths.items()}
    for raster in run.late_rasters():  # the samples seldom hit the moments of failure
        bins = np.minimum(np.searchsorted(bin_ends, _late_times(run, raster)), _BINS - 1)
        levels[raster.fifo][bins, 0] = depths[raster.fifo] if isinstance(raster, StreamSource) else 0
    traffic = {name: np.zeros((2, _BINS)) for name in netlist.memories}  # read, and written
    for store in netlist.stores:
        for port in store.ports:
            writes = store.writes(port)
            in_each_bin = np.diff((popped if writes else written)[port.name][:, -1], prepend=0)
            traffic[store.memory][int(writes)] += in_each_bin * store.gearbox.word_bytes / bin_seconds
    return TimeSeries(
        time_s=(bin_ends - bin_seconds / 2).tolist(),
        fifos={name: LevelSeries(level.min(1).tolist(), level.max(1).tolist()) for name, level in levels.items()},
        memories={name: TrafficSeries(*both.round().tolist()) for name, both in traffic.items()},
    )
