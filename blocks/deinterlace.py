"""From fields to frames. A direction k joins `above` k pixels to the right with `below` k pixels to the left."""

from __future__ import annotations

from typing import NamedTuple

from archsim import Stream, Window, argmin, block, interleave, lookup, median, rank, select, tap, where

from ._terms import refuse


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
