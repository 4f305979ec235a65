"""Runs a graph a picture at a time through compiled kernels, in memory that is allocated once."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from archsim.errors import ArchsimError
from archsim.ir.graph import Graph, Node
from archsim.native.compiler import compile_kernel, current_target
from archsim.pixels.kernel import NO_PROMISE_BROKEN, KernelWriter, Place
from archsim.pixels.lowering import Lowered
from archsim.pixels.plan import IN_NUMPY, Pass, Plan, View
from archsim.pixels.reference import Inputs, broken_promise, given_input, per_picture, whole_picture
from archsim.pixels.store import allocate
from archsim.video.clip import Plane

_ENDLESS = 1 << 62


class Program:
    def __init__(self, graph: Graph, watch: Sequence[Node]) -> None:
        self._graph = graph
        self._plan = plan = Plan(Lowered(graph, watch))
        self._watched = [plan.view(node) for node in plan.lowered.watch]
        self._lag = max((plan.ready(node) for node in plan.lowered.watch), default=0)
        self._last = _ENDLESS
        self._inputs: Inputs = {}
        try:
            self._stores = allocate(plan, self._watched, self._lag)
        except MemoryError as error:
            raise ArchsimError("the design's pictures do not fit in memory", fix="use a smaller clip") from error
        self._actions = [
            self._in_numpy(one.results[0]) if one.results[0].op in IN_NUMPY else self._compiled(one)
            for one in plan.passes
        ]

    def run(self, inputs: Iterable[Inputs]) -> Iterator[list[Plane]]:
        """The watched pictures for each input. They are overwritten when the next are asked for."""
        self._last, tick = _ENDLESS, -1
        for tick, self._inputs in enumerate(inputs):
            yield from self._advance(tick)
        self._last = tick
        for later in range(self._lag):
            yield from self._advance(tick + 1 + later)

    def _advance(self, tick: int) -> Iterator[list[Plane]]:
        for one, action in zip(self._plan.passes, self._actions, strict=True):
            if 0 <= (picture := tick - one.time.lag) <= self._last:
                action(picture)
                for node in one.results:
                    self._stores[node].fill_border(picture)
        if tick >= self._lag:
            yield [self._picture(view, tick - self._lag) for view in self._watched]

    def _picture(self, view: View, picture: int) -> Plane:
        return self._stores[view.stored].picture(view.picture(picture, self._last))

    def _in_numpy(self, node: Node) -> Callable[[int], None]:
        views = [self._plan.view(arg) for arg in node.args]

        def action(picture: int) -> None:
            args = [self._picture(view, picture) for view in views]
            result = whole_picture(node, args, picture) if args else given_input(node, self._inputs)
            self._stores[node].picture(picture)[...] = result

        return action

    def _compiled(self, one: Pass) -> Callable[[int], None]:
        writer = KernelWriter(self._plan, one, self._stores, current_target().vector_bytes)
        kernel = compile_kernel(writer.code.text())
        arguments, promises, verdict = writer.arguments, writer.promises, writer.verdict
        words = (ctypes.c_int64 * len(arguments))(
            *(a.ctypes.data if isinstance(a, np.ndarray) else 0 for a in arguments)
        )

        def action(picture: int) -> None:
            for slot, argument in enumerate(arguments):
                if isinstance(argument, Place):
                    view = argument.view
                    words[slot] = self._stores[view.stored].address(view.picture(picture, self._last)) + argument.offset
                elif isinstance(argument, Node):
                    words[slot] = per_picture(self._graph, argument, picture)
            kernel.call(words)
            if promises and (broken := verdict.min()) != NO_PROMISE_BROKEN:
                raise broken_promise(promises[broken], picture)

        return action
