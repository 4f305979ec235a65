"""The cells of histograms and tables: RAMs that pixels address."""

from __future__ import annotations

from archsim.compile.builder import FLAG
from archsim.compile.logic.island import IslandBuilder
from archsim.compile.logic.resizing import accumulated
from archsim.compile.logic.stepped import Accumulator, CountingMemory
from archsim.compile.operators import choices, dividers, sums
from archsim.compile.rates import type_of
from archsim.hw.cell_ops import AddressedMemory, HostPin
from archsim.hw.cells import Cell
from archsim.hw.components import PeriodicPattern
from archsim.hw.ram import plan_ram
from archsim.ir import primitives as p
from archsim.ir.graph import Node


def histogram(island: IslandBuilder, node: Node, op: p.Histogram, lag: int) -> list[Cell]:
    """A bank of counters for each lane. They are cleared before the picture, and read out and added up after it."""
    build, counters, bins = island.build, island.counters, op.size.pixels
    steps, width = counters.columns * counters.rows, type_of(node.args[0]).grid.width
    clears, reads = counters.during(lag - bins, bins), counters.during(lag + steps, bins)
    entry = build.mux(clears, counters.place_in(lag - bins, bins), counters.place_in(lag + steps, bins))
    banks = []
    for lane, value in enumerate(island.value(node.args[0], lag)[:width]):
        in_line = counters.on_columns(PeriodicPattern(0, len(range(lane, width, island.lanes))), lag)
        counts = build.all(counters.active(lag), in_line)
        enable = build.all(counters.step, build.any(clears, counts, reads))
        args = [enable, build.mux(counters.active(lag), value, entry), clears, counts]
        banks.append((build.fresh(CountingMemory(bins), args, (0, min(op.most, steps))), 1))
    return [build.fit(sums.weighted_sum(build, island.facts.family, banks), (node.lo, node.hi))]


def table_read(island: IslandBuilder, node: Node, op: p.TableRead, lag: int) -> list[Cell]:
    """Each lane of each read has a copy of the RAM. All copies are loaded at once, just before the picture."""
    build, counters, (contents, address) = island.build, island.counters, node.args
    size, loaded_by = type_of(contents).grid, island.alignment.lag[contents]
    entry = counters.place_in(loaded_by - size.pixels, size.pixels)
    write = build.all(counters.step, counters.during(loaded_by - size.pixels, size.pixels))
    if op.rows != tuple(range(size.height)):
        is_kept, entry = _entry_in_bank(island, op, size.width, size.height, entry)
        write = build.all(write, is_kept)
    (data,) = island.values[contents, loaded_by]
    memory = AddressedMemory(plan_ram(len(op.rows) * size.width, node.bits, island.facts.family))
    return [build.make(memory, [write, entry, data, cell], (node.lo, node.hi)) for cell in island.value(address, lag)]


def _entry_in_bank(island: IslandBuilder, op: p.TableRead, width: int, height: int, entry: Cell) -> tuple[Cell, Cell]:
    """Whether the bank keeps that entry of the whole picture, and its address there."""
    build, family = island.build, island.facts.family
    row = dividers.quotient(build, family, entry, build.const(width), (0, height - 1), "rom", None)
    moves = {old: new - old for new, old in enumerate(op.rows)}
    is_kept = choices.rom(build, family, row, tuple(int(old in moves) for old in range(height)))
    moved = choices.rom(build, family, row, tuple(moves.get(old, 0) for old in range(height)))
    address = sums.weighted_sum(build, family, [(entry, 1), (moved, width)])
    return is_kept, build.fit(address, (0, len(op.rows) * width - 1))


def host_table_read(island: IslandBuilder, node: Node, op: p.HostTableRead, lag: int) -> list[Cell]:
    """Each copy has two banks, told apart by the lowest address bit. A picture keeps the bank that it started with."""
    build, counters = island.build, island.counters
    write, bank = build.make(HostPin(op.name, "write"), (), FLAG), build.make(HostPin(op.name, "bank"), (), FLAG)
    entry = build.make(HostPin(op.name, "address"), (), (0, max(1, op.entries - 1)))
    data = build.make(HostPin(op.name, "data"), (), op.bounds())
    if island.facts.crossings.mapping.has_register_file():
        shown = island.taken_over(build.make(HostPin(op.name, "next_bank"), (), FLAG), "bank_in_use")
    else:
        shown = accumulated(island, Accumulator(1, "keep"), bank, build.const(1), counters.at(0))
    write_port = [write, build.concat(entry, bank, 1), data]  # wires alone, which no pipeline register can skew
    memory = AddressedMemory(plan_ram(2 * op.entries, op.bits, island.facts.family))
    # A write goes to the bank that is not selected. The read inverts its bit instead, so that the write needs no logic.
    addresses = (build.concat(cell, build.invert(shown), 1) for cell in island.value(node.args[0], lag))
    return [build.make(memory, [*write_port, address], op.bounds()) for address in addresses]
