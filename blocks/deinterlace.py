"""From fields to frames. A direction k joins `above` k pixels to the right with `below` k pixels to the left."""

from __future__ import annotations

from fractions import Fraction
from typing import Literal, NamedTuple

from archsim import (
    Context,
    Format,
    Stream,
    Video,
    Window,
    argmin,
    block,
    delay,
    interleave,
    lookup,
    maximum,
    median,
    probe,
    rank,
    select,
    tap,
    where,
    window,
)

from ._terms import Level, between, level_register, refuse

_BLEND_BITS = 4


class Rows(NamedTuple):
    above: Stream
    below: Stream


def _reach(above: Window, below: Window, least: int = 0) -> int:
    """The largest direction that the windows hold."""
    reach = above.size.columns // 2
    if any((taps.size, taps.anchor) != ((1, 2 * reach + 1), (0, reach)) for taps in (above, below)) or reach < least:
        raise refuse(f"it gets windows of {above.size} and {below.size}", "give both one centred row, as 1x3 or 1x7")
    return reach


def _leanings(above: Window, below: Window) -> tuple[Stream, Stream]:
    """How much the picture changes along an edge that falls to the right, and along one that rises."""
    a, b, c = (above.at(0, dx) for dx in (-1, 0, 1))
    d, e, f = (below.at(0, dx) for dx in (-1, 0, 1))
    return abs(a - e) + abs(b - f), abs(b - d) + abs(c - e)


def _check_fields(stream: Stream) -> None:
    if not stream.interlaced:
        raise refuse("it takes fields, and gets frames", "use an interlaced video mode, such as 480i59.94")


@block
def field_rows(in_: Stream) -> Rows:
    """Gives the field's rows above and below each missing row. At the top or bottom edge, one row serves as both."""
    _check_fields(in_)
    return Rows(where(in_.field, tap(in_, -1, 0), in_), where(in_.field, in_, tap(in_, 1, 0)))


@block
def weave(field: Stream, missing: Stream) -> Stream:
    """Interleaves a field's own rows with its interpolated rows, to make a frame."""
    _check_fields(field)
    return interleave([where(field.field, missing, field), where(field.field, field, missing)])


@block
def edge_direction(above: Window, below: Window, guided: bool = False) -> Stream:
    """Finds the direction in which the pixels above and below differ least. A tie goes to the direction nearest the
    vertical, and then to the negative one. `guided` first rules out the side on which the neighbouring pairs differ
    more."""
    reach = _reach(above, below, least=1)
    directions = sorted(range(-reach, reach + 1), key=lambda k: (abs(k), k))
    costs = {k: abs(above.at(0, k) - below.at(0, -k)) for k in directions}
    if guided:
        falling, rising = _leanings(above, below)
        for k in directions[1:]:  # the largest cost never wins, as the vertical comes first
            costs[k] = where(falling > rising if k < 0 else falling < rising, costs[0].hi, costs[k])
    return lookup(directions, argmin(costs.values()))


@block
def refine_direction(window: Window) -> Stream:
    """The weighted median of a 3x3 window of directions. The centre counts three times, and the two taps that lie along
    the centre's direction count twice."""
    if (window.size, window.anchor) != ((3, 3), (1, 1)):
        raise refuse(f"it takes a centred 3x3 window, and gets a {window.size}", "give its line buffer 'size: 3x3'")
    centre = window.centre
    along = [
        where(centre < 0, window.at(dy, dy), where(centre > 0, window.at(dy, -dy), window.at(dy, 0))) for dy in (-1, 1)
    ]
    others = [*window.taps[:4], *window.taps[5:], *along]
    return centre.clamp(rank(others, 3), rank(others, 6))


@block
def along_direction(above: Window, below: Window, direction: Stream) -> Stream:
    """Interpolates a missing pixel as the mean of the pixels above and below it along `direction`, rounded up."""
    reach = _reach(above, below)
    index = direction.clamp(-reach, reach) + reach
    return (select(index, above) + select(index, reversed(below.taps))).round(1)


