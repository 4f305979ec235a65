"""Runs every clock of a netlist until its sinks have all their pictures."""

from __future__ import annotations

import random
from collections.abc import Callable, Mapping, Sequence

from archsim.frozen import record
from archsim.hw.cells import Cell
from archsim.hw.netlist import Netlist
from archsim.hw.simulator.components import CELL_MODELS, SimulatedSystem, pictures_of
from archsim.ir.primitives.base import Inputs, Samples

_STALL_SHARE = 0.2
_SPARE_EDGES = 200


class DeadlockError(Exception):
    """No beat moves any more, and a sink still lacks some."""


@record
class CellRun:
    pictures: Mapping[str, Mapping[str, Samples]]  # by sink and colour component: (pictures, rows, columns)
    edges: Mapping[str, Sequence[int]]  # by source and sink: the edge of its own clock on which it moved each beat
    toggles: Mapping[str, Mapping[Cell, int]]  # by island, if they were counted


def simulate_cells(
    netlist: Netlist, inputs: Sequence[Inputs], *, stalls: int | None = None, count_toggles: bool = False
) -> CellRun:
    """The sinks give `netlist.lookahead` fewer pictures than `inputs` has. `stalls` seeds random waits.

    Islands and FIFOs are exact to the edge. Memories are ideal and rasters wait, so verdicts are left to `timing`.
    """
    periods = netlist.clock_periods
    stall_share = 0.0 if stalls is None else _STALL_SHARE
    system = SimulatedSystem(netlist, inputs, periods, random.Random(stalls or 0), stall_share, count_toggles)
    actions: dict[str, list[Callable[[int], None]]] = {}
    for component in netlist.components:
        if on_edge := CELL_MODELS[component](system, component):
            actions.setdefault(on_edge.clock, []).append(on_edge.action)

    count = len(inputs) - netlist.lookahead
    wanted = {sink.name: count * sink.rows * sink.columns for sink in netlist.outputs}
    patience = _longest_silence(netlist) * max(periods.values())
    next_edge, check_at, moves_seen = dict.fromkeys(actions, 0), patience, 0
    while any(len(system.received[name]) < beats for name, beats in wanted.items()):
        # One side of a FIFO sees the other's move only on a later edge, so edges that coincide may run in any order.
        clock = min(next_edge, key=next_edge.__getitem__)
        now = next_edge[clock]
        next_edge[clock] += periods[clock]
        for action in actions[clock]:
            action(now)
        if now >= check_at:
            if (moves := sum(fifo.moves for fifo in system.fifos.values())) == moves_seen:
                counts = ", ".join(f"'{name}' has {len(system.received[name])} of {n}" for name, n in wanted.items())
                raise DeadlockError(f"no beat moves any more; {counts}")
            check_at, moves_seen = now + patience, moves
    pictures = {
        sink.name: pictures_of(netlist, sink, system.received[sink.name][: wanted[sink.name]])
        for sink in netlist.outputs
    }
    return CellRun(pictures, system.edges, {name: logic.toggles() for name, logic in system.islands.items()})


def _longest_silence(netlist: Netlist) -> int:
    """A bound on the edges for which working hardware moves no beat: an island may step through pictures unheard."""
    pictures = netlist.history + netlist.lookahead + 1
    stepping = [
        pictures * island.steps * island.initiation_interval + sum(port.latency for port in island.writes)
        for island in netlist.islands
    ]
    return max([0, *stepping, *(end.initiation_interval for end in netlist.endpoints)]) + _SPARE_EDGES
