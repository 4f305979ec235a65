"""Says where and when a run failed, traces the cause, and tries changes until one fixes it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from archsim.hw.components import Endpoint, FrameStore, Island
from archsim.hw.netlist import Netlist
from archsim.results.problems import Problem, duration, megabytes_a_second, megahertz
from archsim.results.screens import Shown
from archsim.timing.deadlock import deadlock, describe
from archsim.timing.doubts import entries_in_flight
from archsim.timing.engine import Run
from archsim.timing.figures import bus_figures
from archsim.timing.geometry import bus_clock
from archsim.timing.rates import Rates
from archsim.timing.screens import late_pixels
from archsim.timing.setup import UNLIMITED, due_edge, offset_of, tokens_held
from archsim.timing.stepper.state import HOLD
from archsim.timing.top_rate import measure_max_fps
from archsim.timing.trials import (
    Trials,
    deepest,
    is_stuck,
    late_rasters,
    least_frames,
    passes,
    with_depths,
)

_NOTABLE_STALLS = 0.01  # of the time before a failure
_PIPELINE_EDGES = 64  # by which a stall may come before its effect
_ROOMY = 8192  # entries
_DEEPEN = "deepen the FIFOs on which its islands stall; `archsim size` finds the depths"
_NO_DEPTH = "deeper FIFOs do not help: raise the clock or bandwidth named as the cause, or the port's priority"
_JITTER = Fraction(1, 10**6)  # seconds by which a refresh and a few bursts can hold up one picture and not the next
_GROWTH = Fraction(1, 5000)  # of a picture period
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
        fix = hopeless[0].fix if hopeless else _DEEPEN
        if fix == _DEEPEN:
            fix = _remedy(trials, run, lapses[0], fifos) or _NO_DEPTH
            if slow := rates.slowest_over_a_line(lapses[0].raster.fifo):
                fix = f"{slow.line.fix}, to keep up over a line; {'' if fix == _NO_DEPTH else 'or '}{fix}"
        problems.append(_late(run, lapses[0], f", because {cause}", fix))
        problems += [_late(run, lapse, "", "fix the first failure, from which this may follow") for lapse in lapses[1:]]
    tears = _tears(trials, run, shown)
    torn = {problem.where for problem in tears}
    foreseen = [problem for problem in rates.problems if problem.kind != "tearing" or problem.where not in torn]
    return problems + tears + backlog + foreseen


def first_failure(run: Run) -> str | None:
    """In a few words, and with no further run."""
    if is_stuck(run):
        return "a deadlock" if run.starved is None else f"'{run.starved}' starves"
    lapses = [_first_lapse(run, raster) for raster in late_rasters(run)]
    if lapse := min(lapses, key=lambda lapse: lapse.time, default=None):
        verb = "overflows" if lapse.raster in run.netlist.sources else "underflows"
        return f"'{lapse.raster.fifo}' {verb} in frame {lapse.frame}, line {lapse.line}"
    return None


def _first_lapse(run: Run, raster: Endpoint) -> _Lapse:
    frame = int(np.flatnonzero(run.late_lines(raster)[:, 2])[0]) // raster.rows
    row, x, _ = late_pixels(run, raster, frame)[0].tolist()
    edge = due_edge(raster, run.setup.shifts, frame, row) + x // raster.lanes
    return _Lapse(raster, frame, row, x, edge / run.netlist.clocks[raster.clock])


def _late(run: Run, lapse: _Lapse, cause: str, fix: str) -> Problem:
    raster, is_source = lapse.raster, lapse.raster in run.netlist.sources
    fifo = run.netlist.fifos[raster.fifo]
    lines = int(np.count_nonzero(run.late_lines(raster)[:, 2]))
    state = "full when it had" if is_source else "empty when it needed"
    message = (
        f"'{raster.name}' found the FIFO '{raster.fifo}' ({fifo.depth} x {fifo.bits} bits) {state} "
        f"pixel {lapse.x} of line {lapse.line} in frame {lapse.frame}{cause}; "
        f"{lines:,} line{'s' * (lines > 1)} lost pixels"
    )
    return Problem(
        "overflow" if is_source else "underflow", raster.fifo, message, fix, lapse.frame, lapse.line, float(lapse.time)
    )


def _trace(trials: Trials, run: Run, lapse: _Lapse) -> tuple[str, list[str]]:
    """Runs up to the failure again, and follows the longest waits just before it. Gives the cause, and the FIFOs."""
    netlist, raster = run.netlist, lapse.raster
    lead_up = (2 * tokens_held(netlist.fifos[raster.fifo]) + _PIPELINE_EDGES) / netlist.clocks[raster.clock]
    watch = (max(Fraction(0), lapse.time - lead_up), lapse.time)
    again = Run(
        netlist, replace(run.setup, watch=watch, commands=watch, stop=lapse.time + lead_up, samples={}, keep=False)
    )
    fifos, full, steps = [raster.fifo], raster in netlist.sources, []
    while True:
        fifo, link = netlist.fifos[fifos[-1]], trials.rates.topology.links[fifos[-1]]
        part = link.reader if full else link.writer
        if isinstance(part, FrameStore):
            steps.append(_memory_cause(trials, run, again, part, fifos[-1]))
        elif isinstance(part, Endpoint):
            steps.append(f"'{part.name}' {'had not yet taken' if full else 'had not yet given'} the pixels")
        elif not fifo.gearbox and fifo.depth < entries_in_flight(trials.rates.topology, fifo.name):
            steps.append(f"the FIFO '{fifos[-1]}' is too shallow to pass an entry on every clock")
        elif wait := _longest_wait(again, part, fifos):
            fifos.append(wait[0])
            full = wait[1]
            steps.append(f"{describe(part)} waited for {'room in' if full else 'data from'} '{wait[0]}'")
            continue
        else:
            clock = netlist.clocks[part.clock]
            steps.append(f"{describe(part)} could go no faster than a step a clock at {megahertz(clock)}")
        cause, slow = ", as ".join(steps), trials.rates.slowest_over_a_line(raster.fifo)
        if slow and slow.line.need not in cause:  # the waits can lead away from it, to a display that waits for it
            cause = f"the {slow.kind} '{slow.name}' is too slow: a line needs {slow.line.need}; meanwhile {cause}"
        return cause, fifos


def _longest_wait(run: Run, island: Island, passed: list[str]) -> tuple[str, bool] | None:
    """Waiting for a raster source is what an island does when all is well, so any other wait comes first."""
    on_time = [source.fifo for source in run.netlist.sources if source.mode]
    process, waits = run.process(island), []
    unfinished = max(0, process.watch_to - max(process.edge, process.watch_from))  # the run stopped during this wait
    for index in range(process.first_port, process.first_port + process.ports):
        _, fifo, writes = run.layout.ports[index]
        waited = int(run.state.ports[index].watched + (unfinished if index == process.blocked else 0))
        if fifo not in passed and waited > _NOTABLE_STALLS * (process.watch_to - process.watch_from):
            waits.append((fifo not in on_time, waited, fifo, writes))
    return max(waits)[2:] if waits else None


def _memory_cause(trials: Trials, run: Run, lead_up: Run, store: FrameStore, port: str) -> str:
    memory = run.netlist.memories[store.memory]
    holds = lead_up.log[(lead_up.log[:, 0] == HOLD) & (lead_up.log[:, 1] == run.layout.memories[memory.name])]
    if len(holds):
        return f"another master held '{memory.name}' for {duration(int(holds[-1, 3]) / bus_clock(memory))}"
    line_load = trials.rates.to_json()["memories"][memory.name]["line_load"]
    figures = bus_figures(run, memory)
    wait = int(run.state.dmas[run.layout.dmas[port]].longest_wait) / memory.port_clock
    text = (
        f"'{memory.name}' fell behind: a line needs {megabytes_a_second(line_load * memory.bandwidth)} of its "
        f"{megabytes_a_second(memory.bandwidth)}, and '{port}' waited up to {duration(wait)} for a grant"
    )
    if port != store.writer.name and memory.read_latency > wait:
        text += f" and then {duration(memory.read_latency)}, its read_latency, for the data"
    if others := sum(master["bytes_per_s"] for master in figures["masters"].values()):
        text += f", while other masters took {megabytes_a_second(others)}"
    share, cause = max((figures["lost"][cause], cause) for cause in _LOSS_WORDS)
    return f"{text} ({share:.1%} of the bus went on {_LOSS_WORDS[cause]})" if share >= 0.001 else text


def _remedy(trials: Trials, run: Run, lapse: _Lapse, fifos: list[str]) -> str | None:
    """Each change is simulated before it is proposed."""
    netlist, whole = run.netlist, trials
    trials = replace(trials, frames=min(trials.frames, max(lapse.frame + 2, least_frames(netlist))), max_fps=None)
    for sink in netlist.sinks:
        is_fixed = sink.mode and not sink.free_running and sink.offset is not None
        if is_fixed and passes(opened := whole.of(netlist.with_changed(replace(sink, offset=None))).run()):
            least = offset_of(trials.rates.topology, opened.setup.shifts, sink)
            return f"leave out the offset of '{sink.name}', to get the least that passes: about {duration(least)}"

    def deepened(names: list[str], depth: int) -> Mapping[str, int]:
        depths = {name: min(depth, deepest(netlist, name)) for name in names}
        return {name: depth for name, depth in depths.items() if depth > netlist.fifos[name].depth}

    def works(depths: Mapping[str, int], on: Trials = trials) -> bool:
        changed = on.of(with_depths(netlist, depths))
        return bool(depths) and passes(tried := changed.run()) and not falls_behind(changed.rates, tried)

    ends = [end.fifo for end in netlist.endpoints]
    for names in [*([name] for name in reversed(fifos)), list(dict.fromkeys(fifos + ends)), list(netlist.fifos)]:
        if works(deepened(names, UNLIMITED)):
            depths = next(depths for shift in range(1, 64) if works(depths := deepened(names, 1 << shift)))
            for name in list(depths):
                fewer = {other: depth for other, depth in depths.items() if other != name}
                depths = fewer if works(fewer) else depths
            # The search ran only as far as the failure, and later frames may need more.
            for deeper in ({name: depth << shift for name, depth in depths.items()} for shift in range(3)):
                if trials.frames == whole.frames or works(deeper, replace(trials, frames=whole.frames)):
                    listed = ", ".join(f"'{name}' to {depth}" for name, depth in deeper.items())
                    return f"deepen {listed} entries, which passes; `archsim size` finds the least depths"
            return _DEEPEN
    return None


def falls_behind(rates: Rates, run: Run) -> bool:
    """Whether a source's last picture was taken later, against its raster, than the one before."""
    netlist, last = run.netlist, run.setup.periods - 1
    for source in netlist.sources:
        reader = rates.topology.links[source.fifo].reader
        if source.mode and not isinstance(reader, FrameStore):
            ends = run.picture_edges(reader)[max(last - 1, netlist.history) : last + 1, 1]
            if len(ends) == 2:
                lag = int(ends[1] - ends[0]) / netlist.clocks[reader.clock] - _interval(netlist, source, last)
                if lag > max(_GROWTH / source.mode.rate, _JITTER):
                    return True
    return False


