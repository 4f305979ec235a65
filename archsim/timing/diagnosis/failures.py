"""Lists the ways in which a run failed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from archsim.hw.components import FrameStore
from archsim.results.problems import Problem, duration
from archsim.results.timing import UnboundedBacklog
from archsim.timing import changes
from archsim.timing.analysis.caches import with_thrashing
from archsim.timing.analysis.contention import masters_on
from archsim.timing.analysis.tearing import more_buffers
from archsim.timing.analysis.trials import Trials
from archsim.timing.diagnosis.backlog import measured_backlog
from archsim.timing.diagnosis.causes import trace_cause
from archsim.timing.diagnosis.deadlock import deadlock
from archsim.timing.diagnosis.late import first_late_pixels, late_problem
from archsim.timing.diagnosis.remedies import Remedy, remedy
from archsim.timing.kernel.records import TILE_READER
from archsim.timing.memory.geometry import burst_table
from archsim.timing.run import Run
from archsim.timing.setup import due_edge
from archsim.timing.topology import Topology
from archsim.timing.worst.survey import Survey


def diagnose(trials: Trials, run: Run, found: Survey, advise: bool = True) -> list[Problem]:
    """What the run showed comes first, then what a longer one would show, and then what arithmetic foresaw.

    Without `advise`, an overflow or underflow gets no cause and no fix, which take most of the time.
    """
    foreseen = [*trials.rates.problems, *filter(None, [found.tear])]
    if found.witness and run.passes() and not run.tears():
        note = f"; a run of {run.setup.periods:,} frames does not show this, but a longer one does, there or sooner"
        later = _failures(found.witness.trials, found.witness.run, found, foreseen, advise)
        problems = [each if each.frame is None else replace(each, message=each.message + note) for each in later]
    else:
        problems = _failures(trials, run, found, foreseen, advise)
    return with_thrashing(run.netlist, problems)


def _failures(trials: Trials, run: Run, found: Survey, foreseen: Sequence[Problem], advise: bool) -> list[Problem]:
    topology = trials.rates.topology
    if run.starved is not None:
        return [_starvation(run, run.starved), *foreseen]
    if run.is_stuck():
        return [deadlock(run, topology), *foreseen]
    shortfall = found.shortfall or (found.throughput.shortfall if run.late_rasters() else None)
    backlogs = [measured_backlog(trials, run, shortfall)] if shortfall and not trials.rates.backlogs else []
    late = list(_late_rasters(trials, run, [*foreseen, *backlogs], advise))
    tears = [tear for store in topology.netlist.frame_buffers if (tear := _first_tear(topology, run, store))]
    torn = {problem.where for problem in tears}
    return late + tears + backlogs + [each for each in foreseen if each.kind != "tearing" or each.where not in torn]


def _late_rasters(trials: Trials, run: Run, known: Sequence[Problem], advise: bool) -> Iterator[Problem]:
    """Later failures may well follow from the first, so only that one is traced."""
    pixels = first_late_pixels(run)
    if pixels and advise:
        first, *pixels = pixels
        cause = trace_cause(trials.rates, run, first)
        backlog = next((problem for problem in known if isinstance(problem, UnboundedBacklog)), None)
        cure = Remedy(backlog.fix, backlog.changes) if backlog else remedy(trials, first, cause.fifos)
        yield replace(late_problem(run, first, cause.text, cure.words), changes=cure.changes)
    for later in pixels:
        yield late_problem(run, later, None, "fix the first failure, from which this may follow")


def _first_tear(topology: Topology, run: Run, store: FrameStore) -> Problem | None:
    if not (tears := run.tears_of(store)):
        return None
    frame, row, above, below = tears[0]
    sink = next((sink for sink in run.netlist.sinks if topology.locked(sink.fifo, store.readers[0].name)), None)
    rows = sink.rows if sink else store.rows
    line, time = max(row * rows // store.rows, min(1, rows - 1)), None
    if sink and sink.mode:
        time = float(due_edge(sink, run.setup.shifts, frame, line) / run.netlist.clocks[sink.clock])
    written, read = (run.skipped(topology.rasters(port.name)) for port in store.ports)
    reader = f"'{sink.name}' shows" if sink else f"'{store.readers[0].name}' reads"
    message = (
        f"{reader} picture {above + written} above line {line} of its frame {frame + read}, and picture "
        f"{below + written} from there on, as the reader and writer of '{store.name}' pass each other"
    )
    if not run.setup.start:
        message += f"; {len({tear.frame for tear in tears})} of {len(run.hand_overs(store)[0])} frames tear"
    return replace(more_buffers(store, message), frame=frame + read, line=line, time_s=time)


def _starvation(run: Run, name: str) -> Problem:
    """Of a DMA port, or of a process block's bus."""
    netlist, dma = run.netlist, run.state.dmas[run.index.arbiter_port(name)]
    if name in run.index.dmas:
        store, port = next((store, port) for store in netlist.stores for port in store.ports if port.name == name)
        block, memory, frame = port.block, netlist.memories[store.memory], int(dma.picture)
        line = None if dma.kind == TILE_READER else int(burst_table(store)[dma.burst, 0])
    else:
        master = next(master for master in netlist.masters if master.name == name)
        block, memory, frame, line = name, netlist.memories[master.memory], None, None
    time = int(dma.requested) / memory.port_clock
    masters = ", ".join(f"'{each.name}'" for each in masters_on(netlist, memory) if each.name != name) or "the others"
    message = f"'{memory.name}' never granted the burst that '{name}' raised at {duration(time)}, but served {masters}"
    fix = f"raise the 'priority' of '{block}' above that of {masters}, or let the other masters take less of the bus"
    ranked = changes.video_first(netlist, memory)
    return Problem("starvation", name, message, fix, frame, line, float(time), changes=ranked)
