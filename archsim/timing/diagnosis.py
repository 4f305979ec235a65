"""Says where and when a run failed, traces the cause, and tries changes until one fixes it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from archsim.netlist.model import Endpoint, Island, Store
from archsim.timing.deadlock import deadlock, describe
from archsim.timing.engine import Run
from archsim.timing.figures import bus_figures
from archsim.timing.layout import process_key
from archsim.timing.problems import Problem, duration, megabytes_a_second, megahertz
from archsim.timing.screens import late_pixels
from archsim.timing.setup import due_edge, origin
from archsim.timing.shown import Shown
from archsim.timing.trials import Trials, is_stuck, late_rasters, passes, with_depths

_NOTABLE_STALLS = 0.01  # of the time before a failure
_DEEPEST_TRIED = 1 << 20
_GROWTH = Fraction(1, 5000)  # of a picture period: less is the jitter of clocks and refresh
_LOSS_WORDS = {
    "refresh": "refresh",
    "rows": "opening rows",
    "turnaround": "turning between reads and writes",
    "bank_group": "staying in one bank group",
    "port": "waiting for write data",
    "held": "another master holding it",
}


@dataclass(frozen=True)
class _Lapse:
    """A raster's first late pixel."""

    raster: Endpoint
    frame: int
    line: int
    x: int
    time: Fraction


def diagnose(trials: Trials, run: Run, shown: Shown) -> list[Problem]:
    """The first failure comes first. Later ones may well follow from it, so only that one is traced."""
    rates = trials.rates
    if run.starved is not None:
        return [_starvation(run, run.starved), *rates.problems]
    if is_stuck(run):
        return [deadlock(run, rates.topology), *rates.problems]
    backlog = _backlog(trials, run)
    lapses = sorted((_first_lapse(run, raster) for raster in late_rasters(run)), key=lambda lapse: lapse.time)
    problems = []
    if lapses:
        cause, fifos = _trace(trials, run, lapses[0])
        hopeless = [problem for problem in rates.problems + backlog if problem.kind == "backlog"]
        fix = hopeless[0].fix if hopeless else _remedy(trials, run, lapses[0], fifos)
        problems.append(_late(run, lapses[0], f", because {cause}", fix))
        problems += [_late(run, lapse, "", "fix the first failure, from which this may follow") for lapse in lapses[1:]]
    tears = _tears(trials, run, shown)
    torn = {problem.where for problem in tears}
    foreseen = [problem for problem in rates.problems if problem.kind != "tearing" or problem.where not in torn]
    return problems + tears + backlog + foreseen


def _first_lapse(run: Run, raster: Endpoint) -> _Lapse:
    frame, misses = min(late_pixels(run, raster).items())
    edge = due_edge(raster, run.setup.shifts, frame, misses[0].row) + misses[0].start // raster.lanes
    return _Lapse(raster, frame, misses[0].row, misses[0].start, edge / run.netlist.clocks[raster.clock])


def _late(run: Run, lapse: _Lapse, cause: str, fix: str) -> Problem:
    raster, is_source = lapse.raster, lapse.raster in run.netlist.sources
    lines = int(np.count_nonzero(run.late_lines(raster)[:, 2]))
    state = "full when it had" if is_source else "empty when it needed"
    message = (
        f"'{raster.name}' found the FIFO '{raster.fifo}' ({run.netlist.fifos[raster.fifo].depth} entries) {state} "
        f"pixel {lapse.x} of line {lapse.line} in frame {lapse.frame}{cause}; {lines:,} line{'s' * (lines > 1)} lost pixels"
    )
    return Problem(
        "overflow" if is_source else "underflow", raster.fifo, message, fix, lapse.frame, lapse.line, float(lapse.time)
    )


