"""Measures a design's throughput: how fast it goes when no source or sink holds it up."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from archsim.frozen import record
from archsim.hw.components import Endpoint, SteppedLogic, StreamSink, StreamSource
from archsim.hw.netlist import Netlist
from archsim.timing.analysis.rates import Rates, rates
from archsim.timing.analysis.trials import Trials
from archsim.timing.engine import RunProgress, run_netlist
from archsim.timing.kernel.records import SPAN
from archsim.timing.spans import least_frames, with_lookahead
from archsim.timing.topology import RateDomain

_STEADY = Fraction(1, 500)  # by which two periods may differ
_AVERAGED = 4  # periods, if they differ by more


@record
class Shortfall:
    """A domain that, going as fast as it can, makes fewer pictures than it must."""

    domain: RateDomain
    fps: Fraction


@record
class Throughput:
    max_fps: Fraction | None  # of the first source, if every rate rose in step; None if the design gets stuck
    shortfall: Shortfall | None = None  # the worst, of the domains that a raster paces


def measure_throughput(calculated: Rates, progress: RunProgress = None) -> Throughput:
    """Each domain with a source is timed by itself, while the rasters of the others keep their own rates."""
    topology = calculated.topology
    inputs = topology.netlist.sources or topology.netlist.inputs
    fed = [domain for domain in topology.domains if any(each.fifo in domain.fifos for each in inputs)]
    measured = [(domain, fps) for domain in fed if (fps := _flat_out(calculated, domain, progress))]
    if not fed or len(measured) < len(fed):
        return Throughput(None)
    measured.sort(key=lambda each: each[1] / each[0].mode.rate)
    slowest, fps = measured[0]
    short = (Shortfall(domain, fps) for domain, fps in measured if domain.rasters and fps < domain.mode.rate)
    # Pictures that were queued can leave faster than any steady rate, which the arithmetic bounds.
    max_fps = min(rate for rate in (calculated.fps * fps / slowest.mode.rate, calculated.max_fps) if rate)
    return Throughput(max_fps, next(short, None))


def _flat_out(calculated: Rates, domain: RateDomain, progress: RunProgress) -> Fraction | None:
    """Pictures a second. A hold that is rarer than a picture is left out, as it would count in full or not at all."""
    netlist = _with_elastic_rasters(calculated, domain)
    often = [each for each in netlist.masters if each.kind != "block" or 0 < (each.period or 0) * calculated.fps <= 1]
    elastic, frames = rates(replace(netlist, masters=tuple(often))), max(3, least_frames(netlist))
    periods = _last_periods(elastic, domain, frames, 2, progress)
    if periods and abs(periods[0] / periods[1] - 1) > _STEADY:  # as when a writer is still running ahead of its readers
        periods = _last_periods(elastic, domain, 2 * frames + _AVERAGED, _AVERAGED, progress)
    return len(periods) / sum(periods, Fraction(0)) if periods else None


def _last_periods(elastic: Rates, domain: RateDomain, frames: int, count: int, progress: RunProgress) -> list[Fraction]:
    """Seconds between the last pictures' ends at the domain's slowest sink, or at its sources if it has no sink."""
    netlist = elastic.netlist
    sources = [end for end in netlist.sources if end.fifo in domain.fifos]
    sinks = [end for end in netlist.outputs if end.fifo in domain.fifos]
    trials = Trials(elastic, frames, progress=progress)
    setup = trials.setup(frames, trials.shifts())
    # The stores' writers must still be busy while the last pictures are timed.
    ahead = max((store.buffers + 1 for store in netlist.stores if sinks), default=0)
    pictures = {end.name: with_lookahead(elastic.topology, end, frames) for end in sinks}
    pictures |= {end.name: with_lookahead(elastic.topology, end, frames + ahead) for end in sources}
    run = run_netlist(netlist, replace(setup, pictures={**setup.pictures, **pictures}), progress)
    timed = sinks or sources or [each for each in netlist.frame_buffers if each.writer.name in domain.fifos]
    ends = (run.picture_ends(end)[frames - count - 1 : frames] for end in timed)
    periods = [[later - earlier for earlier, later in pairwise(times)] for times in ends]
    return max(periods, key=sum, default=[]) if all(len(each) == count for each in periods) else []


def _with_elastic_rasters(calculated: Rates, domain: RateDomain) -> Netlist:
    """Puts each of its rasters on its island's clock, behind a roomy FIFO, so that none holds the domain up."""
    netlist, fifos = calculated.netlist, dict(calculated.netlist.fifos)

    def made_elastic(end: Endpoint) -> Endpoint:
        fifo = fifos[end.fifo]
        other = calculated.topology.waited_for(end.fifo, full=not isinstance(end, StreamSink))
        if not isinstance(other, SteppedLogic):
            return replace(end, mode=None, initiation_interval=1)
        depth = max(16, min(SPAN, end.columns * end.rows // 2), 0 if isinstance(end, StreamSource) else fifo.depth)
        fifos[fifo.name] = replace(fifo, write_clock=other.clock, read_clock=other.clock, depth=depth, unlimited=False)
        return replace(end, mode=None, initiation_interval=1, clock=other.clock)

    endpoints = [made_elastic(end) for end in domain.rasters]
    return netlist.with_changed(*endpoints, *fifos.values())
