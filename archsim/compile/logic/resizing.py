"""The cells of the primitives that change a picture's size, and so of the gearboxes too."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from archsim.compile.logic.island import Arrival, IslandBuilder
from archsim.compile.logic.stepped import Accumulator
from archsim.compile.operators import choices, sums
from archsim.compile.patterns import beat_map, column_turns, tiling
from archsim.compile.rates import lanes_of, output_pattern, type_of
from archsim.hw.cells import Cell
from archsim.hw.components import PeriodicPattern
from archsim.integers import Range, ceil_div
from archsim.ir import primitives as p
from archsim.ir.graph import Node
from archsim.ir.primitives.base import Samples


def accumulated(
    island: IslandBuilder, op: Accumulator, value: Cell, when: Cell, first: Cell, bounds: Range | None = None
) -> Cell:
    if first.bounds == (1, 1):
        return value
    enable = island.build.all(island.counters.step, when)
    return island.build.make(op, [enable, value, first], bounds or value.bounds)


def _by_column(island: IslandBuilder, lag: int, steps: Samples, wanted: Samples, cells: Mapping[int, Cell]) -> Cell:
    """`cells[wanted[i]]` on step `steps[i]` of each line, and anything on other steps.

    A ROM chooses. It takes only as many low bits of the column as the pattern needs to repeat.
    """
    options, numbers = np.unique(wanted, return_inverse=True)
    if len(options) <= 1:
        return cells[int(options[0])] if len(options) else island.build.const(0)
    column, _ = island.counters.position(lag)
    for bits in range(1, column.bits + 1):
        table = np.zeros(1 << bits, np.int64)
        table[steps % len(table)] = numbers
        if np.array_equal(table[steps % len(table)], numbers):
            break
    address = island.build.bits(column, 0, bits)
    if not np.array_equal(table, np.arange(len(table))):
        address = choices.rom(island.build, island.facts.family, address, tuple(table.tolist()))
    return choices.select(island.build, address, [cells[option] for option in options.tolist()])


def _lanes_by_map(
    island: IslandBuilder, node: Node, axis: p.AxisMap, lag: int, beat_lane: int, pixels: Mapping[int, Cell]
) -> list[Cell]:
    """Each lane's pixel of a resampled line. `pixels` counts from the source's beat that `beat_lane` takes."""
    source, result = type_of(node.args[0]), type_of(node)
    beats = beat_map(axis, source, result, beat_lane)
    cells = []
    for lane in range(result.rate.lanes):
        columns = np.arange(lane, result.grid.width, result.rate.lanes)
        own_beats = columns // result.rate.lanes
        wanted = axis.index(columns) - beats.index(own_beats) * source.rate.lanes
        steps = beats.index(own_beats) if isinstance(node.op, p.Pick) else own_beats
        cells.append(island.build.fit(_by_column(island, lag, steps, wanted, pixels), (node.lo, node.hi)))
    return cells


def pick(island: IslandBuilder, node: Node, op: p.Pick, lag: int) -> list[Cell]:
    """Its write port moves a beat only on the steps that are kept. A beat of several lanes takes in later steps too."""
    ahead = island.alignment.steps_ahead[node]
    pixels = {
        step * island.lanes + lane: island.line_buffers.stepped(cell, ahead - step)
        for lane, cell in enumerate(island.value(node.args[0], lag - ahead))
        for step in range(ahead + 1)
    }
    return _lanes_by_map(island, node, op.across, lag, 0, pixels)


def _repeated(island: IslandBuilder, node: Node, across: p.AxisMap, arrival: Arrival, lag: int) -> list[Cell]:
    """A row of beats is kept for the lines that repeat it, and each beat for the steps that repeat it."""
    build, counters = island.build, island.counters
    port, _, cells = arrival
    new_value, new_row = counters.on_columns(port.across, lag), counters.on_rows(port.down, lag)
    active, values_a_row = counters.active(lag), len(port.across.positions)
    if values_a_row > 1:
        row, when = Accumulator(values_a_row, "keep"), build.all(active, new_value)
        cells = [accumulated(island, row, cell, when, new_row) for cell in cells]
    else:
        new_value = build.all(new_value, new_row)
    cells = [accumulated(island, Accumulator(1, "keep"), cell, active, new_value) for cell in cells]
    # On the step that pops a beat, the first lanes may still want the end of the one before.
    before = [island.line_buffers.stepped(cell, 1) for cell in cells]
    return _lanes_by_map(island, node, across, lag, island.lanes - 1, dict(enumerate([*before, *cells], -len(cells))))


def hold(island: IslandBuilder, node: Node, op: p.Hold, lag: int) -> list[Cell]:
    return _repeated(island, node, op.across, island.arrivals[node][0], lag)


def pad(island: IslandBuilder, node: Node, op: p.Pad, lag: int) -> list[Cell]:
    """Where the picture starts within a beat, the first lanes take the end of the beat before."""
    build, counters, lanes, (port, _, cells) = island.build, island.counters, island.lanes, island.arrivals[node][0]
    pixels = [*(island.line_buffers.stepped(cell, 1) for cell in cells), *cells]
    right = op.left + type_of(node.args[0]).grid.width
    result = []
    for lane in range(lanes):
        first, stop = (ceil_div(edge - lane, lanes) for edge in (op.left, right))
        in_line = counters.on_columns(PeriodicPattern(first, stop), lag) if first < stop else build.const(0)
        inside = build.all(in_line, counters.on_rows(port.down, lag))
        result.append(build.mux(inside, pixels[lanes + lane - op.left % lanes], build.const(0)))
    return result


def interleave(island: IslandBuilder, node: Node, op: p.Interleave, lag: int) -> list[Cell]:
    first, *others = arrivals = island.arrivals[node]
    if op.axis == "columns" and island.lanes > 1:
        turns = column_turns(type_of(node.args[0]), type_of(node))
        return _in_turn(island, node, lag, [_repeated(island, node, turns, each, lag) for each in arrivals])
    cells = first.cells
    for turn in others:
        cells = [island.build.mux(turn.due, new, old) for new, old in zip(turn.cells, cells, strict=True)]
    return cells


def _in_turn(island: IslandBuilder, node: Node, lag: int, streams: Sequence[Sequence[Cell]]) -> list[Cell]:
    cells = []
    for lane, options in enumerate(zip(*streams, strict=True)):
        columns = np.arange(lane, type_of(node).grid.width, island.lanes)
        cells.append(_by_column(island, lag, columns // island.lanes, columns % len(options), dict(enumerate(options))))
    return cells


def reduce(island: IslandBuilder, node: Node, op: p.Reduce, lag: int) -> list[Cell]:
    """Across the lanes, then along the tile's row, then down through a row of totals."""
    build, counters, source = island.build, island.counters, node.args[0]
    tiles, (across, down) = tiling(op, type_of(source)), output_pattern(node)
    first_column = counters.on_columns(replace(across, phase=0, includes_last=False), lag)
    first_row = counters.on_rows(replace(down, phase=0, includes_last=False), lag)
    row_ends = build.all(counters.active(lag), counters.on_columns(across, lag))
    neutral = build.const({"sum": 0, "min": source.hi, "max": source.lo}[op.kind])
    values = list(island.value(source, lag))
    for lane in range(tiles.covered % island.lanes or island.lanes, island.lanes):  # lanes beyond the last tile
        last_step = counters.on_columns(PeriodicPattern(across.stop - 1, across.stop), lag)
        values[lane] = build.mux(last_step, neutral, values[lane])
    along = Accumulator(1, op.kind)
    directions = [
        (tiles.steps, along, counters.active(lag), first_column),
        (op.rows, Accumulator(len(across.positions), op.kind), row_ends, first_row),
    ]
    is_whole_lines = op.size.width == 1 and across.stop == counters.columns
    if is_whole_lines and island.facts.crossings.mapping.folds_totals(node.block):  # one accumulator then does both
        directions = [(tiles.steps * op.rows, along, counters.active(lag), build.all(first_column, first_row))]
    results = []
    for lane in range(lanes_of(node)):
        group = values[lane * tiles.group : (lane + 1) * tiles.group]
        if op.kind == "sum":
            value = sums.weighted_sum(build, island.facts.family, [(cell, 1) for cell in group])
        else:
            value = choices.extreme(build, group, op.kind == "max")
        lo, hi = value.bounds
        for terms, accumulator, when, first in directions:
            if op.kind == "sum":
                lo, hi = min(lo, lo * terms), max(hi, hi * terms)
            if terms > 1:
                value = accumulated(island, accumulator, value, when, first, (lo, hi))
        results.append(build.fit(value, (node.lo, node.hi)))
    return results
