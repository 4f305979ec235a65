"""How much of the video's time, and of its bus, a process block took in a run."""

from __future__ import annotations

import numpy as np

from archsim.hw.components import Endpoint, StreamSource
from archsim.results.simulated import ProcessFigures
from archsim.timing.run import Run
from archsim.timing.topology import Topology


def process_figures(run: Run, topology: Topology, end: Endpoint) -> ProcessFigures:
    """A picture's time is that of its beats, and of the work that follows each read or comes before each write."""
    steps, pictures = end.rows * end.columns, len(run.picture_edges(end))
    first_steps, _, edges_away, bus_bytes = np.array(run.line_requests[end.name], np.int64).reshape(-1, 4).T
    worked_on = first_steps if isinstance(end, StreamSource) else np.maximum(first_steps - 1, 0)
    away = np.bincount(worked_on // steps, edges_away, pictures)[:pictures]
    busy = (away + steps * end.initiation_interval) * float(topology.rate(end.fifo) / run.netlist.clocks[end.clock])
    if not pictures:
        return ProcessFigures(None, None, None)
    moved = int(np.ptp(bus_bytes[first_steps <= pictures * steps]))
    return ProcessFigures(moved / pictures, float(busy.mean()), float(busy.max()))
