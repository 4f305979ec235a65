"""The cells of a gather that has a reach: a ring of lines in RAM, banked so that a whole window is read in one clock.

Rows take turns in the window's rows of banks, and columns in its columns of banks, so no two taps want the same bank.
Each lane has a copy of the banks, and all copies are written together.
"""

from __future__ import annotations

from archsim.compile.logic.island import IslandBuilder
from archsim.compile.operators import choices, dividers, sums
from archsim.compile.rates import type_of
from archsim.hw.cell_ops import AddressedMemory
from archsim.hw.cells import Cell
from archsim.hw.ram import plan_ram
from archsim.integers import address_bits, ceil_div, is_power_of_two
from archsim.ir.graph import Node
from archsim.ir.primitives import LineGather


def line_gather(island: IslandBuilder, node: Node, op: LineGather, lag: int) -> list[Cell]:
    """The taps of one window each make the same RAM cells, which the builder shares."""
    banks = _LineBanks(island, node, op, lag - island.alignment.steps_ahead[node])
    if op.dx == op.dy == 0:
        island.held_lines[node.block] += banks.lines
    return [banks.tap(x, y) for x, y in zip(*(island.value(arg, lag) for arg in node.args[1:]), strict=True)]


class _LineBanks:
    def __init__(self, island: IslandBuilder, node: Node, op: LineGather, write_lag: int) -> None:
        self._island, self._build, self._op, self._bounds = island, island.build, op, (node.lo, node.hi)
        self._size, self._sample = type_of(node).grid, node.args[0]
        self._pixels, self._write_lag = island.value(node.args[0], write_lag), write_lag
        held = min(op.reach.above + 1 + op.reach.below, self._size.height)
        self._bank_lines = ceil_div(held, op.rows)
        self.lines = self._bank_lines * op.rows
        self._word_pixels = max(1, island.lanes // op.columns)  # a bank takes its share of a beat in one word
        self._line_words = ceil_div(self._size.width, op.columns * self._word_pixels)

    def tap(self, x: Cell, y: Cell) -> Cell:
        build, op = self._build, self._op
        column, row = build.add(x, build.const(op.dx)), build.add(y, build.const(op.dy))
        by_bank = [self._read(x, y, down, across) for down in range(op.rows) for across in range(op.columns)]
        column_bits = address_bits(op.columns)
        bank = build.concat(self._low(row, address_bits(op.rows)), self._low(column, column_bits), column_bits)
        inside = build.all(self._is_within(column, self._size.width), self._is_within(row, self._size.height))
        return build.fit(build.mux(inside, choices.select(build, bank, by_bank), build.const(op.fill)), self._bounds)

    def _low(self, value: Cell, count: int) -> Cell:
        return self._build.bits(value, 0, count) if count else self._build.const(0)

    def _is_within(self, place: Cell, size: int) -> Cell:
        build = self._build
        return build.all(build.invert(build.lt(place, build.const(0))), build.lt(place, build.const(size)))

    def _in_bank(self, first: Cell, bank: int, banks: int, size: int) -> Cell:
        """Along one axis: where, within a bank, that bank's tap of the window is. Any place will do outside."""
        place = self._build.add(first, self._build.const(banks - 1 - bank))
        return self._build.shr(self._low(place, address_bits(size + banks - 1)), address_bits(banks))

    def _read(self, x: Cell, y: Cell, down: int, across: int) -> Cell:
        build, op, bits = self._build, self._op, self._sample.bits
        column, pixel_bits = self._in_bank(x, across, op.columns, self._size.width), address_bits(self._word_pixels)
        address = self._address(self._in_bank(y, down, op.rows, self._size.height), build.shr(column, pixel_bits))
        ram = plan_ram(self._bank_lines * self._line_words, self._word_pixels * bits, self._island.facts.family)
        word = build.make(AddressedMemory(ram), [*self._write_port(down, across), address], (0, (1 << ram.bits) - 1))
        pixels = [build.slice(word, at * bits, (self._sample.lo, self._sample.hi)) for at in range(self._word_pixels)]
        return choices.select(build, self._low(column, pixel_bits), pixels)

    def _write_port(self, down: int, across: int) -> list[Cell]:
        build, op, counters, bits = self._build, self._op, self._island.counters, self._sample.bits
        (beat, row), row_bits = counters.position(self._write_lag), address_bits(op.rows)
        write = [counters.step, counters.active(self._write_lag), build.eq(self._low(row, row_bits), build.const(down))]
        pixels = self._pixels[across :: op.columns]
        if len(self._pixels) < op.columns:  # the beats take turns
            write.append(build.eq(self._low(beat, 1), build.const(across)))
            beat, pixels = build.shr(beat, 1), self._pixels
        word = build.const(0)
        for pixel in reversed(pixels):
            word = build.concat(word, pixel, bits)
        return [build.all(*write), self._address(build.shr(row, row_bits), beat), word]

    def _address(self, line: Cell, word: Cell) -> Cell:
        build, family, lines = self._build, self._island.facts.family, self._bank_lines
        if is_power_of_two(lines):
            line = self._low(line, address_bits(lines))
        elif line.hi >= lines:
            laps = dividers.quotient(build, family, line, build.const(lines), (0, line.hi // lines), "rom", None)
            line = build.fit(sums.weighted_sum(build, family, [(line, 1), (laps, -lines)]), (0, lines - 1))
        address = sums.weighted_sum(build, family, [(line, self._line_words), (word, 1)])
        return build.fit(address, (0, lines * self._line_words - 1))
