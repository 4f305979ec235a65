"""Writes the loop of one pass: loads, arithmetic in registers, and stores or a reduction."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from archsim.frozen import record
from archsim.handlers import Handlers
from archsim.integers import bits_for, ceil_div
from archsim.ir.primitives import Assume, AxisMap, Primitive
from archsim.native.builder import Function, Pointer, Type, Value
from archsim.pixels import operations as k
from archsim.pixels.arithmetic import Operand, RunningSum, extreme_intrinsic, unchanged
from archsim.pixels.operations import TILE_SIDE, KernelNode
from archsim.pixels.plan import Pass, Plan, View
from archsim.pixels.planes import lane_bits, shape_of
from archsim.pixels.rings import MOST_LANES, PictureRing
from archsim.video.clip import Plane

NO_PROMISE_BROKEN = 0xFFFF
_FEW_TAPS = 4
_LONGEST_BLOCK = 200  # operations; LLVM's time grows with the square of a basic block's length


@record
class PictureAddress:
    """A kernel's argument: an address within a stored picture."""

    view: View
    offset: int = 0


class PictureValue(NamedTuple):
    """A kernel's argument: the value that a primitive has in this picture."""

    node: KernelNode
    primitive: Primitive


Argument = PictureAddress | PictureValue | Plane  # an array is passed by its address


class KernelSource(NamedTuple):
    text: str  # LLVM
    arguments: Sequence[Argument]
    promises: Sequence[tuple[KernelNode, Assume]]
    first_broken: Plane  # after a call, its least entry is the index of the first broken promise


def write_kernel(plan: Plan, one: Pass, rings: Mapping[KernelNode, PictureRing], vector_bytes: int) -> KernelSource:
    writer, node = _KernelWriter(plan, one, rings, vector_bytes), one.results[0]
    if isinstance(node.op, k.TileReduction):
        writer.write_tiles(node, node.op)
    else:
        writer.write_pictures()
    first_broken = np.full(MOST_LANES, NO_PROMISE_BROKEN, np.uint16)
    if writer.promises:
        writer.address(first_broken).store(writer.broken.get())
    return KernelSource(writer.code.text(), writer.arguments, writer.promises, first_broken)


