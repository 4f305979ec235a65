"""Tallies the hand-written Verilog: memories, FIFOs and DMA ports."""

from __future__ import annotations

from archsim.cost.tally import Tally
from archsim.netlist.device import Family
from archsim.netlist.model import Fifo
from archsim.netlist.ram import Ram


def ram_tally(ram: Ram, family: Family) -> Tally:
    tally = Tally()
    tally.counted.update(bram=ram.blocks, ram_bits=ram.depth * ram.bits)
    return tally


def line_tally(ram: Ram, family: Family) -> Tally:
    tally = ram_tally(ram, family)
    tally.counted.update(ff=ram.depth.bit_length())
    return tally


def fifo_tally(fifo: Fifo, family: Family) -> Tally:
    tally = ram_tally(fifo.ram, family)
    tally.counted.update(ff=3 * fifo.depth.bit_length())
    return tally
