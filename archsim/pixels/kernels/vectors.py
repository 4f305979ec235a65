"""Writes what a pass does to one vector of pixels: loads, and arithmetic in registers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from archsim.frozen import record
from archsim.handlers import Handlers
from archsim.integers import ceil_div
from archsim.ir.primitives import AxisMap, Primitive
from archsim.native.bands import BandFunction
from archsim.native.builder import WORD, Pointer, Type, Value
from archsim.native.compiler import current_target
from archsim.pixels import operations as k
from archsim.pixels.arithmetic import Operand, unchanged
from archsim.pixels.kernels.branches import Arm, Step, with_branches
from archsim.pixels.kernels.sums import RunningSum
from archsim.pixels.operations import KernelNode
from archsim.pixels.plan import Pass, Plan, View
from archsim.pixels.planes import dtype_of, lane_bits, shape_of
from archsim.pixels.rings import PictureRing
from archsim.video.clip import Plane

NO_PROMISE_BROKEN = 1 << 62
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


def _ignore(made: Operand) -> None:
    """For steps whose results are not stored."""


class VectorWriter:
    """Writes the steps of `one` that lead to `results`, for one vector of pixels at a time."""

    x: Value  # the first column of the vector that is being written
    y: Value
    width: int  # lanes beyond this column hold anything
    rows_ahead = 2  # that are fetched early, as the processor does not follow so many rows by itself

    def __init__(
        self, plan: Plan, one: Pass, results: Sequence[KernelNode], rings: Mapping[KernelNode, PictureRing], lanes: int
    ) -> None:
        self.code = BandFunction()
        self.arguments: list[Argument] = []
        self.plan, self.lanes, self._pass, self._rings = plan, lanes, one, rings
        steps = plan.steps(one).items()
        self._steps = {node: args for node, args in steps if node in results or node not in one.results}
        self._order = with_branches(self._steps, results, plan.uniform)
        self._addresses: dict[PictureAddress, Pointer] = {}
        self.sums: dict[KernelNode, RunningSum] = {}
        self.moved_taps: dict[KernelNode, Pointer] = {}  # where the first pixel of each is, for a search's candidate
        self._promises = [node for node, args in self._steps.items() if args and isinstance(node.op, k.RangeCheck)]
        self._first_promise = self.code.constant(WORD, 0)  # the number of the candidate's first
        self.first_broken = np.full(1, NO_PROMISE_BROKEN, np.int64)
        self._in_block = 0  # steps written since the basic block began

    def vector_of(self, node: KernelNode) -> Type:
        return Type(lane_bits(node.bits), self.lanes)

    def address(self, argument: PictureAddress | Plane) -> Pointer:
        if isinstance(argument, PictureAddress) and argument in self._addresses:
            return self._addresses[argument]
        self.arguments.append(argument)
        address = self.code.address(len(self.arguments) - 1)
        if isinstance(argument, PictureAddress):
            if band_bytes := self._rings[argument.view.stored].band_bytes:
                address = self.code.in_own_band(address, band_bytes)
            self._addresses[argument] = address
        return address

    def one_of(self, addresses: Sequence[PictureAddress], index: Value) -> Pointer:
        if len(addresses) == 1:
            return self.address(addresses[0])
        assert not any(self._rings[each.view.stored].band_bytes for each in addresses)
        self.arguments += addresses
        return self.code.argument(index + (len(self.arguments) - len(addresses))).load_address()

    def offset(self, stored: KernelNode, y: Value, x: Value) -> Value:
        """Of a pixel within a stored picture, in bytes."""
        ring = self._rings[stored]
        return y * ring.stride + x * ring.dtype.itemsize

    def pixel(self, view: View, y: Value, x: Value) -> Pointer:
        return self.address(PictureAddress(view)) + self.offset(view.stored, y, x)

    def tap_address(self, tap: KernelNode) -> PictureAddress:
        assert isinstance(tap.op, k.NeighbourLoad)
        view = self.plan.view(tap.args[0])
        ring = self._rings[view.stored]
        return PictureAddress(view, tap.op.dy * ring.stride + tap.op.dx * ring.dtype.itemsize)

    def here(self, view: View) -> Pointer:
        """The vector's own place in a stored picture."""
        if view not in self._here:
            self._here[view] = self.within(self.address(PictureAddress(view)), view.stored)
            if not (ring := self._rings[view.stored]).band_bytes:
                (self._here[view] + (ring.rows_below + self.rows_ahead) * ring.stride).prefetch()
        return self._here[view]

    def within(self, picture: Pointer, stored: KernelNode) -> Pointer:
        """The vector's place in a picture of that node. The rows below one `top` differ only by a constant."""
        return picture + self.offset(stored, self._top, self.x) + self._down * self._rings[stored].stride

    def choose_candidate(self, index: Value, taps: Sequence[Sequence[KernelNode]]) -> None:
        """From here on, the pass's taps stand for those of that candidate. `taps` has a list for each."""
        for alike in zip(*taps, strict=True):
            self.moved_taps[alike[0]] = self.one_of([self.tap_address(tap) for tap in alike], index)
        self._first_promise = index * len(self._promises)

    def columns(self) -> Value:
        return self.x.resize(16).splat(self.lanes) + self.code.vector(16, range(self.lanes))

    def move_to(self, top: Value, x: Value, width: int, down: int = 0) -> None:
        """Turns to the vector that is `down` rows below row `top`."""
        self._top, self._down = top, down
        self.y, self.x, self.width = top + down, x, width
        self._here: dict[View, Pointer] = {}
        self.gathered: dict[object, Value] = {}  # the loads that several taps of a gather share
        self._in_block = 0

    def load(self, nodes: Sequence[KernelNode]) -> dict[KernelNode, Operand]:
        """Only these steps, which must take nothing from registers."""
        made: dict[KernelNode, Operand] = {}
        self._write(nodes, made, _ignore)
        return made

    def evaluate(
        self, on_made: Callable[[Operand], None] = _ignore, given: Mapping[KernelNode, Operand] | None = None
    ) -> dict[KernelNode, Operand]:
        """`given` has the steps that `load` has already written."""
        made = dict(given or {})
        self._write(self._order, made, on_made)
        return made

    def _write(self, body: Sequence[Step], made: dict[KernelNode, Operand], on_made: Callable[[Operand], None]) -> None:
        term_of: dict[KernelNode, list[RunningSum]] = defaultdict(list)
        for node in body:
            if isinstance(node, KernelNode) and isinstance(node.op, k.WeightedSum) and self._steps[node]:
                self.sums[node] = RunningSum(node, node.op, current_target().vector_bytes)
                for arg in node.args if node not in self.plan.uniform else ():
                    term_of[arg].append(self.sums[node])
        for step in body:
            if isinstance(step, Arm):
                self._write_arm(step, made)
            elif step not in made:
                self._write_step(step, made)
                for total in term_of.get(step, ()):
                    total.take(made[step])
                on_made(made[step])

    def _write_step(self, node: KernelNode, made: dict[KernelNode, Operand]) -> None:
        self._in_block += 1
        if self._in_block % _LONGEST_BLOCK == 0:
            self.code.end_block()
        operands = [made[arg] for arg in self._steps[node]]
        with self.code.once() if node in self.plan.uniform else nullcontext():
            made[node] = Operand(node, self._value(node, operands))
        if isinstance(node.op, k.RangeCheck) and operands:
            self._check(node, operands[0])

    def _write_arm(self, arm: Arm, made: dict[KernelNode, Operand]) -> None:
        """Where the arm is skipped its results are 0, which no lane chooses."""
        code, flag = self.code, made[arm.test.flag].flag
        outer_places, outer_loads = dict(self._here), dict(self.gathered)
        results = {node: code.variable(code.constant(self.vector_of(node), 0)) for node in arm.results}
        self._in_block = 0
        with code.when((flag if arm.test.is_set else flag ^ 1).any()):
            self._write(arm.body, made, _ignore)
            for node, result in results.items():
                result.set(made[node].at(result.type.bits))
        self._in_block, self._here, self.gathered = 0, outer_places, outer_loads
        made.update({node: Operand(node, result.get()) for node, result in results.items()})

    def _value(self, node: KernelNode, operands: Sequence[Operand]) -> Value:
        view, kind = self.plan.view_read(self._pass, node), self.vector_of(node)
        if view and node in self.plan.uniform:
            return self.address(PictureAddress(view)).load(Type(kind.bits)).splat(self.lanes)
        if view and view.stored is node:
            return self.here(view).load(kind)
        return VECTOR_WRITERS[node.op](self, node, node.op, *operands)

    def _check(self, node: KernelNode, given: Operand) -> None:
        outside = (given.at(lane_bits(given.node.bits)) - node.lo).compare("ugt", node.hi - node.lo)
        with self.code.when(outside.any(), is_rare=True):  # which it may well be in lanes beyond the row's end
            inside = self.columns().compare("ult", self.width)
            with self.code.when((outside & inside).any()):
                self.address(self.first_broken).atomically("umin", self._first_promise + self._promises.index(node))


