"""Whether a steady run keeps its rate, although nothing in it was late."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from archsim.timing import spans
from archsim.timing.analysis.top_rate import Shortfall
from archsim.timing.run import Run
from archsim.timing.setup import due_edge
from archsim.timing.topology import RateDomain, Topology


def lag_grows(topology: Topology, run: Run, domain: RateDomain) -> bool:
    """Whether some part of a domain ends its pictures ever later. Deep FIFOs can hide that for a long time."""
    until = _all_busy_until(topology, run)
    for ends in _picture_ends(run, domain):
        lags = [end - picture / domain.mode.rate for picture, end in enumerate(ends) if end <= until]
        lags = lags[min(run.netlist.history, len(lags) // 2) :]
        third = len(lags) // 3
        if not third or min(lags[:third]) < min(lags[third:-third]) < min(lags[-third:]):
            return True
    return False


def free_rate(topology: Topology, run: Run, domain: RateDomain) -> Fraction:
    """Pictures a second that a free-running domain made while all the rasters were busy."""
    since, until = spans.steady_from(topology, run.setup.shifts), _all_busy_until(topology, run)
    rates = []
    for ends in _picture_ends(run, domain):
        steady = [end for end in ends if end <= since][-1:] + [end for end in ends if since < end <= until]
        rates.append((len(steady) - 1) / (steady[-1] - steady[0]) if len(steady) > 1 else Fraction(0))
    return min(rates, default=domain.mode.rate)


def dropping_domain(topology: Topology, run: Run) -> Shortfall | None:
    """A free-running domain that passes fewer pictures than it must."""
    free = (domain for domain in topology.domains if domain.has_deadline and not domain.rasters)
    measured = (Shortfall(domain, free_rate(topology, run, domain)) for domain in free)
    return next((each for each in measured if each.fps < each.domain.mode.rate), None)


def _all_busy_until(topology: Topology, run: Run) -> Fraction:
    """Seconds at which the first domain's raster stops."""
    setup, clocks = run.setup, run.netlist.clocks
    leads = (domain.rasters[0] for domain in spans.paced_domains(topology))
    return min(due_edge(end, setup.shifts, setup.pictures[end.name]) / clocks[end.clock] for end in leads)


def _picture_ends(run: Run, domain: RateDomain) -> Iterator[list[Fraction]]:
    """For each part of a domain that can fall behind: the seconds at which it ended its pictures."""
    netlist = run.netlist
    for part in (*netlist.stepped, *(sink for sink in netlist.outputs if sink not in netlist.rasters)):
        if domain.fifos & {*part.input_fifos, *part.output_fifos}:
            yield run.picture_ends(part)
    yield from (run.filled(store) for store in netlist.frame_buffers if store.writer.name in domain.fifos)
