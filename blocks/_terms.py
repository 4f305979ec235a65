"""Arithmetic that several blocks share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Annotated, Literal

from archsim import (
    ArchsimError,
    Context,
    Format,
    Size,
    Stream,
    Video,
    Window,
    divide,
    lookup,
    maximum,
    minimum,
    reduce,
    tap,
    total,
    where,
    window,
)

Divider = Literal["pipelined", "rom"]
Edge = Literal["replicate", "mirror", "reflect", "constant"]
WeightBits = Annotated[int, range(1, 13)]
SampleBits = Annotated[int, range(8, 17)]
# Word lengths for which None, the default, is exact.
OperandBits = Annotated[int, range(3, 17)] | None
ReciprocalBits = Annotated[int, range(3, 13)] | None
Level = Annotated[int, range(1 << 32)]
_MOST_RECIPROCALS = 1 << 12


def refuse(message: str, fix: str) -> ArchsimError:
    """An error that is reported at the block's line in the design."""
    return ArchsimError(message, None, fix)


def check_model(video: Video, *models: str) -> None:
    if video.format.model not in models:
        raise refuse(f"it takes {' or '.join(models)}, and gets {video.format}", "connect it where the video is so")


def gamma_curve(given: Format, result: Format, gamma: float) -> list[int]:
    """An entry for each level of `given`: its share of full scale to the power 1 / `gamma`, as a level of `result`."""
    if not 0.05 <= gamma <= 20:
        raise refuse(f"gamma is {gamma:g}", "use 0.05 to 20")
    return [int(result.peak * (level / given.peak) ** (1 / gamma) + 0.5) for level in range(given.peak + 1)]


def check_one_depth(video: Video) -> None:
    """For a block whose levels are in sample values, which must then mean the same in every component."""
    if video.format.model == "rgb565":
        raise refuse("it needs components of one depth, and gets rgb565", "convert it to rgb24 first")


def level_register(context: Context, name: str, value: int | None, format: Format, default: Fraction) -> Stream:
    """A run-time register as wide as a sample. Without a `value`, it holds the share `default` of full scale."""
    return context.register(name, int(default * (format.peak + 1)) if value is None else value, format.bits)


def luma(video: Video) -> Stream:
    if "y" not in video.parts:
        raise refuse(f"it takes luma or YCbCr, and gets {video.format}", "put a `convert` block before it")
    return video.y


def separable(stream: Stream, down: Sequence[int], across: Sequence[int], border: Edge) -> Stream:
    """Columns first, so that the line memories hold plain samples."""
    column = total(window(stream, (len(down), 1), border=border), down)
    return total(window(column, (1, len(across)), border=border), across)


def _sliding_edge(*windows: Window) -> Edge | None:
    """The border rule under which each column of these windows is the anchor's column, some pixels away."""
    edges: tuple[Edge, ...] = ("replicate", "mirror", "reflect")
    for edge in edges:
        plain = (window(given.centre, given.size, anchor=given.anchor, border=edge) for given in windows)
        pairs = (pair for given, same in zip(windows, plain, strict=True) for pair in zip(given, same, strict=True))
        if all(a.same_as(b) for a, b in pairs):
            return edge
    return None


def _anchor_column(term: Callable[..., Stream], windows: tuple[Window, ...]) -> list[Stream]:
    first = windows[0]
    if any((other.size, other.anchor) != (first.size, first.anchor) for other in windows):
        raise refuse("the windows differ in size or anchor", "give their line buffers the same ones")
    return [term(*(each[row, first.anchor[1]] for each in windows)) for row in range(first.size.rows)]


def map_once(term: Callable[..., Stream], *windows: Window) -> Window:
    """`term` at each of the windows' places, worked out for one column and then shifted along."""
    column, first = _anchor_column(term, windows), windows[0]
    if (edge := _sliding_edge(*windows)) is None:
        return Window([term(*taps) for taps in zip(*windows, strict=True)], first.size, first.anchor)
    offsets = range(-first.anchor[1], first.size.columns - first.anchor[1])
    return Window([tap(value, 0, dx, edge) for value in column for dx in offsets], first.size, first.anchor)


def window_sum(term: Callable[..., Stream], *windows: Window) -> Stream:
    """The sum of `term` over the windows' places. Each column is summed once and then shifted along."""
    column, first = total(_anchor_column(term, windows)), windows[0]
    if (edge := _sliding_edge(*windows)) is None:
        return total(term(*taps) for taps in zip(*windows, strict=True))
    return window(column, (1, first.size.columns), anchor=(0, first.anchor[1]), border=edge).sum()


def square(value: Stream) -> Stream:
    size = abs(value)
    return size * size


