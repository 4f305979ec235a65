"""The structure that each pointwise operation is given."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

from archsim.compile.builder import Builder
from archsim.compile.operators import choices, dividers, sums
from archsim.hw.cells import Cell
from archsim.ir.graph import Node
from archsim.platform.devices import Family

_FEWEST_TESTS_TO_SHARE_LIMITS = 3


class Operators:
    """`merges(arg, node)` says whether `node` is the only user of `arg`, and works on the same step."""

    def __init__(
        self, build: Builder, family: Family, nodes: Sequence[Node], merges: Callable[[Node, Node], bool]
    ) -> None:
        self._build = build
        self._family = family
        self.absorbed: set[Node] = set()  # built as part of their user
        self._bounds: dict[Node, tuple[int, int]] = {}
        self._ranks: dict[tuple[Node, ...], frozenset[int]] = {}
        self._networks: dict[tuple[Cell | frozenset[int], ...], list[Cell]] = {}
        self._near: dict[Node, tuple[Node, Node]] = {}  # |value - centre| against a limit
        tests = []
        for node in nodes:
            first = node.args[0] if node.args else node
            if node.op == "sum":
                weights = zip(node.args, node.attrs["weights"], strict=True)
                self.absorbed.update(
                    a for a, weight in weights if a.op == "sum" and abs(weight) == 1 and merges(a, node)
                )
            elif node.op == "assume" and first.op == "div" and merges(first, node):
                self._bounds[first] = (node.lo, node.hi)
            elif node.op == "rank":
                self._ranks[node.args] = self._ranks.get(node.args, frozenset()) | {node.attrs["rank"]}
            elif node.op in ("lt", "le") and first.op == "abs" and merges(first, node):
                difference = first.args[0]
                plain = difference.attrs in ({"weights": (1, -1), "bias": 0}, {"weights": (-1, 1), "bias": 0})
                if plain and merges(difference, first) and not self.absorbed.intersection(difference.args):
                    tests.append((node, difference))
        shared = Counter((arg, node.args[1]) for node, difference in tests for arg in difference.args)
        for node, difference in tests:
            value, centre = sorted(difference.args, key=lambda arg: shared[arg, node.args[1]])
            if shared[centre, node.args[1]] >= _FEWEST_TESTS_TO_SHARE_LIMITS:
                self._near[node] = (value, centre)
                self.absorbed.update((node.args[0], difference))

    def build(self, node: Node, value: Callable[[Node], Cell]) -> Cell:
        """One lane of `node`, given that lane of any other."""
        if node.op == "sum":
            cell = self._sum(node, value)
        elif node in self._near:
            tested, centre = self._near[node]
            cell = self._is_near(value(tested), value(centre), value(node.args[1]), node.op == "lt")
        else:
            cell = self._plain(node, [value(arg) for arg in node.args])
        return self._build.fit(cell, (node.lo, node.hi))

    def _sum(self, node: Node, value: Callable[[Node], Cell]) -> Cell:
        terms, bias, pending = [], 0, [(node, 1)]
        while pending:
            part, factor = pending.pop()
            bias += factor * part.attrs["bias"]
            for arg, weight in zip(part.args, part.attrs["weights"], strict=True):
                if arg in self.absorbed:
                    pending.append((arg, factor * weight))
                else:
                    terms.append((value(arg), factor * weight))
        return sums.weighted_sum(self._build, self._family, terms, bias)

    def _is_near(self, value: Cell, centre: Cell, limit: Cell, strictly: bool) -> Cell:
        """Two comparisons with limits that all taps share, in place of a difference, its magnitude and one."""
        build = self._build
        low = sums.weighted_sum(build, self._family, [(centre, 1), (limit, -1)], strictly)
        high = sums.weighted_sum(build, self._family, [(centre, 1), (limit, 1)], -strictly)
        low, high = (
            choices.ordered(build, low, build.const(value.lo))[1],
            choices.ordered(build, high, build.const(value.hi))[0],
        )
        return build.invert(build.any(build.lt(value, low), build.lt(high, value)))

    def _plain(self, node: Node, args: list[Cell]) -> Cell:
        build, family = self._build, self._family
        match node.op:
            case "const":
                return build.const(node.lo)
            case "register":
                return build.make("register", (), (node.lo, node.hi), name=node.attrs["name"])
            case "assume" | "spread" | "pick":
                return args[0]
            case "mul":
                return sums.product(build, family, *args)
            case "abs":
                return choices.absolute(build, *args)
            case "min" | "max":
                return choices.extreme(build, args, node.op == "max")
            case "lt":
                return build.lt(*args)
            case "le":
                return build.invert(build.lt(args[1], args[0]))
            case "eq":
                return build.eq(*args)
            case "and" | "or" | "xor":
                return build.bitwise(node.op, *args)
            case "shr":
                return build.shr(args[0], node.attrs["bits"])
            case "wrap":
                return build.slice(args[0], 0, (node.lo, node.hi))
            case "div":
                bounds = self._bounds.get(node, (node.lo, node.hi))
                return dividers.quotient(build, family, args[0], args[1], bounds, node.attrs["structure"], node.where)
            case "isqrt":
                return dividers.square_root(build, *args)
            case "where":
                return build.mux(*args)
            case "lookup":
                return choices.rom(build, family, args[0], node.attrs["table"])
            case "select":
                return choices.select(build, args[0], args[1:])
            case "argmin":
                return choices.tournament(build, args)[1]
            case "rank":
                ranks = self._ranks.get(node.args, frozenset([node.attrs["rank"]]))
                if (*args, ranks) not in self._networks:
                    self._networks[*args, ranks] = choices.ranked(build, args, ranks)
                return self._networks[*args, ranks][int(node.attrs["rank"])]
        raise ValueError(f"'{node.op}' has no hardware")
