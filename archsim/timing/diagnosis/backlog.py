"""A backlog that arithmetic did not foresee: the design's measured throughput is below the video's rate."""

from __future__ import annotations

from fractions import Fraction

from archsim.hw.components import Endpoint
from archsim.hw.netlist import Netlist
from archsim.results.problems import Problem
from archsim.results.timing import UnboundedBacklog
from archsim.timing.analysis.measured import bus_figures
from archsim.timing.analysis.rates import Rates, rates
from archsim.timing.analysis.top_rate import measure_max_fps
from archsim.timing.analysis.trials import Trials, with_depths
from archsim.timing.run import Run

DEEPEN = "deepen the FIFOs on which its islands stall; `archsim size` finds the depths"
_ROOMY = 8192  # entries
_JITTER = Fraction(1, 10**6)  # seconds by which a refresh and a few bursts can hold up one picture and not the next
_GROWTH = Fraction(1, 5000)  # of a picture period; a lag that grows by less is not counted


def falls_behind(calculated: Rates, run: Run) -> bool:
    """Whether a source's last picture was taken later, against its raster, than the one before."""
    netlist, last = run.netlist, run.setup.periods - 1
    for source in netlist.sources:
        reader = calculated.topology.reader_of[source.fifo]
        if source.mode and reader.key in run.index.processes:
            ends = run.picture_edges(reader)[max(last - 1, netlist.history) : last + 1, 1]
            if len(ends) == 2:
                taken = int(ends[1] - ends[0]) / netlist.clocks[reader.clocks[0]]
                if taken - _picture_period(netlist, source, last) > max(_GROWTH / source.mode.rate, _JITTER):
                    return True
    return False


def _picture_period(netlist: Netlist, raster: Endpoint, picture: int) -> Fraction:
    """Seconds since the picture before. Two fields' periods can differ by a line."""
    return (raster.line_edge(picture, 0) - raster.line_edge(picture - 1, 0)) / netlist.clocks[raster.clock]


def measured_backlog(trials: Trials, run: Run) -> Problem | None:
    calculated, netlist, max_fps = trials.rates, run.netlist, trials.max_fps
    live = [source for source in netlist.sources if calculated.topology.rasters(source.fifo)]
    if not live or calculated.backlogs or max_fps is None or max_fps >= calculated.fps:
        return None
    if not (trials.too_slow or run.late_rasters() or falls_behind(calculated, run)):
        return None
    message = (
        f"flat out the design makes {float(max_fps):.4g} of the {float(calculated.fps):.4g} pictures a second "
        "needed, so its backlog grows"
    )
    roomy = with_depths(netlist, {name: max(fifo.depth, _ROOMY) for name, fifo in netlist.fifos.items()})
    idle = {name: bus_figures(run, memory).lost.idle for name, memory in netlist.memories.items()}
    if idle and (measure_max_fps(rates(roomy), trials.progress) or 0) < calculated.fps:
        busiest = min(idle, key=idle.__getitem__)
        fix = f"give '{busiest}' longer bursts, a wider bus, a faster clock or fewer other masters"
        return UnboundedBacklog("backlog", busiest, f"{message} and no FIFO depth works", fix)
    return Problem("backlog", live[0].fifo, message, DEEPEN)
