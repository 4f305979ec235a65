"""The shape of a tile cache, and the sizes that follow from it."""

from __future__ import annotations

from archsim.frozen import record
from archsim.integers import address_bits, ceil_div

_GOLDEN_SHARE = 0.381966


@record
class CacheShape:
    """A set-associative cache of a picture's tiles, which is emptied before each picture.

    A window may lie across several tiles. So the tiles take turns in `window_rows` x `window_columns` banks, in which
    one clock looks them all up. Within a bank, the tile at (column, row) belongs to the set
    `(column + spread * row) % sets`, and replaces the way that was filled longest ago.

    The last pixel of a picture always misses in bank 0, on tile 0 along any axis on which it is outside the picture.
    That read tells the DMA reader when it has finished with the picture's buffer.
    """

    width: int  # of the picture in memory
    height: int
    pixel_bytes: int  # in memory; a power of two
    word_bytes: int  # of the memory's port
    window_rows: int
    window_columns: int
    tile_rows: int  # these two and `sets` are powers of two
    tile_columns: int
    sets: int  # in each bank
    ways: int
    is_tiled: bool  # each tile is in one piece in memory; otherwise the picture is in raster order

    @property
    def banks(self) -> int:
        return self.window_rows * self.window_columns

    @property
    def spread(self) -> int:
        """Odd, so that a column of tiles uses every set; and near the golden section, so that a slanting line does."""
        return int(self.sets * _GOLDEN_SHARE) | 1

    @property
    def tiles(self) -> int:
        """That it holds."""
        return self.banks * self.sets * self.ways

    @property
    def tile_bytes(self) -> int:
        return self.tile_rows * self.tile_columns * self.pixel_bytes

    @property
    def tile_words(self) -> int:
        return self.tile_bytes // self.word_bytes

    @property
    def size_bytes(self) -> int:
        return self.tiles * self.tile_bytes

    @property
    def tiles_across(self) -> int:
        return ceil_div(self.width, self.tile_columns)

    @property
    def tiles_down(self) -> int:
        return ceil_div(self.height, self.tile_rows)

    @property
    def tile_bursts(self) -> int:
        return 1 if self.is_tiled else self.tile_rows

    @property
    def burst_words(self) -> int:
        return self.tile_words // self.tile_bursts

    @property
    def place_bits(self) -> int:
        """Of a coordinate, with its sign."""
        return max(self.width, self.height, 2).bit_length() + 1

    @property
    def slot_bits(self) -> int:
        """Of a tile's place within its bank."""
        return max(1, address_bits(self.sets * self.ways))

    @property
    def lookup_bits(self) -> int:
        """Of the result of one pixel's lookup: its place in a pair of tiles, which of its columns and rows are inside
        the picture, and for each bank a slot and whether that must be filled first."""
        place = address_bits(2 * self.tile_columns) + address_bits(2 * self.tile_rows)
        return place + self.window_columns + self.window_rows + self.banks * (self.slot_bits + 1)

    @property
    def column_bits(self) -> int:
        """Of a tile's column within its bank."""
        return max(1, address_bits(ceil_div(self.tiles_across, self.window_columns)))

    @property
    def row_bits(self) -> int:
        return max(1, address_bits(ceil_div(self.tiles_down, self.window_rows)))

    @property
    def tag_bits(self) -> int:
        """Its set tells the low bits of a tile's column."""
        return self.row_bits + max(0, self.column_bits - address_bits(self.sets))

    @property
    def set_bits(self) -> int:
        """Of a word of the tag RAM: a valid bit and a tag for each way, and which way is the oldest."""
        return self.ways * (self.tag_bits + 1) + max(1, address_bits(self.ways))

    @property
    def bank_pixels(self) -> int:
        """In a word of a pixel RAM. Pixels take turns in the RAMs as tiles do in the banks."""
        return max(1, self.word_bytes // self.pixel_bytes // self.window_columns)

    @property
    def bank_words(self) -> int:
        return self.tiles * self.tile_rows * self.tile_columns // self.banks // self.bank_pixels
