"""Works out what each display showed: which pictures, torn where, and which pixels it missed."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from archsim.netlist.model import Endpoint
from archsim.timing.engine import Run
from archsim.timing.layout import opening_tokens
from archsim.timing.shown import Band, Miss, Screen
from archsim.timing.stepper.state import SHOWS
from archsim.timing.topology import Topology


def screens_of(run: Run, topology: Topology) -> dict[str, tuple[Screen, ...]]:
    return {sink.name: _screens(run, topology, sink) for sink in run.netlist.sinks}


def late_pixels(run: Run, raster: Endpoint) -> dict[int, list[Miss]]:
    """By picture: each line's stretch from its first late pixel to its last."""
    late, gear = run.late_lines(raster), run.netlist.fifos[raster.fifo].gear
    tokens = np.append(opening_tokens(gear), raster.columns) if gear else np.arange(raster.columns + 1)
    pixels = np.minimum(tokens * raster.lanes, raster.width)
    lines = np.flatnonzero(late[:, 2])
    misses = defaultdict(list)
    for line, start, stop in np.column_stack([lines, pixels[late[lines, 0]], pixels[late[lines, 1]]]).tolist():
        misses[line // raster.rows].append(Miss(line % raster.rows, start, stop))
    return misses


def _screens(run: Run, topology: Topology, sink: Endpoint) -> tuple[Screen, ...]:
    fifo = run.fifo(sink.fifo)
    arrived = min(run.state.rings[fifo.written].count, run.state.rings[fifo.popped].count)
    count = int(arrived // (fifo.line_entries * sink.rows))
    bands = _bands(run, topology, sink.fifo, sink.rows)
    misses = late_pixels(run, sink)
    # A pixel that a source could not hand over is missing too, if it has the same place on this screen.
    lost = [late_pixels(run, end) for end in run.netlist.sources if (end.width, end.rows) == (sink.width, sink.rows)]
    screens = []
    for picture in range(count):
        own = bands.get(picture) or [Band(0, picture)]
        missed = misses.get(picture, [])
        for band, stop in zip(own, [band.row for band in own[1:]] + [sink.rows], strict=True):
            missed += [miss for source in lost for miss in source.get(band.picture, ()) if band.row <= miss.row < stop]
        screens.append(Screen(tuple(own), tuple(missed)))
    return tuple(screens)


def _bands(run: Run, topology: Topology, fifo: str, rows: int) -> dict[int, list[Band]]:
    """By picture; empty if no frame buffer comes before the FIFO. Rows are scaled to a picture of `rows`."""
    store = topology.buffer_before(fifo)
    if store is None:
        return {}
    chained = topology.buffer_before(store.writer.name) not in (None, store)
    earlier = _bands(run, topology, store.writer.name, rows) if chained else {}
    changes = run.log[(run.log[:, 0] == SHOWS) & (run.log[:, 1] == run.netlist.stores.index(store))]
    bands: dict[int, list[Band]] = defaultdict(list)
    for picture, stored_row, written in changes[:, 2:5].tolist():
        row = stored_row * rows // store.rows
        # Reader and writer can pass each other more than once within a row, or tear the first one.
        row = max(row, 1) if bands[picture] and rows > 1 else row
        source = earlier.get(written) or [Band(0, written)]
        here = [band.picture for band in source if band.row <= row][-1]
        kept = [band for band in bands[picture] if band.row < row]
        bands[picture] = kept + [Band(row, here)] + [band for band in source if band.row > row]
    return bands
