"""Tallies the Verilog library: memories, FIFOs, gears, DMA ports and frame marks.

Flip-flops follow from each module's parameters. Its other logic is a few features, each a width that it grows with.
"""

from __future__ import annotations

import math

from archsim.cost.tally import GATES_IN_A_FLIP_FLOP, Tally
from archsim.hw.components import AXI_PAGE, Endpoint, Fifo, FrameStore, Gearbox
from archsim.hw.ram import Ram
from archsim.integers import ceil_div
from archsim.platform.devices import Family

_BURST_LENGTH_BITS = 8  # AXI4's


def _module(flip_flops: int, **features: int) -> Tally:
    tally = Tally()
    tally.counted.update(ff=flip_flops, gates=GATES_IN_A_FLIP_FLOP * flip_flops)
    tally.lut.update(features)
    tally.gates.update(features)
    return tally


def _address_bits(depth: int) -> int:
    return (depth - 1).bit_length()


def pointer_bits(fifo: Fifo) -> int:
    return _address_bits(fifo.depth) + 1


def ram_tally(ram: Ram, family: Family) -> Tally:
    if ram.style == "registers":
        tally = _module((ram.depth + 1) * ram.bits, word_mux=(ram.depth - 1) * ram.bits)
        tally.gates["enable"] += (ram.depth + 1) * ram.bits
        return tally
    tally = _module(_address_bits(ram.banks), bank_mux=(ram.banks - 1) * ram.bits, bank=ram.banks - 1)
    tally.counted.update(ram_bits=ram.depth * ram.bits, bram=ram.blocks)
    if ram.style == "distributed":
        shapes = family.lut_ram_shapes
        depth, bits, luts = next((shape for shape in shapes if shape[0] >= ram.depth), shapes[-1])
        banks = ceil_div(ram.depth, depth)
        tally.counted.update(ff=ram.bits, lut=banks * ceil_div(ram.bits, bits) * luts)
        tally.lut.update(bank_mux=(banks - 1) * ram.bits, bank=banks - 1)
    return tally


def line_tally(ram: Ram, family: Family) -> Tally:
    bits = _address_bits(ram.depth)
    return _module(bits, line_address=bits).add(ram_tally(ram, family))


def fifo_tally(fifo: Fifo, family: Family, feeds_memory: bool) -> Tally:
    bits = pointer_bits(fifo)
    level = bits if fifo.gearbox else 0  # a DMA port's view of the far pointer
    room = feeds_memory or not fifo.gearbox
    tally = _module(4 * bits + 1 + room + level, fifo=1, pointer=bits).add(ram_tally(fifo.ram, family))
    if fifo.sync_stages:
        tally.add(_module(2 * (3 * bits - 1), crossing=bits, dma_crossing=bits if fifo.gearbox else 0))
    if fifo.depth & (fifo.depth - 1):
        tally.add(_module(2 * (bits - 1), odd_depth=bits - 1))
    if fifo.gearbox:
        tally.add(_gear_tally(fifo.gearbox, feeds_memory))
    return tally


def _gear_tally(gearbox: Gearbox, packs: bool) -> Tally:
    unit = math.gcd(gearbox.beat_bytes, gearbox.word_bytes)
    token, word, bits = gearbox.beat_bytes // unit, gearbox.word_bytes // unit, 8 * unit
    cuts = gearbox.line_beats * token % word != 0
    phase, column = _address_bits(word), cuts * gearbox.line_beats.bit_length()
    tally = _module(phase + column, gear_phase=phase, counter=column)
    if not packs:
        chosen = {"unpack_mux" if token == 1 else "unpack_shift": token * (word - 1) * bits}
        tally.add(_module((word - 1) * bits, **chosen)).gates["enable"] += (word - 1) * bits
        return tally
    kept = (word + token - 1) * bits
    tally.add(_module(phase + column, gear_phase=phase, counter=column)).gates["enable"] += kept
    flags = 1 + (token > 1) * (1 + 2 * cuts)
    return tally.add(_module(kept + flags, pack_unit=word * token, pack_mux=(token - 1) * word * bits))


def marks_tally(sink: Endpoint) -> Tally:
    bits = sink.columns.bit_length() + sink.rows.bit_length()
    return _module(bits + 1, counter=bits)


def dma_tally(store: FrameStore, writes: bool) -> Tally:
    gearbox, address, burst = store.gearbox, store.address_bits, store.burst_words
    page = AXI_PAGE // gearbox.word_bytes
    buffer, length = address - _address_bits(page), burst.bit_length()
    line, rows = gearbox.line_words.bit_length(), store.rows.bit_length()
    aligned = all(
        words % burst == 0 for words in (store.base // gearbox.word_bytes, store.stride // gearbox.word_bytes, page)
    )
    tally = _module(
        2 * address + buffer + length + min(_BURST_LENGTH_BITS, length + 1) + line + rows + 4,
        dma_address=address,
        dma_length=length + line,
        dma_page=0 if aligned else length,
        dma_gap=address if store.stride != gearbox.line_words * gearbox.word_bytes else 0,
        counter=rows,
    )
    if writes and store.hand_over:
        skips = store.buffers > 2
        return tally.add(
            _module(length + 2 * buffer + 9 + skips * (1 + buffer), dma_writer=length, hand_over=1, skip=skips * buffer)
        )
    if writes:
        return tally.add(_module(length + buffer, dma_writer=length))
    ring = 0 if store.hand_over else (store.buffers * store.rows * ceil_div(gearbox.line_words, burst)).bit_length() + 1
    return tally.add(_module(2 * ring + (0 if store.hand_over else buffer), dma_ring=ring))
