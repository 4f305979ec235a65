"""Decides which pictures are stored, which pass computes each, and in what order the passes run.

A pass is one loop over a picture, and every value that is not stored stays in its vector registers. The passes run
once for each picture that comes in. One whose `lag` is k works on the picture k before that, so that it can look ahead.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from archsim.frozen import record
from archsim.ir.types import Grid
from archsim.pixels.lowering import KernelGraph
from archsim.pixels.operations import (
    Arithmetic,
    GatheredLoad,
    InNumPy,
    KernelNode,
    NeighbourLoad,
    OtherPicture,
    ResampledLoad,
    TableFetch,
    TableLoad,
    TileReduction,
)
from archsim.pixels.planes import shape_of
from archsim.pixels.reference import endless_loop

_WORTH_STORING = 8  # operations saved for each pixel
_COST_CEILING = 1000  # shared values are counted once for each path, so costs could grow without bound

Steps = Mapping[KernelNode, tuple[KernelNode, ...]]


class Slot(NamedTuple):
    """When a pass runs."""

    lag: int
    stage: int  # the order among the passes


@record
class View:
    """A stored picture, some pictures earlier or later."""

    stored: KernelNode
    shifts: tuple[int, ...] = ()

    def picture(self, current: int, last: int) -> int:
        for shift in self.shifts:
            current = min(current + shift, last)
        return current


@dataclass(eq=False)
class Pass:
    """One loop over a picture, or one call to NumPy.

    A pass over tiles has several results if they differ only in the offsets of their taps, like a search's candidates.
    """

    slot: Slot
    results: list[KernelNode] = field(default_factory=list)

    @property
    def is_fused(self) -> bool:
        return not self.results[0].op.has_own_pass


@record
class Plan:
    graph: KernelGraph
    nodes: Sequence[KernelNode]  # those that the watched ones need
    uniform: Set[KernelNode]  # the same all over a picture
    passes: Sequence[Pass]
    lags: Mapping[KernelNode, int]  # of each stored node
    _steps: dict[tuple[KernelNode, ...], Steps] = field(default_factory=dict)  # those worked out so far

    def view(self, node: KernelNode) -> View:
        return _view(self.graph, node)

    def ready(self, node: KernelNode) -> int:
        """The lag at which a stored picture, or a shift of one, can be read."""
        view = self.view(node)
        lag = self.lags[view.stored]
        for shift in reversed(view.shifts):  # a look-ahead must wait, to know where the clip ends, even after a delay
            lag = max(0, lag + shift)
        return lag

    def view_read(self, one: Pass, node: KernelNode) -> View | None:
        """The picture from which a pass loads a node; None if the pass works it out."""
        if node in self.lags and node not in one.results:
            return View(node)
        if isinstance(node.op, OtherPicture):
            return self.view(node)
        return self.view(node.args[0]) if node.op.loads_arguments else None

    def steps(self, one: Pass) -> Steps:
        """A kernel's nodes in the order of their first use, each with the arguments that it takes from registers."""
        if (results := tuple(one.results)) in self._steps:
            return self._steps[results]
        steps: dict[KernelNode, tuple[KernelNode, ...]] = {}
        self._steps[results] = steps
        pending = [(node, False) for node in reversed(one.results)]
        while pending:
            node, expanded = pending.pop()
            args = () if self.view_read(one, node) else node.args
            if expanded:
                steps[node] = args
            elif node not in steps:
                pending += [(node, True), *((arg, False) for arg in reversed(args))]
        return steps

    def taps(self, one: Pass) -> list[KernelNode]:
        """The steps that load a neighbour, in order."""
        return [node for node in self.steps(one) if isinstance(node.op, NeighbourLoad) and node not in self.lags]

    def reads(self, one: Pass) -> list[View]:
        if isinstance(one.results[0].op, InNumPy):
            return [self.view(arg) for arg in one.results[0].args]
        return [view for node in self.steps(one) if (view := self.view_read(one, node))]


def plan_passes(graph: KernelGraph) -> Plan:
    nodes = _needed(graph)
    uniform = _uniform(nodes)
    loaded = [arg for node in nodes if node.op.loads_arguments for arg in _arguments(graph, node)]
    stored = {node for node in nodes if node.op.has_own_pass}
    stored.update(_view(graph, node).stored for node in (*graph.watch, *loaded))
    passes = _assign(nodes, stored, _earliest_slots(graph, nodes), _costs(nodes, stored | uniform))
    plan = Plan(graph, nodes, uniform, passes, {node: one.slot.lag for one in passes for node in one.results})
    return replace(plan, passes=_with_searches_fused(plan))


def _with_searches_fused(plan: Plan) -> list[Pass]:
    passes: dict[Hashable, Pass] = {}
    for one in plan.passes:
        key = _pattern(plan, one) if isinstance(one.results[0].op, TileReduction) else one
        passes.setdefault(key, Pass(one.slot)).results += one.results
    return list(passes.values())


