"""Colour formats and their components."""

from __future__ import annotations

from fractions import Fraction
from typing import Annotated, Literal, NamedTuple

import archsim
from archsim import Context, Format, Stream, Video, block, tap, where

from ._terms import refuse
from .arithmetic import alpha_blend
from .ports import Levels, Matrix

Place = Annotated[int, range(16_384)]
MatrixBits = Annotated[int, range(4, 19)] | None


class Separated(NamedTuple):
    luma: Stream
    chroma: Video


def _check_model(video: Video, model: str) -> None:
    if video.format.model != model:
        raise refuse(f"it takes {model}, and gets {video.format}", "put a `convert` block before it")


@block
def convert(in_: Video, format: str, matrix: Matrix | None = None, range: Levels | None = None) -> Video:
    """Converts video to another format or bit depth, with saturation. `matrix` and `range` default to the input's.
    Depths of 8 bits and more differ by a shift; below that, white stays white. Alpha is dropped, or added as opaque."""
    given = in_.format
    wanted = Format.parse(format, matrix=matrix or given.matrix, range=range or given.range, pattern=given.pattern)
    return archsim.convert(in_, wanted)


@block(precisions="bits")
def rgb_to_ycbcr(in_: Video, matrix: Matrix = "bt601", range: Levels = "full", bits: MatrixBits = None) -> Video:
    """Converts RGB to YCbCr 4:4:4 of the same bit depth, and at least 8. In full range, grey survives the round trip
    unchanged. The weights have `bits` fraction bits, by default two more than a sample has."""
    _check_model(in_, "rgb")
    return archsim.convert(in_, Format("ycbcr", max(8, in_.format.bits), "444", matrix, range), fraction_bits=bits)


@block(precisions="bits")
def ycbcr_to_rgb(
    in_: Video, matrix: Matrix | None = None, range: Levels | None = None, bits: MatrixBits = None
) -> Video:
    """Converts YCbCr to RGB of the same bit depth, with saturation. If `matrix` or `range` is given, it must match the
    input's. The weights have `bits` fraction bits, by default two more than a sample has."""
    _check_model(in_, "ycbcr")
    wanted = in_.format.but(matrix=matrix or in_.format.matrix, range=range or in_.format.range)
    if wanted != in_.format:
        raise refuse(f"it takes {wanted}, and gets {in_.format}", "give both ends the same matrix and range")
    return archsim.convert(in_, Format("rgb", in_.format.bits), fraction_bits=bits)


@block
def chroma_resample(in_: Video, to: Literal["422", "444"], filter: Literal["linear", "nearest"] = "linear") -> Video:
    """Converts between 4:4:4 and 4:2:2, whose chroma is sited on the even columns. `linear` downsamples with a 1-2-1
    filter, and upsamples by averaging two neighbours. `nearest` drops or repeats samples."""
    _check_model(in_, "ycbcr")
    if in_.format.sampling == "420":
        raise refuse(f"it takes 4:4:4 or 4:2:2, and gets {in_.format}", "put a `convert` block before it")
    if filter == "nearest" or in_.format.sampling == to:
        return archsim.convert(in_, in_.format.but(sampling=to))
    if to == "422":
        smooth = {
            name: (tap(in_[name], 0, -1) + 2 * in_[name] + tap(in_[name], 0, 1)).round(2) for name in ("cb", "cr")
        }
        return archsim.convert(in_.but(**smooth), in_.format.but(sampling=to))
    held = archsim.convert(in_, in_.format.but(sampling=to))
    odd = held.y.x & 1
    return held.but(
        **{name: where(odd, (held[name] + tap(held[name], 0, 1)).round(1), held[name]) for name in ("cb", "cr")}
    )


@block
def split(in_: Video) -> Separated:
    """Splits YCbCr into a luma stream and a video that has only the chroma."""
    if "y" not in in_.parts:
        _check_model(in_, "ycbcr")
    return Separated(in_.y, in_.but(y=in_.y.constant(0)))


@block
def merge(luma: Stream, chroma: Video) -> Video:
    """Makes a video from the stream `luma` and the chroma of the video `chroma`."""
    if "y" not in chroma.parts:
        _check_model(chroma, "ycbcr")
    return chroma.but(y=luma)


@block
def overlay(
    context: Context, in_: Video, picture: Video, left: Place = 0, top: Place = 0, opacity: Fraction | None = None
) -> Video:
    """Lays an RGBA or RGB `picture` over RGB video of the same depth, with its first pixel at (`left`, `top`). What
    lies beyond the frame is cut off. Its colours are not premultiplied. `opacity`, from 0 to 1, adds a run-time
    register that scales its alpha."""
    format, under = in_.format, in_.first
    if format.model != "rgb" or picture.format not in (format, format.but(model="rgba")):
        message = f"it takes RGB under RGBA or RGB of the same depth, and gets {format} under {picture.format}"
        raise refuse(message, "put a `convert` block before it")
    if opacity is not None and not 0 <= opacity <= 1:
        raise refuse(f"the opacity is {float(opacity):g}", "use one from 0 to 1")
    width, height = min(picture.first.width, under.width - left), min(picture.first.height, under.height - top)
    if min(width, height) < 1:
        raise refuse(f"({left}, {top}) is outside the {under.width}x{under.height} frame", "move the picture into it")
    x, y = under.x, under.y
    placed = {
        name: archsim.pad(archsim.crop(part, 0, 0, width, height), left, top, under.width, under.height)
        for name, part in picture.parts.items()
    }
    inside = (x >= left) & (x < left + width) & (y >= top) & (y < top + height)
    alpha = placed["a"] if "a" in placed else inside * format.peak
    if opacity is not None:
        share = context.register("opacity", round(opacity * (1 << format.bits)), format.bits + 1)
        alpha = (alpha * share).round(format.bits)
    return in_.but(**{name: alpha_blend(placed[name], part, alpha, format.bits) for name, part in in_.parts.items()})
