"""Arithmetic on aligned streams."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated

from archsim import Stream, block, divide, maximum, minimum, total

from ._terms import Divider, OperandBits, ReciprocalBits, WeightBits, between, bits_dropped, quotient, refuse, within

Width = Annotated[int, range(1, 33)]


@block
def weighted_sum(
    in_: Sequence[Stream], weights: Sequence[int] | None = None, bias: int = 0, shift: Annotated[int, range(33)] = 0
) -> Stream:
    """Sums each input times its weight, and adds `bias`. The sum is shifted right by `shift` bits with rounding."""
    return (total(in_, weights) + bias).round(shift)


@block
def subtract(a: Stream, b: Stream) -> Stream:
    """`a - b`, which can be negative."""
    return a - b


@block
def abs_difference(a: Stream, b: Stream) -> Stream:
    """The absolute difference, `abs(a - b)`."""
    return abs(a - b)


@block(precisions="operand_bits")
def multiply(a: Stream, b: Stream, shift: Annotated[int, range(33)] = 0, operand_bits: OperandBits = None) -> Stream:
    """`a * b`, shifted right by `shift` bits with rounding. With `operand_bits`, only that many top bits of each are
    multiplied."""
    drop_a, drop_b = bits_dropped(a, operand_bits), bits_dropped(b, operand_bits)
    return (((a >> drop_a) * (b >> drop_b)) << (drop_a + drop_b)).round(shift)


@block(precisions="reciprocal_bits")
def divider(
    numerator: Sequence[Stream],
    denominator: Sequence[Stream],
    structure: Divider = "pipelined",
    bits: Width | None = None,
    reciprocal_bits: ReciprocalBits = None,
) -> Stream:
    """Divides the sum of the numerators by the sum of the denominators, and rounds. Division by 0 gives 0. The `rom`
    structure multiplies by a stored reciprocal, and gives the same values as `pipelined`. `bits` promises that the
    quotient fits in that width, which shortens the divider. With `reciprocal_bits`, either structure multiplies by a
    reciprocal of only that many bits, and is approximate; the denominator must then be from 0 to 4,095."""
    result = quotient(total(numerator), total(denominator), structure, reciprocal_bits)
    return within(result, 0, (1 << bits) - 1, reciprocal_bits) if bits else result


@block
def saturate(in_: Stream, bits: Width = 8, signed: bool = False) -> Stream:
    """Limits the input to the range that fits in `bits` bits."""
    return in_.saturate(bits, signed=signed)


@block
def clamp(in_: Stream, a: Stream, b: Stream) -> Stream:
    """Limits the input to the range between `a` and `b`. Either of them may be the upper bound."""
    return in_.clamp(minimum(a, b), maximum(a, b))


@block(precisions="bits")
def blend(a: Stream, b: Stream, weight: Fraction = Fraction(1, 2), bits: WeightBits = 8) -> Stream:
    """`weight * a + (1 - weight) * b`, rounded. The weight is a fixed-point constant with `bits` fraction bits."""
    if not 0 <= weight <= 1:
        raise refuse(f"the weight is {float(weight):g}", "use one from 0 to 1")
    return between(a, b, int(weight * (1 << bits) + Fraction(1, 2)), bits)


@block
def mix(a: Stream, b: Stream, weight: Stream, bits: WeightBits = 8) -> Stream:
    """Blends `a` and `b` by a weight for each pixel, and rounds. `weight` is the share of `a`, out of 2 ** `bits`."""
    return between(a, b, weight.clamp(0, 1 << bits), bits)


@block
def alpha_blend(a: Stream, b: Stream, alpha: Stream, bits: Annotated[int, range(1, 17)] = 8) -> Stream:
    """Composites `a` over `b`, and rounds. `a` is opaque where `alpha` is 2 ** `bits` - 1."""
    opaque = (1 << bits) - 1
    least, most = min(a.lo, b.lo), max(a.hi, b.hi)
    if least < 0 or most > opaque:
        return divide((a - b) * alpha.clamp(0, opaque) + b * opaque, opaque).assume(least, most)
    # Division by 2**bits - 1 takes only two shifts and an adder, for samples that are no wider than alpha.
    scaled = ((a - b) * alpha.clamp(0, opaque) + b * opaque).assume(0, most * opaque) + (1 << (bits - 1))
    return ((scaled + (scaled >> bits)) >> bits).assume(least, most)