def _pattern(plan: Plan, one: Pass) -> Hashable:
    """All that a pass does, but for the offsets of its taps."""
    steps, taps = plan.steps(one), plan.taps(one)
    places = {node: place for place, node in enumerate(steps)}

    def described(node: KernelNode) -> Hashable:
        if steps[node]:
            return node.op, node.lo, node.hi, node.grid, *(places[arg] for arg in steps[node])
        return (NeighbourLoad, node.args[0]) if node in taps else node

    return one.slot, *map(described, steps)


def _view(graph: KernelGraph, node: KernelNode) -> View:
    shifts: list[int] = []
    while isinstance(node.op, OtherPicture):
        shifts.append(node.op.offset)
        node = graph.sources[node]
    return View(node, tuple(shifts))


def _arguments(graph: KernelGraph, node: KernelNode) -> tuple[KernelNode, ...]:
    return (graph.sources[node],) if node in graph.sources else node.args


def _offset(node: KernelNode) -> int:
    return node.op.offset if isinstance(node.op, OtherPicture) else 0


def _needed(graph: KernelGraph) -> list[KernelNode]:
    seen, pending = set(), list(graph.watch)
    while pending:
        if (node := pending.pop()) not in seen:
            seen.add(node)
            pending += _arguments(graph, node)
    return [node for node in graph.nodes if node in seen]


def _uniform(nodes: Sequence[KernelNode]) -> set[KernelNode]:
    uniform: set[KernelNode] = set()
    for node in nodes:
        pointwise = node.args and not node.op.loads_arguments and not node.op.has_own_pass
        one_value_held = isinstance(node.op, ResampledLoad) and shape_of(node.args[0]) == (1, 1)
        if node.op.is_uniform or one_value_held or (pointwise and uniform.issuperset(node.args)):
            uniform.add(node)
    return uniform


def _earliest_slots(graph: KernelGraph, nodes: Sequence[KernelNode]) -> dict[KernelNode, Slot]:
    slots = dict.fromkeys(nodes, Slot(0, 0))
    delays = [node for node in nodes if _offset(node) < 0]
    for _ in range(len(delays) + 2):  # each round carries a change through at least one more delay
        before = dict(slots)
        for node in nodes:
            lag, stage = max((slots[arg] for arg in _arguments(graph, node)), default=Slot(0, 0))
            starts_stage = node.op.loads_arguments or node.op.has_own_pass
            slots[node] = max(Slot(lag + _offset(node), stage + starts_stage), Slot(0, 1))
        if all(slots[node] == before[node] for node in delays):
            return slots
    raise endless_loop(next(node for node in delays if slots[node] != before[node]).where)


def _costs(nodes: Sequence[KernelNode], free: Set[KernelNode]) -> dict[KernelNode, int]:
    """Roughly how many operations it takes to work out each value from stored pictures."""
    costs: dict[KernelNode, int] = {}
    for node in nodes:
        if node in free or node.op.loads_arguments:
            costs[node] = 0
            continue
        costs[node] = min(own_cost(node) + sum(costs[arg] for arg in node.args), _COST_CEILING)
    return costs


def own_cost(node: KernelNode) -> int:
    """Roughly how many operations it takes to work out a value from its arguments."""
    slow = isinstance(node.op, TableLoad | TableFetch | GatheredLoad)
    slow = slow or (isinstance(node.op, Arithmetic) and node.op.is_slow)
    return _WORTH_STORING if slow else len(node.args) // 2


def _assign(
    nodes: Sequence[KernelNode],
    must_store: Set[KernelNode],
    slots: Mapping[KernelNode, Slot],
    costs: Mapping[KernelNode, int],
) -> list[Pass]:
    """Works back from the results. A value is computed in each pass that uses it, unless storing it is cheaper."""
    alone: list[Pass] = []
    fused: dict[tuple[Slot, Grid | None], Pass] = {}
    users: dict[KernelNode, set[Pass]] = defaultdict(set)
    for node in reversed(nodes):
        slot, homes, stored = slots[node], users.pop(node, set()), node in must_store
        if not stored and costs[node] * (len(homes) - 1) > _WORTH_STORING:
            slot, stored = min(home.slot for home in homes), True
        if node.op.has_own_pass:  # `slot` is that of its users, so it runs after the fused pass of the stage before
            alone.append(Pass(Slot(slot.lag, slot.stage - 1), [node]))
            homes = {alone[-1]}
        elif stored:
            homes = {fused.setdefault((slot, node.grid), Pass(slot))}
            fused[slot, node.grid].results.insert(0, node)
        if not node.op.loads_arguments:
            for arg in node.args:
                users[arg] |= homes
    passes = [*fused.values(), *reversed(alone)]
    return sorted(passes, key=lambda one: (one.slot.stage, not one.is_fused))
