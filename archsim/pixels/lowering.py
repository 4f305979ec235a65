"""The pixel back end's handler for each primitive: a rewrite into the operations that kernels are made of."""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from archsim.frozen import record
from archsim.handlers import Handlers
from archsim.integers import Range, ceil_div
from archsim.ir import primitives as p
from archsim.ir.graph import Graph, Node
from archsim.ir.networks import selection_network
from archsim.ir.primitives.base import Samples
from archsim.ir.types import Grid
from archsim.native.builder import Value
from archsim.pixels import arithmetic
from archsim.pixels import operations as k
from archsim.pixels.kernels.positions import slow_functions_of_position
from archsim.pixels.operations import TILE_SIDE, Border, KernelNode
from archsim.pixels.ordering import never_above
from archsim.pixels.planes import lane_bits, shape_of

_SHORT_TABLE = 16  # up to here, choosing between constants is quicker than fetching them
_LARGEST_BYTE = 255

# The steps from which longer rewrites are made.
_STEPS: Mapping[type, Callable[..., Value]] = {
    p.LessOrEqual: arithmetic.less_or_equal,
    p.Equal: arithmetic.equal,
    p.And: arithmetic.bitwise_and,
    p.Where: arithmetic.choice,
    p.Minimum: arithmetic.lesser,
    p.Maximum: arithmetic.greater,
}


@record
class KernelGraph:
    nodes: list[KernelNode]  # arguments first
    watch: list[KernelNode]  # for each node that was asked for
    sources: Mapping[KernelNode, KernelNode]  # what each OtherPicture reads
    borders: Mapping[KernelNode, Border]  # of the pictures that windows read


def lower(graph: Graph, watch: Sequence[Node]) -> KernelGraph:
    """Only what the watched nodes depend on is kept."""
    originals = graph.reachable(watch)
    to, by_position = _Rewriter(originals), slow_functions_of_position(originals)
    for node in originals:
        to.origin = node
        if known := by_position.get(node):
            to.lowered[node] = to.result(known)
        else:
            to.lowered[node] = KERNEL_REWRITES[node.op](to, node, node.op)
    watched = [to.as_picture(to.lowered[graph.resolve(node)], node.grid or Grid(1, 1)) for node in watch]
    nodes = list(to.known.values())
    sources = {node: to.lowered[graph.resolve(node.op.of)] for node in nodes if isinstance(node.op, k.OtherPicture)}
    return KernelGraph(nodes, watched, sources, to.borders)


class _Rewriter:
    """Makes kernel nodes for the graph's node `origin`. Equal ones are shared, whatever clocks they are on."""

    origin: Node

    def __init__(self, originals: Sequence[Node]) -> None:
        self.lowered: dict[Node, KernelNode] = {}
        self.known: dict[tuple[Any, ...], KernelNode] = {}
        self.borders: dict[KernelNode, Border] = {}
        self.stored_in: dict[KernelNode, KernelNode] = {}  # whose ring an OtherPicture reads, unless it is in a loop
        self.never_above = functools.cache(never_above)  # a window's taps all ask about the same two bounds
        self.ranks: dict[tuple[Node, ...], set[int]] = defaultdict(set)  # wanted of the same values, by one network
        for node in originals:
            if isinstance(node.op, p.Rank):
                self.ranks[node.args].add(node.op.position)

    @property
    def args(self) -> list[KernelNode]:
        """The origin's arguments. Two that differ in the graph can be one node here."""
        return [self.lowered[arg] for arg in self.origin.args]

    def add(self, op: k.KernelOp, args: Sequence[KernelNode], bounds: Range, grid: Grid | None) -> KernelNode:
        key = (op, *args, bounds, grid)
        node = self.known.get(key)
        if node is None:
            node = self.known[key] = KernelNode(op, tuple(args), *bounds, grid, self.origin.block, self.origin.where)
        return node

    def result(self, op: k.KernelOp, args: Sequence[KernelNode] = ()) -> KernelNode:
        """A node with the origin's range and size."""
        return self.add(op, args, (self.origin.lo, self.origin.hi), self.origin.grid)

    def as_result(self, node: KernelNode) -> KernelNode:
        """`node`, with the origin's range and size, and so stored in the same type."""
        same = (node.lo, node.hi, node.grid) == (self.origin.lo, self.origin.hi, self.origin.grid)
        return node if same else self.result(k.Arithmetic(arithmetic.unchanged), [node])

    def as_picture(self, node: KernelNode, grid: Grid) -> KernelNode:
        return node if node.grid else self.add(k.Arithmetic(arithmetic.unchanged), [node], (node.lo, node.hi), grid)

    def constant(self, value: int) -> KernelNode:
        return self.add(k.Immediate(), (), (value, value), None)

    def apply(self, op: p.Pointwise, *args: KernelNode) -> KernelNode:
        """One step on the way to the result."""
        if isinstance(op, p.Minimum | p.Maximum | p.Where) and args[-1] is args[-2]:
            return args[-1]
        bounds = op.bounds(*((arg.lo, arg.hi) for arg in args))
        return self.add(k.Arithmetic(_STEPS[type(op)]), args, bounds, self.origin.grid)