# Each gives one vector of a node, from the writer, the node, its operation and its operands.
VECTOR_WRITERS: Handlers[Callable[..., Value]] = Handlers("vector code", k.KernelOp)
VECTOR_WRITERS.never_sees(k.InNumPy, k.TileReduction, k.WholeTable)  # they are always loaded from their stored pictures
handles = VECTOR_WRITERS.handles


@handles(k.Immediate)
def _immediate(writer: VectorWriter, node: KernelNode, op: k.Immediate) -> Value:
    return writer.code.constant(writer.vector_of(node), node.lo)


@handles(k.PerPicture)
def _per_picture(writer: VectorWriter, node: KernelNode, op: k.PerPicture) -> Value:
    writer.arguments.append(PictureValue(node, op.primitive))
    return writer.code.number(len(writer.arguments) - 1).resize(lane_bits(node.bits)).splat(writer.lanes)


@handles(k.Coordinate)
def _coordinate(writer: VectorWriter, node: KernelNode, op: k.Coordinate) -> Value:
    return (writer.columns() if op.across else writer.y.resize(16).splat(writer.lanes)).resize(lane_bits(node.bits))


@handles(k.Arithmetic)
def _arithmetic(writer: VectorWriter, node: KernelNode, op: k.Arithmetic, *operands: Operand) -> Value:
    return op.code(node, *operands, *op.constants)


