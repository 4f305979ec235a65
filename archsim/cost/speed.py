"""The longest paths between registers, in nanoseconds, through the modules round the islands."""

from __future__ import annotations

import math
from typing import NamedTuple

from archsim.cost import gate_paths
from archsim.hw.components import DmaStore, Fifo
from archsim.hw.delays import adder_delay, lut_levels, ram_delay
from archsim.platform.devices import GATES, Family

_WAYS_IN_A_LEVEL = 16  # of a multiplexer, with those that join a slice's LUTs


def wire_delay(users: int, family: Family) -> float:
    """What a wire takes for reaching that many inputs."""
    return family.delays["fanout"] * math.log2(max(1, users))


def _differs(fifo: Fifo, family: Family) -> float:
    """To compare two of its pointers."""
    return family.delays["lut"] * lut_levels((3 if fifo.sync_stages else 2) * fifo.pointer_bits, family)


def _moved(fifo: Fifo, family: Family) -> float:
    """From a pop or claim to the registers that it enables."""
    return family.delays["lut"] + wire_delay(fifo.bits if fifo.gearbox else 2 * fifo.pointer_bits, family)


def _beat_out(fifo: Fifo, family: Family) -> float:
    """Out of its RAM and its gearbox."""
    ways = fifo.gearbox.places if fifo.gearbox else 1
    return ram_delay(fifo.ram, family) + family.delays["lut"] * math.log(ways, _WAYS_IN_A_LEVEL)


def fifo_path(fifo: Fifo, family: Family) -> float:
    """On either of its clocks."""
    if family.name == GATES:
        return gate_paths.fifo_path(fifo, family)
    return family.delays["register"] + _differs(fifo, family) + _moved(fifo, family)


def pop_path(fifo: Fifo, family: Family) -> float:
    """What follows the logic that decides a pop."""
    return fifo_path(fifo, family) if family.name == GATES else family.delays["register"] + _moved(fifo, family)


def dma_path(store: DmaStore, fifo: Fifo, family: Family) -> float:
    """From the FIFO's level to whether a burst fits, or through the address's two adders."""
    if family.name == GATES:
        return gate_paths.dma_path(store, family)
    lut = family.delays["lut"]
    level = adder_delay(fifo.pointer_bits, family) + adder_delay(0, family) + lut
    return family.delays["register"] + max(level, 2 * lut + adder_delay(store.address_bits, family))


def logic_path(levels: int, adder_bits: int, family: Family) -> float:
    """Between two registers of a library module: so many LUTs or gates, and a carry chain."""
    return family.delays["register"] + levels * family.delays["lut"] + adder_delay(adder_bits, family)


class PortDelays(NamedTuple):
    """What a FIFO adds to the paths of the island on one of its sides."""

    data: float
    ready: float
    moved: float


def port_delays(fifo: Fifo, family: Family, *, reads: bool) -> PortDelays:
    ready = family.delays["lut"] if fifo.gearbox else 0.0
    return PortDelays(_beat_out(fifo, family) if reads else 0.0, ready, _moved(fifo, family))
