"""The stages of a camera pipeline."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Literal, NamedTuple

from archsim import Context, Format, Stream, Video, block, lookup, probe, reduce, select, tap, total, where

from ._terms import SampleBits, WeightBits, floor_mean, refuse

Row = tuple[Fraction, Fraction, Fraction]
_GAIN_WHOLE_BITS = 4
_MATRIX_WHOLE_BITS = 4  # with the sign


class Statistics(NamedTuple):
    min: Stream
    max: Stream
    mean: Stream


def _check_model(video: Video, *models: str) -> None:
    if video.format.model not in models:
        raise refuse(f"it takes {' or '.join(models)}, and gets {video.format}", "connect it where the video is so")


def _factor(context: Context, name: str, value: Fraction, bits: int, *, signed: bool = False) -> Stream:
    whole_bits = _MATRIX_WHOLE_BITS if signed else _GAIN_WHOLE_BITS
    most = 1 << (whole_bits - signed)
    if not (-most if signed else 0) <= (fixed := round(value * (1 << bits))) / (1 << bits) < most:
        raise refuse(f"'{name}' is {float(value):g}", f"use a factor from {-most if signed else 0} to below {most}")
    return context.register(name, fixed, whole_bits + bits, signed=signed)


def _site(raw: Stream) -> Stream:
    """The pixel's place in the 2x2 Bayer pattern, in raster order."""
    return (raw.y & 1) * 2 + (raw.x & 1)


@block
def black_level(context: Context, in_: Video, level: int = 0) -> Video:
    """Subtracts `level`, a run-time register, and saturates at 0. Chroma is unchanged."""
    black = context.register("level", level, in_.format.bits)
    levels = {name: part for name, part in in_.parts.items() if not name.startswith("c")}
    return in_.but(**{name: (part - black).saturate(in_.format.bits) for name, part in levels.items()})


@block
def gain(context: Context, in_: Video, factor: Fraction = Fraction(1), bits: WeightBits = 8) -> Video:
    """Multiplies by `factor`, then rounds and saturates. The factor is a fixed-point run-time register below 16, with
    `bits` fraction bits. Chroma is scaled about its neutral value."""
    scale, neutral = _factor(context, "factor", factor, bits), 1 << (in_.format.bits - 1)
    centres = {name: neutral if name.startswith("c") else 0 for name in in_.parts}
    scaled = {name: ((in_[name] - centre) * scale).round(bits) + centre for name, centre in centres.items()}
    return in_.but(**{name: part.saturate(in_.format.bits) for name, part in scaled.items()})


@block
def white_balance(
    context: Context, in_: Video, red: Fraction = Fraction(1), green: Fraction = Fraction(1),
    blue: Fraction = Fraction(1), bits: WeightBits = 8,
) -> Video:  # fmt: skip
    """Applies a separate gain to each colour of RGB or Bayer video, in the same way as the `gain` block. Bayer video
    needs only one multiplier."""
    _check_model(in_, "rgb", "bayer")
    named = {"red": red, "green": green, "blue": blue}
    gains = {name[0]: _factor(context, name, value, bits) for name, value in named.items()}
    if in_.format.model == "bayer":
        gains = {"raw": select(_site(in_.raw), [gains[colour] for colour in in_.format.pattern])}
    return in_.but(**{name: (in_[name] * scale).round(bits).saturate(in_.format.bits) for name, scale in gains.items()})


@block
def colour_matrix(context: Context, in_: Video, matrix: tuple[Row, Row, Row], bits: WeightBits = 10) -> Video:
    """Multiplies RGB by a 3x3 matrix, which is given as rows, then rounds and saturates. The coefficients are
    fixed-point run-time registers with `bits` fraction bits, from -8 to just below 8."""
    _check_model(in_, "rgb")
    mixed = {
        output: total(
            in_[source] * _factor(context, output + source, value, bits, signed=True)
            for source, value in zip("rgb", row, strict=True)
        )
        for output, row in zip("rgb", matrix, strict=True)
    }
    return in_.but(**{name: part.round(bits).saturate(in_.format.bits) for name, part in mixed.items()})


@block
def table(in_: Stream, entries: Sequence[int]) -> Stream:
    """`entries[in]`, from a ROM."""
    if in_.hi >= len(entries):
        fix = f"give {in_.hi + 1:,} entries, or narrow the input with a `saturate` block"
        raise refuse(f"the input reaches {in_.hi:,}, and the table has {len(entries):,} entries", fix)
    return lookup(entries, in_)


@block
def gamma(in_: Video, gamma: float = 2.2, bits: SampleBits | None = None) -> Video:
    """Raises each sample, as a fraction of full scale, to the power 1 / `gamma`. The curve is a ROM, whose output is
    `bits` wide."""
    _check_model(in_, "y", "rgb", "bayer")
    if not 0.05 <= gamma <= 20:
        raise refuse(f"gamma is {gamma:g}", "use 0.05 to 20")
    given, result = in_.format, in_.format.but(bits=bits or in_.format.bits)
    entries = [int(result.peak * (level / given.peak) ** (1 / gamma) + 0.5) for level in range(given.peak + 1)]
    return Video(result, **{name: lookup(entries, part) for name, part in in_.parts.items()})


@block
def demosaic(in_: Video, method: Literal["malvar", "bilinear"] = "malvar") -> Video:
    """Bayer to RGB, with mirrored edges. `malvar` is the 5x5 linear method of Malvar, He and Cutler."""
    _check_model(in_, "bayer")
    raw, format = in_.raw, in_.format

    def pair(stream: Stream, dy: int, dx: int) -> Stream:
        return tap(stream, -dy, -dx, "mirror") + tap(stream, dy, dx, "mirror")

    across, down = pair(raw, 0, 1), pair(raw, 1, 0)
    diagonal = pair(down, 0, 1)
    if method == "bilinear":
        estimates = [(across + down).round(2), across.round(1), down.round(1), diagonal.round(2)]
    else:
        far_across, far_down = pair(raw, 0, 2), pair(raw, 2, 0)
        far, beside = far_across + far_down, 5 * raw - diagonal
        sixteenths = [
            total([raw, across + down, far], [8, 4, -2]),
            total([beside, across, far_across, far_down], [2, 8, -2, 1]),
            total([beside, down, far_down, far_across], [2, 8, -2, 1]),
            total([raw, diagonal, far], [12, 4, -3]),
        ]
        estimates = [value.round(4).saturate(format.bits) for value in sixteenths]
    green, from_row, from_column, from_corners = estimates
    site = _site(raw)
    # A colour lies at the pixel, beside it, above and below it, or at its corners, by the bits in which sites differ.
    red, blue = (
        select(site ^ format.pattern.index(colour), [raw, from_row, from_column, from_corners]) for colour in "rb"
    )
    on_green = ((raw.x ^ raw.y) & 1) == int(format.pattern[0] != "g")
    return Video(Format("rgb", format.bits), r=red, g=where(on_green, raw, green), b=blue)


@block
def frame_statistics(in_: Video, component: str | None = None, fraction: Annotated[int, range(9)] = 0) -> Statistics:
    """The minimum, maximum and mean of one component in each frame. The default is the first component. The mean has
    `fraction` fraction bits, and is rounded down. All three are reported as probes, and only the outputs that reach a
    sink become hardware."""
    part = in_[component] if component else in_.first
    mean = floor_mean(reduce(part, "sum") << fraction, part.width * part.height)
    result = Statistics(reduce(part, "min"), reduce(part, "max"), mean)
    for name, value in result._asdict().items():
        probe(name, value, scale=2.0**-fraction if name == "mean" else 1.0)
    return result