class _KernelWriter:
    x: Value  # the first column of the vector that is being written
    y: Value
    width: int  # lanes beyond this column hold anything

    def __init__(self, plan: Plan, one: Pass, rings: Mapping[KernelNode, PictureRing], vector_bytes: int) -> None:
        self.code = Function()
        self.arguments: list[Argument] = []
        self.promises: list[tuple[KernelNode, Assume]] = []
        self.plan, self._pass, self._rings = plan, one, rings
        self._steps = plan.steps(one)
        self._addresses: dict[PictureAddress, Pointer] = {}
        self.sums = {
            node: RunningSum(node, node.op)
            for node, args in self._steps.items()
            if args and isinstance(node.op, k.WeightedSum)
        }
        varying = [node for node in self._steps if node not in plan.uniform]
        mostly_bytes = 2 * sum(node.bits <= 8 for node in varying) > len(varying)
        self.lanes = max(TILE_SIDE, vector_bytes if mostly_bytes else vector_bytes // 2)
        # With its taps' offsets as arguments, one small kernel serves every candidate of a search.
        taps = sum(isinstance(node.op, k.NeighbourLoad) for node in self._steps)
        self._offsets_are_arguments = not one.is_fused and taps <= _FEW_TAPS
        self.broken = self.code.variable(self.code.constant(Type(16, self.lanes), NO_PROMISE_BROKEN))

    def vector_of(self, node: KernelNode) -> Type:
        return Type(lane_bits(node.bits), self.lanes)

    def address(self, argument: PictureAddress | Plane) -> Pointer:
        if isinstance(argument, PictureAddress) and argument in self._addresses:
            return self._addresses[argument]
        self.arguments.append(argument)
        address = self.code.address(len(self.arguments) - 1)
        if isinstance(argument, PictureAddress):
            self._addresses[argument] = address
        return address

    def pixel(self, view: View, y: Value, x: Value, dy: int = 0, dx: int = 0) -> Pointer:
        ring = self._rings[view.stored]
        offset, within = dy * ring.stride + dx * ring.dtype.itemsize, y * ring.stride + x * ring.dtype.itemsize
        if self._offsets_are_arguments:
            return self.address(PictureAddress(view, offset)) + within
        return self.address(PictureAddress(view)) + within + offset

    def columns(self) -> Value:
        return self.x.resize(16).splat(self.lanes) + self.code.vector(16, range(self.lanes))

    def inside(self) -> Value:
        return self.columns().compare("ult", self.width)

    def write_pictures(self) -> None:
        height, width = shape_of(self._pass.results[0])
        with self.code.loop(height) as y, self.code.loop(width, self.lanes) as x:

            def keep(made: Operand) -> None:
                if made.node in self._pass.results:
                    self.pixel(View(made.node), y, x).store(made.at(lane_bits(made.node.bits)))

            self._evaluate(y, x, width, keep)

    def write_tiles(self, node: KernelNode, op: k.TileReduction) -> None:
        """Down each column of a band of tiles, and then across the lanes in pairs."""
        code, arg = self.code, node.args[0]
        (down, across), (height, width) = shape_of(node), shape_of(arg)
        width, terms = min(width, across * op.columns), op.rows if op.kind == "sum" else 1
        bits = lane_bits(bits_for(min(0, arg.lo * terms), max(0, arg.hi * terms)))
        neutral = code.constant(Type(bits, self.lanes), {"sum": 0, "min": arg.hi, "max": arg.lo}[op.kind])

        def merge(a: Value, b: Value) -> Value:
            return a + b if op.kind == "sum" else a.call(extreme_intrinsic(op.kind, arg.lo < 0), b)

        del self._steps[node]
        with code.loop(down) as band, code.loop(width, self.lanes) as x:
            column = code.variable(neutral)
            with code.loop((band.like(height) - band * op.rows).call("smin", op.rows)) as row:
                column.set(merge(column.get(), self._evaluate(band * op.rows + row, x, width)[arg].at(bits)))
            value = self.inside().choose(column.get(), neutral).resize(lane_bits(node.bits), arg.lo < 0)
            while (lanes := value.type.lanes) * op.columns > self.lanes:
                value = merge(value.shuffle(range(0, lanes, 2)), value.shuffle(range(1, lanes, 2)))
            self.pixel(View(node), band, x.apply("udiv", op.columns)).store(value)

    def _evaluate(
        self, y: Value, x: Value, width: int, on_made: Callable[[Operand], None] = lambda made: None
    ) -> dict[KernelNode, Operand]:
        self.y, self.x, self.width = y, x, width
        made: dict[KernelNode, Operand] = {}
        term_of: dict[KernelNode, list[RunningSum]] = defaultdict(list)
        for node, total in self.sums.items():
            for arg in node.args if node not in self.plan.uniform else ():
                term_of[arg].append(total)
        for count, (node, args) in enumerate(self._steps.items(), 1):
            if count % _LONGEST_BLOCK == 0:
                self.code.end_block()
            operands = [made[arg] for arg in args]
            with self.code.once() if node in self.plan.uniform else nullcontext():
                made[node] = Operand(node, self._value(node, operands))
            if isinstance(node.op, k.RangeCheck) and operands:
                self._check(node, node.op.promise, operands[0])
            for total in term_of[node]:
                total.take(made[node])
            on_made(made[node])
        return made

    def _value(self, node: KernelNode, operands: Sequence[Operand]) -> Value:
        view, kind = self.plan.view_read(self._pass, node), self.vector_of(node)
        if view and node in self.plan.uniform:
            return self.address(PictureAddress(view)).load(Type(kind.bits)).splat(self.lanes)
        if view and view.stored is node:
            return self.pixel(view, self.y, self.x).load(kind)
        return VECTOR_WRITERS[node.op](self, node, node.op, *operands)

    def _check(self, node: KernelNode, promise: Assume, given: Operand) -> None:
        inside = self.inside()
        outside = (given.at(lane_bits(given.node.bits)) - node.lo).compare("ugt", node.hi - node.lo)
        broken = self.broken.get()
        self.broken.set((outside & inside).choose(broken.call("umin", len(self.promises)), broken))
        self.promises.append((node, promise))


# Each gives one vector of a node, from the writer, the node, its operation and its operands.
VECTOR_WRITERS: Handlers[Callable[..., Value]] = Handlers("vector code", k.KernelOp)
VECTOR_WRITERS.never_sees(k.InNumPy, k.TileReduction)  # they are always loaded from their stored pictures
handles = VECTOR_WRITERS.handles


@handles(k.Immediate)
def _immediate(writer: _KernelWriter, node: KernelNode, op: k.Immediate) -> Value:
    return writer.code.constant(writer.vector_of(node), node.lo)


@handles(k.PerPicture)
def _per_picture(writer: _KernelWriter, node: KernelNode, op: k.PerPicture) -> Value:
    writer.arguments.append(PictureValue(node, op.primitive))
    return writer.code.number(len(writer.arguments) - 1).resize(lane_bits(node.bits)).splat(writer.lanes)


@handles(k.Coordinate)
def _coordinate(writer: _KernelWriter, node: KernelNode, op: k.Coordinate) -> Value:
    return (writer.columns() if op.across else writer.y.resize(16).splat(writer.lanes)).resize(lane_bits(node.bits))


@handles(k.Arithmetic)
def _arithmetic(writer: _KernelWriter, node: KernelNode, op: k.Arithmetic, *operands: Operand) -> Value:
    return op.code(node, *operands, *op.constants)


@handles(k.RangeCheck, k.BorderedCopy)
def _unchanged(writer: _KernelWriter, node: KernelNode, op: k.KernelOp, value: Operand) -> Value:
    return unchanged(node, value)


@handles(k.WeightedSum)
def _sum(writer: _KernelWriter, node: KernelNode, op: k.WeightedSum, *terms: Operand) -> Value:
    for term in terms:
        writer.sums[node].take(term)
    return writer.sums[node].result()


@handles(k.TableLoad)
def _table(writer: _KernelWriter, node: KernelNode, op: k.TableLoad, index: Operand) -> Value:
    table = np.array(op.table, np.int64).astype(np.int64 if node.bits > 32 else np.int32)
    offsets = index.at(32).call("umin", len(table) - 1) * table.itemsize
    return writer.address(table).gather(Type(8 * table.itemsize, writer.lanes), offsets).resize(lane_bits(node.bits))


@handles(k.OtherPicture)
def _other_picture(writer: _KernelWriter, node: KernelNode, op: k.OtherPicture) -> Value:
    return writer.pixel(writer.plan.view(node), writer.y, writer.x).load(writer.vector_of(node))


@handles(k.NeighbourLoad)
def _neighbour(writer: _KernelWriter, node: KernelNode, op: k.NeighbourLoad) -> Value:
    return writer.pixel(writer.plan.view(node.args[0]), writer.y, writer.x, op.dy, op.dx).load(writer.vector_of(node))


@handles(k.ResampledLoad)
def _resampled(writer: _KernelWriter, node: KernelNode, op: k.ResampledLoad) -> Value:
    """A load and a shuffle where every vector has the same pattern of columns, else a gather."""
    view, x, lanes, bits = writer.plan.view(node.args[0]), writer.x, writer.lanes, lane_bits(node.bits)
    width, row = shape_of(node)[1], _index(op.down, writer.y)
    columns = op.across.index(np.arange(ceil_div(width, lanes) * lanes))
    firsts = columns[::lanes].repeat(lanes)
    pattern = (columns - firsts)[:lanes]
    if pattern[-1] < 4 * lanes and np.array_equal((columns - firsts)[:width], np.resize(pattern, width)):
        span = 1 << int(pattern[-1]).bit_length()
        pixels = writer.pixel(view, row, _index(op.across, x)).load(Type(bits, span)).shuffle(pattern.tolist())
        # For AVX-512, LLVM 22 never finishes compiling the mean of two vectors that repeat their bytes in one pattern.
        return pixels.opaque() if bits == 8 and 1 < span < lanes else pixels
    offsets = (writer.address((columns * (bits // 8)).astype(np.int32)) + x * 4).load(Type(32, lanes))
    return writer.pixel(view, row, x.like(0)).gather(Type(max(32, bits), lanes), offsets).resize(bits)


def _index(axis: AxisMap, position: Value) -> Value:
    return (position * axis.step + axis.offset).apply("udiv", axis.divisor).call("umin", axis.last)
