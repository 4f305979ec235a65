"""A cache's shape, from its block's mapping keys. What they leave open is chosen here."""

from __future__ import annotations

from dataclasses import replace

from archsim.compile.caches.coordinates import Coordinates
from archsim.design.model import Instance, Memory
from archsim.errors import ArchsimError
from archsim.hw.cache_misses import Misses, find_misses
from archsim.hw.cache_shape import CacheShape
from archsim.hw.components.dma import AXI_PAGE, LONGEST_BURST
from archsim.integers import address_bits
from archsim.ir.primitives import Gather
from archsim.ir.types import Grid

_TILE_ROWS, _TILE_ROW_BYTES, _WAYS = 4, 32, 4  # by default
_LARGEST = 4 << 20  # bytes
_FEW_REFETCHES = 1.1  # fetches of each tile, at which an automatic size stops growing
_ROOM_FOR_MOTION = 4  # times the size that a still picture needs


def shape_and_misses(
    block: Instance, memory: Memory, op: Gather, picture: Grid, pixel_bytes: int, at: Coordinates, is_still: bool
) -> tuple[CacheShape, Misses]:
    """With `is_still`, the coordinates only stand in for ones that follow the pixels."""
    shape = _least_shape(block, memory, op, picture, pixel_bytes)
    if block.placement.cache:
        shape = _of_size(block, shape, block.placement.cache)
        return shape, find_misses(shape, *at)
    # Tiles are used again by the next line, so the cache must hold at least those of one line.
    in_a_line = find_misses(shape, *(each[len(each) // 2] for each in at)).tiles_used
    shape = replace(shape, sets=1 << address_bits(max(1, in_a_line // shape.tiles)))
    while len(misses := find_misses(shape, *at)) > _FEW_REFETCHES * misses.tiles_used + 1:
        if shape.size_bytes * 2 > _LARGEST:
            break
        shape = replace(shape, sets=2 * shape.sets)
    if is_still:
        shape = replace(shape, sets=_ROOM_FOR_MOTION * shape.sets)
        return shape, find_misses(shape, *at)
    return shape, misses


def _least_shape(block: Instance, memory: Memory, op: Gather, picture: Grid, pixel_bytes: int) -> CacheShape:
    """With one set."""
    place, word = block.placement, memory.port_bits // 8
    if pixel_bytes > word:
        message = f"'{block.name}' has pixels of {pixel_bytes} bytes, and a port of '{memory.name}' has {word}"
        raise ArchsimError(message, block.where, f"set its port_bits to {8 * pixel_bytes} or more")
    access = memory.bus_bits // 8 * memory.part.burst_length if memory.part else 1
    usual_columns = max(_TILE_ROW_BYTES, word, min(access, LONGEST_BURST * word // _TILE_ROWS)) // pixel_bytes
    rows, columns = place.cache_tile or (_TILE_ROWS, max(op.columns, usual_columns))
    shape = CacheShape(
        width=picture.width,
        height=picture.height,
        pixel_bytes=pixel_bytes,
        word_bytes=word,
        window_rows=op.rows,
        window_columns=op.columns,
        tile_rows=rows,
        tile_columns=columns,
        sets=1,
        ways=place.cache_ways or _WAYS,
        is_tiled=place.layout == "tiled",
    )
    where, tile = block.stated.get("cache_tile", block.where), f"a tile of {rows}x{columns} for '{block.name}'"
    if rows < op.rows or columns < (narrowest := max(op.columns, word // pixel_bytes)):
        least = f"{op.rows}x{max(op.columns, word // pixel_bytes)}"
        message = f"{tile} is smaller than its window, or narrower than a word of '{memory.name}'"
        raise ArchsimError(message, where, f"use a cache_tile of at least {least}")
    if shape.burst_words > (most := min(LONGEST_BURST, AXI_PAGE // word)):
        message = f"{tile} is read in bursts of {shape.burst_words * word:,} B, and AXI allows {most * word:,}"
        raise ArchsimError(message, where, f"use a smaller cache_tile, as in {op.rows}x{narrowest}")
    return shape


def _of_size(block: Instance, shape: CacheShape, size: int) -> CacheShape:
    """The largest that fits. Unless they are stated, the ways fill the size up, and a tiny cache has smaller tiles."""
    place = block.placement
    if not place.cache_ways:
        shape = replace(shape, ways=1)
    while shape.size_bytes > size and not place.cache_tile and shape.tile_rows > shape.window_rows:
        shape = replace(shape, tile_rows=shape.tile_rows // 2)
    if shape.size_bytes > size:
        parts = f"{shape.banks} x {shape.ways} tiles of {shape.tile_bytes} B"
        message = f"the cache of '{block.name}' has {size:,} B, and its banks and ways need {parts}"
        fix = f"give it at least {shape.size_bytes:,} B, fewer cache_ways or a smaller cache_tile"
        raise ArchsimError(message, block.stated.get("cache", block.where), fix)
    in_a_bank = size // (shape.banks * shape.tile_bytes)
    sets = 1 << (max(1, in_a_bank // (place.cache_ways or _WAYS)).bit_length() - 1)
    return replace(shape, sets=sets, ways=place.cache_ways or in_a_bank // sets)
