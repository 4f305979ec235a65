"""Arithmetic on aligned streams."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated

from archsim import Stream, block, divide, maximum, minimum, total

from ._terms import Divider, WeightBits, between, refuse

Width = Annotated[int, range(1, 33)]


@block
def weighted_sum(
    in_: Sequence[Stream], weights: Sequence[int] | None = None, bias: int = 0, shift: Annotated[int, range(33)] = 0
) -> Stream:
    """The sum of the inputs, each times its weight, plus `bias`; then `shift` bits are rounded off."""
    return (total(in_, weights) + bias).round(shift)


@block
def subtract(a: Stream, b: Stream) -> Stream:
    """`a - b`, which can be negative."""
    return a - b


@block
def abs_difference(a: Stream, b: Stream) -> Stream:
    """The size of `a - b`."""
    return abs(a - b)


@block
def multiply(a: Stream, b: Stream, shift: Annotated[int, range(33)] = 0) -> Stream:
    """`a * b`, with `shift` bits rounded off."""
    return (a * b).round(shift)


@block
def divider(
    numerator: Sequence[Stream],
    denominator: Sequence[Stream],
    structure: Divider = "pipelined",
    bits: Width | None = None,
) -> Stream:
    """The sum of the numerators over that of the denominators, rounded; 0 over 0. `rom` multiplies by a stored
    reciprocal, and gives the same values. `bits` promises that the quotient fits, which shortens the divider."""
    quotient = divide(total(numerator), total(denominator), structure=structure)
    return quotient.assume(0, (1 << bits) - 1) if bits else quotient


@block
def saturate(in_: Stream, bits: Width = 8, signed: bool = False) -> Stream:
    """The nearest value that fits in `bits`."""
    return in_.saturate(bits, signed=signed)


@block
def clamp(in_: Stream, a: Stream, b: Stream) -> Stream:
    """The nearest value between `a` and `b`, whichever is the greater."""
    return in_.clamp(minimum(a, b), maximum(a, b))


@block
def blend(a: Stream, b: Stream, weight: Fraction = Fraction(1, 2), bits: WeightBits = 8) -> Stream:
    """A fixed `weight` of `a` and the rest of `b`, rounded. The weight is rounded to `bits` fraction bits."""
    if not 0 <= weight <= 1:
        raise refuse(f"the weight is {float(weight):g}", "use one from 0 to 1")
    return between(a, b, int(weight * (1 << bits) + Fraction(1, 2)), bits)


@block
def mix(a: Stream, b: Stream, weight: Stream, bits: WeightBits = 8) -> Stream:
    """`weight` parts of `a` and the rest of `b`, out of 2 ** `bits`, rounded."""
    return between(a, b, weight.clamp(0, 1 << bits), bits)


@block
def alpha_blend(a: Stream, b: Stream, alpha: Stream, bits: Annotated[int, range(1, 17)] = 8) -> Stream:
    """`a` over `b`, rounded. An `alpha` of 2 ** `bits` - 1 is opaque."""
    opaque = (1 << bits) - 1
    least, most = min(a.lo, b.lo), max(a.hi, b.hi)
    if least < 0 or most > opaque:
        return divide((a - b) * alpha.clamp(0, opaque) + b * opaque, opaque).assume(least, most)
    # Division by 2**bits - 1 takes only two shifts and an adder, for samples that are no wider than alpha.
    scaled = ((a - b) * alpha.clamp(0, opaque) + b * opaque).assume(0, most * opaque) + (1 << (bits - 1))
    return ((scaled + (scaled >> bits)) >> bits).assume(least, most)
