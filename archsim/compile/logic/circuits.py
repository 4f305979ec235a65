"""The compiler's handler for each primitive's cells. They are aligned in steps, but not yet pipelined."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from archsim.compile.align import Alignment
from archsim.compile.builder import Builder
from archsim.compile.links import LinkEnd
from archsim.compile.logic import memories, resizing, scans
from archsim.compile.logic.island import Arrival, GraphFacts, IslandBuilder
from archsim.compile.logic.line_gather import line_gather
from archsim.compile.partition import IslandGraph
from archsim.compile.rates import lanes_of, type_of
from archsim.compile.roles import is_export, is_tap
from archsim.handlers import Handlers
from archsim.hw.cell_ops import BoxPlace, Declared, PortData, Setting
from archsim.hw.cells import BeatField, Cell, Logic, Write
from archsim.integers import address_bits
from archsim.ir import primitives as p
from archsim.ir.graph import Node

# Each gives a node's cells at a lag, one for each lane.
CIRCUITS: Handlers[Callable[[IslandBuilder, Node, Any, int], list[Cell]]] = Handlers("building cells", p.Primitive)
CIRCUITS.never_sees(p.LoopBack, p.ScanTap, p.UserModule)
handles = CIRCUITS.handles


def lower_island(
    facts: GraphFacts,
    graph: IslandGraph,
    alignment: Alignment,
    reads: Sequence[LinkEnd],
    writes: Sequence[LinkEnd],
    build: Builder,
) -> tuple[Logic, Cell]:
    """The logic, and the cell that is 1 on each of its steps."""
    island = IslandBuilder(facts, graph, alignment, [end.port for end in (*reads, *writes)], _circuit, build)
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
    lines = Counter(island.line_buffers.lines_by_block())
    lines.update(island.held_lines)
    logic = Logic(tuple(island.build.cells), tuple(pops), tuple(ports), dict(lines), starts=island.starts)
    return logic, island.counters.step


def _circuit(island: IslandBuilder, node: Node, lag: int) -> list[Cell]:
    return CIRCUITS[node.op](island, node, node.op, lag)


def _read_port(island: IslandBuilder, graph: IslandGraph, index: int, end: LinkEnd) -> None:
    for field, node in enumerate(end.nodes):
        offsets = [end.layout.offset(lane, field) for lane in range(end.layout.lanes)]
        island.build.origin = node
        with island.build.for_block(graph.imports.get(node, node.block)):
            cells = [island.build.make(PortData(index, offset), (), (node.lo, node.hi)) for offset in offsets]
        if node in graph.imports:
            island.values[node, end.lag] = cells
            continue
        arrivals = island.arrivals.setdefault(node, [])
        arrivals.append(Arrival(end.port, island.counters.due[index], cells))
        if len(arrivals) >= len(node.args) or isinstance(node.op, p.CachedGather):  # a cache has one FIFO out
            island.compute(node, end.lag)


def _beat(island: IslandBuilder, end: LinkEnd) -> tuple[BeatField, ...]:
    layout, fields = end.layout, []
    for field, node in enumerate(end.nodes):
        island.build.origin = node
        with island.build.for_block(node.block):
            cells = island.value(node, end.lag)
        for lane in range(layout.lanes):
            fields.append(BeatField(cells[lane], layout.offset(lane, field), layout.widths[field]))
    return tuple(fields)


def _lanes(island: IslandBuilder, node: Node) -> range:
    return range(lanes_of(node) if node.grid else island.lanes)


@handles(p.Input, p.Stored, p.CachedGather)
def _as_it_arrives(island: IslandBuilder, node: Node, op: p.Primitive, lag: int) -> list[Cell]:
    return island.arrivals[node][0].cells


@handles(p.Pointwise)
def _pointwise(island: IslandBuilder, node: Node, op: p.Pointwise, lag: int) -> list[Cell]:
    def in_lane(lane: int) -> Cell:
        return island.operators.cell(node, lambda arg: island.value(arg, lag)[lane if arg.grid else 0])

    return [in_lane(lane) for lane in _lanes(island, node)]


@handles(p.Const)
def _const(island: IslandBuilder, node: Node, op: p.Const, lag: int) -> list[Cell]:
    return [island.build.const(op.value)] * island.lanes


@handles(p.Register)
def _register(island: IslandBuilder, node: Node, op: p.Register, lag: int) -> list[Cell]:
    value = island.build.make(Setting(op.name), (), op.bounds())
    if island.facts.crossings.mapping.has_register_file():
        value = island.taken_over(value, "in_use")
    return [value] * island.lanes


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


CIRCUITS.add(resizing.pick, p.Pick)
CIRCUITS.add(resizing.hold, p.Hold)
CIRCUITS.add(resizing.pad, p.Pad)
CIRCUITS.add(resizing.interleave, p.Interleave)
CIRCUITS.add(resizing.reduce, p.Reduce)
CIRCUITS.add(scans.scan, p.Scan)
CIRCUITS.add(line_gather, p.LineGather)
CIRCUITS.add(memories.histogram, p.Histogram)
CIRCUITS.add(memories.table_read, p.TableRead)
CIRCUITS.add(memories.host_table_read, p.HostTableRead)


@handles(p.TableContents)
def _table_contents(island: IslandBuilder, node: Node, op: p.TableContents, lag: int) -> list[Cell]:
    return island.value(node.args[0], lag)


@handles(p.BlackBox)
def _black_box(island: IslandBuilder, node: Node, op: p.BlackBox, lag: int) -> list[Cell]:
    build, input_lag = island.build, lag - island.alignment.steps_ahead[node]
    inputs = [cell for arg in node.args for cell in island.value(arg, input_lag)]
    all_lanes = (0, (1 << op.bits * island.lanes) - 1)
    number, widths = island.facts.crossings.graph.boxes().index(node), tuple(arg.bits for arg in node.args)
    place = BoxPlace(number, type_of(node).grid.width, widths, input_lag, lag)
    box = build.fresh(Declared(op.latency, op.cost, place), [island.counters.step, *inputs], all_lanes)
    return [build.bits(box, lane * op.bits, op.bits) for lane in range(island.lanes)]
