"""Finds pointwise nodes that are cheaper to build together than one by one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence, Set

from archsim.frozen import record
from archsim.integers import Range
from archsim.ir import primitives as p
from archsim.ir.graph import Node

_FEWEST_TESTS_TO_SHARE_LIMITS = 3


@record
class Sharing:
    absorbed: Set[Node]  # built as part of their one user, such as a sum that is a term of another
    quotient_bounds: Mapping[Node, Range]  # that an Assume promises, which shortens the divider
    ranks: Mapping[tuple[Node, ...], frozenset[int]]  # all that are wanted of the same values, from one network
    range_tests: Mapping[Node, tuple[Node, Node]]  # `|value - centre| < limit`, with a centre and limit in common


def plan_sharing(nodes: Sequence[Node], is_only_user: Callable[[Node, Node], bool]) -> Sharing:
    """`is_only_user(node, arg)` says that nothing else uses `arg`, and that both are computed on the same step."""
    absorbed: set[Node] = set()
    bounds: dict[Node, Range] = {}
    ranks: dict[tuple[Node, ...], frozenset[int]] = {}
    tests: list[tuple[Node, Node]] = []
    for node in nodes:
        op, first = node.op, node.args[0] if node.args else node
        if isinstance(op, p.Sum):
            terms = [arg for arg, weight in zip(node.args, op.weights, strict=True) if abs(weight) == 1]
            absorbed.update(term for term in terms if isinstance(term.op, p.Sum) and is_only_user(node, term))
        elif isinstance(op, p.Assume) and isinstance(first.op, p.Divide) and is_only_user(node, first):
            bounds[first] = (node.lo, node.hi)
        elif isinstance(op, p.Rank):
            ranks[node.args] = ranks.get(node.args, frozenset()) | {op.position}
        elif isinstance(op, p.Less | p.LessOrEqual) and isinstance(first.op, p.Abs) and is_only_user(node, first):
            difference = first.args[0]
            plain = isinstance(difference.op, p.Sum) and difference.op.is_difference
            if plain and is_only_user(first, difference) and absorbed.isdisjoint(difference.args):
                tests.append((node, difference))
    uses = Counter((arg, test.args[1]) for test, difference in tests for arg in difference.args)
    range_tests = {}
    for test, difference in tests:
        magnitude, limit = test.args
        value, centre = sorted(difference.args, key=lambda arg: uses[arg, limit])
        if uses[centre, limit] >= _FEWEST_TESTS_TO_SHARE_LIMITS:
            range_tests[test] = (value, centre)
            absorbed.update((magnitude, difference))
    return Sharing(absorbed, bounds, ranks, range_tests)
