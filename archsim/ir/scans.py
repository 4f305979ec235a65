"""Turns each loop within a picture into Scan nodes, so that the back ends see a graph with no such cycle."""

from __future__ import annotations

from collections.abc import Sequence, Set

from archsim.errors import ArchsimError
from archsim.ir import primitives as p
from archsim.ir.graph import Graph, Node
from archsim.reachability import on_cycles_through, reached_from

MAX_SCAN_STEPS = 1_000

Edges = list[tuple[Node, Node]]  # from a user to its argument


def collapse_scans(graph: Graph) -> None:
    """Collapses every loop that is complete. One that depends on a Feedback which is still open has to wait."""
    for tap in [node for node in graph.nodes if isinstance(node.op, p.ScanTap)]:
        if not isinstance(tap.op, p.ScanTap):  # it was in the loop of an earlier tap
            continue
        edges = _same_picture_edges(graph)
        if not any(isinstance(node.op, p.LoopBack) for node in reached_from([tap], edges)):
            loop = {tap, *on_cycles_through([tap], edges)}
            _collapse(graph, sorted(loop, key=lambda node: node.id))
            _break_frame_loops(graph, loop)
            graph.reorder(_arguments_first(graph.nodes))


def _same_picture_edges(graph: Graph) -> Edges:
    users = (node for node in graph.nodes if node.op.picture_offset >= 0)
    return [(node, graph.loops.get(arg, arg)) for node in users for arg in node.args]


def _collapse(graph: Graph, loop: Sequence[Node]) -> None:
    _check_body(loop)
    size, members = loop[0].grid, set(loop)
    assert size
    inputs = list(dict.fromkeys(graph.resolve(arg) for node in loop for arg in node.args))
    constants = [node for node in inputs if node.is_const]
    args = [node for node in inputs if node not in members and not node.is_const] or [graph.add(p.Column(size))]
    # A tap reads a step. If its loop was closed with a value from outside, that value is copied to one.
    tapped = (graph.resolve(node.args[0]) for node in loop if isinstance(node.op, p.ScanTap))
    copied = [node for node in dict.fromkeys(tapped) if node not in members]
    number = {node: index for index, node in enumerate([*args, *constants])}
    steps = [_step(node, node.op, ()) for node in constants]
    steps += [_step(node, p.Spread(size), [number[node]]) for node in copied]
    number.update((node, index) for index, node in enumerate([*copied, *loop], len(number)))
    steps += [_step(node, node.op, [number[graph.resolve(arg)] for arg in node.args]) for node in loop]
    serial, body = len({node.op.serial for node in graph.nodes if isinstance(node.op, p.Scan)}), tuple(steps)
    for node in loop:
        node.op, node.args = p.Scan(serial, body, number[node] - len(args), size), tuple(args)


def _step(node: Node, op: p.Primitive, args: Sequence[int]) -> p.ScanStep:
    return p.ScanStep(op, tuple(args), node.lo, node.hi, node.block, node.where)


def _check_body(loop: Sequence[Node]) -> None:
    for node in loop:
        if not isinstance(node.op, p.Pointwise | p.ScanTap):
            message = "this operation is in a loop within a picture, which may only do pointwise arithmetic"
            fix = "tap only the Feedback's own stream, use lookup() in place of a table, or put a delay() in the loop"
            raise ArchsimError(message, node.where, fix)
        if node.rate != loop[0].rate:
            message = f"a loop within a picture runs through '{loop[0].block}' and '{node.block}', at two rates"
            raise ArchsimError(message, node.where, "give both the same clock and pixels_per_clock")
    if len(loop) > MAX_SCAN_STEPS:
        message = f"a loop within a picture has {len(loop):,} operations"
        raise ArchsimError(message, loop[0].where, f"keep it within {MAX_SCAN_STEPS:,}")


def _break_frame_loops(graph: Graph, scan: Set[Node]) -> None:
    """A frame delay that takes a scan's result back to the scan needs a LoopBack, like any other in a loop."""
    direct = [(node, arg) for node in graph.nodes for arg in node.args]
    for node in sorted(on_cycles_through(scan, direct), key=lambda node: node.id):
        if node.op.picture_offset < 0:
            (value,) = node.args
            assert value.grid
            node.args = (graph.add(p.LoopBack(value.lo, value.hi, value.grid, serial=len(graph.nodes))),)
            graph.loops[node.args[0]] = value


def _arguments_first(nodes: Sequence[Node]) -> list[Node]:
    order: dict[Node, None] = {}
    for root in nodes:
        pending = [root]
        while pending:
            missing = [arg for arg in pending[-1].args if arg not in order]
            pending += reversed(missing)
            if not missing:
                order[pending.pop()] = None
    return list(order)


def body_nodes(scan: p.Scan, args: Sequence[Node]) -> list[Node]:
    """A scan's steps as nodes that are in no graph, so that a back end can treat them as it does any arithmetic.

    A ScanTap gets no argument. The step that it reads is `tapped_step`.
    """
    nodes = list(args)
    for step in scan.steps:
        own = () if isinstance(step.op, p.ScanTap) else tuple(nodes[arg] for arg in step.args)
        grid = None if isinstance(step.op, p.Const) else scan.size
        nodes.append(Node(len(nodes), step.op, own, step.lo, step.hi, grid, None, [step.block], step.where))
    return nodes[len(args) :]


def tapped_step(scan: p.Scan, tap: int, arguments: int) -> int:
    """Of a scan with that many arguments: the step that the ScanTap in step `tap` reads."""
    return scan.steps[tap].args[0] - arguments
