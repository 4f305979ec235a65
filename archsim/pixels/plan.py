"""Decides which pictures are stored, which pass computes each, and in what order the passes run.

All else stays in vector registers. The passes run once for each picture that comes in; one whose `lag` is k then
works on the picture k before it, so that it can look ahead.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from archsim.ir.graph import Grid, Node
from archsim.pixels.lowering import Lowered
from archsim.pixels.reference import endless_loop, shape_of

SHIFTS = ("delay", "ahead")
READS = ("tap", "pick", "hold")  # take their argument from memory, at another place
IN_NUMPY = ("input", "reduce", "interleave", "blackbox")
_UNIFORM = ("const", "register", "field", "age")
_WORTH_STORING = 8  # operations saved for each pixel


class Time(NamedTuple):
    lag: int
    stage: int  # the order in which the passes run


@dataclass(frozen=True)
class View:
    """A stored picture, some pictures earlier or later."""

    stored: Node
    shifts: tuple[int, ...] = ()

    def picture(self, current: int, last: int) -> int:
        for shift in self.shifts:
            current = min(current + shift, last)
        return current


@dataclass(eq=False)
class Pass:
    """One loop over a picture, or one call to NumPy."""

    time: Time
    results: list[Node] = field(default_factory=list)

    @property
    def is_fused(self) -> bool:
        return self.results[0].op not in (*IN_NUMPY, "tiles")


class Plan:
    def __init__(self, lowered: Lowered) -> None:
        self.lowered = lowered
        self.nodes = self._live()
        self.uniform: set[Node] = set()  # the same all over a picture
        for node in self.nodes:
            pointwise = node.args and node.op not in (*SHIFTS, *READS, *IN_NUMPY, "tiles")
            if (
                node.op in _UNIFORM
                or (node.op == "hold" and shape_of(node.args[0]) == (1, 1))
                or (pointwise and self.uniform.issuperset(node.args))
            ):
                self.uniform.add(node)
        self.stored = {node for node in self.nodes if node.op in (*IN_NUMPY, "tiles")}
        self.stored.update(self.view(node).stored for node in lowered.watch)
        for node in self.nodes:
            if node.op in (*SHIFTS, *READS, *IN_NUMPY):
                self.stored.update(self.view(arg).stored for arg in self._arguments(node))
        self._times = self._earliest_times()
        self.passes = self._assign()
        self.lags = {node: one.time.lag for one in self.passes for node in one.results}

    def view(self, node: Node) -> View:
        shifts: list[int] = []
        while node.op in SHIFTS:
            shifts.append(node.attrs["frames"] * (1 if node.op == "ahead" else -1))
            node = self.lowered.source(node)
        return View(node, tuple(shifts))

    def ready(self, node: Node) -> int:
        """The lag at which a stored picture, or a shift of one, can be read."""
        view = self.view(node)
        return max(0, self.lags[view.stored] + sum(view.shifts))

    def view_read(self, one: Pass, node: Node) -> View | None:
        """The picture from which a pass loads a node; None if the pass works it out."""
        if node in self.stored and node not in one.results:
            return View(node)
        if node.op in READS:
            return self.view(node.args[0])
        return self.view(node) if node.op in SHIFTS else None

    def steps(self, one: Pass) -> dict[Node, tuple[Node, ...]]:
        """A pass's nodes in the order of their first use, each with the arguments that it takes from registers."""
        steps: dict[Node, tuple[Node, ...]] = {}
        pending = [(node, False) for node in reversed(one.results)]
        while pending:
            node, expanded = pending.pop()
            args = () if self.view_read(one, node) else node.args
            if expanded:
                steps[node] = args
            elif node not in steps:
                pending += [(node, True), *((arg, False) for arg in reversed(args))]
        return steps

    def reads(self, one: Pass) -> list[View]:
        if one.results[0].op in IN_NUMPY:
            return [self.view(arg) for arg in one.results[0].args]
        return [view for node in self.steps(one) if (view := self.view_read(one, node))]

    def _arguments(self, node: Node) -> tuple[Node, ...]:
        return (self.lowered.source(node),) if node.op in SHIFTS else node.args

    def _live(self) -> list[Node]:
        seen, pending = set(), list(self.lowered.watch)
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                pending += self._arguments(node)
        return [node for node in self.lowered.nodes if node in seen]

    def _earliest_times(self) -> dict[Node, Time]:
        times = dict.fromkeys(self.nodes, Time(0, 0))
        delays = [node for node in self.nodes if node.op == "delay"]
        for _ in range(len(delays) + 2):  # each round carries a change through at least one more delay
            before = dict(times)
            for node in self.nodes:
                lag, stage = max((times[arg] for arg in self._arguments(node)), default=Time(0, 0))
                if node.op in SHIFTS:
                    lag += node.attrs["frames"] * (1 if node.op == "ahead" else -1)
                if node.op in (*SHIFTS, *READS, *IN_NUMPY, "tiles"):
                    stage += 1
                times[node] = max(Time(lag, stage), Time(0, 1))
            if all(times[node] == before[node] for node in delays):
                return times
        raise endless_loop(next(node for node in delays if times[node] != before[node]))

    def _costs(self) -> dict[Node, int]:
        """Roughly how many operations it takes to work out each value from stored pictures."""
        costs: dict[Node, int] = {}
        for node in self.nodes:
            free = node in self.stored or node in self.uniform or node.op in (*SHIFTS, *READS)
            own = _WORTH_STORING if node.op in ("div", "isqrt", "lookup") else len(node.args) // 2
            costs[node] = 0 if free else min(own + sum(costs[arg] for arg in node.args), 1000)
        return costs

    def _assign(self) -> list[Pass]:
        """Works back from the results. A value is computed where it is used, unless storing it saves repeating it."""
        costs = self._costs()
        alone: list[Pass] = []
        fused: dict[tuple[Time, Grid | None], Pass] = {}
        users: dict[Node, set[Pass]] = defaultdict(set)
        for node in reversed(self.nodes):
            time, homes = self._times[node], users.pop(node, set())
            if node not in self.stored and costs[node] * (len(homes) - 1) > _WORTH_STORING:
                self.stored.add(node)
                time = min(home.time for home in homes)
            if node.op in (*IN_NUMPY, "tiles"):
                # Its `time` is that of its users; it runs after the fused pass of the stage before.
                alone.append(Pass(Time(time.lag, time.stage - 1), [node]))
                homes = {alone[-1]}
            elif node in self.stored:
                homes = {fused.setdefault((time, node.grid), Pass(time))}
                fused[time, node.grid].results.insert(0, node)
            if node.op not in (*SHIFTS, *READS, *IN_NUMPY):
                for arg in node.args:
                    users[arg] |= homes
        passes = [*fused.values(), *reversed(alone)]
        return sorted(passes, key=lambda one: (one.time.stage, not one.is_fused))
