"""Tallies the three Verilog modules of a tile cache, in the way and with the features of `library.py`."""

from __future__ import annotations

from archsim.cost.library import module_tally, ram_tally
from archsim.cost.speed import pop_path
from archsim.cost.tally import Tally
from archsim.hw.components import Fifo, TagLookup, TileBuffer, TileStore
from archsim.hw.delays import adder_delay, for_whole_words, lut_levels, mux_delay, ram_delay
from archsim.integers import address_bits
from archsim.platform.devices import Family


def _adders(factor: int) -> int:
    """To multiply by a constant."""
    return factor.bit_count() - 1


def tags_tally(lookup: TagLookup, store: TileStore, family: Family) -> Tally:
    shape = lookup.shape
    banks, set_bits, tag = shape.banks, address_bits(shape.sets), shape.tag_bits + 1
    rows, columns = shape.window_rows, shape.window_columns
    count = max(store.output_pixels, shape.sets).bit_length()
    passed = shape.lookup_bits - banks * (shape.slot_bits + 1)
    delayed = passed + columns * shape.column_bits + rows * shape.row_bits  # down the pipeline, unchanged
    registers = {
        "count": count,
        "age": lookup.skipped.bit_length(),
        "x_1, y_1": 2 * shape.place_bits,
        "emptying, stepped, empties, is_last, write": 1 + 4 + 4 + 5 + 1,
        "emptied": set_bits,
        "x_wanted, y_wanted": rows + columns,
        "row": 3 * rows * shape.row_bits,
        "column": 4 * columns * shape.column_bits,
        "passed": 0 if family.shift_register_depth else 4 * passed,
        "band": rows * store.band_bits,
        "set, wanted": banks * 2 * (set_bits + 1),
        "is_fresh, fresh": banks * (1 + shape.set_bits),
        "missed, slot": banks * (1 + shape.slot_bits),
    }
    additions = rows * (_adders(store.band_factors[0]) * store.band_bits + _adders(shape.spread) * set_bits)
    tally = module_tally(
        registers,
        counter=count + set_bits + additions + banks * set_bits + 2 * shape.place_bits,
        bank_mux=delayed - passed + banks * (2 * shape.set_bits + set_bits + shape.ways * tag),
    )
    tally.counted.add(lut=passed if family.shift_register_depth else 0)
    for _ in range(banks):
        tally.add(ram_tally(lookup.ram, family))
    return tally


def buffer_tally(buffer: TileBuffer, family: Family) -> Tally:
    shape, address = buffer.shape, address_bits(buffer.ram.depth)
    banks, pixel, word = shape.banks, buffer.pixel_bits, shape.word_bytes // shape.pixel_bytes * buffer.pixel_bits
    registers = {
        "filled, writes": 2 * banks,
        "count": address_bits(shape.tile_words),
        "word": word,
        "write_address, read_address": (1 + banks) * address,
        "inside": 2 * (shape.window_rows + shape.window_columns),
        "odd": 2 * address_bits(banks),
        "stepped, write": 3,
        "pixel": 2 * banks * address_bits(shape.bank_pixels),
        "window": sum(field.bits for field in buffer.fields),
    }
    slots = (banks + 1) * (banks - 1) * shape.slot_bits
    pixels = banks * pixel * (shape.bank_pixels - 1 + banks - 1)
    tally = module_tally(registers, counter=address_bits(shape.tile_words) + 4 * banks, unpack_mux=slots + pixels)
    for _ in range(banks):
        tally.add(ram_tally(buffer.ram, family))
    return tally


def tile_reader_tally(store: TileStore, lookups: Fifo, words: Fifo, family: Family) -> Tally:
    queue, address = store.miss_queue(lookups, family), store.address_bits
    pointer, bursts = address_bits(queue.depth) + 1, store.writer_bursts
    spare, stored = (store.buffers * bursts).bit_length() + 1, store.buffers.bit_length()
    crossing = pointer if lookups.write_clock != store.clock else 0
    registers = {
        "written, fetched": 2 * pointer,
        "gray, first, second": 3 * crossing,
        "valid, enough, draining, arvalid": 4,
        "served": store.shape.banks,
        "burst": address_bits(store.shape.tile_bursts),
        "buffer, line, tile, requested": 4 * address,
        "answered": bursts.bit_length(),
        "stored": stored,
        "spare": spare,
        "unanswered": words.pointer_bits,
    }
    counters = bursts.bit_length() + stored + words.pointer_bits + 2 * pointer + store.miss_bits
    tally = module_tally(registers, dma_address=2 * address, dma_ring=spare, counter=counters, crossing=crossing // 2)
    return tally.add(ram_tally(queue, family))


def tags_path(lookup: TagLookup, family: Family) -> float:
    """Out of the tag RAM, through the comparators, and back to the RAM's write enable."""
    family = for_whole_words(family)
    compared = lut_levels(3 * lookup.shape.tag_bits, family) + lut_levels(lookup.shape.ways + 2, family)
    return family.delays["register"] + ram_delay(lookup.ram, family) + family.delays["lut"] * (compared + 1)


def buffer_path(buffer: TileBuffer, lookups: Fifo, family: Family) -> float:
    """From a lookup to an address, or through its misses to its own pop; or from the pixel RAMs to a tap."""
    family = for_whole_words(family)
    lut = family.delays["lut"]
    address = ram_delay(lookups.ram, family) + adder_delay(address_bits(2 * buffer.shape.tile_columns), family) + lut
    pixel = (
        ram_delay(buffer.ram, family)
        + mux_delay(buffer.shape.bank_pixels, family)
        + mux_delay(buffer.shape.banks, family)
    )
    decided = ram_delay(lookups.ram, family) + lut * lut_levels(2 * buffer.shape.banks, family)
    return max(family.delays["register"] + max(address, pixel), decided + pop_path(lookups, family))
