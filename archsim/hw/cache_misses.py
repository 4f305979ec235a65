"""Which tiles a cache fetches for one picture's coordinates. That depends on the addresses alone, and never on time."""

from __future__ import annotations

import functools
import hashlib
from dataclasses import field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from archsim.frozen import record
from archsim.hw.cache_shape import CacheShape
from archsim.integers import address_bits

if TYPE_CHECKING:
    from archsim.native.builder import Function, Value

_THRASHING = 2  # times that a tile is fetched, on average
_MARGIN = 2  # pixels outside the picture at which a window's first tap may be
_EMPTY = -1  # the tag of a way that holds no tile


@record
class Misses:
    """For each miss, in order: the output pixel that has it, counted in raster order, and its tile's row and column."""

    pixels: NDArray[np.int32] = field(compare=False, repr=False)
    rows: NDArray[np.uint16] = field(compare=False, repr=False)
    columns: NDArray[np.uint16] = field(compare=False, repr=False)
    missed_pixels: int  # output pixels that have at least one
    tiles_used: int  # different tiles that are fetched
    pixels_used: int  # different pixels of the picture that some tap reads
    digest: str  # of the three arrays

    def __len__(self) -> int:
        return len(self.pixels)

    @property
    def thrashes(self) -> bool:
        return len(self) > _THRASHING * self.tiles_used


def find_misses(shape: CacheShape, x: NDArray[Any], y: NDArray[Any]) -> Misses:
    """`x` and `y` have the first tap of each output pixel, from -2 up to the picture's width and height."""
    from archsim.native.compiler import compile_kernel

    x, y = (np.ascontiguousarray(each, np.int16) for each in (x, y))
    tags = np.full((shape.banks * shape.sets, shape.ways), _EMPTY, np.int64)
    oldest = np.zeros(len(tags), np.int64)
    used = np.zeros((shape.height + 2 * _MARGIN, shape.width + 2 * _MARGIN), np.uint8)
    found, count = np.empty(x.size * shape.banks, np.int64), np.zeros(1, np.int64)  # unwritten pages take no memory
    sizes = shape.width, shape.height, address_bits(shape.tile_columns), address_bits(shape.tile_rows)
    kernel = compile_kernel(_kernel_text(shape.window_rows, shape.window_columns))
    kernel(x, y, x.size, tags, oldest, used, found, count, *sizes, shape.sets, shape.ways, shape.spread)
    found = found[: count[0]]
    pixels, rows, columns = (found >> 32).astype(np.int32), (found >> 16).astype(np.uint16), found.astype(np.uint16)
    fetched = np.zeros((shape.tiles_down, shape.tiles_across), bool)
    fetched[rows, columns] = True
    return Misses(
        pixels,
        rows,
        columns,
        missed_pixels=int(np.count_nonzero(np.diff(pixels, prepend=-1))),
        tiles_used=int(np.count_nonzero(fetched)),
        pixels_used=int(np.count_nonzero(used[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN])),
        digest=hashlib.sha256(found.data).hexdigest(),
    )


def _tile_in_bank(first: Value, bank: int, banks: int, size: Value, shift: Value) -> tuple[Value, Value]:
    """Along one axis: the tile that a bank looks up, or 0; and whether a tap inside the picture is in it."""
    tile, is_wanted = first.like(0), first.compare("ne", first)
    for tap in range(banks):
        place = first + tap
        is_here = place.compare("ult", size) & ((place >> shift) & (banks - 1)).compare("eq", bank)
        tile, is_wanted = is_here.choose(place >> shift, tile), is_wanted | is_here
    return tile, is_wanted


@functools.cache
def _kernel_text(rows: int, columns: int) -> str:
    from archsim.native.builder import WORD, Function, Type

    code = Function()
    xs, ys, pixels, used = code.address(0), code.address(1), code.number(2), code.address(5)
    width, height, column_shift, row_shift = (code.number(index) for index in range(8, 12))
    before = code.variable(code.constant(WORD, -1))
    with code.loop(pixels) as pixel:
        x, y = ((each + pixel * 2).load(Type(16)).resize(64, signed=True) for each in (xs, ys))
        for row in range(rows):
            place = used + ((y + (row + _MARGIN)) * (width + 2 * _MARGIN) + x + _MARGIN)
            place.store(code.constant(Type(8 * columns), -1))
        # Most pixels have all their taps inside the picture, in the tiles of the pixel before, and so must hit.
        corners = ((x >> column_shift) + ((x + (columns - 1)) >> column_shift)) << 32
        corners += (y >> row_shift) + ((y + (rows - 1)) >> row_shift)
        is_inside = x.compare("ult", width - (columns - 1)) & y.compare("ult", height - (rows - 1))
        is_last = pixel.compare("eq", pixels - 1)
        with code.when(corners.compare("ne", before.get()) | (is_inside ^ 1) | is_last):
            before.set(is_inside.choose(corners, -1))
            for down, across in np.ndindex(rows, columns):
                column, wants_column = _tile_in_bank(x, across, columns, width, column_shift)
                row_of_tiles, wants_row = _tile_in_bank(y, down, rows, height, row_shift)
                bank = down * columns + across
                must_miss = is_last & int(bank == 0)
                with code.when((wants_column & wants_row) | must_miss):
                    in_bank = column >> address_bits(columns), row_of_tiles >> address_bits(rows)
                    _look_up(code, bank, *in_bank, row_of_tiles << 16 | column, pixel, must_miss)
    return code.text()


def _look_up(code: Function, bank: int, column: Value, row: Value, tile: Value, pixel: Value, must_miss: Value) -> None:
    from archsim.native.builder import WORD

    tags, oldest, found, count = (code.address(index) for index in (3, 4, 6, 7))
    sets, ways, spread = (code.number(index) for index in range(12, 15))
    number = ((column + row * spread) & (sets - 1)) + sets * bank
    held, is_absent = tags + number * ways * 8, code.variable(tile.compare("eq", tile))
    with code.loop(ways) as way:
        is_absent.set(is_absent.get() & (held + way * 8).load(WORD).compare("ne", tile))
    with code.when(is_absent.get() | must_miss):
        victim, misses = (oldest + number * 8).load(WORD), count.load(WORD)
        (held + victim * 8).store(tile)
        (oldest + number * 8).store((victim + 1).compare("ult", ways).choose(victim + 1, 0))
        (found + misses * 8).store(pixel << 32 | tile)
        count.store(misses + 1)