@block
def directional_median(above: Window, below: Window) -> Stream:
    """Interpolates a missing pixel as the median of the pixels above and below, their mean, and the diagonal pair that
    follows the local edge. If neither diagonal is favoured, both pairs are used."""
    _reach(above, below, least=1)
    falling, rising = _leanings(above, below)
    up, down = above.centre, below.centre
    least, most = min(up.lo, down.lo), max(up.hi, down.hi)
    samples = [(up + down).round(1), up, down]
    for k, unused in ((-1, falling > rising), (1, falling < rising)):  # one at each extreme leaves the median alone
        samples += [where(unused, least, above.at(0, k)), where(unused, most, below.at(0, -k))]
    return median(samples)


def _motion(now: Video, before: Video, still: Stream, ramp: int) -> Stream:
    """For each missing pixel, the interpolated value's share of the blend, from the change in six pixels around it."""
    change = maximum(*(abs(part - before[name]) for name, part in now.parts.items()))
    # The change is narrowed to a weight first, so that the line memories are narrow.
    weight = (((change - still) << _BLEND_BITS) // ramp).clamp(0, 1 << _BLEND_BITS)
    weight = Video(Format("y", 8), y=weight).y  # as luma, its neighbours are one pixel away even in 4:2:2
    return window(maximum(*field_rows(weight)), (1, 3)).max()


@block
def motion_adaptive_deinterlace(
    context: Context, in_: Video, previous: Video | None = None, before: Video | None = None,
    threshold: Level | None = None, ramp: Literal[1, 2, 4, 8, 16, 32, 64] = 32,
    method: Literal["edge", "average"] = "edge",
) -> Video:  # fmt: skip
    """Makes a frame of each field. Where the picture is still, a missing row comes from `previous`, the field before
    this one. Where it moves, the row is interpolated: by `directional_median` with `method: edge`, and otherwise as the
    mean of the rows above and below. Chroma always takes the mean. The first two fields are interpolated throughout.

    Motion is the largest change since `before`, the field two earlier, in any component of the three pixels above and
    the three below. Something that shows in `previous` alone is therefore not seen as motion. The blend starts at
    `threshold`, a run-time register whose default is 1/128 of full scale, and is complete `ramp` 256ths of full scale
    above that. The probe `moving` reports the interpolated share.

    Feed `previous` and `before` from `frame_store` blocks with `frames: 1` and `frames: 2`. For a port that is not
    connected, the block delays the field itself, in its `memory`."""
    format = in_.format
    _check_fields(in_.first)
    if format.model in ("bayer", "rgb565") or format.sampling == "420":
        raise refuse(f"it cannot deinterlace {format}", "give it luma, RGB, or YCbCr 4:2:2 or 4:4:4")
    previous = previous or in_.map(lambda part: delay(part, 1))
    before = before or in_.map(lambda part: delay(part, 2))
    for name, earlier in (("previous", previous), ("before", before)):
        if earlier.format != format:
            raise refuse(f"'in' is {format}, and '{name}' is {earlier.format}", "feed it from a frame_store of 'in'")
    still = level_register(context, "threshold", threshold, format, Fraction(1, 128))
    motion = _motion(in_, before, still, max(ramp << format.bits >> 8, 1))
    weight = where(in_.first.age(2) < 2, 1 << _BLEND_BITS, motion)
    probe("moving", weight, scale=2.0**-_BLEND_BITS, unit="share")

    def frame(name: str, part: Stream) -> Stream:
        above, below = field_rows(part)
        if method == "edge" and not name.startswith("c"):
            moving = directional_median(window(above, (1, 3)), window(below, (1, 3)))
        else:
            moving = (above + below).round(1)
        # The previous field has the other parity, so its row n is the row that this field's row n lacks.
        return weave(part, between(moving, previous[name], weight, _BLEND_BITS))

    return in_.but(**{name: frame(name, part) for name, part in in_.parts.items()})
