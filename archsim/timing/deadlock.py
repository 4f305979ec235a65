"""Names the ring of parts that wait for each other, and finds the depth that breaks it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from archsim.hw.components import Endpoint, FrameStore, Island
from archsim.hw.netlist import Netlist
from archsim.results.problems import Problem
from archsim.timing.doubts import bypass_advice
from archsim.timing.engine import Run
from archsim.timing.search import least_that_passes
from archsim.timing.setup import UNLIMITED
from archsim.timing.topology import Part, Topology
from archsim.timing.trials import is_stuck, with_depths


@dataclass(frozen=True)
class _Wait:
    part: Part
    fifo: str
    full: bool


def describe(part: Part) -> str:
    if isinstance(part, Island):
        blocks = part.blocks or (part.name,)
        return ", ".join(f"'{block}'" for block in blocks[:6]) + (f" and {len(blocks) - 6} more" if blocks[6:] else "")
    return f"the store '{part.name}'" if isinstance(part, FrameStore) else f"'{part.name}'"


def _is_several(part: Part) -> bool:
    return isinstance(part, Island) and len(part.blocks) > 1


def deadlock(run: Run, topology: Topology) -> Problem:
    netlist = run.netlist
    end = next(end for end in netlist.sinks + netlist.sources if not run.finished(end))
    waits = _ring(run, topology, end)
    steps = [
        f"{describe(wait.part)} {'wait' if _is_several(wait.part) else 'waits'} for "
        f"{'room in' if wait.full else 'data from'} the FIFO '{wait.fifo}'"
        for wait in waits
    ]
    full = [wait.fifo for wait in waits if wait.full]
    where, fix = (full or [waits[0].fifo])[0], "let the paths be aligned: remove the stated depths"
    if bypassed := [store for store in topology.bypassed_buffers() if any(wait.part is store for wait in waits)]:
        fix = bypass_advice(bypassed[0])
    else:
        where, fix = _remedy(run, full) or (where, fix)
    stuck = next((wait.part for wait in waits if isinstance(wait.part, Island)), end)
    process = run.process(stuck)
    frame, step = divmod(int(process.step), int(process.steps))
    time = max(0, int(process.edge)) / netlist.clocks[stuck.clock]
    message = "these wait for each other in a ring: " + "; ".join(steps)
    return Problem("deadlock", where, message, fix, frame, min(step // stuck.columns, stuck.rows - 1), float(time))


def _ring(run: Run, topology: Topology, end: Endpoint) -> list[_Wait]:
    """Follows the waits from an endpoint until one comes round again; all of them if none does."""
    waits = [_Wait(end, end.fifo, end in run.netlist.sources)]
    while True:
        link = topology.links[waits[-1].fifo]
        wait = _wait_of(run, link.reader if waits[-1].full else link.writer, waits[-1])
        if wait is None:
            return waits
        for index, earlier in enumerate(waits):
            if (earlier.fifo, earlier.full) == (wait.fifo, wait.full):
                return waits[index:]
        waits.append(wait)


def _wait_of(run: Run, part: Part, asker: _Wait) -> _Wait | None:
    if isinstance(part, FrameStore):
        if not asker.full:
            return _Wait(part, part.writer.name, False)
        slowest = min(part.readers, key=lambda reader: run.state.dmas[run.layout.dmas[reader.name]].serial)
        return _Wait(part, slowest.name, True)
    process = run.process(part)
    if process.step == process.last:
        return None
    _, fifo, writes = run.layout.ports[process.blocked]
    return _Wait(part, fifo, writes)


def _remedy(run: Run, full: list[str]) -> tuple[str, str] | None:
    netlist = run.netlist
    frames = min(run.setup.periods, netlist.history + 2)
    pictures = {name: count - run.setup.periods + frames for name, count in run.setup.pictures.items()}
    setup = replace(
        run.setup, pictures={k: max(1, v) for k, v in pictures.items()}, periods=frames, samples={}, keep=False
    )

    def flows(changed: Netlist) -> bool:
        return not is_stuck(Run(changed, setup))

    for name in sorted(full, key=lambda name: not netlist.fifos[name].stated):
        if flows(with_depths(netlist, {name: UNLIMITED})):
            depth = netlist.fifos[name].depth
            least = least_that_passes(lambda size: flows(with_depths(netlist, {name: size})), depth, UNLIMITED)  # noqa: B023
            fix = f"give the FIFO '{name}' at least {least} entries, not {depth}"
            return name, f"{fix}; `archsim size` finds what full speed needs"
    return None