KERNEL_REWRITES: Handlers[Callable[[_Rewriter, Node, Any], KernelNode]] = Handlers("pixel kernels", p.Primitive)
KERNEL_REWRITES.never_sees(p.LoopBack, p.ScanTap)
handles = KERNEL_REWRITES.handles


def vector_code(kind: type[p.Pointwise], code: Callable[..., Value], is_slow: bool = False) -> None:
    """For a primitive that is one function of `arithmetic.py`."""
    operation = k.Arithmetic(code, is_slow=is_slow)
    KERNEL_REWRITES.add(lambda to, node, op: to.result(operation, to.args), kind)


vector_code(p.Multiply, arithmetic.product)
vector_code(p.Square, arithmetic.square)
vector_code(p.Divide, arithmetic.quotient, is_slow=True)
vector_code(p.SquareRoot, arithmetic.square_root, is_slow=True)
vector_code(p.Less, arithmetic.less)
vector_code(p.Equal, arithmetic.equal)
vector_code(p.Or, arithmetic.bitwise_or)
vector_code(p.Xor, arithmetic.bitwise_xor)
vector_code(p.BitCount, arithmetic.bit_count)
vector_code(p.Wrap, arithmetic.low_bits)
vector_code(p.Spread, arithmetic.unchanged)


@handles(p.Input, p.Interleave, p.Pad, p.Box, p.Histogram)
def _in_numpy(to: _Rewriter, node: Node, op: p.Primitive) -> KernelNode:
    return to.result(k.InNumPy(op), to.args)


@handles(p.Scan)
def _scan(to: _Rewriter, node: Node, op: p.Scan) -> KernelNode:
    return to.result(k.InNumPy(op), [to.as_picture(arg, Grid(1, 1)) for arg in to.args])


@handles(p.TableContents)
def _table_contents(to: _Rewriter, node: Node, op: p.TableContents) -> KernelNode:
    return to.args[0]


@handles(p.TableRead, p.HostTableRead)
def _table_read(to: _Rewriter, node: Node, op: p.TableRead | p.HostTableRead) -> KernelNode:
    """NumPy lays the entries out in one row, from which the kernels gather."""
    *contents, address = to.args
    entries = op.entries if isinstance(op, p.HostTableRead) else len(op.rows) * shape_of(contents[0])[1]
    row = to.add(k.InNumPy(_EveryEntry(op, entries)), contents, (node.lo, node.hi), Grid(entries, 1))
    return to.result(k.TableFetch(), [to.add(k.WholeTable(), [row], (node.lo, node.hi), None), address])


@record
class _EveryEntry(p.Primitive):
    """What a table gives for each address in turn."""

    read: p.Primitive
    entries: int

    def bounds(self, *args: Range) -> Range:
        return self.read.bounds(*args)

    def meaning(self, args: Sequence[Samples], at: p.Evaluation) -> Any:
        return self.read.meaning([*args, np.arange(self.entries)], at)


@handles(p.Gather)
def _gather(to: _Rewriter, node: Node, op: p.Gather) -> KernelNode:
    picture, x, y = to.args
    return to.result(k.GatheredLoad(op), [to.add(k.WholeTable(), [picture], (picture.lo, picture.hi), None), x, y])


@handles(p.Const)
def _const(to: _Rewriter, node: Node, op: p.Const) -> KernelNode:
    return to.constant(op.value)


@handles(p.Register, p.FieldParity, p.Age)
def _per_picture(to: _Rewriter, node: Node, op: p.Primitive) -> KernelNode:
    return to.result(k.PerPicture(op))


@handles(p.Column, p.Row)
def _coordinate(to: _Rewriter, node: Node, op: p.Primitive) -> KernelNode:
    return to.result(k.Coordinate(across=isinstance(op, p.Column)))


@handles(p.ShiftRight)
def _shift(to: _Rewriter, node: Node, op: p.ShiftRight) -> KernelNode:
    return to.result(k.Arithmetic(arithmetic.shift_right, (op.bits,)), to.args)


