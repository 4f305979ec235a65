"""Makes pointwise nodes, and folds away whatever constants and ranges already decide."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from archsim.integers import is_power_of_two
from archsim.ir import primitives as p
from archsim.ir.graph import Graph, Node

_WIDEST_SHIFT = 63


def const(graph: Graph, value: int) -> Node:
    return graph.add(p.Const(value))


def weighted_sum(graph: Graph, terms: Iterable[tuple[Node, int]], bias: int = 0) -> Node:
    weights: dict[Node, int] = {}
    for node, weight in terms:
        if isinstance(node.op, p.Sum) and len(node.args) == 1:  # longer sums stay whole, as others may share them
            bias += weight * node.op.bias
            weight, node = weight * node.op.weights[0], node.args[0]
        if node.is_const:
            bias += weight * node.lo
        else:
            weights[node] = weights.get(node, 0) + weight
    args = sorted((node for node in weights if weights[node]), key=lambda node: node.id)
    if not args:
        return const(graph, bias)
    if len(args) == 1 and weights[args[0]] == 1 and bias == 0:
        return args[0]
    return _make(graph, p.Sum(tuple(weights[node] for node in args), bias), args)


def pointwise(graph: Graph, op: p.Pointwise, args: Sequence[Node]) -> Node:
    if op.commutative:  # a constant comes last, where the rules below look for it
        args = sorted(args, key=lambda node: (node.is_const, node.id))
    rule = _SIMPLIFICATIONS.get(type(op))
    return (rule(graph, op, args) if rule else None) or _make(graph, op, args)


def _make(graph: Graph, op: p.Pointwise, args: Sequence[Node]) -> Node:
    lo, hi = op.bounds(*[(arg.lo, arg.hi) for arg in args])
    if lo == hi:
        return const(graph, lo)
    if all(arg.is_const for arg in args):
        return const(graph, int(op.compute(*(np.int64(arg.lo) for arg in args))))
    return graph.add(op, args, (lo, hi))


def _known(node: Node) -> int | None:
    return node.lo if node.is_const else None


def _product(graph: Graph, op: p.Multiply, args: Sequence[Node]) -> Node | None:
    a, b = args
    if b.is_const:
        return weighted_sum(graph, [(a, b.lo)])
    if a.is_flag or b.is_flag:
        flag, value = (a, b) if a.is_flag else (b, a)
        return pointwise(graph, p.Where(), [flag, value, const(graph, 0)])
    return _make(graph, p.Square(), [a]) if a is b else None


def _magnitude(graph: Graph, op: p.Abs, args: Sequence[Node]) -> Node | None:
    (a,) = args
    return weighted_sum(graph, [(a, 1 if a.lo >= 0 else -1)]) if a.lo >= 0 or a.hi <= 0 else None


def _extreme(graph: Graph, op: p.Minimum | p.Maximum, args: Sequence[Node]) -> Node:
    """Drops the arguments that can never win."""
    distinct = list(dict.fromkeys(args))
    if isinstance(op, p.Minimum):
        best = min(distinct, key=lambda node: node.hi)
        rivals = [node for node in distinct if node is best or node.lo < best.hi]
    else:
        best = max(distinct, key=lambda node: node.lo)
        rivals = [node for node in distinct if node is best or node.hi > best.lo]
    return best if len(rivals) == 1 else _make(graph, op, rivals)


def _rank(graph: Graph, op: p.Rank, args: Sequence[Node]) -> Node | None:
    if op.position in (0, len(args) - 1):
        return _extreme(graph, p.Maximum() if op.position else p.Minimum(), args)
    return args[0] if len(set(args)) == 1 else None


def _comparison(graph: Graph, op: p.Pointwise, args: Sequence[Node]) -> Node | None:
    """A value compared with itself gives what any two equal numbers give."""
    return const(graph, int(op.compute(0, 0))) if args[0] is args[1] else None


def _and(graph: Graph, op: p.And, args: Sequence[Node]) -> Node | None:
    a, b = args
    keeps_every_bit = b.is_const and is_power_of_two(b.lo + 1) and a.lo >= 0 and a.hi <= b.lo
    return a if a is b or keeps_every_bit else None


def _or(graph: Graph, op: p.Or, args: Sequence[Node]) -> Node | None:
    a, b = args
    if a is b or _known(b) == 0:
        return a
    return b if _known(b) == 1 and a.is_flag else None


def _xor(graph: Graph, op: p.Xor, args: Sequence[Node]) -> Node | None:
    a, b = args
    if a is b:
        return const(graph, 0)
    return a if _known(b) == 0 else None


def _shift(graph: Graph, op: p.ShiftRight, args: Sequence[Node]) -> Node | None:
    (a,) = args
    if op.bits == 0:
        return a
    if isinstance(a.op, p.ShiftRight):
        return pointwise(graph, p.ShiftRight(min(_WIDEST_SHIFT, op.bits + a.op.bits)), a.args)
    if isinstance(a.op, p.Sum) and all(weight % (1 << op.bits) == 0 for weight in a.op.weights):
        terms = zip(a.args, (weight >> op.bits for weight in a.op.weights), strict=True)
        return weighted_sum(graph, terms, a.op.bias >> op.bits)
    return None


def _quotient(graph: Graph, op: p.Divide, args: Sequence[Node]) -> Node | None:
    numerator, divisor = args
    if divisor.is_const and is_power_of_two(divisor.lo):
        return pointwise(graph, p.ShiftRight(divisor.lo.bit_length() - 1), [numerator])
    return None


def _narrowing(graph: Graph, op: p.Wrap | p.Assume, args: Sequence[Node]) -> Node | None:
    """A value that fits already needs no narrowing."""
    (a,) = args
    lo, hi = op.bounds((a.lo, a.hi))
    return a if lo <= a.lo and a.hi <= hi else None


def _where(graph: Graph, op: p.Where, args: Sequence[Node]) -> Node | None:
    test, yes, no = args
    if test.is_const or yes is no:
        return yes if test.lo else no
    if test.is_flag and _known(yes) == 1 and _known(no) == 0:
        return weighted_sum(graph, [(test, 1)])
    return None


def _select(graph: Graph, op: p.Select, args: Sequence[Node]) -> Node | None:
    index = args[0]
    possible = args[1 + index.lo : 2 + index.hi]
    return possible[0] if len(set(possible)) == 1 else None


# A rule gives a simpler node with the same values, or None. A primitive needs no rule to be correct.
_SIMPLIFICATIONS: dict[type, Callable[[Graph, Any, Sequence[Node]], Node | None]] = {
    p.Multiply: _product,
    p.Abs: _magnitude,
    p.Minimum: _extreme,
    p.Maximum: _extreme,
    p.Rank: _rank,
    p.Less: _comparison,
    p.LessOrEqual: _comparison,
    p.Equal: _comparison,
    p.And: _and,
    p.Or: _or,
    p.Xor: _xor,
    p.ShiftRight: _shift,
    p.Divide: _quotient,
    p.Wrap: _narrowing,
    p.Assume: _narrowing,
    p.Where: _where,
    p.Select: _select,
}
