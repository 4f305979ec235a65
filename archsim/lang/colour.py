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
RGB_MODELS = ("rgb", "rgba", "rgb565")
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


def to_port(video: Video) -> Video:
    """As a port carries it. The odd lines of 4:2:0 repeat the chroma of the even ones."""
    return to_422(video) if video.format.sampling == "420" else video


def from_port(carried: Video, format: Format) -> Video:
    return convert(carried, format) if format.sampling == "420" else carried


def _repeated(sample: Stream, old: int, new: int) -> Stream:
    """Widens a sample by repeating its bits, so that all ones stay all ones."""
    return total([sample << shift if shift >= 0 else sample >> -shift for shift in range(new - old, -old, -old)])


def _resized(sample: Stream, old: int, new: int, *, shifts: bool = False) -> Stream:
    """From 8 bits up, depths differ by a shift, as in video standards. Below that, white stays white, unless `shifts`.

    video/convert.py does the same to files.
    """
    if old == new:
        return sample
    if shifts or min(old, new) >= 8:
        return sample << new - old if new > old else sample.round(old - new).saturate(new)
    byte = _repeated(sample, old, 8) if old < 8 else _resized(sample, old, 8)
    if new >= 8:
        return byte << new - 8
    scaled = byte * ((1 << new) - 1) + 128
    return (scaled + (scaled >> 8)) >> 8  # divides by 255, to nearest


def _in_depths_of(video: Video, format: Format) -> Video:
    """`format` has the same components, but perhaps for alpha: that is dropped, or added as opaque."""
    given, parts = video.format, {}
    for name in format.components:
        old, new = given.bits_of(name), format.bits_of(name)
        if name == "a" and name not in video.parts:
            parts[name] = video.first.constant(format.peak)
        elif name == "a" and new > old:
            parts[name] = _repeated(video.a, old, new)
        else:  # only a shift keeps neutral chroma neutral
            parts[name] = _resized(video[name], old, new, shifts=given.model == "ycbcr")
    return Video(format, **parts)


def with_depth(video: Video, bits: int) -> Video:
    """The same colours, with `bits` in every component."""
    return _in_depths_of(video, video.format.but(bits=bits))


def colour_depth(bits: int) -> int:
    """The nearest depth at which colours are converted."""
    return min(max(bits, 8), 16)


def _grey(video: Video, format: Format) -> Video:
    """Luma, or Bayer samples, in every colour of `format`."""
    given, neutral = video.format, video.first.constant(1 << (format.bits - 1))
    chroma = pick(neutral, 2) if format.sampling == "420" else neutral
    fixed = {"a": video.first.constant(format.peak), "c": chroma, "cb": chroma, "cr": chroma}
    parts = {
        name: fixed[name] if name in fixed else _resized(video.first, given.bits, format.bits_of(name))
        for name in format.components
    }
    return Video(format, **parts)


def convert(video: Video, format: Format, *, fraction_bits: int | None = None) -> Video:
    """Any format to any other but from Bayer. Luma alone is grey with its sample values unchanged.

    `fraction_bits` are those of the colour matrix's weights; by default two more than a sample has.
    """
    check_format(format)
    given = video.format
    if given.model == "bayer" and format.model != "bayer":
        raise mistake(f"{given} cannot be converted to {format}", "demosaic it first")
    if given.model == "y" or given.model == format.model == "bayer":
        return _grey(video, format)
    if given.model == "ycbcr" and format.model == "y":
        return convert(Video(Format("y", given.bits), y=video.y), format)
    if given.model in RGB_MODELS and format.model in RGB_MODELS:
        return _in_depths_of(video, format)
    if not (given.model == format.model and (given.matrix, given.range) == (format.matrix, format.range)):
        bits = colour_depth(given.bits)
        is_ycbcr = given.model == "ycbcr"
        video = (
            ycbcr_to_rgb(with_depth(video, bits), fraction=fraction_bits)
            if is_ycbcr
            else _in_depths_of(video, Format("rgb", bits))
        )
        if format.model in RGB_MODELS:
            return _in_depths_of(video, format)
        if format.model != "bayer":
            video = rgb_to_ycbcr(video, format.but(bits=colour_depth(format.bits)), fraction_bits)
        if format.model == "y":
            return convert(video, format)
    video = with_depth(video, format.bits)
    if format.model == "bayer":
        place = (video.r.y & 1) * 2 + (video.r.x & 1)
        return Video(format, raw=select(place, [video[colour] for colour in format.pattern]))
    if format.sampling != video.format.sampling:
        video = to_422(video) if format.sampling == "422" else to_444(video)
        if format.sampling == "420":
            return Video(format, y=video.y, cb=pick(video.cb, 2), cr=pick(video.cr, 2))
    return Video(format, **{name: video[name] for name in format.components})
