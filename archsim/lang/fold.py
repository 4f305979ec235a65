"""Makes pointwise nodes, folding whatever constants and ranges already decide."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from archsim.ir.graph import Graph, Node
from archsim.ir.ops import POINTWISE

_ORDER_FREE = {"mul", "min", "max", "eq", "and", "or", "xor", "rank"}


def const(graph: Graph, value: int) -> Node:
    return graph.add("const", (), value, value, None)


def weighted_sum(graph: Graph, terms: Iterable[tuple[Node, int]], bias: int = 0) -> Node:
    weights: dict[Node, int] = {}
    for node, weight in terms:
        if node.op == "sum" and len(node.args) == 1:  # longer sums stay whole, as others may share them
            bias += weight * node.attrs["bias"]
            node, weight = node.args[0], weight * node.attrs["weights"][0]
        if node.op == "const":
            bias += weight * node.lo
        else:
            weights[node] = weights.get(node, 0) + weight
    args = sorted((node for node in weights if weights[node]), key=lambda node: node.id)
    if not args:
        return const(graph, bias)
    if len(args) == 1 and weights[args[0]] == 1 and bias == 0:
        return args[0]
    return _make(graph, "sum", args, weights=tuple(weights[node] for node in args), bias=bias)


def pointwise(graph: Graph, op: str, args: Sequence[Node], **attrs: Any) -> Node:
    if op in _ORDER_FREE:
        args = sorted(args, key=lambda node: (node.op == "const", node.id))
    return _simpler(graph, op, args, attrs) or _make(graph, op, args, **attrs)


def _make(graph: Graph, op: str, args: Sequence[Node], **attrs: Any) -> Node:
    lo, hi = POINTWISE[op].bounds(*((arg.lo, arg.hi) for arg in args), **attrs)
    if op == "mul" and args[0] is args[1]:
        lo = max(lo, 0)
    if lo == hi:
        return const(graph, lo)
    if all(arg.op == "const" for arg in args):
        return const(graph, int(POINTWISE[op].meaning(*(np.int64(arg.lo) for arg in args), **attrs)))
    return graph.add(op, args, lo, hi, next((arg.grid for arg in args if arg.grid), None), **attrs)


def _is_flag(node: Node) -> bool:
    return node.lo >= 0 and node.hi <= 1


def _simpler(graph: Graph, op: str, args: Sequence[Node], attrs: dict[str, Any]) -> Node | None:
    a, b = args[0], args[-1]
    known = b.lo if b.op == "const" else None
    match op:
        case "mul" if known is not None:
            return weighted_sum(graph, [(a, known)])
        case "mul" if _is_flag(a) or _is_flag(b):
            return pointwise(graph, "where", [*((a, b) if _is_flag(a) else (b, a)), const(graph, 0)])
        case "abs" if a.lo >= 0 or a.hi <= 0:
            return weighted_sum(graph, [(a, 1 if a.lo >= 0 else -1)])
        case "min" | "max":
            return _extreme(graph, op, args)
        case "rank" if attrs["rank"] in (0, len(args) - 1):
            return _extreme(graph, "max" if attrs["rank"] else "min", args)
        case "rank" if all(arg is a for arg in args):
            return a
        case "lt" | "le" | "eq" | "xor" if a is b:
            return const(graph, int(op in ("le", "eq")))
        case "and" | "or" if a is b:
            return a
        case "or" | "xor" if known == 0:
            return a
        case "and" if known is not None and known & (known + 1) == 0 and a.lo >= 0 and a.hi <= known:
            return a
        case "or" if known == 1 and _is_flag(a):
            return b
        case "shr":
            return _shifted(graph, a, attrs["bits"])
        case "div" if known is not None and known > 0 and known & (known - 1) == 0:
            return pointwise(graph, "shr", [a], bits=known.bit_length() - 1)
        case "wrap" | "assume":
            lo, hi = POINTWISE[op].bounds((a.lo, a.hi), **attrs)
            return a if lo <= a.lo and a.hi <= hi else None
        case "where" if a.op == "const" or args[1] is b:
            return args[1] if a.lo else b
        case "where" if _is_flag(a) and known == 0 and args[1].op == "const":
            return weighted_sum(graph, [(a, args[1].lo)]) if args[1].lo == 1 else None
        case "select" if len(set(args[1 + a.lo : 2 + a.hi])) == 1:
            return args[1 + a.lo]
    return None


def _extreme(graph: Graph, op: str, args: Sequence[Node]) -> Node:
    """Drops the arguments that can never win."""
    unique = list(dict.fromkeys(args))
    if op == "min":
        best = min(unique, key=lambda node: node.hi)
        rivals = [node for node in unique if node is best or node.lo < best.hi]
    else:
        best = max(unique, key=lambda node: node.lo)
        rivals = [node for node in unique if node is best or node.hi > best.lo]
    return best if len(rivals) == 1 else _make(graph, op, rivals)


def _shifted(graph: Graph, a: Node, bits: int) -> Node | None:
    if bits == 0:
        return a
    if a.op == "shr":
        return pointwise(graph, "shr", a.args, bits=min(63, bits + a.attrs["bits"]))
    if a.op == "sum" and all(weight % (1 << bits) == 0 for weight in a.attrs["weights"]):
        terms = zip(a.args, (weight >> bits for weight in a.attrs["weights"]), strict=True)
        return weighted_sum(graph, terms, a.attrs["bias"] >> bits)
    return None
