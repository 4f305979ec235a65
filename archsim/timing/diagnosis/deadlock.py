"""Names the ring of components that wait for each other, and finds the depth that breaks it."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import NamedTuple

from archsim.hw.components import Component, Endpoint, Island, MemorySink, SteppedLogic, StreamSource
from archsim.results.problems import Problem, Settings
from archsim.timing.adapters import TIMING, FifoWait
from archsim.timing.analysis.risks import bypass_advice
from archsim.timing.analysis.trials import with_depths
from archsim.timing.changes import depth_settings, safe_depths
from archsim.timing.engine import run_netlist
from archsim.timing.run import Run
from archsim.timing.search import least_that_passes
from archsim.timing.setup import UNLIMITED
from archsim.timing.topology import Topology


class _Blocked(NamedTuple):
    component: Component
    wait: FifoWait

    def describe(self) -> str:
        component, (fifo, full) = self
        verb = "wait" if isinstance(component, Island) and len(component.blocks) > 1 else "waits"
        name = TIMING[component].describe(component)
        return f"{name} {verb} for {'room in' if full else 'data from'} the FIFO '{fifo}'"


def deadlock(run: Run, topology: Topology) -> Problem:
    netlist = run.netlist
    end = next(end for end in (*netlist.outputs, *netlist.sources) if not run.finished(end))
    ring = _ring(run, topology, end)
    full = [wait.fifo for _, wait in ring if wait.full]
    where, fix = full[0] if full else ring[0].wait.fifo, "let the paths be aligned: remove the stated depths"
    cures: list[Settings] = []
    if bypassed := [store for store in topology.bypassed_buffers() if any(each is store for each, _ in ring)]:
        fix = bypass_advice(bypassed[0])
    elif flowing := _depth_that_flows(run, full):
        where, least = flowing
        fifo = netlist.fifos[where]
        fix = f"give the FIFO '{where}' at least {least} entries, not {fifo.depth}"
        fix += "; `archsim size` finds what full speed needs"
        cures = [*safe_depths([fifo]), depth_settings({where: least})]
    else:
        cures = safe_depths(netlist.fifos.values())
    message = "these wait for each other in a ring: " + "; ".join(blocked.describe() for blocked in ring)
    stuck = next((each for each, _ in ring if isinstance(each, SteppedLogic)), end)
    if isinstance(stuck, MemorySink):
        return Problem("deadlock", where, message, fix, changes=cures)
    process = run.process(stuck)
    frame, step = divmod(int(process.step), int(process.steps))
    time = max(0, int(process.edge)) / netlist.clocks[stuck.clock]
    line = min(step // stuck.columns, stuck.rows - 1)
    return Problem("deadlock", where, message, fix, frame, line, float(time), changes=cures)


def _ring(run: Run, topology: Topology, end: Endpoint | MemorySink) -> list[_Blocked]:
    """Follows the waits from an endpoint until one comes round again; gives the whole chain if none does."""
    chain = [_Blocked(end, FifoWait(end.fifo, full=isinstance(end, StreamSource)))]
    while True:
        component = topology.waited_for(*chain[-1].wait)
        wait = TIMING[component].blocked_on(component, run, chain[-1].wait)
        if wait is None:
            return chain
        if wait in (earlier := [blocked.wait for blocked in chain]):
            return chain[earlier.index(wait) :]
        chain.append(_Blocked(component, wait))


def _depth_that_flows(run: Run, full: list[str]) -> tuple[str, int] | None:
    """One of the full FIFOs that ends the deadlock if it is deeper, and the least depth that does."""
    netlist = run.netlist
    frames = min(run.setup.periods, netlist.history + 2)
    pictures = {name: max(1, count - run.setup.periods + frames) for name, count in run.setup.pictures.items()}
    setup = replace(run.setup, pictures=pictures, periods=frames, samples={}, keep_transfers=False)

    def flows(name: str, depth: int) -> bool:
        return not run_netlist(with_depths(netlist, {name: depth}), setup).is_stuck()

    for name in sorted(full, key=lambda name: not netlist.fifos[name].stated):
        if flows(name, UNLIMITED):
            return name, least_that_passes(functools.partial(flows, name), netlist.fifos[name].depth, UNLIMITED)
    return None
