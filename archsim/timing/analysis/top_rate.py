"""Measures a design's throughput: how fast it goes when no source or sink holds it up."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from archsim.hw.components import Endpoint, Island, StreamSink
from archsim.hw.netlist import Netlist
from archsim.timing.analysis.rates import Rates, rates
from archsim.timing.analysis.trials import Trials, least_frames
from archsim.timing.engine import RunProgress, run_netlist
from archsim.timing.kernel.records import SPAN

_STEADY = Fraction(1, 500)  # by which two periods may differ
_AVERAGED = 4  # periods, if they differ by more


def measure_max_fps(calculated: Rates, progress: RunProgress = None) -> Fraction | None:
    """Pictures a second if sources and sinks take back-pressure. A display behind a frame buffer keeps its own rate."""
    netlist = calculated.netlist
    if not netlist.sources:
        return None
    elastic, frames = rates(_with_elastic_rasters(calculated)), max(3, least_frames(netlist))
    periods = _last_periods(elastic, frames, 2, progress)
    if periods and abs(periods[0] / periods[1] - 1) > _STEADY:  # as when a writer is still running ahead of its readers
        periods = _last_periods(elastic, 2 * frames + _AVERAGED, _AVERAGED, progress)
    if not periods:
        return None
    # Pictures that were queued can leave faster than any steady rate.
    return min(rate for rate in (len(periods) / sum(periods, Fraction(0)), elastic.max_fps) if rate)


def _last_periods(calculated: Rates, frames: int, count: int, progress: RunProgress) -> list[Fraction]:
    """Seconds between the last pictures' ends at the slowest sink, or at the sources if no sink is locked to them."""
    netlist = calculated.netlist
    locked = [sink for sink in netlist.sinks if not sink.free_running]
    trials = Trials(calculated, frames, progress=progress)
    setup = trials.setup(frames, trials.shifts())
    # The stores' writers must still be busy while the last pictures are timed.
    ahead = max((store.buffers + 1 for store in netlist.stores if locked), default=0)
    more = {source.name: setup.pictures[source.name] + ahead for source in netlist.sources}
    run = run_netlist(netlist, replace(setup, pictures={**setup.pictures, **more}), progress)
    periods = []
    for end in locked or netlist.sources:
        edges = run.picture_edges(end)[frames - count - 1 : frames, 1].tolist()
        periods.append([(later - earlier) / netlist.clocks[end.clock] for earlier, later in pairwise(edges)])
    return max(periods, key=sum) if all(len(each) == count for each in periods) else []


def _with_elastic_rasters(calculated: Rates) -> Netlist:
    """Puts each locked raster on its island's clock, behind a roomy FIFO, so that it never holds the design up."""
    netlist, fifos = calculated.netlist, dict(calculated.netlist.fifos)

    def made_elastic(end: Endpoint) -> Endpoint:
        if (isinstance(end, StreamSink) and end.free_running) or not end.mode:
            return end
        fifo = fifos[end.fifo]
        other = calculated.topology.waited_for(end.fifo, full=not isinstance(end, StreamSink))
        if not isinstance(other, Island):
            return replace(end, mode=None, initiation_interval=1)
        depth = max(16, min(SPAN, end.columns * end.rows // 2))
        fifos[fifo.name] = replace(fifo, write_clock=other.clock, read_clock=other.clock, depth=depth, unlimited=False)
        return replace(end, mode=None, initiation_interval=1, clock=other.clock)

    endpoints = [made_elastic(end) for end in netlist.endpoints]
    return netlist.with_changed(*endpoints, *fifos.values())