def _trace(trials: Trials, run: Run, lapse: _Lapse) -> tuple[str, list[str]]:
    """Runs up to the failure again, and follows the longest waits just before it. Gives the cause, and the FIFOs."""
    netlist, raster = run.netlist, lapse.raster
    assert raster.mode
    lead_up = (
        max(raster.mode.total_width // raster.lanes, 2 * netlist.fifos[raster.fifo].depth)
        / netlist.clocks[raster.clock]
    )
    watch = (max(Fraction(0), lapse.time - lead_up), lapse.time)
    again = Run(netlist, replace(run.setup, watch=watch, stop=lapse.time + lead_up, samples={}, keep=False))
    fifos, full, steps = [raster.fifo], raster in netlist.sources, []
    while True:
        link = trials.rates.topology.links[fifos[-1]]
        part = link.reader if full else link.writer
        if isinstance(part, Store):
            steps.append(_memory_cause(trials, run, part, fifos[-1]))
        elif isinstance(part, Endpoint):
            steps.append(f"'{part.name}' {'had not yet taken' if full else 'had not yet given'} the pixels")
        elif wait := _longest_wait(again, part, fifos, float((watch[1] - watch[0]) * netlist.clocks[part.clock])):
            fifos.append(wait[0])
            full = wait[1]
            steps.append(f"{describe(part)} waited for {'room in' if full else 'data from'} '{wait[0]}'")
            continue
        else:
            clock = netlist.clocks[part.clock]
            steps.append(f"{describe(part)} could go no faster than a step a clock at {megahertz(clock)}")
        return ", as ".join(steps), fifos


def _longest_wait(run: Run, island: Island, passed: list[str], edges: float) -> tuple[str, bool] | None:
    waits = [
        (int(port.watched), fifo, writes)
        for (process, fifo, writes), port in zip(run.layout.ports, run.state.ports, strict=True)
        if process == process_key(island) and fifo not in passed
    ]
    longest, fifo, writes = max(waits, default=(0, "", False))
    return (fifo, writes) if longest > _NOTABLE_STALLS * edges else None


def _memory_cause(trials: Trials, run: Run, store: Store, port: str) -> str:
    memory = run.netlist.memories[store.memory]
    line_load = trials.rates.to_json()["memories"][memory.name]["line_load"]
    figures = bus_figures(run, memory)
    wait = int(run.state.dmas[run.layout.dmas[port]].longest_wait) / memory.port_clock
    text = (
        f"'{memory.name}' fell behind: a line needs {megabytes_a_second(line_load * memory.bandwidth)} of its "
        f"{megabytes_a_second(memory.bandwidth)}, and '{port}' waited up to {duration(wait)} for a grant"
    )
    if others := sum(master["bytes_per_s"] for master in figures["masters"].values()):
        text += f", while other masters took {megabytes_a_second(others)}"
    share, cause = max((figures["lost"][cause], cause) for cause in _LOSS_WORDS)
    return f"{text} ({share:.1%} of the bus went on {_LOSS_WORDS[cause]})" if share >= 0.001 else text


def _remedy(trials: Trials, run: Run, lapse: _Lapse, fifos: list[str]) -> str:
    """Each change is simulated before it is proposed."""
    netlist = run.netlist
    trials = replace(trials, frames=min(trials.frames, max(lapse.frame + 2, netlist.history + 2)))
    for sink in netlist.sinks:
        if sink.mode and not sink.free and sink.offset is not None:
            sinks = tuple(replace(each, offset=None) if each is sink else each for each in netlist.sinks)
            if passes(opened := trials.of(replace(netlist, sinks=sinks)).run()):
                shifts = opened.setup.shifts
                least = due_edge(sink, shifts, 0) / netlist.clocks[sink.clock] - origin(netlist, shifts)
                return f"leave out the offset of '{sink.name}', to get the least that passes: about {duration(least)}"

    def deepened(names: list[str], depth: int) -> bool:
        return passes(
            trials.of(with_depths(netlist, {name: max(depth, netlist.fifos[name].depth) for name in names})).run()
        )

    ends = [end.fifo for end in netlist.sources + netlist.sinks]
    groups = [*([name] for name in reversed(fifos)), list(dict.fromkeys(fifos + ends)), list(netlist.fifos)]
    for names in groups:
        if deepened(names, _DEEPEST_TRIED):
            depth = 1 << min(netlist.fifos[name].depth for name in names).bit_length()
            while depth < _DEEPEST_TRIED and not deepened(names, depth):
                depth *= 2
            listed = ", ".join(f"'{name}'" for name in names if netlist.fifos[name].depth < depth)
            return f"deepen {listed} to {depth} entries, which passes; `archsim size` finds the least depths"
    return "deeper FIFOs do not help: raise the clock or bandwidth named as the cause, or the port's priority"


def _backlog(trials: Trials, run: Run) -> list[Problem]:
    """A backlog that arithmetic did not foresee: the design's top rate is too low, and it does fall further behind."""
    rates, netlist = trials.rates, run.netlist
    if rates.overloads or trials.max_fps is None or trials.max_fps >= rates.fps:
        return []
    for source in netlist.sources:
        reader = rates.topology.links[source.fifo].reader
        if not rates.topology.rasters(source.fifo):
            continue
        if not late_rasters(run) and not isinstance(reader, Store):
            ends = run.picture_edges(reader)[trials.frames - 2 : trials.frames, 1]
            if len(ends) < 2 or int(ends[1] - ends[0]) / netlist.clocks[reader.clock] * rates.fps < 1 + _GROWTH:
                continue
        elif not late_rasters(run) and trials.max_fps > rates.fps * 0.99:
            continue
        message = (
            f"flat out the design makes {float(trials.max_fps):.4g} pictures a second of the {float(rates.fps):.4g} "
            "needed, so its backlog grows"
        )
        idle = {name: bus_figures(run, memory)["lost"]["idle"] for name, memory in netlist.memories.items()}
        if busiest := min(idle, key=idle.__getitem__, default=None):
            if idle[busiest] < 0.05:
                fix = f"give '{busiest}' longer bursts, a wider bus, a faster clock or fewer other masters"
                return [Problem("backlog", busiest, f"{message} and no FIFO depth works", fix)]
        return [
            Problem("backlog", source.fifo, message, "deepen the FIFOs on which its islands stall: run `archsim size`")
        ]
    return []


def _tears(trials: Trials, run: Run, shown: Shown) -> list[Problem]:
    problems = []
    for sink in run.netlist.sinks:
        torn = [(frame, screen) for frame, screen in enumerate(shown[sink.name]) if screen.torn]
        if torn and (store := trials.rates.topology.buffer_before(sink.fifo)):
            frame, (above, below, *_) = torn[0][0], torn[0][1].bands
            message = (
                f"'{sink.name}' shows picture {above.picture} above line {below.row} of its frame {frame}, and picture "
                f"{below.picture} from there on, as the reader and writer of '{store.name}' pass each other; "
                f"{len(torn)} of {len(shown[sink.name])} frames tear"
            )
            time = (
                due_edge(sink, run.setup.shifts, frame, below.row) / run.netlist.clocks[sink.clock]
                if sink.mode
                else None
            )
            fix = f"give '{store.writer.block}' 3 buffers" if store.buffers < 3 else "give every frame buffer 3 buffers"
            problems.append(Problem("tearing", store.name, message, fix, frame, below.row, time and float(time)))
    return problems


def _starvation(run: Run, port: str) -> Problem:
    store = next(store for store in run.netlist.stores if port in [dma.name for dma in (store.writer, *store.readers)])
    dma = run.state.dmas[run.layout.dmas[port]]
    time = int(dma.raised) / run.netlist.clocks[store.clock]
    masters = ", ".join(f"'{master.name}'" for master in run.netlist.masters if master.memory == store.memory)
    message = f"'{store.memory}' never granted the burst that '{port}' raised at {duration(time)}, but served {masters}"
    fix = f"raise the priority of '{port}' above theirs, or let them rest"
    line = int(run.numbers(run.state.stores[dma.store].bursts + 3 * dma.burst, 1)[0])
    return Problem("starvation", port, message, fix, int(dma.picture), line, float(time))