def _interval(netlist: Netlist, raster: Endpoint, picture: int) -> Fraction:
    """Two fields can differ by a line."""
    return (raster.line_edge(picture, 0) - raster.line_edge(picture - 1, 0)) / netlist.clocks[raster.clock]


def _backlog(trials: Trials, run: Run) -> list[Problem]:
    """A backlog that arithmetic did not foresee: the design's top rate is too low, and the run bears that out."""
    rates, netlist = trials.rates, run.netlist
    forced = [source for source in netlist.sources if rates.topology.rasters(source.fifo)]
    if not forced or rates.backlogs or trials.max_fps is None or trials.max_fps >= rates.fps:
        return []
    if not (trials.hopeless or late_rasters(run) or falls_behind(rates, run)):
        return []
    message = (
        f"flat out the design makes {float(trials.max_fps):.4g} of the {float(rates.fps):.4g} pictures a second "
        "needed, so its backlog grows"
    )
    roomy = with_depths(netlist, {name: max(fifo.depth, _ROOMY) for name, fifo in netlist.fifos.items()})
    idle = {name: bus_figures(run, memory)["lost"]["idle"] for name, memory in netlist.memories.items()}
    if idle and (measure_max_fps(Rates(roomy), trials.progress) or 0) < rates.fps:
        busiest = min(idle, key=idle.__getitem__)
        fix = f"give '{busiest}' longer bursts, a wider bus, a faster clock or fewer other masters"
        return [Problem("backlog", busiest, f"{message} and no FIFO depth works", fix)]
    return [Problem("backlog", forced[0].fifo, message, _DEEPEN)]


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
            problems.append(
                Problem("tearing", store.name, message, fix, frame, below.row, None if time is None else float(time))
            )
    return problems


def _starvation(run: Run, port: str) -> Problem:
    store = next(store for store in run.netlist.stores if port in [dma.name for dma in store.ports])
    dma = run.state.dmas[run.layout.dmas[port]]
    time = int(dma.raised) / run.netlist.clocks[store.clock]
    masters = ", ".join(f"'{master.name}'" for master in run.netlist.masters if master.memory == store.memory)
    message = f"'{store.memory}' never granted the burst that '{port}' raised at {duration(time)}, but served {masters}"
    block = next(each.block for each in store.ports if each.name == port)
    fix = f"raise the 'priority' of '{block}' above theirs, or let them rest and hold the bus for less time"
    line = int(run.numbers(run.state.stores[dma.store].bursts + 3 * dma.burst, 1)[0])
    return Problem("starvation", port, message, fix, int(dma.picture), line, float(time))
