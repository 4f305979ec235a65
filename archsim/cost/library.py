"""Tallies the modules of the Verilog library: memories, FIFOs, gearboxes, DMA ports and frame marks.

A module's flip-flops are counted register by register, under the names that its Verilog gives them. Its other logic is
described by a few *features*: widths that it grows with, whose weights calibration fits.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache

from archsim.cost.tally import GATES_IN_A_FLIP_FLOP, Amounts, Tally
from archsim.hw.components import AXI_PAGE, DmaStore, Fifo, Gearbox
from archsim.hw.ram import Ram
from archsim.integers import address_bits, ceil_div
from archsim.platform.devices import Family

_AXI_LENGTH_BITS = 8
_UNANSWERED_BITS = 8  # of a frame buffer's count of the writes that await their ack


def module_tally(registers: Mapping[str, int], **features: int) -> Tally:
    """`registers` has the bits of each that synthesis keeps."""
    flip_flops = sum(registers.values())
    return Tally(Amounts(ff=flip_flops, gates=GATES_IN_A_FLIP_FLOP * flip_flops), Amounts(features), Amounts(features))


def logic_tally(functions: int, inputs: int, family: Family) -> Tally:
    """Of so many AND-OR functions, each of that many signals: trees of LUTs, or of two-input gates."""
    joins, size = max(0, inputs - 1), max(2, min(inputs, family.lut_inputs))
    luts = Amounts({f"lut{size}": functions * ceil_div(joins, size - 1)})
    return Tally(lut=luts, gates=Amounts({"and": functions * joins}))


def free_counter_tally(bits: int, family: Family) -> Tally:
    """Of one that is compared with nothing. If a carry chain takes its bits directly, only the lowest needs a LUT."""
    luts = Amounts(inverter=min(1, bits)) if family.chain_takes_logic else Amounts(chain_bit=bits)
    return module_tally({"count": bits}).add(Tally(lut=luts, gates=Amounts(counter=bits)))


def ram_tally(ram: Ram, family: Family) -> Tally:
    return _words_tally(ram, family).add(_read_data_tally(ram))


def _words_tally(ram: Ram, family: Family) -> Tally:
    if ram.style == "registers":
        tally = module_tally({"words": ram.depth * ram.bits}, word_mux=(ram.depth - 1) * ram.bits)
        tally.gates["enable"] += ram.depth * ram.bits
        return tally
    tally = module_tally(
        {"read_bank": address_bits(ram.banks)}, bank_mux=(ram.banks - 1) * ram.bits, bank=ram.banks - 1
    )
    tally.counted.add(ram_bits=ram.depth * ram.bits, bram=ram.blocks)
    if ram.style == "macro":
        tally.macros.append((ram.depth, ram.bits))
    if ram.style == "distributed":
        shapes = family.lut_ram_shapes
        depth, bits, luts = next((shape for shape in shapes if shape[0] >= ram.depth), shapes[-1])
        banks = ceil_div(ram.depth, depth)
        tally.counted.add(lut=banks * ceil_div(ram.bits, bits) * luts)
        tally.lut.add(bank_mux=(banks - 1) * ram.bits, bank=banks - 1)
    return tally


def _read_data_tally(ram: Ram) -> Tally:
    """A block RAM and a macro have this register inside them."""
    if ram.style == "registers":
        return module_tally({"read_data": ram.bits}).add(Tally(gates=Amounts(enable=ram.bits)))
    return Tally(Amounts(ff=ram.bits if ram.style == "distributed" else 0))


def line_tally(ram: Ram, family: Family) -> Tally:
    bits = address_bits(ram.depth)
    return module_tally({"address": bits}, line_address=bits).add(ram_tally(ram, family))


@lru_cache(maxsize=256)
def fifo_tallies(fifo: Fifo, family: Family) -> tuple[Tally, Tally]:
    """Of its write side and its read side. Equal FIFOs get the same two, so never add another tally to them."""
    bits = fifo.pointer_bits
    claims_bursts = fifo.gearbox is not None and not fifo.packs  # a DMA reader writes it, and ignores `room`
    writing = module_tally({"claimed": bits, "written": bits, "room": 0 if claims_bursts else 1}, fifo=1, pointer=bits)
    reading = module_tally({"fetched": bits, "popped": bits, "valid": 1})
    writing.add(_words_tally(fifo.ram, family))
    reading.add(_read_data_tally(fifo.ram))
    if fifo.sync_stages:
        registers = {"gray": bits - 1, "first": bits, "second": bits}  # the top bit of `gray` is the binary count's
        writing.add(module_tally(registers, crossing=bits, dma_crossing=bits if fifo.gearbox else 0))
        reading.add(module_tally(registers))
    if fifo.depth & (fifo.depth - 1):  # not a power of two, so the pointers cannot serve as addresses
        address = bits - 1
        writing.add(module_tally({"write_at": address}, odd_depth=address))
        reading.add(module_tally({"read_at": address}))
    if fifo.gearbox:
        geared, dma_side = (writing, reading) if fifo.packs else (reading, writing)
        geared.add(_gearbox_tally(fifo.gearbox, fifo.packs))
        dma_side.add(module_tally({"seen": bits}))  # the DMA port's view of the far pointer
    return writing, reading


def _gearbox_tally(gearbox: Gearbox, packs: bool) -> Tally:
    unit_bytes = math.gcd(gearbox.beat_bytes, gearbox.word_bytes)
    beat, word, unit_bits = gearbox.beat_bytes // unit_bytes, gearbox.word_bytes // unit_bytes, 8 * unit_bytes
    cuts = gearbox.line_beats * beat % word != 0  # a line ends within a word
    phase, column = address_bits(word), gearbox.line_beats.bit_length() if cuts else 0

    def position() -> Tally:
        return module_tally({"phase": phase, "column": column}, gear_phase=phase, counter=column)

    tally = position()
    if not packs:
        held = (word - 1) * unit_bits  # a word's first unit always goes straight out
        selection = {"unpack_mux" if beat == 1 else "unpack_shift": beat * held}
        tally.add(module_tally({"held": held}, **selection))
        tally.gates["enable"] += held
        return tally
    tally.add(position())  # a packer follows its claims and its writes separately
    kept, spilt, spills = word * unit_bits, (beat - 1) * unit_bits, beat > 1
    tally.gates["enable"] += kept + spilt
    registers = {
        "kept": kept,
        "spilt": spilt,
        "word_write": 1,
        "carry": int(spills),
        "flush_next": int(spills and cuts),
        "flush": int(spills and cuts),
    }
    return tally.add(module_tally(registers, pack_unit=word * beat, pack_mux=spilt * word))


def marks_tally(columns: int, rows: int) -> Tally:
    column, row = columns.bit_length(), rows.bit_length()
    return module_tally({"column": column, "row": row, "starts_frame": 1}, counter=column + row)


def _buffer_bits(store: DmaStore) -> int:
    """A buffer is named by the address of its first page."""
    return store.address_bits - address_bits(AXI_PAGE // store.gearbox.word_bytes)


def _requests_tally(store: DmaStore) -> Tally:
    """What a DMA writer and a DMA reader both have: the walk through the bursts, and the AXI address channel."""
    gearbox, address, burst = store.gearbox, store.address_bits, store.burst_words
    length, line, row = burst.bit_length(), gearbox.line_words.bit_length(), store.rows.bit_length()
    never_meets_a_page_end = all(
        size // gearbox.word_bytes % burst == 0 for size in (store.counted_base, store.stride, AXI_PAGE)
    )
    bursts = {"address": address, "words": length, "left": line, "row": row, "first": 1, "ends_line": 1}
    channel = {"requested": address, "len": min(_AXI_LENGTH_BITS, length + 1), "valid": 1, "enough": 1}
    return module_tally(
        {**bursts, **channel, "buffer": _buffer_bits(store)},
        dma_address=address,
        dma_length=length + line,
        dma_page=0 if never_meets_a_page_end else length,
        dma_gap=address if store.stride != gearbox.line_words * gearbox.word_bytes else 0,
        counter=row,
    )


def writer_tally(store: DmaStore, hands_over: bool = False) -> Tally:
    length, buffer = store.burst_words.bit_length(), _buffer_bits(store)
    registers = {"beats": length, "next": buffer}
    if not hands_over:
        return _requests_tally(store).add(module_tally(registers, dma_writer=length))
    skips = store.buffers > 2  # past the buffer that the reader has
    registers |= {"newest": buffer, "unanswered": _UNANSWERED_BITS, "filled": 1}
    if skips:
        registers |= {"started": 1, "beyond": buffer}
    return _requests_tally(store).add(
        module_tally(registers, dma_writer=length, hand_over=1, skip=buffer if skips else 0)
    )


def reader_tally(store: DmaStore, hands_over: bool = False) -> Tally:
    if not store.has_writer:
        return _requests_tally(store).add(module_tally({"next": _buffer_bits(store)}))
    if hands_over:  # it takes its buffer from the writer, and counts no bursts
        return _requests_tally(store).add(module_tally({}, dma_ring=0))
    bursts_held = store.buffers * store.rows * ceil_div(store.gearbox.line_words, store.burst_words)
    count = bursts_held.bit_length() + 1  # with a sign
    return _requests_tally(store).add(
        module_tally({"stored": count, "spare": count, "next": _buffer_bits(store)}, dma_ring=count)
    )
