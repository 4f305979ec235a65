"""A backlog that arithmetic did not foresee: a domain's measured throughput is below its picture rate."""

from __future__ import annotations

from fractions import Fraction

from archsim.hw.components import Endpoint
from archsim.results.problems import Problem, Settings
from archsim.results.timing import UnboundedBacklog
from archsim.timing import changes
from archsim.timing.analysis.measured import bus_figures
from archsim.timing.analysis.process_load import process_figures
from archsim.timing.analysis.top_rate import Shortfall, measure_throughput
from archsim.timing.analysis.trials import Trials, deepest, with_depths
from archsim.timing.run import Run
from archsim.timing.topology import RateDomain
from archsim.timing.worst.lag import dropping_domain

_DEEPEN = "deepen the FIFOs on which its islands stall; `archsim size` finds the depths"
_ROOMY = 8192  # entries


def measured_backlog(trials: Trials, run: Run, shortfall: Shortfall) -> Problem:
    """The cause is a process that has too little time; or the FIFOs, if roomy ones end it; or the busiest memory."""
    netlist, domain = run.netlist, shortfall.domain
    made = f"{float(shortfall.fps):.4g} of the {float(domain.mode.rate):.4g} pictures a second needed"
    if domain.rasters:
        where, message = domain.rasters[0].fifo, f"flat out the design makes {made}, so its backlog grows"
    else:
        buffer = trials.rates.topology.buffer_before(min(domain.fifos))
        where = buffer.name if buffer else min(domain.fifos)
        message = f"the logic that reads '{where}' makes {made}, so pictures are dropped"
    memories = {store.memory for store in netlist.stores for port in store.ports if port.name in domain.fifos}
    idle = {name: bus_figures(run, netlist.memories[name]).lost.idle for name in sorted(memories)}
    busiest = netlist.memories[min(idle, key=idle.__getitem__)] if idle else None
    faster = [*changes.video_first(netlist, busiest), *changes.faster_bus(busiest, 0)] if busiest else []
    if slow := _slowest_process(trials, run, domain):
        end, busy = slow
        message += f": the process of '{end.name}' needs up to {busy:.1%} of a frame's time, its beats included"
        fix = f"make '{end.name}' quicker, let it work while its next lines move, or raise the clock '{end.clock}'"
        quicker = changes.faster_logic(netlist, end.clock, netlist.clocks[end.clock] * Fraction(busy))
        return UnboundedBacklog("backlog", end.name, message, fix, changes=[*quicker[1:3], *faster])
    if busiest and _is_short_with_roomy_fifos(trials, domain):
        fix = f"give '{busiest.name}' longer bursts, a wider bus, a faster clock or fewer other masters"
        return UnboundedBacklog("backlog", busiest.name, f"{message} and no FIFO depth works", fix, changes=faster)
    return Problem("backlog", where, message, _DEEPEN, changes=[*_deeper(trials, domain), *faster])


def _slowest_process(trials: Trials, run: Run, domain: RateDomain) -> tuple[Endpoint, float] | None:
    """Of those that take longer than a frame for some picture."""
    ends = (end for end in run.netlist.process_ends if end.fifo in domain.fifos)
    loads = [(end, process_figures(run, trials.rates.topology, end).worst_busy or 0) for end in ends]
    return max((each for each in loads if each[1] > 1), key=lambda each: each[1], default=None)


def _is_short_with_roomy_fifos(trials: Trials, domain: RateDomain) -> bool:
    netlist = trials.netlist
    depths = {name: max(fifo.depth, min(_ROOMY, deepest(netlist, name))) for name, fifo in netlist.fifos.items()}
    roomy = trials.of(with_depths(netlist, depths))
    if domain.rasters:
        return measure_throughput(roomy.rates, trials.progress).shortfall is not None
    run = Trials(roomy.rates, trials.frames, progress=trials.progress, steady=True).run(explain=True)
    return dropping_domain(roomy.rates.topology, run) is not None


def _deeper(trials: Trials, domain: RateDomain) -> list[Settings]:
    fifos = [fifo for name, fifo in trials.netlist.fifos.items() if name in domain.fifos]
    deeper = [changes.depth_settings({fifo.name: max(fifo.depth, fifo.safe_depth) * 4 for fifo in fifos})]
    return changes.safe_depths(fifos) + deeper
