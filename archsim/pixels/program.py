"""Runs a graph a picture at a time through compiled kernels, in memory that is allocated once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from archsim.errors import ArchsimError
from archsim.ir.graph import Graph, Node
from archsim.ir.primitives import Input, Interleave
from archsim.ir.primitives.base import Evaluation, Inputs, Kept
from archsim.pixels.kernels.launch import Wave
from archsim.pixels.kernels.raster_order import raster_order_kernels
from archsim.pixels.kernels.vectors import PictureValue
from archsim.pixels.kernels.waves import in_waves, with_band_stores
from archsim.pixels.lowering import lower
from archsim.pixels.operations import InNumPy, KernelNode
from archsim.pixels.plan import View, plan_passes
from archsim.pixels.rings import allocate
from archsim.video.clip import Plane

Port = tuple[str, str]  # an input's source and component
_ENDLESS = 1 << 62


class Program:
    """With `fed_ahead`, the next picture's inputs may be written to their stores while this one is being worked on.

    An input that has no store is then not copied, and so must not change afterwards.
    """

    def __init__(self, graph: Graph, watch: Sequence[Node], *, fed_ahead: bool = False) -> None:
        self._graph = graph
        self._plan = plan = plan_passes(lower(graph, watch))
        self._watched = [plan.view(node) for node in plan.graph.watch]
        self._lag = max((plan.ready(node) for node in plan.graph.watch), default=0)
        self._last = _ENDLESS
        self._inputs: Inputs = {}
        self._kept: dict[KernelNode, Kept] = {}
        self.ports: dict[Port, KernelNode] = {
            (node.op.primitive.source, node.op.primitive.component): node
            for node in plan.lags
            if isinstance(node.op, InNumPy) and isinstance(node.op.primitive, Input)
        }
        ahead = set(self.ports.values()) if fed_ahead else set()
        read = {view.stored for one in plan.passes for view in plan.reads(one)}
        self._lent = ahead - read - {view.stored for view in self._watched if view.shifts}
        try:
            rings = allocate(plan, self._watched, self._lag, ahead)
        except MemoryError as error:
            raise ArchsimError("the design's pictures do not fit in memory", fix="use a smaller clip") from error
        waves = in_waves(plan, rings)
        self._rings = with_band_stores(plan, waves, rings, self._watched)
        self._waves = [Wave(plan, passes, self._rings) for passes in waves]
        self._in_raster_order = raster_order_kernels(list(plan.lags))

    def store(self, port: Port, picture: int) -> Plane | None:
        """Where the kernels read that picture of an input; None if none does. Given as the input, it is not copied."""
        node = self.ports.get(port)
        return None if node is None or node in self._lent else self._rings[node].picture(picture)

    def run(self, inputs: Iterable[Inputs]) -> Iterator[list[Plane]]:
        """The watched pictures for each input, which last until the next are asked for. A program runs once."""
        tick = -1
        for tick, self._inputs in enumerate(inputs):
            yield from self._advance(tick)
        self._last = tick
        for later in range(self._lag):
            yield from self._advance(tick + 1 + later)

    def _advance(self, tick: int) -> Iterator[list[Plane]]:
        for wave in self._waves:
            for node, op in wave.in_numpy:
                if 0 <= (picture := tick - self._plan.lags[node]) <= self._last:
                    self._in_numpy(node, op, picture)
            wave.run(tick, self._last, self._value)
        if tick >= self._lag:
            yield [self._picture(view, tick - self._lag) for view in self._watched]

    def _picture(self, view: View, picture: int) -> Plane:
        return self._rings[view.stored].picture(view.picture(picture, self._last))

    def _evaluation(self, node: KernelNode, picture: int) -> Evaluation:
        return self._graph.evaluation(picture, self._inputs, node.block, node.where, self._kept.setdefault(node, {}))

    def _value(self, wanted: PictureValue, picture: int) -> int:
        return int(wanted.primitive.meaning([], self._evaluation(wanted.node, picture)))

    def _in_numpy(self, node: KernelNode, op: InNumPy, picture: int) -> None:
        args = [self._picture(self._plan.view(arg), picture) for arg in node.args]
        store = self._rings[node].picture(picture)
        if isinstance(op.primitive, Interleave):  # straight into the store
            lines, parts = (store, args) if op.primitive.axis == "rows" else (store.T, [arg.T for arg in args])
            for place, part in enumerate(parts):
                lines[place :: len(parts)] = part
            return
        if kernel := self._in_raster_order.get(node):
            kernel(args, store, picture)
            return
        result = op.primitive.meaning(args, self._evaluation(node, picture))
        if node in self._lent:
            self._rings[node].lend(picture, result)
        elif result is not store:
            store[...] = result
