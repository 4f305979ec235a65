"""Pointwise operations as vector code, each in the narrowest lanes that its range allows.

A value's lanes are never narrower than its range, and it is signed if its range has negative values. A condition
may be in one-bit lanes. Lanes past the end of a row hold anything, so no operation here may trap.

Each public function takes the node that it computes, then its operands.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from archsim.integers import bits_for
from archsim.native.builder import Value
from archsim.pixels.operations import KernelNode
from archsim.pixels.planes import lane_bits


class Operand(NamedTuple):
    node: KernelNode
    value: Value

    def at(self, bits: int) -> Value:
        """In lanes of that width; in narrower ones it wraps."""
        return self.value.resize(bits, self.node.lo < 0)

    @property
    def flag(self) -> Value:
        return self.value if self.value.type.bits == 1 else self.value.compare("ne", 0)


def _common(nodes: Sequence[KernelNode]) -> tuple[int, bool]:
    """The lanes that hold all these ranges, and whether they are signed."""
    lo, hi = min(node.lo for node in nodes), max(node.hi for node in nodes)
    return lane_bits(bits_for(lo, hi)), lo < 0


def unchanged(node: KernelNode, a: Operand) -> Value:
    return a.at(lane_bits(node.bits))


def product(node: KernelNode, a: Operand, b: Operand) -> Value:
    return unchanged(node, a) * unchanged(node, b)


def square(node: KernelNode, a: Operand) -> Value:
    return product(node, a, a)


def _bitwise(instruction: str, node: KernelNode, a: Operand, b: Operand) -> Value:
    if all(arg.lo >= 0 and arg.hi <= 1 for arg in node.args):
        return a.flag.apply(instruction, b.flag)
    return unchanged(node, a).apply(instruction, unchanged(node, b))


def _comparison(unsigned: str, signed: str, node: KernelNode, a: Operand, b: Operand) -> Value:
    bits, has_sign = _common(node.args)
    return a.at(bits).compare(signed if has_sign else unsigned, b.at(bits))


def _extreme(which: str, node: KernelNode, a: Operand, b: Operand) -> Value:
    bits, signed = _common(node.args)
    return a.at(bits).call(extreme_intrinsic(which, signed), b.at(bits)).resize(lane_bits(node.bits))


def extreme_intrinsic(which: str, signed: bool) -> str:
    """LLVM's name for a `min` or a `max`."""
    return f"{'s' if signed else 'u'}{which}"


bitwise_and, bitwise_or, bitwise_xor = (partial(_bitwise, instruction) for instruction in ("and", "or", "xor"))
less = partial(_comparison, "ult", "slt")
less_or_equal = partial(_comparison, "ule", "sle")
equal = partial(_comparison, "eq", "eq")
lesser, greater = partial(_extreme, "min"), partial(_extreme, "max")


def _saturated(intrinsic: str, node: KernelNode, a: Operand, b: Operand) -> Value:
    bits, _ = _common(node.args)
    return a.at(bits).call(intrinsic, b.at(bits)).resize(lane_bits(node.bits))


saturated_sum, saturated_difference = partial(_saturated, "uadd.sat"), partial(_saturated, "usub.sat")


def interval_shift(node: KernelNode, low: Operand) -> Value:
    """What moves `low` to the most negative number of its lane. Values below `low` then wrap round to the top."""
    start = low.at(node.bits)
    return (start.like(1 << node.bits - 1) - start).opaque()  # or LLVM makes the comparison unsigned, which AVX2 lacks


def interval_end(node: KernelNode, low: Operand, high: Operand) -> Value:
    """Where `interval_shift` moves `high` to."""
    return ((high.at(node.bits) - low.at(node.bits)) ^ (1 << node.bits - 1)).opaque()


def within(node: KernelNode, a: Operand, shift: Operand, end: Operand) -> Value:
    return (a.at(shift.node.bits) + shift.value).compare("sle", end.value)


