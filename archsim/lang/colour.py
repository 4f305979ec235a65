"""Conversions between video formats, as arithmetic in the graph."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from archsim.ir.author import mistake
from archsim.ir.format import Format
from archsim.lang.functions import select, total, where
from archsim.lang.resize import hold, pick
from archsim.lang.stream import Stream
from archsim.lang.video import Video, check_format
from archsim.lang.window import tap

_RED_AND_BLUE = {"bt601": ("0.299", "0.114"), "bt709": ("0.2126", "0.0722"), "bt2020": ("0.2627", "0.0593")}
FRACTION_BITS = 10  # at 8 bits a sample; the fewest with which the primaries round as in real numbers


def _levels(format: Format) -> tuple[int, int, int, int]:
    """Black, the luma span, neutral chroma and the chroma span."""
    scale = 1 << (format.bits - 8)
    if format.range == "limited":
        return 16 * scale, 219 * scale, 128 * scale, 224 * scale
    return 0, format.peak, 128 * scale, format.peak


def _row(values: Sequence[Stream], factors: Sequence[Fraction], offset: int, bits: int, fraction: int) -> Stream:
    """Rounds the weights so that their sum is right too, which keeps grey grey."""
    exact = [factor * (1 << fraction) for factor in factors]
    weights = [round(weight) for weight in exact]
    if excess := sum(weights) - round(sum(exact)):
        worst = max(range(len(exact)), key=lambda i: (weights[i] - exact[i]) * excess if exact[i] else -1)
        weights[worst] -= excess
    return (total(values, weights) + (offset << fraction)).round(fraction).saturate(bits)


def rgb_to_ycbcr(video: Video, format: Format, fraction: int | None = None) -> Video:
    """To 4:4:4 with the matrix, range and depth of `format`; weights have `fraction` bits."""
    fraction = fraction or FRACTION_BITS + video.format.bits - 8
    red, blue = map(Fraction, _RED_AND_BLUE[format.matrix])
    green, peak = 1 - red - blue, video.format.peak
    black, luma, neutral, chroma = _levels(format)
    rows = {
        "y": ([red, green, blue], Fraction(luma, peak), black),
        "cb": ([-red, -green, 1 - blue], chroma / (2 * (1 - blue) * peak), neutral),
        "cr": ([1 - red, -green, -blue], chroma / (2 * (1 - red) * peak), neutral),
    }
    parts = {
        name: _row([video.r, video.g, video.b], [factor * gain for factor in factors], offset, format.bits, fraction)
        for name, (factors, gain, offset) in rows.items()
    }
    return Video(format.but(model="ycbcr", sampling="444"), **parts)


def ycbcr_to_rgb(video: Video, bits: int | None = None, fraction: int | None = None) -> Video:
    video = to_444(video)
    result = Format("rgb", bits or video.format.bits)
    fraction = fraction or FRACTION_BITS + video.format.bits - 8
    red, blue = map(Fraction, _RED_AND_BLUE[video.format.matrix])
    green = 1 - red - blue
    black, luma, neutral, chroma = _levels(video.format)
    values = [video.y - black, video.cb - neutral, video.cr - neutral]
    gain, unit = Fraction(result.peak, luma), Fraction(2 * result.peak, chroma)
    rows = {
        "r": [gain, Fraction(0), unit * (1 - red)],
        "g": [gain, -unit * blue * (1 - blue) / green, -unit * red * (1 - red) / green],
        "b": [gain, unit * (1 - blue), Fraction(0)],
    }
    parts = {
        name: total(values, [round(factor * (1 << fraction)) for factor in row]).round(fraction).saturate(result.bits)
        for name, row in rows.items()
    }
    return Video(result, **parts)


def to_444(video: Video) -> Video:
    """Repeats each chroma sample."""
    format = video.format.but(sampling="444")
    if video.format.sampling == "420":
        return Video(format, y=video.y, cb=hold(video.cb, 2, video.y), cr=hold(video.cr, 2, video.y))
    if video.format.sampling == "444":
        return video
    c = Stream(video.c.graph, video.c.node, video.c.grid)
    odd = c.x & 1
    # Mirroring gives the last pixel of an odd width the Cr before it.
    return Video(format, y=video.y, cb=where(odd, tap(c, 0, -1), c), cr=where(odd, c, tap(c, 0, 1, "mirror")))


def to_422(video: Video) -> Video:
    """Keeps the chroma of the even columns."""
    if video.format.sampling == "422":
        return video
    video = to_444(video)
    return Video(video.format.but(sampling="422"), y=video.y, c=where(video.y.x & 1, tap(video.cr, 0, -1), video.cb))


def from_planes(format: Format, planes: Sequence[Stream]) -> Video:
    """A video from planes as files store them, with 4:2:2 chroma at half the width."""
    if format.model == "ycbcr" and format.sampling == "422":
        y, cb, cr = planes
        return Video(format, y=y, c=where(y.x & 1, hold(cr, (1, 2), y), hold(cb, (1, 2), y)))
    return Video(format, **dict(zip(format.components, planes, strict=True)))


def to_planes(video: Video) -> list[Stream]:
    if "c" not in video.parts:
        return list(video.parts.values())
    full = to_444(video)
    return [full.y, pick(full.cb, (1, 2)), pick(full.cr, (1, 2))]


def with_depth(video: Video, bits: int) -> Video:
    """Shifts the samples, rounding if bits are dropped."""
    more = bits - video.format.bits
    parts = {name: s << more if more >= 0 else s.round(-more).saturate(bits) for name, s in video.parts.items()}
    return Video(video.format.but(bits=bits), **parts)


def convert(video: Video, format: Format) -> Video:
    """Any format to any other but from Bayer. Luma alone is grey with its sample values unchanged."""
    check_format(format)
    given = video.format
    if given.model == "bayer" and format.model != "bayer":
        raise mistake(f"{given} cannot be converted to {format}", "demosaic it first")
    if given.model == "y" or given.model == format.model == "bayer":
        grey = with_depth(video, format.bits).first
        neutral = grey.constant(1 << (format.bits - 1))
        return Video(format, **{name: neutral if name.startswith("c") else grey for name in format.components})
    if given.model == "ycbcr" and format.model == "y":
        return convert(Video(Format("y", given.bits), y=video.y), format)
    same_colours = given.model == format.model == "ycbcr" and (given.matrix, given.range) == (
        format.matrix,
        format.range,
    )
    if given.model == "ycbcr" and not same_colours:
        video = ycbcr_to_rgb(video)
    if video.format.model == "rgb" and format.model in ("y", "ycbcr"):
        video = rgb_to_ycbcr(video, format)
    video = with_depth(video, format.bits)
    if format.model == "bayer":
        place = (video.r.y & 1) * 2 + (video.r.x & 1)
        return Video(format, raw=select(place, [video[colour] for colour in format.pattern]))
    if format.model == "ycbcr" and format.sampling != video.format.sampling:
        video = to_422(video) if format.sampling == "422" else to_444(video)
        if format.sampling == "420":
            return Video(format, y=video.y, cb=pick(video.cb, 2), cr=pick(video.cr, 2))
    return Video(format, **{name: video[name] for name in format.components})
