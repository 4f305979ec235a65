"""Histograms, and tables that are filled from a picture or by the host."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from archsim.integers import ceil_div, is_power_of_two, range_of
from archsim.ir import primitives as p
from archsim.ir.author import mistake
from archsim.ir.graph import Graph, Node
from archsim.ir.types import Grid
from archsim.lang.functions import total
from archsim.lang.resize import MAX_SIDE
from archsim.lang.stream import Stream, whole
from archsim.lang.window import as_size

MAX_ENTRIES = 1 << 18  # of a histogram or a table
_FEW_TILES = 16  # along one side; up to here, comparators find a pixel's tile more cheaply than a divider


def histogram(stream: Stream, bins: int | None = None, tile: tuple[int, int] | int | None = None) -> Stream:
    """How many pixels have each value from 0 to `bins - 1`, as a picture with a column for each bin.

    It has one row for the frame, or a row for each `tile` in raster order. A tile cut by the edge counts what it has.
    """
    if not isinstance(stream, Stream):
        raise mistake(f"a histogram is taken of a Stream, not of a {type(stream).__name__}", "pick one component")
    if stream.pitch > 1:
        raise mistake("a histogram would mix the Cb and Cr of 4:2:2 video", "take its luma, or convert it to ycbcr444")
    bins = max(1, stream.hi + 1) if bins is None else whole(bins, "the number of bins")
    rows, columns = (stream.height, stream.width) if tile is None else as_size(tile)
    across, down = ceil_div(stream.width, columns), ceil_div(stream.height, rows)
    if not 1 <= bins <= MAX_SIDE or across * down > MAX_SIDE or across * down * bins > MAX_ENTRIES:
        fix = f"keep the bins and the tiles within {MAX_SIDE:,} each, and their product within {MAX_ENTRIES:,}"
        raise mistake(
            f"a histogram has {bins:,} bins for each of {across * down:,} tiles", f"{fix}; >> makes fewer bins"
        )
    _check_index(stream, bins, "bins")
    address = (_tile_of(stream.y, rows) * across + _tile_of(stream.x, columns)) * bins + stream
    op = p.Histogram(Grid(bins, across * down), min(rows, stream.height) * min(columns, stream.width))
    return Stream(stream.graph, stream.graph.add(op, [address.placed()]))


def _tile_of(position: Stream, side: int) -> Stream:
    if is_power_of_two(side) or not 1 <= position.hi // side < _FEW_TILES:
        return position // side
    return total(position >= start for start in range(side, position.hi + 1, side))


def _check_index(index: Stream | int, count: int, what: str) -> None:
    lo, hi = (index.lo, index.hi) if isinstance(index, Stream) else (whole(index, "an index"),) * 2
    if lo < 0 or hi >= count:
        fix = f"narrow it with >>, clamp(0, {count - 1}) or assume(0, {count - 1})"
        raise mistake(f"the index can be {lo}..{hi}, but there are {count} {what}", fix)


class TableRam:
    """A RAM that is loaded with a small picture before each frame. Read it as `table[row, column]`, or `table[index]`.

    `rows` keeps only those rows of the picture, numbered from 0. Reads that never want the same row can so have a
    bank each, where they would otherwise have a copy each.
    """

    def __init__(self, contents: Stream, rows: Iterable[int] | None = None) -> None:
        if not isinstance(contents, Stream):
            fix = "for fixed entries use lookup(), and for entries that the host writes context.table()"
            raise mistake(f"a TableRam is filled from a Stream, not from a {type(contents).__name__}", fix)
        _check_size(contents.picture)
        kept = tuple(range(contents.height)) if rows is None else tuple(whole(row, "a row") for row in rows)
        if not kept or len(set(kept)) < len(kept) or min(kept) < 0 or max(kept) >= contents.height:
            fix = f"list one or more different rows from 0 to {contents.height - 1}"
            raise mistake(f"a picture of {contents.grid} cannot give a table the rows {list(kept)}", fix)
        graph, loaded = contents.graph, contents.graph.add(p.TableContents(), [contents.placed()])
        self.height, self.width = len(kept), contents.width
        self._read: Callable[[Node], Node] = lambda address: graph.add(p.TableRead(kept), [loaded, address])

    def __getitem__(self, index: Stream | tuple[Stream | int, Stream | int]) -> Stream:
        places = index if isinstance(index, tuple) else (index,)
        if len(places) > 2 or not any(isinstance(place, Stream) and place.grid for place in places):
            raise mistake(
                "a table is read as table[index] or table[row, column]", "make one of them a stream of pixels"
            )
        if len(places) == 1:
            _check_index(places[0], self.height * self.width, "entries")
        else:
            _check_index(places[0], self.height, "rows")
            _check_index(places[1], self.width, "columns")
        address = total(places, [self.width, 1][-len(places) :])
        return address.like(self._read(address.placed()))


class _HostTableRam(TableRam):
    def __init__(self, graph: Graph, op: p.HostTableRead, size: Grid) -> None:
        self.height, self.width = size.height, size.width
        self._read = lambda address: graph.add(op, [address])


def host_table(graph: Graph, name: str, entries: Sequence[Any], bits: int, signed: bool) -> TableRam:
    """`entries` is a list of whole numbers, or a list of rows of them."""
    listed = np.asarray(entries, dtype=object)
    if listed.ndim not in (1, 2) or not listed.size or any(np.ndim(entry) for entry in listed.flat):
        raise mistake(f"table '{name}' has no regular shape", "give a list of entries, or a list of equally long rows")
    size = Grid(listed.shape[-1], len(np.atleast_2d(listed)))
    _check_size(size)
    if not 1 <= (bits := whole(bits, "the width")) <= 32:
        raise mistake(f"table '{name}' is {bits} bits wide", "use 1 to 32")
    values, (lo, hi) = tuple(whole(entry, f"an entry of '{name}'") for entry in listed.flat), range_of(bits, signed)
    if unfit := [value for value in values if not lo <= value <= hi]:
        raise mistake(f"table '{name}' has the entry {unfit[0]}, but holds {lo}..{hi}", "give it more bits")
    op = p.HostTableRead(name, size.pixels, bits, signed)
    earlier = (node.op for node in graph.nodes if isinstance(node.op, p.HostTableRead) and node.op.name == name)
    if graph.tables.setdefault(name, values) != values or any(other != op for other in earlier):
        raise mistake(f"there are two different tables '{name}'", "give each a name of its own")
    return _HostTableRam(graph, op, size)


def _check_size(size: Grid) -> None:
    if size.pixels > MAX_ENTRIES:
        raise mistake(f"a table has {size.pixels:,} entries", f"keep it within {MAX_ENTRIES:,}")
