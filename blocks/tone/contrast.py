"""Histogram equalisation, of the whole frame or tile by tile."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Literal

from archsim import (
    Feedback,
    Size,
    Stream,
    TableRam,
    Video,
    block,
    delay,
    divide,
    histogram,
    hold,
    lookup,
    minimum,
    reduce,
    tap,
    where,
)

from .._terms import refuse
from .mesh import WEIGHT_BITS, MeshPlace, bilinear, mesh_place
from .running import running_sum

Statistics = Literal["previous", "current"]
Bins = Literal[16, 32, 64, 128, 256, 512, 1024, 2048, 4096]
_MOST_BINS = 4096
_MOST_TILES = 32  # along each side


class _Brightness:
    """The components that are equalised, as bin numbers, and the range that they are spread over."""

    def __init__(self, video: Video, bins: int | None, statistics: Statistics) -> None:
        format = video.format
        if format.model not in ("y", "ycbcr", "rgb"):
            fix = "demosaic it first" if format.model == "bayer" else "convert it to rgb24 first"
            raise refuse(f"it takes luma, YCbCr or plain RGB, and gets {format}", fix)
        self.bins = min(bins or format.peak + 1, format.peak + 1)
        if self.bins > _MOST_BINS:
            raise refuse(f"{format} would need {self.bins:,} bins", "give it fewer `bins`")
        self.bin_width = (format.peak + 1) // self.bins
        self.black, self.span = 0, format.peak
        if format.model == "ycbcr" and format.range == "limited":
            self.black, self.span = (level << format.bits >> 8 for level in (16, 219))
        self._video, self._waits = video, statistics == "current"

    def mapped(self, curves_of: Callable[[Stream], Stream], through: Callable[[Stream, Stream], Stream]) -> Video:
        """`curves_of` takes a component's bin numbers, and `through` those curves and the pixels' bin numbers."""
        video = self._video
        later = video.map(lambda part: delay(part, 0)) if self._waits else video
        results = {}
        for name in ("y",) if "y" in video.parts else "rgb":
            curves = curves_of(video[name] // self.bin_width)
            curves = curves if self._waits else delay(curves, start=curves.x * self.bin_width)
            results[name] = through(curves, later[name] // self.bin_width)
        return later.but(**results)

    def level(self, part: Stream, of: Stream) -> Stream:
        """That share of the way from black to white."""
        return divide(part * self.span, of).assume(0, self.span) + self.black


@block
def equalise(in_: Video, statistics: Statistics = "previous", bins: Bins | None = None) -> Video:
    """Spreads the luma, or each of R, G and B, evenly from black to white. With `statistics: previous` a frame gets the
    curve of the one before, and the first is unchanged. With `current` it waits for its own, in `memory`. By default
    each level has a bin; fewer `bins` drop low bits."""
    brightness, pixels = _Brightness(in_, bins, statistics), in_.first.width * in_.first.height

    def curve_of(index: Stream) -> Stream:
        counts = histogram(index, brightness.bins)
        loop = Feedback(counts)
        so_far = tap(loop.stream, 0, -1, "constant")
        darkest = where(so_far, so_far, counts)  # the count of the first bin that is not empty
        loop.close(darkest)
        spread = brightness.level((running_sum(counts, most=pixels) - darkest).assume(0, pixels), pixels - darkest)
        curve: Stream = where(darkest == pixels, counts.x * brightness.bin_width, spread)  # a flat picture stays
        return curve

    return brightness.mapped(curve_of, lambda curve, index: TableRam(curve)[index])


def _clipped_sums(counts: Stream, areas: list[int], clip: Fraction) -> Stream:
    """Each tile's running sum, once what its bins have above the limit is shared out among them all."""
    bins, most = counts.width, max(areas)
    if not clip:
        return running_sum(counts, most=most)
    kept = minimum(counts, lookup([max(1, int(clip * area / bins)) for area in areas], counts.y))
    excess = hold(reduce(counts - kept, "sum", (1, bins)).assume(0, most), (1, bins), counts)
    rest = excess % bins  # one each for evenly spaced bins, from the first on
    spacing = lookup([bins // max(1, count) for count in range(bins)], rest)
    extra: Stream = minimum(rest, counts.x // spacing + 1)
    return (running_sum(kept + excess // bins, most=most) + extra).assume(0, most)


def _by_parity(place: MeshPlace, tiles: int) -> tuple[list[tuple[range, Stream]], Stream]:
    """The even tiles and the odd ones, each with the number among them of the pixel's; and the odd one's weight."""
    banks = [(range(0, tiles, 2), (place.before + 1) >> 1 if tiles > 1 else place.before)]
    banks.append((range(1, tiles, 2), place.before >> 1) if tiles > 1 else banks[0])
    return banks, where(place.before & 1, (1 << WEIGHT_BITS) - place.weight, place.weight)


@block
def clahe(
    in_: Video, grid: Size = Size(8, 8), clip: Fraction = Fraction(2), statistics: Statistics = "previous",
    bins: Bins | None = None,
) -> Video:  # fmt: skip
    """Contrast-limited adaptive histogram equalisation. Each tile of a `grid` of up to 32x32 gets a curve, and a pixel
    blends those of the four nearest. No bin counts for more than `clip` times the mean; 0 sets no limit. Where the grid
    does not divide the frame, the last tiles are smaller. The rest is as for `equalise`."""
    if max(grid) > _MOST_TILES:
        raise refuse(f"the grid is {grid}", f"keep each side within {_MOST_TILES}")
    if not 0 <= clip <= _MOST_BINS:
        raise refuse(f"clip is {float(clip):g}", f"use 0 to {_MOST_BINS}")
    height, width = in_.first.height, in_.first.width
    rows, columns = math.ceil(height / grid.rows), math.ceil(width / grid.columns)
    down, across = math.ceil(height / rows), math.ceil(width / columns)
    areas = [
        min(rows, height - y) * min(columns, width - x)
        for y in range(0, height, rows)
        for x in range(0, width, columns)
    ]

    brightness = _Brightness(in_, bins, statistics)

    def curves_of(index: Stream) -> Stream:
        counts = histogram(index, brightness.bins, (rows, columns))
        return brightness.level(_clipped_sums(counts, areas, clip), lookup(areas, counts.y))

    def blended(curves: Stream, index: Stream) -> Stream:
        # A pixel's four tiles differ in the parities of their row and column, so four banks serve it with no copies.
        bank_rows, lower = _by_parity(mesh_place(index.y, Fraction(rows, 2), Fraction(rows), down), down)
        bank_columns, right = _by_parity(mesh_place(index.x, Fraction(columns, 2), Fraction(columns), across), across)
        corners = [
            [
                TableRam(curves, [y * across + x for y in ys for x in xs])[row * len(xs) + column, index]
                for xs, column in bank_columns
            ]
            for ys, row in bank_rows
        ]
        return bilinear(corners, lower, right)

    return brightness.mapped(curves_of, blended)
