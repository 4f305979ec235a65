"""Pointwise operations as vector code, each in the narrowest lanes that its range allows.

A value's lanes are never narrower than its range, and it is signed if its range has negative values. A condition
may be in one-bit lanes. Lanes past the end of a row hold anything, so no operation here may trap.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from archsim.integers import bits_for
from archsim.ir.graph import Node
from archsim.native.builder import Type, Value
from archsim.pixels.reference import lane_bits

_COMPARISONS = {"lt": ("ult", "slt"), "le": ("ule", "sle"), "eq": ("eq", "eq")}


class Operand(NamedTuple):
    node: Node
    value: Value

    def at(self, bits: int) -> Value:
        """In lanes of that width; in narrower ones it wraps."""
        return self.value.resize(bits, self.node.lo < 0)

    @property
    def flag(self) -> Value:
        return self.value if self.value.type.bits == 1 else self.value.compare("ne", 0)


def _common(nodes: Sequence[Node]) -> tuple[int, bool]:
    """The lanes that hold all these ranges, and whether they are signed."""
    lo, hi = min(node.lo for node in nodes), max(node.hi for node in nodes)
    return lane_bits(bits_for(lo, hi)), lo < 0


def compute(node: Node, args: Sequence[Operand]) -> Value:
    bits, first, last = lane_bits(node.bits), args[0], args[-1]
    common, signed = _common(node.args)
    match node.op:
        case "mul":
            return first.at(bits) * last.at(bits)
        case "and" | "or" | "xor" if all(arg.lo >= 0 and arg.hi <= 1 for arg in node.args):
            return first.flag.apply(node.op, last.flag)
        case "and" | "or" | "xor":
            return first.at(bits).apply(node.op, last.at(bits))
        case "lt" | "le" | "eq":
            return first.at(common).compare(_COMPARISONS[node.op][signed], last.at(common))
        case "min" | "max":
            return first.at(common).call("us"[signed] + node.op, last.at(common)).resize(bits)
        case "distance":
            a, b = first.at(common), last.at(common)
            return (a.call("us"[signed] + "max", b) - a.call("us"[signed] + "min", b)).resize(bits)
        case "abs":
            return _magnitude(first, common).resize(bits)
        case "shr":
            shift = min(node.attrs["bits"], common - 1)  # a longer shift of an unsigned value was folded to 0
            return first.at(common).apply("ashr" if signed else "lshr", shift).resize(bits)
        case "wrap":
            spare: int = bits - node.attrs["bits"]
            return (first.at(bits) << spare).apply("ashr" if node.lo < 0 else "lshr", spare)
        case "where":
            return first.flag.choose(args[1].at(bits), last.at(bits))
        case "div":
            return _quotient(first, last, bits)
        case "isqrt":
            return _root(first.at(common).call("smax", 0) if signed else first.at(common), first.node.hi).resize(bits)
        case "assume" | "spread" | "copy":
            return first.at(bits)
    raise NotImplementedError(node.op)


def _magnitude(operand: Operand, bits: int) -> Value:
    value = operand.at(bits)
    return value.call("smax", value.like(0) - value) if operand.node.lo < 0 else value


def _real(value: Value, bits: int) -> Value:
    return value.resize(bits).cast("sitofp", bits, real=True)


def _whole(value: Value) -> Value:
    rounded = value.cast("fptosi", value.type.bits)
    return rounded.code.emit(rounded.type, f"freeze {rounded}")


def _quotient(top: Operand, bottom: Operand, bits: int) -> Value:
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
    if b.op == "const" and width <= 32 and b.lo:
        quotient = numerator.apply("udiv", abs(b.lo))  # which LLVM turns into a multiplication
    elif most < 1 << 53:
        precision = 32 if most < 1 << 24 else 64
        quotient = _whole(_real(numerator, precision) / _real(divisor, precision))
    else:
        quotient = numerator.apply("udiv", divisor.call("umax", 1))
    quotient = quotient.resize(bits)
    if has_signs:
        quotient = negative.choose(quotient.like(0) - quotient, quotient)
    return is_zero.choose(quotient.like(0), quotient) if b.lo <= 0 <= b.hi else quotient


def _root(value: Value, most: int) -> Value:
    root = _whole(_real(value, 32 if most < 1 << 22 else 64).call("sqrt"))
    if most < 1 << 52:
        return root
    above = root + 1
    return root - (root * root).compare("ugt", value).resize(64) + (above * above).compare("ule", value).resize(64)


class Sum:
    """A weighted sum that takes its terms one by one, as they are made, so that few are live at once."""

    def __init__(self, node: Node) -> None:
        self.bits = lane_bits(node.bits)
        self._bias: int = node.attrs["bias"]
        self._weights = dict(zip(node.args, node.attrs["weights"], strict=True))
        self._totals: dict[str, Value] = {}
        plain = [arg for arg, weight in self._weights.items() if weight == 1 and arg.lo >= 0 and arg.hi <= 255]
        self._flags = set([arg for arg in plain if arg.hi <= 1][:255])
        small = [arg for arg in plain if arg.hi > 1][:257]
        self._bytes = set(small if len(small) > 3 and self.bits > 8 else ())

    def _add(self, part: str, value: Value) -> None:
        self._totals[part] = self._totals[part] + value if part in self._totals else value

    def take(self, term: Operand) -> None:
        weight = self._weights.pop(term.node, None)
        if weight is None:
            return
        if term.node in self._flags:
            self._add("flags", term.at(8))
        elif term.node in self._bytes:
            # Widening each term is slow. Pairs of bytes are added as words, and the odd bytes again by themselves.
            pairs = term.at(8).reinterpret(Type(16, term.value.type.lanes // 2))
            self._add("pairs", pairs)
            self._add("odd", pairs >> 8)
        else:
            self._add("wide", term.at(self.bits) if weight == 1 else term.at(self.bits) * weight)

    def result(self) -> Value:
        if self._flags:
            self._add("wide", self._totals["flags"].resize(self.bits))
        if self._bytes:
            odd = self._totals["odd"]
            even, half = self._totals["pairs"] - (odd << 8), odd.type.lanes
            self._add("wide", even.shuffle((i // 2 + i % 2 * half for i in range(2 * half)), odd).resize(self.bits))
        return self._totals["wide"] + self._bias
