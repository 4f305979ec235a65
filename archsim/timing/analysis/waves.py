"""FIFO levels and bus activity as a VCD file, from a second run that records a short span in full."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from archsim.design.model import Memory
from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.hw.components import Endpoint, Fifo
from archsim.integers import ceil_div
from archsim.limits import TICKS
from archsim.results.problems import Problem, duration
from archsim.storage import replacing
from archsim.timing.analysis.screens import late_pixels
from archsim.timing.engine import run_netlist
from archsim.timing.kernel.records import ACTIVATE, HOLD, READ, REFRESH, WRITE
from archsim.timing.memory.geometry import bus_clock, geometry
from archsim.timing.run import Run
from archsim.timing.setup import due_edge, start_time

_LINES_BEFORE, _LINES_AFTER = 3, 1
_MOST_EDGES = 20_000_000  # of both sides of all FIFOs together


@record
class _Wave:
    scope: tuple[str, ...]
    name: str
    bits: int
    ticks: NDArray[np.int64]
    values: NDArray[np.int64]


def check_span(span: tuple[float, float] | None) -> None:
    if span is not None and not 0 <= span[0] < span[1] < math.inf:
        raise ArchsimError(
            "the span of the waves must start at 0 or later, and end after it starts", fix="as in 1ms..1.1ms"
        )


def write_waves(run: Run, path: Path, span: tuple[float, float] | None, problems: Sequence[Problem]) -> None:
    from vcd import VCDWriter

    netlist = run.netlist
    start, stop = map(Fraction, span) if span else _default_span(run, problems)
    clocks = [clock for fifo in netlist.fifos.values() for clock in (fifo.write_clock, fifo.read_clock)]
    edges_a_second = sum(netlist.clocks[clock] for clock in clocks) + sum(
        memory.port_clock for memory in netlist.memories.values()
    )
    if (stop - start) * edges_a_second > _MOST_EDGES:
        longest = duration(_MOST_EDGES / edges_a_second)
        raise ArchsimError(f"{duration(stop - start)} of waves is too long", fix=f"choose a span of at most {longest}")
    samples = {
        name: np.arange(math.floor(start * netlist.clocks[name]), math.floor(stop * netlist.clocks[name]) + 1)
        for name in clocks
    }
    setup = replace(
        run.setup,
        samples=samples,
        finds_extremes=False,
        command_span=(start, stop),
        stop=stop + (stop - start),
        keep_transfers=False,
    )
    again = run_netlist(netlist, setup)
    waves = [wave for fifo in netlist.fifos.values() for wave in _fifo_waves(again, fifo)]
    waves += [wave for memory in netlist.memories.values() for wave in _bus_waves(again, memory)]
    waves += [_raster_wave(again, end) for end in netlist.endpoints if end.mode]
    first, last = math.floor(start * TICKS), math.ceil(stop * TICKS)
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8") as file:
        writer = VCDWriter(file, timescale="1 ps", date="", version="archsim", init_timestamp=first)
        variables, changes = [], [np.empty((0, 3), np.int64)]
        for index, wave in enumerate(waves):
            begun = np.searchsorted(wave.ticks, first, "right")
            initial = int(wave.values[begun - 1]) if begun else 0
            scope = [re.sub(r"\W", "_", name) for name in wave.scope]
            variables.append(writer.register_var(scope, wave.name, "wire", wave.bits, initial))
            kept = (wave.ticks > first) & (wave.ticks <= last) & (np.diff(wave.values, prepend=0) != 0)
            changes.append(np.column_stack([wave.ticks[kept], np.full(kept.sum(), index), wave.values[kept]]))
        merged = np.concatenate(changes)
        for rows in np.array_split(merged[np.argsort(merged[:, 0], kind="stable")], len(merged) // 100_000 + 1):
            for tick, index, value in rows.tolist():
                writer.change(variables[index], tick, value)
        writer.close(last)


def _default_span(run: Run, problems: Sequence[Problem]) -> tuple[Fraction, Fraction]:
    """A few lines round the first failure, or else at the start of the first picture with a full history."""
    netlist = run.netlist
    line = netlist.mode.total_width / netlist.mode.pixel_clock
    steady = (
        start_time(netlist, run.setup.shifts, next(iter(netlist.sources), None))
        + netlist.history * run.setup.period
        + _LINES_BEFORE * line
    )
    centre = next((Fraction(problem.time_s) for problem in problems if problem.time_s is not None), steady)
    return max(Fraction(0), centre - _LINES_BEFORE * line), centre + _LINES_AFTER * line


def _ticks(edges: NDArray[np.int64], clock: Fraction) -> NDArray[np.int64]:
    return np.asarray(np.rint(edges * float(TICKS / clock)), np.int64)


def _fifo_waves(run: Run, fifo: Fifo) -> Iterator[_Wave]:
    """A level above the depth is a backlog that the real FIFO would have lost."""
    row, sides = run.fifo(fifo.name), []
    for name, clock, ring in (("write", fifo.write_clock, row.written), ("pop", fifo.read_clock, row.popped)):
        ticks, counts = _ticks(run.setup.samples[clock], run.netlist.clocks[clock]), run.sampled_counts(ring)
        sides.append((ticks, counts))
        yield _Wave(("fifos", fifo.name), name, 1, ticks, np.diff(counts, prepend=counts[0]).clip(0, 1))
    ticks = np.union1d(sides[0][0], sides[1][0])
    written, popped = (counts[np.maximum(np.searchsorted(own, ticks, "right") - 1, 0)] for own, counts in sides)
    level = written - popped
    yield _Wave(("fifos", fifo.name), "level", 32, ticks, level.clip(0))


def _pulses(scope: tuple[str, ...], name: str, starts: NDArray[np.int64], stops: NDArray[np.int64]) -> _Wave:
    """High from each start to its stop; pulses may overlap."""
    ticks = np.union1d(starts, stops)
    high = np.searchsorted(np.sort(starts), ticks, "right") > np.searchsorted(np.sort(stops), ticks, "right")
    return _Wave(scope, name, 1, ticks, high.astype(np.int64))


def _raster_wave(run: Run, raster: Endpoint) -> _Wave:
    """High from a line's first late pixel to its last."""
    assert run.setup.command_span
    first, last = (time * run.netlist.clocks[raster.clock] for time in run.setup.command_span)

    def due(picture: int, row: int) -> int:
        return due_edge(raster, run.setup.shifts, picture, row)

    spans = [
        [due(picture, row) + ceil_div(x, raster.lanes) for x in (start, stop)]
        for picture in range(run.setup.pictures[raster.name])
        if due(picture, 0) <= last and first <= due(picture, raster.rows)
        for row, start, stop in late_pixels(run, raster, picture).tolist()
    ]
    starts, stops = _ticks(np.array(spans, np.int64).reshape(-1, 2), run.netlist.clocks[raster.clock]).T
    return _pulses(("rasters", raster.name), "late", starts, stops)