@handles(p.Assume)
def _assume(to: _Rewriter, node: Node, op: p.Assume) -> KernelNode:
    return to.result(k.RangeCheck(op), to.args)


@handles(p.Sum)
def _sum(to: _Rewriter, node: Node, op: p.Sum) -> KernelNode:
    """A stream and its own copy, through a FIFO or on another clock, are one node here. Their weights add."""
    weights: dict[KernelNode, int] = defaultdict(int)
    for arg, weight in zip(to.args, op.weights, strict=True):
        weights[arg] += weight
    return to.result(k.WeightedSum(tuple(weights.values()), op.bias), list(weights))


@handles(p.Abs)
def _abs(to: _Rewriter, node: Node, op: p.Abs) -> KernelNode:
    (value,) = to.args
    if isinstance(value.op, k.WeightedSum) and sorted(value.op.weights) == [-1, 1] and not value.op.bias:
        return to.result(k.Arithmetic(arithmetic.distance), value.args)
    return to.result(k.Arithmetic(arithmetic.absolute), [value])


@handles(p.LessOrEqual)
def _less_or_equal(to: _Rewriter, node: Node, op: p.LessOrEqual) -> KernelNode:
    value, limit = to.args
    if value.lo >= 0 and limit.lo >= 0 and value.bits <= 8 < limit.bits:  # the test can then stay in byte lanes
        limit = to.apply(p.Minimum(), limit, to.constant(_LARGEST_BYTE))
    return to.result(k.Arithmetic(arithmetic.less_or_equal), [value, limit])


@handles(p.And)
def _and(to: _Rewriter, node: Node, op: p.And) -> KernelNode:
    """`low <= value <= high` takes one addition and one comparison, if `low` is known never to be above `high`."""
    if all(isinstance(arg.op, p.LessOrEqual) for arg in node.args):
        for first, second in itertools.permutations(node.args):
            (low, value), (same, high) = to.lowered[first].args, to.lowered[second].args
            bits = lane_bits(value.bits)
            fits = all(each.lo >= 0 and each.bits <= bits for each in (low, value, high))
            if value is same and fits and to.never_above(first.args[0], second.args[1]):
                whole_lane = 0, (1 << bits) - 1
                shift = to.add(k.Arithmetic(arithmetic.interval_shift), [low], whole_lane, node.grid)
                end = to.add(k.Arithmetic(arithmetic.interval_end), [low, high], whole_lane, node.grid)
                return to.result(k.Arithmetic(arithmetic.within), [value, shift, end])
    return to.result(k.Arithmetic(arithmetic.bitwise_and), to.args)


@handles(p.Where)
def _where(to: _Rewriter, node: Node, op: p.Where) -> KernelNode:
    """A delay that starts with 0 needs no choice, and so no copy, as a ring holds zeros before its first picture."""
    (test, start, stored), delayed = node.args, to.args[2]
    if delayed in to.stored_in and isinstance(test.op, p.Less) and start.lo == start.hi == 0:
        age, frames = test.args
        if isinstance(age.op, p.Age) and age.op.limit == frames.lo == frames.hi == -stored.op.picture_offset:
            return to.as_result(delayed)
    return to.result(k.Arithmetic(arithmetic.choice), to.args)


@handles(p.Minimum, p.Maximum)
def _extreme(to: _Rewriter, node: Node, op: p.Pointwise) -> KernelNode:
    if len(node.args) == 2:
        for total, limit in itertools.permutations(to.args):
            if saturated := _saturated(to, op, total, limit):
                return saturated
    return to.as_result(functools.reduce(functools.partial(to.apply, op), to.args))


def _saturated(to: _Rewriter, op: p.Pointwise, total: KernelNode, limit: KernelNode) -> KernelNode | None:
    """`max(a - b, 0)`, and `min(a + b, 255)` or its like, in lanes no wider than those of `a` and `b`."""
    if not isinstance(total.op, k.WeightedSum) or total.op.bias or not isinstance(limit.op, k.Immediate):
        return None
    if any(arg.lo < 0 for arg in total.args):
        return None
    if isinstance(op, p.Maximum) and limit.lo == 0 and total.op.weights in ((1, -1), (-1, 1)):
        return to.result(k.Arithmetic(arithmetic.saturated_difference), total.args[:: total.op.weights[0]])
    largest = (1 << max(lane_bits(arg.bits) for arg in total.args)) - 1
    if isinstance(op, p.Minimum) and limit.lo == largest and total.op.weights == (1, 1):
        return to.result(k.Arithmetic(arithmetic.saturated_sum), total.args)
    return None


