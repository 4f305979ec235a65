"""Writes the loop of one pass: loads, arithmetic in registers, and stores or a reduction."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from archsim.integers import bits_for, ceil_div
from archsim.ir.graph import Node
from archsim.ir.ops import Axis
from archsim.native.builder import Function, Pointer, Type, Value
from archsim.pixels.arithmetic import Operand, Sum, compute
from archsim.pixels.lowering import TILE_SIDE
from archsim.pixels.plan import SHIFTS, Pass, Plan, View
from archsim.pixels.reference import lane_bits, shape_of
from archsim.pixels.store import MOST_LANES, Store
from archsim.video.clip import Plane

NO_PROMISE_BROKEN = 0xFFFF
_FEW_TAPS = 4
_LONGEST_BLOCK = 200  # operations; LLVM's time grows with the square of a basic block's length


@dataclass(frozen=True)
class Place:
    """A kernel's argument: an address within a stored picture."""

    view: View
    offset: int = 0


Argument = Place | Node | Plane  # or the value of a register, field or age; or a table's address


class KernelWriter:
    """`arguments` says what to call `code` with. Where there are `promises`, `verdict` gets the first broken one."""

    def __init__(self, plan: Plan, one: Pass, stores: Mapping[Node, Store], vector_bytes: int) -> None:
        self.code = Function()
        self.arguments: list[Argument] = []
        self.promises: list[Node] = []
        self.verdict = np.full(MOST_LANES, NO_PROMISE_BROKEN, np.uint16)
        self._plan, self._pass, self._stores = plan, one, stores
        self._steps = plan.steps(one)
        self._addresses: dict[Place, Pointer] = {}
        varying = [node for node in self._steps if node not in plan.uniform]
        mostly_bytes = 2 * sum(node.bits <= 8 for node in varying) > len(varying)
        self._lanes = max(TILE_SIDE, vector_bytes if mostly_bytes else vector_bytes // 2)
        # With its taps' offsets as arguments, one small kernel serves every candidate of a search.
        self._shared = not one.is_fused and sum(node.op == "tap" for node in self._steps) <= _FEW_TAPS
        self._broken = self.code.variable(self.code.constant(Type(16, self._lanes), NO_PROMISE_BROKEN))
        if one.is_fused:
            self._write_pictures()
        else:
            self._write_tiles(one.results[0])
        if self.promises:
            self._address(self.verdict).store(self._broken.get())

    def _address(self, argument: Place | Plane) -> Pointer:
        if isinstance(argument, Place) and argument in self._addresses:
            return self._addresses[argument]
        self.arguments.append(argument)
        address = self.code.address(len(self.arguments) - 1)
        if isinstance(argument, Place):
            self._addresses[argument] = address
        return address

    def _pixel(self, view: View, y: Value, x: Value, dy: int = 0, dx: int = 0) -> Pointer:
        store = self._stores[view.stored]
        offset, within = dy * store.stride + dx * store.dtype.itemsize, y * store.stride + x * store.dtype.itemsize
        if self._shared:
            return self._address(Place(view, offset)) + within
        return self._address(Place(view)) + within + offset

    def _write_pictures(self) -> None:
        height, width = shape_of(self._pass.results[0])
        with self.code.loop(height) as y, self.code.loop(width, self._lanes) as x:

            def keep(made: Operand) -> None:
                if made.node in self._pass.results:
                    self._pixel(View(made.node), y, x).store(made.at(lane_bits(made.node.bits)))

            self._evaluate(y, x, width, keep)

    def _write_tiles(self, node: Node) -> None:
        code, arg = self.code, node.args[0]
        kind, rows, columns = (node.attrs[name] for name in ("kind", "rows", "columns"))
        (down, across), (height, width) = shape_of(node), shape_of(arg)
        width, count = min(width, across * columns), rows if kind == "sum" else 1
        bits = lane_bits(bits_for(min(0, arg.lo * count), max(0, arg.hi * count)))
        neutral = code.constant(Type(bits, self._lanes), {"sum": 0, "min": arg.hi, "max": arg.lo}[kind])

        def merge(a: Value, b: Value) -> Value:
            return a + b if kind == "sum" else a.call("us"[arg.lo < 0] + kind, b)

        del self._steps[node]
        with code.loop(down) as band, code.loop(width, self._lanes) as x:
            column = code.variable(neutral)
            with code.loop((band.like(height) - band * rows).call("smin", rows)) as row:
                column.set(merge(column.get(), self._evaluate(band * rows + row, x, width)[arg].at(bits)))
            value = self._inside(x, width).choose(column.get(), neutral).resize(lane_bits(node.bits), arg.lo < 0)
            while (lanes := value.type.lanes) * columns > self._lanes:
                value = merge(value.shuffle(range(0, lanes, 2)), value.shuffle(range(1, lanes, 2)))
            self._pixel(View(node), band, x.apply("udiv", columns)).store(value)

    def _columns(self, x: Value) -> Value:
        return x.resize(16).splat(self._lanes) + self.code.vector(16, range(self._lanes))

    def _inside(self, x: Value, width: int) -> Value:
        return self._columns(x).compare("ult", width)

    def _evaluate(
        self, y: Value, x: Value, width: int, on_made: Callable[[Operand], None] = lambda made: None
    ) -> dict[Node, Operand]:
        made: dict[Node, Operand] = {}
        sums = {node: Sum(node) for node, args in self._steps.items() if node.op == "sum" and args}
        takers: dict[Node, list[Sum]] = defaultdict(list)
        for node, total in sums.items():
            for arg in node.args if node not in self._plan.uniform else ():
                takers[arg].append(total)

        def work_out(node: Node) -> Value:
            args = [made[arg] for arg in self._steps[node]]
            if not args:
                return self._fetch(node, y, x)
            if node.op == "sum":
                for arg in args:
                    sums[node].take(arg)
                return sums[node].result()
            return self._look_up(node, args[0]) if node.op == "lookup" else compute(node, args)

        for count, (node, args) in enumerate(self._steps.items(), 1):
            if count % _LONGEST_BLOCK == 0:
                self.code.end_block()
            if node in self._plan.uniform:
                with self.code.once():
                    made[node] = Operand(node, work_out(node))
            else:
                made[node] = Operand(node, work_out(node))
            if node.op == "assume" and args:
                self._check(node, made[args[0]], self._inside(x, width))
            for total in takers[node]:
                total.take(made[node])
            on_made(made[node])
        return made

    def _check(self, promise: Node, given: Operand, inside: Value) -> None:
        outside = (given.at(lane_bits(given.node.bits)) - promise.lo).compare("ugt", promise.hi - promise.lo)
        broken = self._broken.get()
        self._broken.set((outside & inside).choose(broken.call("umin", len(self.promises)), broken))
        self.promises.append(promise)

    def _fetch(self, node: Node, y: Value, x: Value) -> Value:
        """A value that has no arguments in registers."""
        kind = Type(lane_bits(node.bits), self._lanes)
        view = self._plan.view_read(self._pass, node)
        if view is None:
            if node.op == "const":
                return self.code.constant(kind, node.lo)
            if node.op in ("x", "y"):
                return (self._columns(x) if node.op == "x" else y.resize(16).splat(self._lanes)).resize(kind.bits)
            self.arguments.append(node)
            return self.code.number(len(self.arguments) - 1).resize(kind.bits).splat(self._lanes)
        if node in self._plan.uniform:
            return self._address(Place(view)).load(Type(kind.bits)).splat(self._lanes)
        if view.stored is node or node.op in SHIFTS:
            return self._pixel(view, y, x).load(kind)
        if node.op == "tap":
            return self._pixel(view, y, x, node.attrs["dy"], node.attrs["dx"]).load(kind)
        return self._resampled(node, view, y, x)

    def _resampled(self, node: Node, view: View, y: Value, x: Value) -> Value:
        """A load and a shuffle where every vector has the same pattern of columns, else a gather."""
        across, down, lanes, bits = node.attrs["across"], node.attrs["down"], self._lanes, lane_bits(node.bits)
        width, row = shape_of(node)[1], _index(down, y)
        columns = across.index(np.arange(ceil_div(width, lanes) * lanes))
        firsts = columns[::lanes].repeat(lanes)
        pattern = (columns - firsts)[:lanes]
        if pattern[-1] < 4 * lanes and np.array_equal((columns - firsts)[:width], np.resize(pattern, width)):
            span = 1 << int(pattern[-1]).bit_length()
            return self._pixel(view, row, _index(across, x)).load(Type(bits, span)).shuffle(pattern.tolist())
        offsets = (self._address((columns * (bits // 8)).astype(np.int32)) + x * 4).load(Type(32, lanes))
        return self._pixel(view, row, x.like(0)).gather(Type(max(32, bits), lanes), offsets).resize(bits)

    def _look_up(self, node: Node, index: Operand) -> Value:
        table = np.array(node.attrs["table"], np.int64).astype(np.int64 if node.bits > 32 else np.int32)
        offsets = index.at(32).call("umin", len(table) - 1) * table.itemsize
        return self._address(table).gather(Type(8 * table.itemsize, self._lanes), offsets).resize(lane_bits(node.bits))


def _index(axis: Axis, position: Value) -> Value:
    return (position * axis.step + axis.offset).apply("udiv", axis.divisor).call("umin", axis.last)
