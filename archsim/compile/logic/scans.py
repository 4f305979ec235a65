"""The cells of a scan: its body once for each lane, in a loop through registers and line memories."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Sequence

from archsim.compile.logic.island import IslandBuilder
from archsim.compile.logic.stepped import Recurrence
from archsim.compile.operators.pointwise import Operators
from archsim.compile.operators.sharing import plan_sharing
from archsim.hw.cells import Cell
from archsim.hw.ram import LONGEST_SHIFT_REGISTER
from archsim.integers import ceil_div
from archsim.ir import primitives as p
from archsim.ir.graph import Node
from archsim.ir.scans import body_nodes, tapped_step

_LATE = 1_000  # levels of logic: an adder tree takes a value that is this deep last, which keeps its loop short


def scan(island: IslandBuilder, node: Node, op: p.Scan, lag: int) -> list[Cell]:
    if op.serial not in island.scans:
        island.scans[op.serial] = _ScanBuilder(island, node.args, op, lag).cells()
    return island.scans[op.serial][op.output]


class _ScanBuilder:
    def __init__(self, island: IslandBuilder, args: Sequence[Node], op: p.Scan, lag: int) -> None:
        self._island, self._build, self._op, self._lag = island, island.build, op, lag
        self._body = body = body_nodes(op, args)
        self._tapped = {
            node: body[tapped_step(op, number, len(args))]
            for number, node in enumerate(body)
            if isinstance(node.op, p.ScanTap)
        }
        self._cells: dict[Node, list[Cell]] = {arg: island.value(arg, lag) for arg in args}
        self._cells.update((node, []) for node in body)
        self._registers: dict[tuple[Node, int], Cell] = {}  # a lane of a value, one step later
        self._lines: dict[Node, dict[int, Cell]] = {}  # all the lanes of a value side by side, by their delay in steps
        self._open: list[tuple[Cell, Callable[[], Cell]]] = []  # each Recurrence, and what will feed it

    def cells(self) -> list[list[Cell]]:
        """For each step, its lanes. A step that is built as part of another has none."""
        build, members = self._build, self._island.members
        results = (each.op for each in members if isinstance(each.op, p.Scan) and each.op.serial == self._op.serial)
        users = Counter(arg for node in self._body for arg in node.args)
        users.update([*self._tapped.values(), *(self._body[result.output] for result in results)])
        own = set(self._body)
        sharing = plan_sharing(self._body, lambda node, arg: arg in own and users[arg] == 1)
        operators = Operators(build, self._island.facts.family, sharing)
        for lane in range(self._island.lanes):  # each lane may need the result of the one before
            for node in self._body:
                if node not in sharing.absorbed:
                    with build.for_block(node.block):
                        self._cells[node].append(self._cell(operators, node, lane))
        for recurrence, value in self._open:
            with build.for_block(recurrence.block):
                recurrence.args = (self._island.counters.step, value())
        for node, delays in self._lines.items():
            self._island.held_lines[node.block] += round(max(delays) / self._island.counters.columns)
        return [self._cells[node] for node in self._body]

    def _cell(self, operators: Operators, node: Node, lane: int) -> Cell:
        if isinstance(node.op, p.Const):
            return self._build.const(node.op.value)
        if isinstance(node.op, p.ScanTap):
            return self._tap(self._tapped[node], node.op, lane)
        return operators.cell(node, lambda arg: self._cells[arg][lane])

    def _tap(self, value: Node, tap: p.ScanTap, lane: int) -> Cell:
        build, lanes, fill = self._build, self._island.lanes, self._build.const(tap.fill)
        first, stop = self._steps_inside(tap, lane)
        if first >= stop:
            return fill
        steps, source_lane = divmod(lane + tap.dx, lanes)
        if tap.dy:
            line = self._line(value)[-tap.dy * self._island.counters.columns - steps]
            earlier = build.slice(line, source_lane * value.bits, (value.lo, value.hi))
        elif steps:
            earlier = self._island.line_buffers.shifted(self._register(value, source_lane), -steps - 1)
        else:
            earlier = self._cells[value][source_lane]
        x, y = self._island.counters.position(self._lag)
        too_early = build.any(build.lt(y, build.const(-tap.dy)), build.lt(x, build.const(first)))
        cell = build.mux(build.all(build.invert(too_early), build.lt(x, build.const(stop))), earlier, fill)
        if not tap.dy and not cell.is_const:
            build.depth[cell] += _LATE
        return cell

    def _steps_inside(self, tap: p.ScanTap, lane: int) -> tuple[int, int]:
        """The steps of a line on which that lane's tap lies in the picture."""
        size, lanes = self._op.size, self._island.lanes
        stop = ceil_div(size.width - lane - max(tap.dx, 0), lanes) if -tap.dy < size.height else 0
        if tap.dx <= 0 and stop == ceil_div(size.width - lane, lanes) > 0:
            stop = self._island.counters.columns  # no lane beyond the line's end matters, so it needs no test
        return max(0, ceil_div(-lane - tap.dx, lanes)), stop

    def _is_ever_inside(self, tap: p.ScanTap, lane: int) -> bool:
        first, stop = self._steps_inside(tap, lane)
        return first < stop

    def _recurrence(self, steps: int, bounds: tuple[int, int], value: Callable[[], Cell]) -> Cell:
        cell = self._build.fresh(Recurrence(steps, is_pipelined=steps > LONGEST_SHIFT_REGISTER), (), bounds)
        self._open.append((cell, value))
        return cell

    def _register(self, value: Node, lane: int) -> Cell:
        if (value, lane) not in self._registers:
            self._registers[value, lane] = self._recurrence(1, (value.lo, value.hi), lambda: self._cells[value][lane])
        return self._registers[value, lane]

    def _line(self, value: Node) -> dict[int, Cell]:
        """One chain of memories serves all the taps of a value in the rows above. Only its first is in the loop."""
        if value in self._lines:
            return self._lines[value]
        build, lanes, columns = self._build, self._island.lanes, self._island.counters.columns
        taps = [node.op for node, read in self._tapped.items() if read is value and isinstance(node.op, p.ScanTap)]
        delays = sorted(
            {
                -tap.dy * columns - (lane + tap.dx) // lanes
                for tap in taps
                for lane in range(lanes)
                if tap.dy and self._is_ever_inside(tap, lane)
            }
        )

        def side_by_side() -> Cell:
            word = build.const(0)
            for cell in reversed(self._cells[value]):
                word = build.concat(word, cell, value.bits)
            return word

        line = {delays[0]: self._recurrence(delays[0], (0, (1 << lanes * value.bits) - 1), side_by_side)}
        for before, delay in itertools.pairwise(delays):
            line[delay] = self._island.line_buffers.shifted(line[before], delay - before)
        return self._lines.setdefault(value, line)