def _bus_waves(run: Run, memory: Memory) -> Iterator[_Wave]:
    scope, clock, part = ("memories", memory.name), bus_clock(memory), memory.part
    timings = run.state.memories[run.index.memories[memory.name]]
    log = run.log[run.log[:, 1] == run.index.memories[memory.name]]

    def pulses(name: str, starts: NDArray[np.int64], clocks: NDArray[np.int64] | int) -> _Wave:
        return _pulses(scope, name, _ticks(starts, clock), _ticks(starts + clocks, clock))

    for name, kind, latency in (("read_data", READ, timings.CL), ("write_data", WRITE, timings.CWL)):
        _, _, start, _, count, apart, _ = log[log[:, 0] == kind].T
        yield pulses(name, start + latency, (count - 1) * apart + timings.burst)
    transfers = log[np.isin(log[:, 0], (READ, WRITE))]
    yield _Wave(
        scope,
        "address",
        48,
        _ticks(transfers[:, 2], clock),
        transfers[:, 3] * geometry(memory).access_bytes % (1 << 48),
    )
    holds = log[log[:, 0] == HOLD]
    yield pulses("held", holds[:, 2], holds[:, 3])
    if part:
        yield pulses("activate", log[log[:, 0] == ACTIVATE][:, 2], 1)
        runs = [start + part.tREFI * np.arange(count) for start, count in log[log[:, 0] == REFRESH][:, 3:5]]
        yield pulses("refresh", np.concatenate([np.empty(0, np.int64), *runs]), part.tRFC)
