"""Taps as line memories, shift registers and edge multiplexers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from archsim.compile.align import Lags, tap_extent
from archsim.compile.builder import span
from archsim.compile.logic.counters import Counters
from archsim.hw.cells import Cell
from archsim.hw.ram import LONGEST_SHIFT_REGISTER
from archsim.ir.graph import Node
from archsim.ir.ops import tap_index


class Windows:
    def __init__(self, counters: Counters, lags: Lags, margins: Mapping[Node, tuple[int, ...]]) -> None:
        self._counters = counters
        self._build = counters.build
        self._lags = lags
        self._margins = margins
        self._owners = {tap.args[0]: tap.block for tap in sorted(lags.taps, key=lambda tap: -tap.id) if tap.attrs["dy"]}
        self._tails: dict[Node, int] = {}
        for stream, steps in lags.delays():
            short = -steps % lags.columns
            if short <= LONGEST_SHIFT_REGISTER < lags.columns - short:
                self._tails[stream] = max(short, self._tails.get(stream, 0))

    def delayed(self, cell: Cell, steps: int, stream: Node) -> Cell:
        """All delays of one stream share a chain of whole lines, from which short branches lead.

        Where the stream is wanted just short of a line later, each line ends in a tail of registers.
        """
        assert steps >= 0
        build, columns = self._build, self._lags.columns
        tail = self._tails.get(stream, 0)
        lines, rest = divmod(steps + tail, columns)
        block, build.block = build.block, self._owners.get(stream, build.block)
        for line in range(lines):
            cell = self._shifted(self._shifted(cell, tail if line else 0), columns - tail)
        build.block = block
        return self._shifted(cell, rest if lines else steps)

    def _shifted(self, cell: Cell, steps: int) -> Cell:
        for length in [steps] if steps > LONGEST_SHIFT_REGISTER else [1] * steps:
            cell = self._build.make("step", [cell, self._counters.step], span(cell), length=length)
        return cell

    def tap(self, tap: Node, stream: list[Cell], stream_lag: int, lag: int) -> list[Cell]:
        """The top and bottom edges are dealt with once a row, before the shift registers."""
        assert tap.grid
        lanes, right, columns = len(stream), self._lags.right[tap.args[0]], self._lags.columns
        top, bottom, left_margin, right_margin = self._margins[tap]
        dy, dx, grid = tap.attrs["dy"], tap.attrs["dx"], tap.grid

        x, y = self._counters.position(lag - right)

        def in_row(lane: int) -> Cell:
            def raw(offset: int) -> Cell:
                return self.delayed(stream[lane], lag - right - stream_lag - offset * columns, tap.args[0])

            if -top <= dy <= bottom:
                return raw(dy)
            return self._edge(tap, raw, partial(self._test, y, 0), np.arange(grid.height), dy, grid.height, 1)

        row = [in_row(lane) for lane in range(lanes)]

        def in_lane(lane: int) -> Cell:
            def raw(offset: int) -> Cell:
                steps, source = divmod(lane + offset, lanes)
                return self._shifted(row[source], right - steps)

            if -left_margin <= dx <= right_margin or lane >= grid.width:
                return raw(dx)
            places = np.arange(lane, grid.width, lanes)
            return self._edge(tap, raw, partial(self._test, x, right), places, dx, grid.width, tap.attrs["pitch"])

        return [in_lane(lane) for lane in range(lanes)]

    def _test(self, counter: Cell, steps_ago: int, compare: Callable[[Cell, Cell], Cell], count: int) -> Cell:
        return self._shifted(compare(counter, self._build.const(count)), steps_ago)

    def _edge(
        self,
        tap: Node,
        raw: Callable[[int], Cell],
        test: Callable[[Callable[[Cell, Cell], Cell], int], Cell],
        places: np.ndarray,
        offset: int,
        size: int,
        pitch: int,
    ) -> Cell:
        """`places` are the pixels at each value of the counter that `test` compares."""
        build, border = self._build, tap.attrs["border"]
        outside = np.flatnonzero((places + offset < 0) | (places + offset >= size))
        value = raw(offset)
        if not len(outside):
            return value
        if border == "mirror":
            offsets = tap_index(places[outside], offset, size, border, pitch) - places[outside]
            for count, other in zip(outside.tolist(), offsets.tolist(), strict=True):
                value = build.mux(test(build.eq, count), raw(other), value)
            return value
        if border == "constant":
            other = build.const(tap.attrs["fill"])
        else:  # the tap next nearer the centre has the edge pixel already
            other = self._edge(tap, raw, test, places, offset - pitch * (1 if offset > 0 else -1), size, pitch)
        if offset < 0:
            return build.mux(test(build.lt, len(outside)), other, value)
        return build.mux(test(build.lt, int(outside[0])), value, other)

    def line_memories(self) -> dict[str, int]:
        """Lines held for windows. Those that two blocks share count for the first."""
        extents: dict[Node, tuple[int, int]] = {}
        counts: dict[str, int] = {}
        for tap in sorted(self._lags.taps, key=lambda node: node.id):
            before = extents.get(tap.args[0], (0, 0))
            above, below = map(max, before, tap_extent(tap, "dy"))
            extents[tap.args[0]] = (above, below)
            counts[tap.block] = counts.get(tap.block, 0) + above + below - sum(before)
        return counts
