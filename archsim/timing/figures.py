"""Adds what a run measured to the figures that arithmetic gave."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from archsim.design.model import Memory
from archsim.hw.components import Endpoint
from archsim.hw.netlist import Netlist
from archsim.results.screens import Screen, Shown
from archsim.timing.engine import Run
from archsim.timing.geometry import bus_clock
from archsim.timing.layout import process_key
from archsim.timing.rates import Json, Rates
from archsim.timing.setup import Setup, depth_of, due_edge, offset_of
from archsim.timing.stepper.state import LOSSES
from archsim.timing.topology import Topology
from archsim.timing.trials import first_steady_period, late_rasters

_BINS = 240
_SAMPLES_A_BIN = 32


def with_samples(netlist: Netlist, setup: Setup) -> Setup:
    """Asks for the FIFO levels that the time series needs."""
    times = _sample_times(netlist, setup)
    return replace(
        setup, samples={name: (times * float(clock)).astype(np.int64) for name, clock in netlist.clocks.items()}
    )


def _sample_times(netlist: Netlist, setup: Setup) -> NDArray[np.float64]:
    """Uneven, so that they do not keep step with the lines. The last of each bin is at its end."""
    ends = [
        due_edge(end, setup.shifts, setup.pictures[end.name] - 1, end.rows) / netlist.clocks[end.clock]
        for end in netlist.endpoints
        if end.mode
    ]
    seconds = max(ends, default=(setup.periods + netlist.lookahead) * setup.period)
    within = np.sort(np.random.default_rng(0).random((_BINS, _SAMPLES_A_BIN)), axis=1)
    within[:, -1] = 1
    return ((np.arange(_BINS)[:, None] + within) * float(seconds / _BINS)).ravel()


def measured(rates: Rates, run: Run, shown: Shown, max_fps: Fraction | None) -> Json:
    netlist, result = run.netlist, rates.to_json()
    timing = result["timing"]
    timing |= {
        "basis": "simulated",
        "frames": run.setup.periods,
        "latency_s": _latency(run, rates.topology, shown),
        "max_fps": float(max_fps) if max_fps else None,
        "headroom": float(max_fps / rates.fps - 1) if max_fps else None,
        "series": _series(run),
    }
    timing["latency_stages"] = _stages(netlist, timing["latency_s"])
    for island in netlist.islands:
        timing["islands"][island.name]["stalls"] = {
            fifo: {"cause": "full" if writes else "empty", "cycles": int(port.stalled)}
            for (process, fifo, writes), port in zip(run.layout.ports, run.state.ports, strict=True)
            if process == process_key(island)
        }
    for sink in netlist.sinks:
        timing["displays"][sink.name] |= _display(run, rates.topology, sink, shown[sink.name])
    for name, memory in netlist.memories.items():
        figures = result["memories"][name]
        figures |= bus_figures(run, memory)
        for port, entry in figures["ports"].items():
            entry["longest_wait_s"] = float(int(run.state.dmas[run.layout.dmas[port]].longest_wait) / memory.port_clock)
        # A memory is as loaded as it is occupied, whether or not data moves.
        occupied = max(1 - figures["lost"]["idle"], figures["load"])
        if occupied > timing["bottleneck"]["load"]:
            timing["bottleneck"] = {"kind": "memory", "name": name, "load": occupied}
    for name in netlist.fifos:
        result["fifos"][name]["peak"] = run.peak(name)
    return result


def bus_figures(run: Run, memory: Memory) -> Json:
    """Over the whole picture periods in which every frame delay is filled."""
    last = min(run.setup.periods, len(run.snapshots) - 1)
    first = min(first_steady_period(run.netlist), last - 1)
    (start, memories_before, dmas_before), (stop, memories, dmas) = run.snapshots[first], run.snapshots[last]
    row, clocks = run.layout.memories[memory.name], float((stop - start) * bus_clock(memory))

    def gain(field: str) -> int:
        return int(memories[row][field] - memories_before[row][field])

    lost = {cause: gain(cause) / clocks for cause in LOSSES if cause != "idle"}
    busy = min(1.0, gain("busy") / clocks)
    masters = {
        master.name: run.layout.masters[master.name] for master in run.netlist.masters if master.memory == memory.name
    }
    return {
        "bus_busy": busy,
        "row_hit_rate": 1 - gain("activates") / gain("requests") if memory.part and gain("requests") else None,
        "lost": {"idle": max(0.0, 1 - busy - sum(lost.values())), **lost},
        "masters": {
            name: {"bytes_per_s": float(int(dmas[index].bytes - dmas_before[index].bytes) / (stop - start))}
            for name, index in masters.items()
        },
    }


def _latency(run: Run, topology: Topology, shown: Shown) -> float | None:
    """The longest from a picture's first pixel in to the first time that its first pixel goes out."""
    netlist, longest = run.netlist, []
    for sink in netlist.sinks:
        if (source := topology.source_of(sink)) is None:
            continue
        entered, left = run.picture_edges(source)[:, 0].tolist(), run.picture_edges(sink)[:, 0].tolist()
        first_showings: dict[int, int] = {}
        for index, (screen, edge) in enumerate(zip(shown[sink.name], left, strict=False)):
            first_showings.setdefault(screen.bands[0].picture if sink.free_running else index, edge)
        longest += [
            edge / netlist.clocks[sink.clock] - entered[picture] / netlist.clocks[source.clock]
            for picture, edge in first_showings.items()
            if picture < len(entered)
        ]
    return float(max(longest)) if longest else None


