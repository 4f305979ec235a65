"""The compiler's handler for each primitive's cells. They are aligned in steps, but not yet pipelined."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from archsim.compile.align import Alignment
from archsim.compile.links import LinkEnd
from archsim.compile.logic.island import Arrival, GraphFacts, IslandBuilder
from archsim.compile.logic.stepped import Accumulator
from archsim.compile.operators import choices, sums
from archsim.compile.partition import IslandGraph
from archsim.compile.patterns import tiling
from archsim.compile.roles import is_export, is_tap
from archsim.handlers import Handlers
from archsim.hw.cell_ops import Declared, PortData, Setting
from archsim.hw.cells import BeatField, Cell, Logic, Write
from archsim.hw.components import PeriodicPattern
from archsim.integers import Range, address_bits
from archsim.ir import primitives as p
from archsim.ir.graph import Node

# Each gives a node's cells at a lag, one for each lane.
CIRCUITS: Handlers[Callable[[IslandBuilder, Node, Any, int], list[Cell]]] = Handlers("building cells", p.Primitive)
CIRCUITS.never_sees(p.LoopBack)
handles = CIRCUITS.handles


def lower_island(
    facts: GraphFacts, graph: IslandGraph, alignment: Alignment, reads: Sequence[LinkEnd], writes: Sequence[LinkEnd]
) -> Logic:
    island = IslandBuilder(facts, graph, alignment, [end.port for end in (*reads, *writes)], _circuit)
    for index, end in enumerate(reads):
        _read_port(island, graph, index, end)
    tapped = {tap.args[0] for tap in alignment.taps}
    for node in alignment.args:
        own_cells = node in island.members and not is_export(node) and node not in island.operators.sharing.absorbed
        if own_cells or (is_tap(node) and node in tapped):
            island.compute(node, alignment.lag[node])
    pops, claims = island.counters.moves[: len(reads)], island.counters.moves[len(reads) :]
    ports = [Write(claim, claim, _beat(island, end)) for end, claim in zip(writes, claims, strict=True)]
    island.counters.finish()
    return Logic(tuple(island.build.cells), tuple(pops), tuple(ports), island.line_buffers.lines_by_block())


def _circuit(island: IslandBuilder, node: Node, lag: int) -> list[Cell]:
    return CIRCUITS[node.op](island, node, node.op, lag)


def _read_port(island: IslandBuilder, graph: IslandGraph, index: int, end: LinkEnd) -> None:
    for field, node in enumerate(end.nodes):
        offsets = [end.layout.offset(lane, field) for lane in range(end.layout.lanes)]
        with island.build.for_block(graph.imports.get(node, node.block)):
            cells = [island.build.make(PortData(index, offset), (), (node.lo, node.hi)) for offset in offsets]
        if node in graph.imports:
            island.values[node, end.port.lag] = cells
            continue
        arrivals = island.arrivals.setdefault(node, [])
        arrivals.append(Arrival(end.port, island.counters.due[index], cells))
        if len(arrivals) >= len(node.args):
            island.compute(node, end.port.lag)


def _beat(island: IslandBuilder, end: LinkEnd) -> tuple[BeatField, ...]:
    layout, fields = end.layout, []
    for field, node in enumerate(end.nodes):
        with island.build.for_block(node.block):
            cells = island.value(node, end.port.lag)
        for lane in range(layout.lanes):
            fields.append(BeatField(cells[lane], layout.offset(lane, field), layout.widths[field]))
    return tuple(fields)


def _lanes(island: IslandBuilder, node: Node) -> range:
    return range(island.facts.types.lanes(node.grid) if node.grid else island.lanes)


@handles(p.Input, p.Stored)
def _as_it_arrives(island: IslandBuilder, node: Node, op: p.Primitive, lag: int) -> list[Cell]:
    return island.arrivals[node][0].cells


@handles(p.Pointwise)
def _pointwise(island: IslandBuilder, node: Node, op: p.Pointwise, lag: int) -> list[Cell]:
    def in_lane(lane: int) -> Cell:
        return island.operators.cell(node, lambda arg: island.value(arg, lag)[lane])

    return [in_lane(lane) for lane in _lanes(island, node)]


@handles(p.Const)
def _const(island: IslandBuilder, node: Node, op: p.Const, lag: int) -> list[Cell]:
    return [island.build.const(op.value)] * island.lanes


@handles(p.Register)
def _register(island: IslandBuilder, node: Node, op: p.Register, lag: int) -> list[Cell]:
    return [island.build.make(Setting(op.name), (), op.bounds())] * island.lanes


@handles(p.Column)
def _column(island: IslandBuilder, node: Node, op: p.Column, lag: int) -> list[Cell]:
    build, (beat, _) = island.build, island.counters.position(lag)
    pixels = [build.concat(beat, build.const(lane), address_bits(island.lanes)) for lane in range(island.lanes)]
    return [build.fit(cell, op.bounds()) for cell in pixels]


@handles(p.Row)
def _row(island: IslandBuilder, node: Node, op: p.Row, lag: int) -> list[Cell]:
    return [island.counters.position(lag)[1]] * island.lanes


@handles(p.Age)
def _age(island: IslandBuilder, node: Node, op: p.Age, lag: int) -> list[Cell]:
    return [island.counters.age(op.limit)] * island.lanes


@handles(p.FieldParity)
def _field(island: IslandBuilder, node: Node, op: p.FieldParity, lag: int) -> list[Cell]:
    return [island.counters.field(island.facts.crossings.graph.first_field)] * island.lanes


@handles(p.Tap)
def _tap(island: IslandBuilder, node: Node, op: p.Tap, lag: int) -> list[Cell]:
    stream = node.args[0]
    return island.line_buffers.tap(node, op, island.value(stream, island.alignment.lag[stream]), lag)


@handles(p.Pick)
def _pick(island: IslandBuilder, node: Node, op: p.Pick, lag: int) -> list[Cell]:
    """It needs no logic, as its write port moves a beat only on the steps that are kept."""
    cells = island.value(node.args[0], lag)
    return [island.build.fit(cells[lane], (node.lo, node.hi)) for lane in _lanes(island, node)]


@handles(p.Interleave)
def _interleave(island: IslandBuilder, node: Node, op: p.Interleave, lag: int) -> list[Cell]:
    first, *others = island.arrivals[node]
    cells = first.cells
    for turn in others:
        cells = [island.build.mux(turn.due, new, old) for new, old in zip(turn.cells, cells, strict=True)]
    return cells


def _accumulated(
    island: IslandBuilder, op: Accumulator, value: Cell, when: Cell, first: Cell, bounds: Range | None = None
) -> Cell:
    if first.bounds == (1, 1):
        return value
    enable = island.build.all(island.counters.step, when)
    return island.build.make(op, [enable, value, first], bounds or value.bounds)


@handles(p.Hold)
def _hold(island: IslandBuilder, node: Node, op: p.Hold, lag: int) -> list[Cell]:
    """A row of values is kept for the lines that repeat it, and each value for the steps that repeat it."""
    build, counters = island.build, island.counters
    port, _, cells = island.arrivals[node][0]
    new_value, new_row = counters.on_columns(port.across, lag), counters.on_rows(port.down, lag)
    active, values_a_row = counters.active(lag), len(port.across.positions)
    if values_a_row > 1:
        row, when = Accumulator(values_a_row, "keep"), build.all(active, new_value)
        cells = [_accumulated(island, row, cell, when, new_row) for cell in cells]
    else:
        new_value = build.all(new_value, new_row)
    cells = [_accumulated(island, Accumulator(1, "keep"), cell, active, new_value) for cell in cells]
    return [cells[min(int(op.across.index(lane)), len(cells) - 1)] for lane in range(island.lanes)]


@handles(p.Reduce)
def _reduce(island: IslandBuilder, node: Node, op: p.Reduce, lag: int) -> list[Cell]:
    """Across the lanes, then along the tile's row, then down through a row of totals."""
    build, counters, types, source = island.build, island.counters, island.facts.types, node.args[0]
    tiles, (across, down) = tiling(op, types.of(source)), types.output_pattern(node)
    first_column = counters.on_columns(replace(across, phase=0, includes_last=False), lag)
    first_row = counters.on_rows(replace(down, phase=0, includes_last=False), lag)
    row_ends = build.all(counters.active(lag), counters.on_columns(across, lag))
    neutral = build.const({"sum": 0, "min": source.hi, "max": source.lo}[op.kind])
    values = list(island.value(source, lag))
    for lane in range(tiles.covered % island.lanes or island.lanes, island.lanes):  # lanes beyond the last tile
        last_step = counters.on_columns(PeriodicPattern(across.stop - 1, across.stop), lag)
        values[lane] = build.mux(last_step, neutral, values[lane])
    directions = (
        (tiles.steps, Accumulator(1, op.kind), counters.active(lag), first_column),
        (op.rows, Accumulator(len(across.positions), op.kind), row_ends, first_row),
    )
    results = []
    for lane in _lanes(island, node):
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
                value = _accumulated(island, accumulator, value, when, first, (lo, hi))
        results.append(build.fit(value, (node.lo, node.hi)))
    return results


@handles(p.BlackBox)
def _black_box(island: IslandBuilder, node: Node, op: p.BlackBox, lag: int) -> list[Cell]:
    build, input_lag = island.build, lag - island.alignment.steps_ahead[node]
    inputs = [cell for arg in node.args for cell in island.value(arg, input_lag)]
    all_lanes = (0, (1 << op.bits * island.lanes) - 1)
    box = build.fresh(Declared(op.latency, op.cost), [island.counters.step, *inputs], all_lanes)
    return [build.bits(box, lane * op.bits, op.bits) for lane in range(island.lanes)]