def bits_dropped(value: Stream | Window, kept: int | None) -> int:
    """The low bits that go if only the top `kept` of a sample are used."""
    widest = max(each.bits for each in (value if isinstance(value, Window) else [value]))
    return max(0, widest - kept) if kept else 0


def coarse_sum(value: Stream, drop: int, tile: Size | None = None) -> Stream:
    """The sum of a tile or of the frame, in an accumulator that leaves out the `drop` low bits of each sample."""
    return (reduce(value >> drop, "sum", tile) if tile else reduce(value >> drop, "sum")) << drop


def noise_power(sigma: Stream, sigma_bits: int | None) -> Stream:
    """`sigma` squared, once it is saturated to `sigma_bits`."""
    return square(abs(sigma).saturate(sigma_bits) if sigma_bits else sigma)


def window_variance(taps: Window, square_bits: int | None) -> tuple[Stream, int]:
    """As `scaled_variance`, of the samples' top `square_bits`; and the low bits that it lacks for that."""
    drop = bits_dropped(taps, square_bits)
    span = (max(value.hi for value in taps) >> drop) - (min(value.lo for value in taps) >> drop)
    values, squares = (
        window_sum(lambda value: value >> drop, taps),
        window_sum(lambda value: square(value >> drop), taps),
    )
    return scaled_variance(len(taps), values, squares, span), 2 * drop


def scaled_variance(count: int, values: Stream, squares: Stream, span: int) -> Stream:
    """`count` squared times the variance, from the sums of values and squares. Samples lie within `span`."""
    return (count * squares - square(values)).assume(0, (count * span) ** 2 // 4)


def between(a: Stream, b: Stream, weight: Stream | int, bits: int) -> Stream:
    """`weight` parts of `a` and the rest of `b`, out of 2**bits, rounded: one multiplier."""
    return (b + ((a - b) * weight).round(bits)).assume(min(a.lo, b.lo), max(a.hi, b.hi))


def floor_mean(summed: Stream, count: int) -> Stream:
    """`summed // count`. Shifting out the count's factors of two first narrows the multiplier that divides."""
    twos = (count & -count).bit_length() - 1
    return (summed >> twos) // (count >> twos)


def normalised(part: Stream, of: Stream, bits: int) -> tuple[Stream, Stream]:
    """Both shifted down together until `of` has at most `bits` bits. `part` must not exceed `of`."""
    while (excess := of.bits - bits) > 0:
        step = 1 << (excess.bit_length() - 1)
        limit = (1 << (bits + step - 1)) - 1
        large = (of >> (bits + step - 1)) != 0
        part, of = (where(large, value >> step, value).assume(0, limit) for value in (part, of))
    return part, of


def quotient(numerator: Stream, denominator: Stream, divider: Divider, reciprocal_bits: int | None) -> Stream:
    """Rounded, and 0 for a denominator of 0. With `reciprocal_bits` it is an approximation, whatever `divider` is: the
    product with a reciprocal from a ROM, in which the smallest has that many bits."""
    if reciprocal_bits is None:
        return divide(numerator, denominator, structure=divider)
    if denominator.lo < 0 or denominator.hi >= _MOST_RECIPROCALS:
        message = f"reciprocal_bits needs a denominator from 0 to {_MOST_RECIPROCALS - 1:,}"
        raise refuse(f"{message}, and it is in {denominator.lo:,}..{denominator.hi:,}", "leave reciprocal_bits out")
    shift = max(1, denominator.hi - 1).bit_length() + reciprocal_bits - 1
    table = [round((1 << shift) / each) if each >= max(1, denominator.lo) else 0 for each in range(denominator.hi + 1)]
    return (numerator * lookup(table, denominator)).round(shift)


def within(value: Stream, least: int, most: int, word_length: int | None) -> Stream:
    """An exact quotient is known to lie in that range. One that a `word_length` limits is brought into it."""
    return value.assume(least, most) if word_length is None else value.clamp(least, most)


def share(
    part: Stream, of: Stream, bits: int, divider: Divider, divisor_bits: int | None = None,
    reciprocal_bits: int | None = None,
) -> Stream:  # fmt: skip
    """min(1, part / of), out of 2**bits, rounded; 0 if `part` is 0.

    Both are first shifted down together until the divisor has `divisor_bits`, or else `bits`. That keeps the divider
    or its ROM small.
    """
    part = minimum(part, max(of.hi, 1))
    part, of = normalised(part, maximum(of, part), max(divisor_bits or bits, 2))
    return within(quotient(part << bits, of, divider, reciprocal_bits), 0, 1 << bits, reciprocal_bits)