@handles(k.RangeCheck, k.BorderedCopy)
def _unchanged(writer: VectorWriter, node: KernelNode, op: k.KernelOp, value: Operand) -> Value:
    return unchanged(node, value)


@handles(k.WeightedSum)
def _sum(writer: VectorWriter, node: KernelNode, op: k.WeightedSum, *terms: Operand) -> Value:
    for term in terms:
        writer.sums[node].take(term)
    return writer.sums[node].result()


@handles(k.TableLoad)
def _table(writer: VectorWriter, node: KernelNode, op: k.TableLoad, index: Operand) -> Value:
    return table_entries(node, op, index, writer.address)


def table_entries(node: KernelNode, op: k.TableLoad, index: Operand, address_of: Callable[[Plane], Pointer]) -> Value:
    table = np.array(op.table, np.int64).astype(np.int64 if node.bits > 32 else np.int32)
    offsets = index.at(32).call("umin", len(table) - 1) * table.itemsize
    entries = address_of(table).gather(Type(8 * table.itemsize, offsets.type.lanes), offsets)
    return entries.resize(lane_bits(node.bits))


@handles(k.AxisValues)
def _axis_values(writer: VectorWriter, node: KernelNode, op: k.AxisValues) -> Value:
    values, kind = np.array([*op.values, *[0] * writer.lanes], dtype_of(node)), writer.vector_of(node)
    if op.across:
        return (writer.address(values) + writer.x * values.itemsize).load(kind)
    return (writer.address(values) + writer.y * values.itemsize).load(Type(kind.bits)).splat(writer.lanes)


@handles(k.TableFetch)
def _table_fetch(writer: VectorWriter, node: KernelNode, op: k.TableFetch, _: Operand, index: Operand) -> Value:
    table, bits = node.args[0].args[0], lane_bits(node.bits)
    offsets = index.at(32).call("umin", shape_of(table)[1] - 1) * (bits // 8)
    start = writer.address(PictureAddress(writer.plan.view(table)))
    return start.gather(Type(max(32, bits), writer.lanes), offsets).resize(bits)


@handles(k.GatheredLoad)
def _gathered(writer: VectorWriter, node: KernelNode, op: k.GatheredLoad, _: Operand, x: Operand, y: Operand) -> Value:
    """The processor gathers 32 bits at a time, so two narrow taps side by side share one load."""
    tap, picture = op.tap, node.args[0].args[0]
    view, (height, width), bits = writer.plan.view(picture), shape_of(picture), lane_bits(picture.bits)
    column, row = x.at(32) + tap.dx, y.at(32) + tap.dy
    is_shared = tap.columns == 2 and bits <= 16
    first = (x.at(32) if is_shared else column).call("smax", 0).call("smin", width - 1)
    place = view, x.node, y.node, tap.dy, None if is_shared else tap.dx
    if place not in writer.gathered:
        offsets = writer.offset(view.stored, row.call("smax", 0).call("smin", height - 1), first)
        writer.gathered[place] = writer.address(PictureAddress(view)).gather(Type(max(32, bits), writer.lanes), offsets)
    word = writer.gathered[place]
    if is_shared and tap.dx:
        word = column.compare("sgt", 0).choose(word >> bits, word)
    inside = column.compare("ult", width) & row.compare("ult", height)
    return inside.choose(Operand(picture, word.resize(bits)).at(lane_bits(node.bits)), tap.fill)


@handles(k.OtherPicture)
def _other_picture(writer: VectorWriter, node: KernelNode, op: k.OtherPicture) -> Value:
    return writer.here(writer.plan.view(node)).load(writer.vector_of(node))


@handles(k.NeighbourLoad)
def _neighbour(writer: VectorWriter, node: KernelNode, op: k.NeighbourLoad) -> Value:
    tap = writer.tap_address(node)
    if node in writer.moved_taps:
        place = writer.within(writer.moved_taps[node], tap.view.stored)
    else:
        place = writer.here(tap.view) + tap.offset
    return place.load(writer.vector_of(node))


@handles(k.ResampledLoad)
def _resampled(writer: VectorWriter, node: KernelNode, op: k.ResampledLoad) -> Value:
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
