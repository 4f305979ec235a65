"""Finds the loops that must fit in one pipeline stage. No register can be added to one, so it limits Fmax."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter

from archsim.compile.pipeline.budget import STAGE_TIMINGS, CellTiming
from archsim.hw.cell_ops import Multiplier, Rom
from archsim.hw.cells import Cell
from archsim.hw.delays import cell_delay
from archsim.platform.devices import Family
from archsim.reachability import on_cycles_through

Inputs = Mapping[Cell, tuple[Cell, ...]]


def one_stage_loops(inputs: Inputs, feeds: Inputs) -> dict[Cell, list[Cell]]:
    """The cells of each loop, arguments first, by the first of them. `feeds` has the inputs of each Recurrence."""
    edges = [(cell, arg) for graph in (inputs, feeds) for cell, args in graph.items() for arg in args]
    loops: dict[Cell, list[Cell]] = {}
    seen: set[Cell] = set()
    for recurrence in feeds:
        if recurrence not in seen:
            members = {recurrence, *on_cycles_through([recurrence], edges)}
            seen |= members
            loops[recurrence] = sorted(members, key=lambda cell: cell.id)
    return loops


def as_single_cells(inputs: Inputs, feeds: Inputs, leader_of: Mapping[Cell, Cell]) -> dict[Cell, tuple[Cell, ...]]:
    """`inputs`, with each loop's first cell standing for all of it; arguments first."""
    merged: dict[Cell, dict[Cell, None]] = {}
    for cell, args in inputs.items():
        leader = leader_of.get(cell, cell)
        outside = (leader_of.get(arg, arg) for arg in (*args, *feeds.get(cell, ())))
        merged.setdefault(leader, {}).update((arg, None) for arg in outside if arg is not leader)
    return {cell: tuple(merged[cell]) for cell in TopologicalSorter(merged).static_order()}


def without_registers(cell: Cell, family: Family) -> CellTiming:
    """For a loop with no clock to spare: a ROM moves from block RAM to logic, and a multiplier has no registers."""
    if isinstance(cell.op, Rom):
        cell.op = Rom(cell.op.table, None)
    if isinstance(cell.op, Multiplier):
        return CellTiming(cell_delay(cell, family), flows_through=True)
    return STAGE_TIMINGS[cell.op](cell, cell.op, family)


def loop_timing(members: Sequence[Cell], inputs: Inputs, family: Family) -> CellTiming:
    """Its longest path."""
    ready: dict[Cell, float] = {}
    for cell in members:
        timing = without_registers(cell, family)
        arrival = max((ready.get(arg, 0.0) for arg in inputs[cell]), default=0.0)
        ready[cell] = arrival + timing.input_delay if timing.flows_through else timing.output_delay
    longest = max(ready.values())
    return CellTiming(longest, flows_through=True, output_delay=longest, avoids_stage_0=True)
