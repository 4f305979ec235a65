"""Runs a graph a picture at a time through compiled kernels, in memory that is allocated once."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from archsim.errors import ArchsimError
from archsim.ir.graph import Graph, Node
from archsim.ir.primitives.base import Evaluation, Inputs
from archsim.native.compiler import compile_kernel, current_target
from archsim.pixels.kernel import NO_PROMISE_BROKEN, PictureAddress, PictureValue, write_kernel
from archsim.pixels.lowering import lower
from archsim.pixels.operations import InNumPy, KernelNode
from archsim.pixels.plan import Pass, View, plan_passes
from archsim.pixels.rings import allocate
from archsim.video.clip import Plane

_ENDLESS = 1 << 62


class Program:
    def __init__(self, graph: Graph, watch: Sequence[Node]) -> None:
        self._graph = graph
        self._plan = plan = plan_passes(lower(graph, watch))
        self._watched = [plan.view(node) for node in plan.graph.watch]
        self._lag = max((plan.ready(node) for node in plan.graph.watch), default=0)
        self._last = _ENDLESS
        self._inputs: Inputs = {}
        try:
            self._rings = allocate(plan, self._watched, self._lag)
        except MemoryError as error:
            raise ArchsimError("the design's pictures do not fit in memory", fix="use a smaller clip") from error
        self._actions = [self._action(one) for one in plan.passes]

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
            if 0 <= (picture := tick - one.slot.lag) <= self._last:
                action(picture)
                for node in one.results:
                    self._rings[node].fill_border(picture)
        if tick >= self._lag:
            yield [self._picture(view, tick - self._lag) for view in self._watched]

    def _picture(self, view: View, picture: int) -> Plane:
        return self._rings[view.stored].picture(view.picture(picture, self._last))

    def _evaluation(self, node: KernelNode, picture: int) -> Evaluation:
        return Evaluation(picture, self._inputs, self._graph.registers, self._graph.first_field, node.block, node.where)

    def _action(self, one: Pass) -> Callable[[int], None]:
        """What runs the pass on a picture."""
        node = one.results[0]
        return self._in_numpy(node, node.op) if isinstance(node.op, InNumPy) else self._compiled(one)

    def _in_numpy(self, node: KernelNode, op: InNumPy) -> Callable[[int], None]:
        views = [self._plan.view(arg) for arg in node.args]

        def action(picture: int) -> None:
            args = [self._picture(view, picture) for view in views]
            self._rings[node].picture(picture)[...] = op.primitive.meaning(args, self._evaluation(node, picture))

        return action

    def _compiled(self, one: Pass) -> Callable[[int], None]:
        source = write_kernel(self._plan, one, self._rings, current_target().vector_bytes)
        kernel = compile_kernel(source.text)
        tables = [each.ctypes.data if isinstance(each, np.ndarray) else 0 for each in source.arguments]
        words = (ctypes.c_int64 * len(tables))(*tables)

        def action(picture: int) -> None:
            for slot, argument in enumerate(source.arguments):
                if isinstance(argument, PictureAddress):
                    view = argument.view
                    words[slot] = self._rings[view.stored].address(view.picture(picture, self._last)) + argument.offset
                elif isinstance(argument, PictureValue):
                    words[slot] = argument.primitive.meaning([], self._evaluation(argument.node, picture))
            kernel.call(words)
            if source.promises and (first := source.first_broken.min()) != NO_PROMISE_BROKEN:
                node, promise = source.promises[first]
                raise promise.broken(node.block, node.where, picture)

        return action