def distance(node: KernelNode, a: Operand, b: Operand) -> Value:
    """`abs(a - b)`, without the sign bit that the difference would need."""
    bits, signed = _common(node.args)
    first, second = a.at(bits), b.at(bits)
    high, low = (first.call(extreme_intrinsic(which, signed), second) for which in ("max", "min"))
    return (high - low).resize(lane_bits(node.bits))


def absolute(node: KernelNode, a: Operand) -> Value:
    return _magnitude(a, lane_bits(a.node.bits)).resize(lane_bits(node.bits))


def bit_count(node: KernelNode, a: Operand) -> Value:
    return a.at(lane_bits(a.node.bits)).call("ctpop").resize(lane_bits(node.bits))


def shift_right(node: KernelNode, a: Operand, shift: int) -> Value:
    bits = lane_bits(a.node.bits)
    shift = min(shift, bits - 1)  # a longer shift of an unsigned value was folded to 0
    return a.at(bits).apply("ashr" if a.node.lo < 0 else "lshr", shift).resize(lane_bits(node.bits))


def low_bits(node: KernelNode, a: Operand) -> Value:
    spare = lane_bits(node.bits) - node.bits
    return (unchanged(node, a) << spare).apply("ashr" if node.lo < 0 else "lshr", spare)


def choice(node: KernelNode, test: Operand, a: Operand, b: Operand) -> Value:
    return test.flag.choose(unchanged(node, a), unchanged(node, b))


def square_root(node: KernelNode, a: Operand) -> Value:
    value = a.at(lane_bits(a.node.bits))
    return _root(value.call("smax", 0) if a.node.lo < 0 else value, a.node.hi).resize(lane_bits(node.bits))


def _magnitude(operand: Operand, bits: int) -> Value:
    value = operand.at(bits)
    return value.call("smax", value.like(0) - value) if operand.node.lo < 0 else value


def _real(value: Value, bits: int) -> Value:
    return value.resize(bits).cast("sitofp", bits, real=True)


def _whole(value: Value) -> Value:
    rounded = value.cast("fptosi", value.type.bits)
    return rounded.code.emit(rounded.type, f"freeze {rounded}")


def quotient(node: KernelNode, top: Operand, bottom: Operand) -> Value:
    """Divides magnitudes. A float's quotient rounds down to the right integer while the operands fit its mantissa."""
    a, b = top.node, bottom.node
    has_signs = min(a.lo, b.lo) < 0
    largest = (max(-a.lo, a.hi), max(-b.lo, b.hi))
    most = sum(largest) if has_signs else max(largest)
    width = lane_bits(most.bit_length() + has_signs)
    numerator, divisor = _magnitude(top, width), _magnitude(bottom, width)
    is_zero = divisor.compare("eq", 0)
    if b.lo <= 0 <= b.hi:
        divisor = divisor.call("umax", 1)
    if has_signs:
        negative = (top.at(width) ^ bottom.at(width)).compare("slt", 0)
        numerator += negative.choose(divisor - 1, 0)  # rounding the magnitude up rounds the quotient down
    if b.lo == b.hi and width <= 32 and b.lo:
        result = numerator.apply("udiv", abs(b.lo))  # which LLVM turns into a multiplication
    elif most < 1 << 53:
        precision = 32 if most < 1 << 24 else 64
        result = _whole(_real(numerator, precision) / _real(divisor, precision))
    else:
        result = numerator.apply("udiv", divisor.call("umax", 1))
    result = result.resize(lane_bits(node.bits))
    if has_signs:
        result = negative.choose(result.like(0) - result, result)
    return is_zero.choose(result.like(0), result) if b.lo <= 0 <= b.hi else result


def _root(value: Value, most: int) -> Value:
    root = _whole(_real(value, 32 if most < 1 << 22 else 64).call("sqrt"))
    if most < 1 << 52:
        return root
    above = root + 1
    return root - (root * root).compare("ugt", value).resize(64) + (above * above).compare("ule", value).resize(64)