@handles(p.Rank)
def _rank(to: _Rewriter, node: Node, op: p.Rank) -> KernelNode:
    wires = to.args
    for i, j in selection_network(len(wires), frozenset(to.ranks[node.args])):
        wires[i], wires[j] = to.apply(p.Minimum(), wires[i], wires[j]), to.apply(p.Maximum(), wires[i], wires[j])
    return to.as_result(wires[op.position])


@handles(p.ArgMin)
def _argmin(to: _Rewriter, node: Node, op: p.ArgMin) -> KernelNode:
    least, *others = to.args
    position = to.constant(0)
    for index, other in enumerate(others, 1):
        position = to.apply(p.Where(), to.apply(p.LessOrEqual(), least, other), position, to.constant(index))
        least = to.apply(p.Minimum(), least, other)
    return to.as_result(position)


@handles(p.Select)
def _select(to: _Rewriter, node: Node, op: p.Select) -> KernelNode:
    index, *options = to.args
    return _choice_tree(to, index, options)


@handles(p.Lookup)
def _lookup(to: _Rewriter, node: Node, op: p.Lookup) -> KernelNode:
    if len(op.table) <= _SHORT_TABLE:
        return _choice_tree(to, to.args[0], [to.constant(entry) for entry in op.table])
    return to.result(k.TableLoad(op.table), to.args)


def _choice_tree(to: _Rewriter, index: KernelNode, options: list[KernelNode]) -> KernelNode:
    """`options[index]`, with one level of two-way choices for each bit of the index."""
    bit = 1
    while len(options) > 1:
        clear = to.apply(p.Equal(), to.apply(p.And(), index, to.constant(bit)), to.constant(0))
        pairs = [options[first : first + 2] for first in range(0, len(options), 2)]
        options, bit = [to.apply(p.Where(), clear, pair[0], pair[-1]) for pair in pairs], 2 * bit
    return to.as_result(options[0])


@handles(p.Tap)
def _tap(to: _Rewriter, node: Node, op: p.Tap) -> KernelNode:
    """A stored picture has one border, so a window that wants another reads a copy."""
    (source,) = to.args
    border = Border(op.border, op.fill, op.pitch)
    holds_fill = (source.lo, source.hi) == (node.lo, node.hi)
    stored = to.stored_in.get(source) if isinstance(source.op, k.OtherPicture) else source
    if stored is None or not holds_fill or to.borders.setdefault(stored, border) != border:
        source = to.result(k.BorderedCopy(border), [source])
        to.borders[source] = border
    return to.result(k.NeighbourLoad(op.dy, op.dx), [source])


@handles(p.Resample)
def _resample(to: _Rewriter, node: Node, op: p.Resample) -> KernelNode:
    return to.result(k.ResampledLoad(op.across, op.down), to.args)


@handles(p.Stored)
def _stored(to: _Rewriter, node: Node, op: p.Stored) -> KernelNode:
    """Storage that gives back the same picture changes no pixel, and so needs no operation."""
    if not op.picture_offset:
        return to.args[0]
    other, source = to.result(k.OtherPicture(node.args[0], op.picture_offset)), to.lowered.get(node.args[0])
    if source and not isinstance(source.op, k.OtherPicture):
        to.stored_in[other] = source
    return other


@handles(p.Reduce)
def _reduce(to: _Rewriter, node: Node, op: p.Reduce) -> KernelNode:
    """A kernel reduces small tiles. If the wanted ones are larger, NumPy then reduces tiles of those."""
    (source,) = to.args
    height, width = shape_of(source)
    whole_rows = max(rows for rows in range(1, TILE_SIDE + 1) if op.rows % rows == 0)
    down = min(op.rows, TILE_SIDE) if op.rows == height else whole_rows
    across = TILE_SIDE if op.columns == width else math.gcd(op.columns, TILE_SIDE)
    small = k.TileReduction(op.kind, down, across)
    rest = replace(op, rows=ceil_div(op.rows, down), columns=ceil_div(op.columns, across))
    if rest.rows == rest.columns == 1:
        return to.result(small, [source])
    grid = replace(op.size, width=ceil_div(width, across), height=ceil_div(height, down))
    lo, hi = p.Reduce(op.kind, down, across, grid).bounds((source.lo, source.hi))
    return to.result(k.InNumPy(rest), [to.add(small, [source], (max(lo, node.lo), min(hi, node.hi)), grid)])
