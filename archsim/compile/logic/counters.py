"""An island's control: where in the picture it is, and whether it can take a step."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache

from archsim.compile.builder import Builder
from archsim.hw.cells import Cell
from archsim.hw.components import PeriodicPattern, Port

CONTROL = "(control)"


def counted(build: Builder, cell: Cell, restart: Cell) -> Cell:
    """A counter's next value."""
    return build.mux(restart, build.const(0), build.add(cell, build.const(1), (0, cell.hi)))


class Counters:
    """This describes the step that is about to be taken. A lag's counters are right while it is active."""

    def __init__(self, build: Builder, columns: int, rows: int, drain: int, ports: Sequence[Port]) -> None:
        self.build = build
        self.columns = columns
        self.rows = rows
        self.steps = columns * rows + drain
        self._pending: list[tuple[Cell, Callable[[], tuple[Cell, Cell]]]] = []
        self.active, self.x, self.y, self.age, self.field, self._phase = (
            cache(method) for method in (self._active, self._x, self._y, self._age, self._field, self._new_phase)
        )
        with self._as_control():
            self._column = self._state("column", columns - 1, 0, self._next_column)
            self._row = self._state("row", (self.steps - 1) // columns, 0, self._next_row)
            self.due = [self._due(port) for port in ports]
            ready = [build.make("ready", (), (0, 1), port=index) for index in range(len(ports))]
            self.step = build.all(*(build.any(build.invert(d), r) for d, r in zip(self.due, ready, strict=True)))
            self.step.role = "step"
            self.moves = [build.all(self.step, due) for due in self.due]

    @contextmanager
    def _as_control(self) -> Iterator[None]:
        block, self.build.block = self.build.block, CONTROL
        yield
        self.build.block = block

    def _state(self, role: str, most: int, first: int, update: Callable[[], tuple[Cell, Cell]]) -> Cell:
        """A register. `update` gives its next value, and when a step changes it."""
        if most == 0:
            return self.build.const(0)
        with self._as_control():
            cell = self.build.fresh("reg", (), (0, most), reset=first)
        cell.role = role
        self._pending.append((cell, update))
        return cell

    def finish(self) -> None:
        with self._as_control():
            for cell, update in self._pending:  # which grows on the way
                value, when = update()
                cell.args = (self.build.fit(value, (0, cell.hi)), self.build.all(self.step, when))

    def _is(self, cell: Cell, value: int) -> Cell:
        return self.build.eq(cell, self.build.const(value))

    def _at(self, step: int) -> Cell:
        row, column = divmod(step % self.steps, self.columns)
        return self.build.all(self._is(self._column, column), self._is(self._row, row))

    def _line_ends(self) -> Cell:
        ends = self._is(self._column, self.columns - 1)
        return self.build.any(ends, self._at(-1)) if self.steps % self.columns else ends

    def _next_column(self) -> tuple[Cell, Cell]:
        return counted(self.build, self._column, self._line_ends()), self.build.const(1)

    def _next_row(self) -> tuple[Cell, Cell]:
        return counted(self.build, self._row, self._at(-1)), self._line_ends()

    def _active(self, lag: int) -> Cell:
        build, pixels = self.build, self.columns * self.rows
        if pixels == self.steps:
            return build.const(1)
        starts, ends = lag - 1, lag + pixels - 1
        return self._state(
            "active", 1, int(lag == 0), lambda: (self._at(starts), build.any(*map(self._at, (starts, ends))))
        )

    def _advances(self, lag: int, down: bool) -> Cell:
        return self.build.all(self.active(lag), *([self._is(self.x(lag), self.columns - 1)] if down else []))

    def _x(self, lag: int) -> Cell:
        if lag % self.columns == 0:
            return self._column
        x: Cell = self._state(
            "x", self.columns - 1, 0, lambda: (counted(self.build, x, self._is(x, x.hi)), self.active(lag))
        )
        return x

    def _y(self, lag: int) -> Cell:
        if lag == 0:
            return self.build.fit(self._row, (0, self.rows - 1))
        y: Cell = self._state(
            "y", self.rows - 1, 0, lambda: (counted(self.build, y, self._is(y, y.hi)), self._advances(lag, True))
        )
        return y

    def position(self, lag: int) -> tuple[Cell, Cell]:
        """x and y for the pixels' logic. They are counted at the stage that needs them, not carried to it."""
        build, bits = self.build, (self.columns - 1).bit_length()
        if lag == 0:
            return self.x(0), self.y(0)
        most = ((self.steps - 1) // self.columns << bits) + (1 << bits) - 1
        both = build.make(
            "position", [self.step], (0, most), first=-lag % self.steps, columns=self.columns, steps=self.steps
        )
        x = build.slice(both, 0, (0, self.columns - 1))
        return x, build.slice(both, bits, (0, self.rows - 1))

    def _age(self, limit: int) -> Cell:
        build = self.build

        def update() -> tuple[Cell, Cell]:
            return counted(self.build, age, build.const(0)), build.all(self._at(-1), build.invert(self._is(age, limit)))

        age = self._state("age", limit, 0, update)
        return age

    def _field(self, first: int) -> Cell:
        field: Cell = self._state("field", 1, first, lambda: (self.build.invert(field), self._at(-1)))
        return field

    def _new_phase(self, lag: int, down: bool, step: int, first: int, period: int) -> Cell:
        """`(position * step + first) % period`."""
        build = self.build
        position = self.y(lag) if down else self.x(lag)

        def update() -> tuple[Cell, Cell]:
            stays = build.lt(phase, build.const(period - step))
            wrapped = build.fit(build.sub(phase, build.const(period - step)), (0, step - 1))
            value = build.mux(stays, build.add(phase, build.const(step), (0, period - 1)), wrapped)
            return build.mux(self._is(position, position.hi), build.const(first), value), self._advances(lag, down)

        phase = self._state("phase", period - 1, first, update)
        return phase

    def within(self, comb: PeriodicPattern, lag: int, down: bool) -> Cell:
        build = self.build
        position = self.y(lag) if down else self.x(lag)
        if len(comb.positions) == 1:
            return self._is(position, int(comb.positions[0]))
        if comb.period == 1:
            beat = build.const(1)
        elif comb.step == 1 and comb.period & (comb.period - 1) == 0:
            beat = self._is(build.bits(position, 0, comb.period.bit_length() - 1), -comb.phase % comb.period)
        else:
            beat = build.lt(self._phase(lag, down, comb.step, comb.phase, comb.period), build.const(comb.step))
        if comb.includes_last and ((comb.stop - 1) * comb.step + comb.phase) % comb.period >= comb.step:
            beat = build.any(beat, self._is(position, comb.stop - 1))
        early = build.lt(position, build.const(comb.start))
        return build.all(beat, build.invert(early), build.lt(position, build.const(comb.stop)))

    def _due(self, port: Port) -> Cell:
        started = self._is(self.age(port.first_picture), port.first_picture)
        across, down = self.within(port.across, port.lag, False), self.within(port.down, port.lag, True)
        return self.build.all(self.active(port.lag), started, across, down)
