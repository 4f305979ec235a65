"""Kernels that must go through a whole picture in order, and so are not cut into bands: scans and histograms."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import numpy as np

from archsim.ir import primitives as p
from archsim.ir.graph import Graph, Node
from archsim.ir.scans import body_nodes, tapped_step
from archsim.native.builder import WORD, Function, Pointer, Type, Value
from archsim.native.compiler import compile_kernel
from archsim.pixels import operations as k
from archsim.pixels.arithmetic import Operand, unchanged
from archsim.pixels.kernels.vectors import NO_PROMISE_BROKEN, table_entries
from archsim.pixels.lowering import lower
from archsim.pixels.operations import TILE_SIDE, Border, KernelNode
from archsim.pixels.planes import dtype_of, lane_bits, shape_of
from archsim.pixels.rings import PictureRing, RingShape
from archsim.video.clip import Plane

WholePicture = Callable[[Sequence[Plane], Plane, int], None]  # takes the arguments, the store and the picture's number


def raster_order_kernels(nodes: Sequence[KernelNode]) -> dict[KernelNode, WholePicture]:
    """For each stored node that has one."""
    kernels: dict[KernelNode, WholePicture] = {}
    scans: dict[int, dict[KernelNode, p.Scan]] = {}
    for node in nodes:
        primitive = node.op.primitive if isinstance(node.op, k.InNumPy) else None
        if isinstance(primitive, p.Histogram):
            kernels[node] = _count
        elif isinstance(primitive, p.Scan):
            scans.setdefault(primitive.serial, {})[node] = primitive
    for results in scans.values():
        node, scan = next(iter(results.items()))
        kernel = _ScanKernel(scan, node.args, {each.output for each in results.values()})
        kernels.update((node, functools.partial(kernel.store, each.output)) for node, each in results.items())
    return kernels


def _count(args: Sequence[Plane], store: Plane, picture: int) -> None:
    (addresses,), counts = args, np.zeros(store.shape, np.uint32)
    kernel = compile_kernel(_counting_text(8 * addresses.itemsize))
    kernel(addresses, addresses.strides[0], *addresses.shape, counts, counts.size - 1)
    store[...] = counts


@functools.cache
def _counting_text(bits: int) -> str:
    code = Function()
    addresses, stride, rows, columns = code.address(0), code.number(1), code.number(2), code.number(3)
    counts, last = code.address(4), code.number(5)
    with code.loop(rows) as y, code.loop(columns) as x:
        address = (addresses + (y * stride + x * (bits // 8))).load(Type(bits)).resize(64)
        count = counts + address.call("umin", last) * 4
        count.store(count.load(Type(32)) + 1)
    return code.text()


class _ScanKernel:
    """Works out all the wanted steps of a scan in one go. With no tap in its own row, it takes a vector at a time."""

    def __init__(self, scan: p.Scan, args: Sequence[KernelNode], outputs: set[int]) -> None:
        self._scan, self._args = scan, args
        self._lanes = TILE_SIDE if all(tap.dy for tap in scan.taps) else 1
        self._code = Function()
        self._words: list[int | Plane] = [0, 0] * len(args)  # the address and the stride of each argument come first
        self._promises: list[tuple[KernelNode, p.Assume]] = []
        self._first_broken = np.full(1, NO_PROMISE_BROKEN, np.int64)
        self._picture = -1

        taps = [number for number, step in enumerate(scan.steps) if isinstance(step.op, p.ScanTap)]
        kept = sorted(outputs | {tapped_step(scan, tap, len(args)) for tap in taps})
        body = _body_as_graph(scan, args)
        lowered = lower(Graph(), [body[step] for step in kept])
        self._results = dict(zip(kept, lowered.watch, strict=True))
        self._rings = {step: self._ring(node) for step, node in self._results.items()}
        with self._code.loop(scan.size.height) as y, self._code.loop(scan.size.width, self._lanes) as x:
            made: dict[KernelNode, Operand] = {}
            for node in lowered.nodes:
                made[node] = Operand(node, self._value(node, [made[arg] for arg in node.args], y, x))
            for step, node in self._results.items():
                self._own_pixel(step, y, x).store(made[node].at(lane_bits(node.bits)))
        self._kernel = compile_kernel(self._code.text())

    def store(self, step: int, args: Sequence[Plane], store: Plane, picture: int) -> None:
        if picture != self._picture:
            self._picture = picture
            self._words[: 2 * len(args)] = [word for arg in args for word in (arg.ctypes.data, arg.strides[0])]
            self._kernel(*self._words)
            if (first := self._first_broken.item()) != NO_PROMISE_BROKEN:
                node, promise = self._promises[first]
                raise promise.broken(node.block, node.where, picture)
        store[...] = self._rings[step].picture(0)

    def _ring(self, node: KernelNode) -> PictureRing:
        """Its margins are never used, but keep every load within its memory."""
        dys, dxs = ([0, *offsets] for offsets in zip(*((tap.dy, tap.dx) for tap in self._scan.taps), strict=True))
        return PictureRing(RingShape(dtype_of(node), shape_of(node), (-min(dys), 0, -min(dxs), max(dxs)), Border()), 1)

    def _address(self, array: Plane) -> Pointer:
        self._words.append(array)
        return self._code.address(len(self._words) - 1)

    def _own_pixel(self, step: int, y: Value, x: Value) -> Pointer:
        ring = self._rings[step]
        return self._address(ring.picture(0)) + (y * ring.stride + x * ring.dtype.itemsize)

    def _within_row(self, x: Value) -> Value:
        columns = x.resize(32).splat(self._lanes) + self._code.vector(32, range(self._lanes))
        return columns.compare("ult", self._scan.size.width)

    def _value(self, node: KernelNode, operands: Sequence[Operand], y: Value, x: Value) -> Value:
        kind = Type(lane_bits(node.bits), self._lanes)
        match node.op:
            case k.InNumPy(primitive=p.Input(source="argument", component=number)):
                return self._argument(int(number), kind, y, x)
            case k.InNumPy(primitive=p.Input(source="tap", component=number)):
                return self._tap(int(number), kind, y, x)
            case k.Immediate():
                return self._code.constant(kind, node.lo)
            case k.Arithmetic(code=write, constants=constants):
                return write(node, *operands, *constants)
            case k.WeightedSum(weights=weights, bias=bias):
                total = self._code.constant(kind, bias)
                for term, weight in zip(operands, weights, strict=True):
                    total += term.at(kind.bits) * weight
                return total
            case k.TableLoad() as table:
                return table_entries(node, table, operands[0], self._address)
            case k.RangeCheck(promise=promise):
                self._check(node, promise, operands[0], x)
                return unchanged(node, operands[0])
        raise NotImplementedError(f"{type(node.op).__name__} has no code in a scan")

    def _argument(self, number: int, kind: Type, y: Value, x: Value) -> Value:
        start, stride = self._code.address(2 * number), self._code.number(2 * number + 1)
        if shape_of(self._args[number]) == (1, 1):
            return start.load(Type(kind.bits)).splat(self._lanes)
        return (start + (y * stride + x * (kind.bits // 8))).load(kind)

    def _tap(self, number: int, kind: Type, y: Value, x: Value) -> Value:
        tap, step = self._scan.steps[number].op, tapped_step(self._scan, number, len(self._args))
        assert isinstance(tap, p.ScanTap)
        node, y, x = self._results[step], y + tap.dy, x + tap.dx
        earlier = Operand(node, self._own_pixel(step, y, x).load(Type(lane_bits(node.bits), self._lanes)))
        inside = self._within_row(x) & y.compare("sge", 0).splat(self._lanes)
        return inside.choose(earlier.at(kind.bits), tap.fill)

    def _check(self, node: KernelNode, promise: p.Assume, given: Operand, x: Value) -> None:
        """Keeps the first promise that is broken, as later ones may only follow from that."""
        outside = (given.at(lane_bits(given.node.bits)) - node.lo).compare("ugt", node.hi - node.lo)
        with self._code.when((outside & self._within_row(x)).any(), is_rare=True):
            first = self._address(self._first_broken)
            known = first.load(WORD)
            first.store(known.compare("eq", NO_PROMISE_BROKEN).choose(known.like(len(self._promises)), known))
        self._promises.append((node, promise))


def _body_as_graph(scan: p.Scan, args: Sequence[KernelNode]) -> list[Node]:
    """The scan's steps, with its arguments and taps as inputs, so that they are lowered like any other arithmetic."""

    def input_op(source: str, number: int) -> p.Input:
        return p.Input(source, str(number), 0, scan.size)

    inputs = [
        Node(number, input_op("argument", number), (), arg.lo, arg.hi, scan.size, None, [arg.block], None)
        for number, arg in enumerate(args)
    ]
    body = body_nodes(scan, inputs)
    for number, node in enumerate(body):
        if isinstance(node.op, p.ScanTap):
            node.op = input_op("tap", number)
    return body
