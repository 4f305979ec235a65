"""Checks that a graph keeps the rules that every back end relies on. A failure is a fault in archsim."""

from __future__ import annotations

from collections.abc import Iterator

from archsim.errors import InvariantError
from archsim.ir.dump import node_text
from archsim.ir.graph import MAX_BITS, Graph, Node
from archsim.ir.primitives import (
    CachedGather,
    Delay,
    Lookup,
    LoopBack,
    Register,
    ScanTap,
    Select,
    Sum,
    TableContents,
    TableRead,
    Where,
)


def verify_graph(graph: Graph) -> None:
    faults = [f"{node_text(node)}: {fault}" for node in graph.nodes for fault in _node_faults(graph, node)]
    seen: dict[object, Node] = {}
    for node in graph.nodes:
        if (first := seen.setdefault((node.op, node.args, node.rate), node)) is not node:
            faults.append(f"{node_text(node)}: it repeats %{first.id}")
    for terminal in (*graph.sources.values(), *graph.sinks.values()):
        if tuple(terminal.nodes) != terminal.format.on_port.components:
            faults.append(f"'{terminal.name}' does not have the components of {terminal.format}")
        for component, node in terminal.nodes.items():
            if not node.grid or node.lo < 0 or node.hi > terminal.format.peak_of(component):
                faults.append(f"'{component}' of '{terminal.name}' is not a picture of {terminal.format}")
    if faults:
        raise InvariantError("graph", faults)


def _node_faults(graph: Graph, node: Node) -> Iterator[str]:
    op, args = node.op, node.args
    if not all(each.id < len(graph.nodes) and graph.nodes[each.id] is each for each in (node, *args)):
        yield "it, or an argument, is not the graph's node of that number"
    if any(arg.id >= node.id for arg in args):
        yield "an argument comes after it"
    if not (args if op.arguments is None else len(args) == op.arguments):
        yield f"it has {len(args)} arguments"
        return
    alike = args[1:] if isinstance(op, CachedGather) else args
    if len({arg.grid for arg in alike if arg.grid and not isinstance(arg.op, TableContents)}) > 1:
        yield "its arguments differ in size"
    if node.grid != op.grid(*(arg.grid for arg in args)):
        yield "its size is not what its primitive gives"
    if (node.rate is not None) != (op.clocked and node.grid is not None):
        yield "it must have a rate if, and only if, it is clocked logic on a picture"
    if not isinstance(op, Delay | ScanTap) and any(isinstance(arg.op, LoopBack) for arg in args):
        yield "it is in a loop that has no delay"
    if faults := list(_operand_faults(graph, node)):
        yield from faults
    elif (node.lo, node.hi) != op.bounds(*((arg.lo, arg.hi) for arg in args)):
        yield "its range is not what its primitive gives"
    if node.lo > node.hi or node.bits > MAX_BITS:
        yield "its range is empty or too wide"


def _operand_faults(graph: Graph, node: Node) -> Iterator[str]:
    """The conditions that some primitives' docstrings put on their arguments."""
    args = node.args
    match node.op:
        case Sum(weights=weights) if len(set(args)) != len(args) or len(weights) != len(args):
            yield "it needs distinct arguments, with a weight for each"
        case Where() if not args[0].is_flag:
            yield "its condition is not one bit"
        case Select() if args[0].lo < 0 or args[0].hi >= len(args) - 1:
            yield "its index can lie outside its options"
        case Lookup(table=table) if args[0].lo < 0 or args[0].hi >= len(table):
            yield "its index can lie outside its table"
        case TableRead(rows=rows) if args[0].grid and args[1].hi >= len(rows) * args[0].grid.width:
            yield "its address can lie outside its table"
        case Register(name=name) if not node.lo <= graph.registers.get(name, node.hi + 1) <= node.hi:
            yield "the graph has no value that fits it"
        case LoopBack() if value := graph.loops.get(node):
            if value.grid != node.grid or value.lo < node.lo or value.hi > node.hi:
                yield "the value that closes its loop does not fit it"
