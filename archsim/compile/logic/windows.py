"""Taps as line memories, shift registers and border multiplexers."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from archsim.compile.align import Alignment
from archsim.compile.logic.counters import Counters
from archsim.compile.logic.margins import Margins
from archsim.compile.logic.stepped import StepDelay
from archsim.hw.cells import Cell
from archsim.hw.ram import LONGEST_SHIFT_REGISTER
from archsim.ir.graph import Node
from archsim.ir.primitives import Tap, tap_index

Comparator = Callable[[Cell, Cell], Cell]
_ONE_STEP = StepDelay(1)


class LineBuffers:
    """All the windows and delays of one stream share one chain of line memories, from which short branches lead."""

    def __init__(self, counters: Counters, alignment: Alignment, margins: Mapping[Node, Margins]) -> None:
        self._counters = counters
        self._build = counters.build
        self._alignment = alignment
        self._margins = margins
        self._shift_registers: dict[Cell, list[Cell]] = {}  # a value, and that value 1, 2, ... steps later
        self._taps = sorted(alignment.taps, key=lambda tap: tap.id)
        self._owners: dict[Node, str] = {}  # the lines of a stream are counted for the first block that needs one
        for tap in self._taps:
            if tap.op.reach.above or tap.op.reach.below:
                self._owners.setdefault(tap.args[0], tap.block)
        self._offsets: dict[tuple[Node, int, str], set[int]] = {}  # along the line, by stream, row and border rule
        for tap in self._taps:
            if isinstance(tap.op, Tap):
                self._offsets.setdefault((tap.args[0], tap.op.dy, tap.op.border), set()).add(tap.op.dx)
        self._wide_rows: dict[tuple[object, ...], dict[int, Cell]] = {}
        # Where a stream is wanted just short of a whole line later, each of its lines ends in this many registers.
        self._tails: dict[Node, int] = {}
        for stream, steps in alignment.delays():
            short = -steps % counters.columns
            if short <= LONGEST_SHIFT_REGISTER < counters.columns - short:
                self._tails[stream] = max(short, self._tails.get(stream, 0))

    def delayed(self, cell: Cell, steps: int, stream: Node) -> Cell:
        """One lane of `stream`, that many steps later."""
        assert steps >= 0
        columns, tail = self._counters.columns, self._tails.get(stream, 0)
        lines, rest = divmod(steps + tail, columns)
        if not lines:
            return self.shifted(cell, steps)
        with self._build.for_block(self._owners.get(stream, self._build.block)):
            for line in range(lines):
                cell = self.shifted(self.shifted(cell, tail if line else 0), columns - tail)
        return self.shifted(cell, rest)

    def shifted(self, cell: Cell, steps: int) -> Cell:
        if steps > LONGEST_SHIFT_REGISTER:
            return self._build.make(StepDelay(steps), [self._counters.step, cell], cell.bounds)
        return self.stepped(cell, steps)

    def stepped(self, cell: Cell, steps: int) -> Cell:
        """That many steps later, from a shift register that every shorter delay of the cell shares."""
        step = self._counters.step
        chain = self._shift_registers.setdefault(cell, [cell])
        while len(chain) <= steps:
            chain.append(self._build.make(_ONE_STEP, [step, chain[-1]], cell.bounds))
        return chain[max(steps, 0)]

    def tap(self, node: Node, op: Tap, stream_cells: list[Cell], lag: int) -> list[Cell]:
        """The top and bottom borders are applied once a row, before the shift registers that make its columns."""
        grid, stream, lanes, columns = node.grid, node.args[0], len(stream_cells), self._counters.columns
        assert grid
        right = self._alignment.steps_right[stream]
        own_row_steps = lag - right - self._alignment.lag[stream]
        top_margin, bottom_margin, left_margin, right_margin = self._margins[node]
        x, y = self._counters.position(lag - right)

        def row_in(lane: int) -> Cell:
            def at(dy: int) -> Cell:
                return self.delayed(stream_cells[lane], own_row_steps - dy * columns, stream)

            if -top_margin <= op.dy <= bottom_margin:
                return at(op.dy)
            return self._bordered(op, at, partial(self._test, y, 0), range(grid.height), op.dy, grid.height, 1)

        row = [row_in(lane) for lane in range(lanes)]
        offsets = self._offsets[stream, op.dy, op.border]
        is_wide = max(map(abs, offsets)) > LONGEST_SHIFT_REGISTER
        # The tests for the edges are made once a column and shifted along, unless a second counter is cheaper.
        test_x = partial(self._test, self._counters.position(lag)[0], 0) if is_wide else partial(self._test, x, right)

        def pixel(place: int) -> Cell:
            """Counted from the first of this beat, with no border rule."""
            steps, source_lane = divmod(place, lanes)
            return (self.stepped if is_wide else self.shifted)(row[source_lane], right - steps)

        def bordered(lane: int, dx: int) -> Cell:
            pixels = range(lane, grid.width, lanes)
            return self._bordered(op, lambda dx: pixel(lane + dx), test_x, pixels, dx, grid.width, op.pitch)

        if -left_margin <= op.dx <= right_margin:
            return [pixel(lane + op.dx) for lane in range(lanes)]
        if not is_wide or op.border == "constant":
            return [bordered(lane, op.dx) if lane < grid.width else pixel(lane + op.dx) for lane in range(lanes)]
        # A wide window would need a long multiplexer for each tap. So only its rightmost tap has one, and the others
        # are a second shift register behind that, which is loaded in parallel on a line's first step.
        start = max(0, *offsets)
        key = (op.border, op.pitch, lag, start, *row)
        if key not in self._wide_rows:
            self._wide_rows[key] = {start + lane: bordered(lane, start) for lane in range(lanes)}
        taps = self._wide_rows[key]
        for place in range(min(taps) - 1, op.dx - 1, -1):
            first = pixel(int(tap_index(place, 0, grid.width, op.border, op.pitch)))
            taps[place] = self._build.mux(test_x(self._build.eq, 0), first, self.stepped(taps[place + lanes], 1))
        return [taps[lane + op.dx] for lane in range(lanes)]

    def _test(self, counter: Cell, steps_ago: int, compare: Comparator, count: int) -> Cell:
        return self.shifted(compare(counter, self._build.const(count)), steps_ago)

    def _bordered(
        self,
        op: Tap,
        at: Callable[[int], Cell],
        test: Callable[[Comparator, int], Cell],
        pixels: range,
        offset: int,
        size: int,
        pitch: int,
    ) -> Cell:
        """`at(offset)`, with the border rule along one axis. `pixels` has the pixel at each count that `test` sees."""
        build = self._build
        # The counts at which the tap is outside: the first few if it looks back, and otherwise the last few.
        counts = range(len(pixels))
        outside = counts[: bisect_left(pixels, -offset)] if offset < 0 else counts[bisect_left(pixels, size - offset) :]
        value = at(offset)
        if not outside:
            return value
        if op.border in ("mirror", "reflect"):
            near_edge = np.array(pixels[outside.start : outside.stop])
            offsets = tap_index(near_edge, offset, size, op.border, pitch) - near_edge
            for count, mirrored in zip(outside, offsets.tolist(), strict=True):
                value = build.mux(test(build.eq, count), at(mirrored), value)
            return value
        if op.border == "constant":
            border = build.const(op.fill)
        else:  # the next tap towards the centre has the edge pixel already
            border = self._bordered(op, at, test, pixels, offset - pitch * (1 if offset > 0 else -1), size, pitch)
        if offset < 0:
            return build.mux(test(build.lt, len(outside)), border, value)
        return build.mux(test(build.lt, outside[0]), value, border)

    def lines_by_block(self) -> dict[str, int]:
        """Lines held for windows. Those that two blocks share count for the first."""
        held: dict[Node, tuple[int, int]] = {}
        counts: dict[str, int] = {}
        for tap in self._taps:
            before, reach = held.get(tap.args[0], (0, 0)), tap.op.reach
            after = held[tap.args[0]] = (max(before[0], reach.above), max(before[1], reach.below))
            counts[tap.block] = counts.get(tap.block, 0) + sum(after) - sum(before)
        return counts
