"""Rewrites a graph in the fewer, smaller operations that kernels are made of.

Ranks, selections, argmin and long minima become operations on two or three values, and these are added:

| op | value |
|---|---|
| distance | `abs(a - b)`, which needs no sign bit |
| tiles | a `reduce` whose tile is small enough for vector registers; any other `reduce` is left to NumPy |
| copy | `a`, stored again with another border |
"""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from archsim.integers import ceil_div
from archsim.ir.graph import Graph, Grid, Node
from archsim.ir.networks import selection_network
from archsim.ir.ops import POINTWISE
from archsim.pixels.reference import shape_of

TILE_SIDE = 16  # no kernel has fewer lanes
_SHORT_TABLE = 16  # up to here, choosing between constants is quicker than fetching them


class Border(NamedTuple):
    rule: str = "replicate"
    fill: int = 0
    pitch: int = 1


class Lowered:
    """`nodes` holds arguments first. A delay has no argument: `source` gives it, since it may come later."""

    def __init__(self, graph: Graph, watch: Sequence[Node]) -> None:
        self.nodes: list[Node] = []
        self.borders: dict[Node, Border] = {}  # what lies round a stored picture
        self._known: dict[tuple[Any, ...], Node] = {}
        self._graph = graph
        self._new: dict[Node, Node] = {}
        self._ranks: dict[tuple[Node, ...], set[int]] = defaultdict(set)
        originals = graph.reachable(watch)
        for node in originals:
            if node.op == "rank":
                self._ranks[node.args].add(node.attrs["rank"])
        for self._origin in originals:
            self._new[self._origin] = self._lower(self._origin)
        self.watch = [self._placed(self._new[graph.resolve(node)], node.grid or Grid(1, 1)) for node in watch]

    def source(self, node: Node) -> Node:
        """What a `delay` or an `ahead` reads."""
        return node.args[0] if node.args else self._new[self._graph.resolve(node.attrs["of"])]

    def _add(self, op: str, args: Sequence[Node], bounds: tuple[int, int], grid: Grid | None, /, **attrs: Any) -> Node:
        key = (op, *args, bounds, grid, *attrs.items())
        if key not in self._known:
            origin = self._origin
            self.nodes.append(Node(len(self.nodes), op, tuple(args), attrs, *bounds, grid, origin.block, origin.where))
            self._known[key] = self.nodes[-1]
        return self._known[key]

    def _apply(self, op: str, *args: Node, **attrs: Any) -> Node:
        if op in ("min", "max", "where") and args[-1] is args[-2]:
            return args[-1]
        bounds = POINTWISE[op].bounds(*((arg.lo, arg.hi) for arg in args), **attrs)
        return self._add(op, args, bounds, self._origin.grid, **attrs)

    def _constant(self, value: int) -> Node:
        return self._add("const", (), (value, value), None)

    def _placed(self, node: Node, grid: Grid) -> Node:
        return node if node.grid else self._add("spread", [node], (node.lo, node.hi), grid)

    def _lower(self, node: Node) -> Node:
        bounds, attrs = (node.lo, node.hi), dict(node.attrs)
        if node.op == "delay" and attrs["frames"]:
            return self._add("delay", (), bounds, node.grid, frames=attrs["frames"], of=node.args[0])
        args = [self._new[arg] for arg in node.args]
        match node.op:
            case "delay" | "buffer" | "hand_over":
                return args[0]
            case "tap":
                args = [self._bordered(args[0], Border(attrs["border"], attrs["fill"], attrs["pitch"]), bounds)]
            case "reduce":
                return self._reduce(node, args[0])
            case "sum" if len(set(args)) < len(args):  # a stream has met its own copy, which is the same node here
                weights = dict.fromkeys(args, 0)
                for arg, weight in zip(args, attrs["weights"], strict=True):
                    weights[arg] += weight
                args, attrs["weights"] = list(weights), tuple(weights.values())
            case "abs" if args[0].op == "sum" and sorted(args[0].attrs["weights"]) == [-1, 1]:
                if not args[0].attrs["bias"]:
                    return self._add("distance", args[0].args, bounds, node.grid)
            case "le" if args[0].lo >= 0 and args[0].bits <= 8 < args[1].bits and args[1].lo >= 0:
                args[1] = self._apply("min", args[1], self._constant(255))  # so that the test stays in bytes
            case "min" | "max" | "rank" | "argmin" | "select":
                return self._sized_as(node, self._expand(node, args))
            case "lookup" if len(attrs["table"]) <= _SHORT_TABLE:
                return self._sized_as(node, self._select(args[0], [self._constant(n) for n in attrs["table"]]))
        return self._add(node.op, args, bounds, node.grid, **attrs)

    def _sized_as(self, original: Node, node: Node) -> Node:
        """A node that can stand wherever the original did: as a picture, and in the same stored type."""
        if (node.lo, node.hi, node.grid) == (original.lo, original.hi, original.grid):
            return node
        return self._add("spread", [node], (original.lo, original.hi), original.grid)

    def _expand(self, node: Node, args: list[Node]) -> Node:
        if node.op == "select":
            return self._select(args[0], args[1:])
        if node.op == "rank":
            for i, j in selection_network(len(args), frozenset(self._ranks[node.args])):
                args[i], args[j] = self._apply("min", args[i], args[j]), self._apply("max", args[i], args[j])
            return args[int(node.attrs["rank"])]
        if node.op == "argmin":
            least, place = args[0], self._constant(0)
            for index, arg in enumerate(args[1:], 1):
                place = self._apply("where", self._apply("le", least, arg), place, self._constant(index))
                least = self._apply("min", least, arg)
            return place
        return functools.reduce(functools.partial(self._apply, node.op), args)

    def _select(self, index: Node, options: list[Node]) -> Node:
        """A tree of choices, with one level for each bit of the index."""
        bit = 1
        while len(options) > 1:
            clear = self._apply("eq", self._apply("and", index, self._constant(bit)), self._constant(0))
            pairs = [options[first : first + 2] for first in range(0, len(options), 2)]
            options, bit = [self._apply("where", clear, pair[0], pair[-1]) for pair in pairs], 2 * bit
        return options[0]

    def _bordered(self, node: Node, border: Border, bounds: tuple[int, int]) -> Node:
        """A picture that is stored with this border. Each stored picture has one."""
        shifted = node.op in ("delay", "ahead")
        if not shifted and bounds == (node.lo, node.hi) and self.borders.setdefault(node, border) == border:
            return node
        copy = self._add("copy", [node], bounds, node.grid, border=border)
        self.borders[copy] = border
        return copy

    def _reduce(self, node: Node, arg: Node) -> Node:
        """Tiles that a kernel can reduce, then tiles of those if the wanted ones are larger."""
        assert node.grid
        kind, rows, columns = (node.attrs[name] for name in ("kind", "rows", "columns"))
        height, width = shape_of(arg)
        down = min(rows, TILE_SIDE) if rows == height else max(n for n in range(1, TILE_SIDE + 1) if rows % n == 0)
        across = TILE_SIDE if columns == width else math.gcd(columns, TILE_SIDE)
        rest = {"rows": ceil_div(rows, down), "columns": ceil_div(columns, across)}
        if rest == {"rows": 1, "columns": 1}:
            return self._add("tiles", [arg], (node.lo, node.hi), node.grid, kind=kind, rows=down, columns=across)
        area = down * across if kind == "sum" else 1
        bounds = (max(node.lo, min(arg.lo, arg.lo * area)), min(node.hi, max(arg.hi, arg.hi * area)))
        grid = replace(node.grid, width=ceil_div(width, across), height=ceil_div(height, down))
        tiles = self._add("tiles", [arg], bounds, grid, kind=kind, rows=down, columns=across)
        return self._add("reduce", [tiles], (node.lo, node.hi), node.grid, kind=kind, **rest)
