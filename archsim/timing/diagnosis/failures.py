"""Lists the ways in which a run failed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from archsim.results.problems import Problem, duration
from archsim.results.simulated import Shown
from archsim.results.timing import UnboundedBacklog
from archsim.timing.analysis.trials import Trials
from archsim.timing.diagnosis.backlog import measured_backlog
from archsim.timing.diagnosis.causes import trace_cause
from archsim.timing.diagnosis.deadlock import deadlock
from archsim.timing.diagnosis.late import first_late_pixels, late_problem
from archsim.timing.diagnosis.remedies import remedy
from archsim.timing.memory.geometry import burst_table
from archsim.timing.run import Run
from archsim.timing.setup import due_edge
from archsim.timing.topology import Topology


def diagnose(trials: Trials, run: Run, shown: Shown) -> list[Problem]:
    """What the run showed comes first, and then what arithmetic foresaw."""
    rates = trials.rates
    if run.starved is not None:
        return [_starvation(run, run.starved), *rates.problems]
    if run.is_stuck():
        return [deadlock(run, rates.topology), *rates.problems]
    backlogs = [backlog] if (backlog := measured_backlog(trials, run)) else []
    late = list(_late_rasters(trials, run, [*rates.problems, *backlogs]))
    tears = list(_tears(rates.topology, run, shown))
    torn = {problem.where for problem in tears}
    foreseen = [problem for problem in rates.problems if problem.kind != "tearing" or problem.where not in torn]
    return late + tears + backlogs + foreseen


def first_failure(run: Run) -> str | None:
    """In a few words, and with no further run."""
    if run.is_stuck():
        return "a deadlock" if run.starved is None else f"'{run.starved}' starves"
    if late := next(iter(first_late_pixels(run)), None):
        verb = "overflows" if late.overflows else "underflows"
        return f"'{late.raster.fifo}' {verb} in frame {late.frame}, line {late.line}"
    return None


def _late_rasters(trials: Trials, run: Run, known: Sequence[Problem]) -> Iterator[Problem]:
    """Later failures may well follow from the first, so only that one is traced."""
    pixels = first_late_pixels(run)
    if not pixels:
        return
    cause = trace_cause(trials.rates, run, pixels[0])
    backlog = next((problem for problem in known if isinstance(problem, UnboundedBacklog)), None)
    yield late_problem(run, pixels[0], cause.text, backlog.fix if backlog else remedy(trials, pixels[0], cause.fifos))
    for later in pixels[1:]:
        yield late_problem(run, later, None, "fix the first failure, from which this may follow")


def _tears(topology: Topology, run: Run, shown: Shown) -> Iterator[Problem]:
    for sink in run.netlist.sinks:
        screens, store = shown[sink.name], topology.buffer_before(sink.fifo)
        torn = [frame for frame, screen in enumerate(screens) if screen.torn]
        if not torn or store is None:
            continue
        frame = torn[0]
        above, below = screens[frame].bands[:2]
        message = (
            f"'{sink.name}' shows picture {above.picture} above line {below.row} of its frame {frame}, and picture "
            f"{below.picture} from there on, as the reader and writer of '{store.name}' pass each other; "
            f"{len(torn)} of {len(screens)} frames tear"
        )
        clock = run.netlist.clocks[sink.clock]
        time = float(due_edge(sink, run.setup.shifts, frame, below.row) / clock) if sink.mode else None
        fix = f"give '{store.writer.block}' 3 buffers" if store.buffers < 3 else "give every frame buffer 3 buffers"
        yield Problem("tearing", store.name, message, fix, frame, below.row, time)


def _starvation(run: Run, name: str) -> Problem:
    store, port = next((store, port) for store in run.netlist.stores for port in store.ports if port.name == name)
    dma = run.dma(name)
    time = int(dma.requested) / run.netlist.clocks[store.clock]
    masters = ", ".join(f"'{master.name}'" for master in run.netlist.masters if master.memory == store.memory)
    message = f"'{store.memory}' never granted the burst that '{name}' raised at {duration(time)}, but served {masters}"
    fix = f"raise the 'priority' of '{port.block}' above theirs, or let them rest and hold the bus for less time"
    line, _, _ = burst_table(store)[dma.burst].tolist()
    return Problem("starvation", name, message, fix, int(dma.picture), line, float(time))
