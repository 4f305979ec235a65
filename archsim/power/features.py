"""The kinds of event that data power is a weighted sum of, and a tally of them."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

from archsim.hw.ram import Ram

# Each with a guess at its energy, in toggles of a NAND2 gate. A fit to a library starts from these.
FEATURES = {
    "register": 3.0,  # a toggle of a flip-flop's output
    "held_input": 2.0,  # of the input of one that has an enable
    "enable": 0.5,  # of an enable, times the bits that it reaches
    "adder_input": 2.0,
    "carry": 2.0,
    "sum": 2.0,
    "compared_input": 1.5,
    "compared_carry": 1.0,
    "gate_input": 1.0,
    "gate_output": 1.0,
    "mux_input": 1.0,
    "mux_output": 1.5,
    "select": 0.5,  # times the bits that it steers
    "product_input": 0.5,  # times the other operand's width
    "partial_sum": 5.0,
    "product": 0.5,  # times the narrower operand's width
    "rom_branch": 0.5,  # a toggle of an address bit, times that bit's share of the table's multiplexers
    "ram_pin": 2.0,  # a toggle of an SRAM's write data or read data
    "word_fanout": 1.0,  # the same for a RAM made of flip-flops, times its depth
    "word_enable": 1.0,  # a write to such a RAM, times its width
    "count": 20.0,  # a step of a counter outside the islands
    "fifo_entry": 80.0,
    "crossing_entry": 60.0,
    "fifo_strobe": 4.0,  # a pause between two entries, times the width of the pointers
    "gear_beat": 30.0,
    "pack_fanout": 1.0,  # a toggle of a beat, times the places in a word that it may go to
    "unpack_mux": 1.0,
    "dma_word": 60.0,
    "dma_burst": 10.0,  # times the width of its address
}


@dataclass
class Activity:
    """What happens in one block, in a second."""

    features: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    reads: defaultdict[Ram, float] = field(default_factory=lambda: defaultdict(float))  # of SRAM macros
    writes: defaultdict[Ram, float] = field(default_factory=lambda: defaultdict(float))
    idle_reads: defaultdict[Ram, float] = field(default_factory=lambda: defaultdict(float))  # that gating would end

    def add(self, **amounts: float) -> None:
        for name, amount in amounts.items():
            self.features[name] += amount

    def add_ram(self, ram: Ram, *, reads: float, writes: float, toggles: float, idle_reads: float = 0.0) -> None:
        """`toggles` are those of its write data and its read data together."""
        if ram.style == "registers":
            self.add(register=toggles, word_fanout=toggles * ram.depth, word_enable=writes * ram.bits)
            return
        self.add(ram_pin=toggles)
        self.reads[ram] += reads
        self.writes[ram] += writes
        self.idle_reads[ram] += idle_reads