def _stages(netlist: Netlist, latency: float | None) -> list[Json]:
    """Lines and pipelines are exact. The waits are only estimates, so they share out what else was measured."""
    stages = [asdict(stage) for stage in netlist.latency]
    if latency is None:
        return []
    waits = [stage for stage in stages if stage["kind"] == "wait"]
    estimated = sum(stage["seconds"] for stage in waits)
    waited = latency - (sum(stage["seconds"] for stage in stages) - estimated)
    if waited < 0:  # an island that runs faster than the raster, as behind a frame store, passes its lines sooner
        return [stage | {"seconds": stage["seconds"] * latency / (latency - waited + estimated)} for stage in stages]
    if not estimated:
        return [*stages, {"name": "waits", "kind": "wait", "seconds": waited}]
    for stage in waits:
        stage["seconds"] *= waited / estimated
    return stages


def _display(run: Run, topology: Topology, sink: Endpoint, screens: tuple[Screen, ...]) -> Mapping[str, float | None]:
    store, pictures = topology.buffer_before(sink.fifo), [screen.bands[-1].picture for screen in screens]
    # Once the clip has ended, its last picture stays on the screen; that is no repeat.
    last = run.state.dmas[run.layout.dmas[store.writer.name]].picture - 1 if store else None
    steps = [later - earlier for earlier, later in pairwise(pictures) if earlier != last]
    return {
        "offset_s": float(offset_of(topology, run.setup.shifts, sink)) if sink.mode else None,
        "frames": len(screens),
        "repeated": steps.count(0),
        "dropped": sum(step - 1 for step in steps if step > 1),
        "torn": sum(screen.torn for screen in screens),
        "missed_pixels": sum(miss.stop - miss.start for screen in screens for miss in screen.misses),
    }


def _late_times(run: Run, raster: Endpoint) -> list[float]:
    """When lines that lost pixels were due; a few for each bin."""
    lines, clock = np.flatnonzero(run.late_lines(raster)[:, 2]), float(run.netlist.clocks[raster.clock])
    chosen = lines[:: 1 + len(lines) // (4 * _BINS)].tolist()
    return [due_edge(raster, run.setup.shifts, *divmod(line, raster.rows)) / clock for line in chosen]


def _series(run: Run) -> Json | None:
    netlist = run.netlist
    if not run.setup.samples or not netlist.fifos:
        return None
    ends = _sample_times(netlist, run.setup)[_SAMPLES_A_BIN - 1 :: _SAMPLES_A_BIN]
    written, popped = (
        {name: run.counts(run.fifo(name)[side]).reshape(_BINS, -1) for name in netlist.fifos}
        for side in ("written", "popped")
    )
    levels = {name: np.clip(written[name] - popped[name], 0, depth_of(fifo)) for name, fifo in netlist.fifos.items()}
    for raster in late_rasters(run):  # the samples seldom hit the moments of failure
        bins = np.minimum(np.searchsorted(ends, _late_times(run, raster)), _BINS - 1)
        levels[raster.fifo][bins, 0] = depth_of(netlist.fifos[raster.fifo]) if raster in netlist.sources else 0
    traffic = {name: np.zeros((2, _BINS)) for name in netlist.memories}
    for store in netlist.stores:
        beats = [sum(written[reader.name][:, -1] for reader in store.readers), popped[store.writer.name][:, -1]]
        traffic[store.memory] += np.diff(np.broadcast_arrays(*beats), prepend=0) * store.gearbox.word_bytes / ends[0]
    return {
        "time_s": (ends - ends[0] / 2).tolist(),
        "fifos": {
            name: {"low": level.min(1).tolist(), "high": level.max(1).tolist()} for name, level in levels.items()
        },
        "memories": {
            name: {"read_bytes_per_s": read.round().tolist(), "write_bytes_per_s": write.round().tolist()}
            for name, (read, write) in traffic.items()
        },
    }
