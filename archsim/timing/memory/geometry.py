"""Where addresses lie in a memory, and the bursts of a store."""

from __future__ import annotations

import functools
from fractions import Fraction
from typing import TypeGuard

import numpy as np
from numpy.typing import NDArray

from archsim.design.model import Master, Memory
from archsim.frozen import record
from archsim.hw.components import DmaPort, DmaStore, TileStore
from archsim.hw.netlist import Netlist
from archsim.integers import ceil_div

MASTER_REGION = 16 << 20  # bytes through which another master walks, again and again


@record
class Geometry:
    """An access is one READ or WRITE. A page is a row of `ways` banks, which successive accesses take in turn."""

    access_bytes: int
    ways: int
    page_accesses: int
    bank_accesses: int  # from one bank, or set of ways, to the next
    row_accesses: int  # from one row to the next
    capacity: int | None  # bytes; None for an ideal memory


def geometry(memory: Memory) -> Geometry:
    part = memory.part
    if part is None:
        return Geometry(1, 1, 1, 1, 1, None)
    access_bytes = memory.bus_bits // 8 * part.burst_length
    ways = part.bank_groups if memory.mapping == "rbcg" else 1
    row = part.columns // part.burst_length
    capacity = access_bytes * row * part.rows * part.banks
    if memory.mapping == "brc":
        return Geometry(access_bytes, 1, row, row * part.rows, row, capacity)
    return Geometry(access_bytes, ways, row * ways, row * ways, row * part.banks, capacity)


def bus_clock(memory: Memory) -> Fraction:
    """The DRAM's clock. An ideal memory is given one clock for each byte."""
    return memory.part.clock if memory.part else memory.bandwidth


@functools.lru_cache(maxsize=32)
def burst_table(store: DmaStore) -> NDArray[np.int64]:
    """Those of every port but a cache's reader."""
    return np.fromiter(store.bursts(), (np.int64, 3))


def _fetches_tiles(store: DmaStore, port: DmaPort) -> TypeGuard[TileStore]:
    return isinstance(store, TileStore) and port is store.reader


def bursts_of(store: DmaStore, port: DmaPort) -> int | Fraction:
    """In a picture, on average."""
    return store.mean_misses * store.shape.tile_bursts if _fetches_tiles(store, port) else len(burst_table(store))


def bus_bytes(store: DmaStore, port: DmaPort, memory: Memory) -> int:
    """The bytes that one picture takes on the bus, in whole accesses."""
    size = geometry(memory).access_bytes
    if _fetches_tiles(store, port):  # its bursts are powers of two, and aligned
        return round(bursts_of(store, port) * max(size, store.shape.burst_words * store.shape.word_bytes))
    return _whole_accesses(store, size)


@functools.lru_cache(maxsize=64)
def _whole_accesses(store: DmaStore, size: int) -> int:
    bursts = burst_table(store)
    start, stop = bursts[:, 1], bursts[:, 1] + bursts[:, 2] * store.gearbox.word_bytes
    return int((ceil_div(stop, size) - start // size).sum()) * size


def master_base(netlist: Netlist, master: Master) -> int:
    """Unless told, each master has a region of its own, above the stores."""
    if master.base is not None:
        return master.base
    memory = netlist.memories[master.memory]
    tops = [store.end_address for store in netlist.stores if store.memory == memory.name]
    neighbours = [other.name for other in netlist.masters if other.memory == memory.name]
    shape = geometry(memory)
    bank = max(shape.bank_accesses * shape.access_bytes, master.burst or memory.burst)
    region = ceil_div(max(tops, default=0), MASTER_REGION) + neighbours.index(master.name)
    return region * MASTER_REGION + (master.bank_offset or 0) * bank
