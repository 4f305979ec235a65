"""An island's control: where in the picture it is, and whether it can take a step."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

from archsim.compile.builder import FLAG, Builder
from archsim.compile.logic.stepped import StepCounter
from archsim.hw.cell_ops import FlipFlops, PortReady
from archsim.hw.cells import AGE, CONTROL, Cell
from archsim.hw.components import PeriodicPattern, Port, flush_steps
from archsim.integers import address_bits, is_power_of_two

Update = Callable[[], tuple[Cell, Cell]]  # gives a register's next value, and on which steps it takes it


class Counters:
    """They describe the step that is about to be taken. A lag's counters are right only while that lag is `active`."""

    def __init__(self, build: Builder, columns: int, rows: int, ports: Sequence[Port]) -> None:
        self.build = build
        self.columns = columns
        self.rows = rows
        self.steps = columns * rows + flush_steps(ports, columns * rows)
        self._pending: list[tuple[Cell, Update]] = []
        # Each counter is built once, when it is first asked for.
        self.during, self.place_in = cache(self._during), cache(self._place_in)
        self.x, self.y = cache(self._x), cache(self._y)
        self.age, self.field, self._phase = cache(self._age), cache(self._field), cache(self._new_phase)
        with build.for_block(CONTROL):
            self._column = self._register("column", columns - 1, 0, self._next_column)
            self._row = self._register("row", (self.steps - 1) // columns, 0, self._next_row)
            self.due = [self._due(port) for port in ports]  # the port has a beat to move on this step
            ready = [build.make(PortReady(index), (), FLAG) for index in range(len(ports))]
            can_move = [build.any(build.invert(d), r) for d, r in zip(self.due, ready, strict=True)]
            busy = build.fresh(FlipFlops(0), (), FLAG) if build.interval > 1 else None
            self.step = build.all(*can_move, *([build.invert(busy)] if busy else []))
            if busy:
                self._keep_interval(busy)
            self.step.role = "step"
            self.moves = [build.all(self.step, due) for due in self.due]

    def _keep_interval(self, busy: Cell) -> None:
        """`busy` is 1 on the clocks of a step after its first, so that the next step waits for them."""
        build, last = self.build, self.build.interval - 2
        always = build.const(1)
        clock = build.fresh(FlipFlops(0), (), (0, last)) if last else build.const(0)
        if last:
            clock.role, clock.args = "clock", (build.incremented(clock, build.invert(busy)), always)
        goes_on = build.all(busy, build.invert(self._is(clock, last)))
        busy.role, busy.args = "busy", (build.any(self.step, goes_on), always)

    def _register(self, role: str, most: int, reset: int, update: Update) -> Cell:
        """Its inputs depend on `step`, which depends on it, so `finish` connects them."""
        if most == 0:
            return self.build.const(0)
        with self.build.for_block(CONTROL):
            cell = self.build.fresh(FlipFlops(reset), (), (0, most))
        cell.role = role
        self._pending.append((cell, update))
        return cell

    def finish(self) -> None:
        with self.build.for_block(CONTROL):
            for cell, update in self._pending:  # the list grows, as one counter's update may ask for another
                value, when = update()
                cell.args = (self.build.fit(value, (0, cell.hi)), self.build.all(self.step, when))

    def _is(self, cell: Cell, value: int) -> Cell:
        return self.build.eq(cell, self.build.const(value))

    def at(self, step: int) -> Cell:
        """1 on that step of a picture; -1 is the last."""
        row, column = divmod(step % self.steps, self.columns)
        return self.build.all(self._is(self._column, column), self._is(self._row, row))

    def _line_ends(self) -> Cell:
        ends = self._is(self._column, self.columns - 1)
        return self.build.any(ends, self.at(-1)) if self.steps % self.columns else ends

    def _next_column(self) -> tuple[Cell, Cell]:
        return self.build.incremented(self._column, self._line_ends()), self.build.const(1)

    def _next_row(self) -> tuple[Cell, Cell]:
        return self.build.incremented(self._row, self.at(-1)), self._line_ends()

    def active(self, lag: int) -> Cell:
        """1 on the steps on which that lag is within the picture."""
        return self.during(lag, self.columns * self.rows)

    def _place_in(self, start: int, beats: int) -> Cell:
        """Counts the steps of a burst from 0, and is 0 outside it."""
        place: Cell = self._register("entry", beats - 1, 0, lambda: (self._wrapping(place), self.during(start, beats)))
        return place

    def _during(self, lag: int, beats: int) -> Cell:
        """1 on that many steps, from step `lag` on."""
        build = self.build
        if beats == self.steps:
            return build.const(1)
        before, last = lag - 1, lag + beats - 1
        return self._register(
            "active", 1, int(lag == 0), lambda: (self.at(before), build.any(self.at(before), self.at(last)))
        )

    def _advances(self, lag: int, down: bool) -> Cell:
        return self.build.all(self.active(lag), *([self._is(self.x(lag), self.columns - 1)] if down else []))

    def _x(self, lag: int) -> Cell:
        if lag % self.columns == 0:
            return self._column
        x: Cell = self._register("x", self.columns - 1, 0, lambda: (self._wrapping(x), self.active(lag)))
        return x

    def _y(self, lag: int) -> Cell:
        if lag == 0:
            return self.build.fit(self._row, (0, self.rows - 1))
        y: Cell = self._register("y", self.rows - 1, 0, lambda: (self._wrapping(y), self._advances(lag, True)))
        return y

    def _wrapping(self, counter: Cell) -> Cell:
        return self.build.incremented(counter, self._is(counter, counter.hi))

    def position(self, lag: int) -> tuple[Cell, Cell]:
        """x and y for the data path. They are counted at the pipeline stage that needs them, not carried to it."""
        build, x_bits = self.build, address_bits(self.columns)
        if lag == 0:
            return self.x(0), self.y(0)
        last_row = (self.steps - 1) // self.columns
        counter = StepCounter(-lag % self.steps, self.columns, self.steps)
        both = build.make(counter, [self.step], (0, ((last_row + 1) << x_bits) - 1))
        return build.slice(both, 0, (0, self.columns - 1)), build.slice(both, x_bits, (0, self.rows - 1))

    def _age(self, limit: int) -> Cell:
        build = self.build

        def update() -> tuple[Cell, Cell]:
            return build.incremented(age, build.const(0)), build.all(self.at(-1), build.invert(self._is(age, limit)))

        age = self._register(AGE, limit, 0, update)
        return age

    def _field(self, first: int) -> Cell:
        field: Cell = self._register("field", 1, first, lambda: (self.build.invert(field), self.at(-1)))
        return field

    def _new_phase(self, lag: int, down: bool, step: int, first: int, period: int) -> Cell:
        """`(position * step + first) % period`, as a phase accumulator."""
        build = self.build
        position = self.y(lag) if down else self.x(lag)

        def update() -> tuple[Cell, Cell]:
            stays = build.lt(phase, build.const(period - step))
            wrapped = build.fit(build.sub(phase, build.const(period - step)), (0, step - 1))
            value = build.mux(stays, build.add(phase, build.const(step), (0, period - 1)), wrapped)
            return build.mux(self._is(position, position.hi), build.const(first), value), self._advances(lag, down)

        phase = self._register("phase", period - 1, first, update)
        return phase

    def on_columns(self, pattern: PeriodicPattern, lag: int) -> Cell:
        return self._on(pattern, lag, down=False)

    def on_rows(self, pattern: PeriodicPattern, lag: int) -> Cell:
        return self._on(pattern, lag, down=True)

    def _on(self, pattern: PeriodicPattern, lag: int, down: bool) -> Cell:
        """1 where the lag's x, or its y, is one of the pattern's positions."""
        build, step, period, last = self.build, pattern.step, pattern.period, pattern.stop - 1
        position = self.y(lag) if down else self.x(lag)
        if len(pattern.positions) == 1:
            return self._is(position, int(pattern.positions[0]))
        if period == 1:
            hit = build.const(1)
        elif step == 1 and is_power_of_two(period):
            hit = self._is(build.bits(position, 0, address_bits(period)), -pattern.phase % period)
        else:
            hit = build.lt(self._phase(lag, down, step, pattern.phase, period), build.const(step))
        if pattern.includes_last and (last * step + pattern.phase) % period >= step:
            hit = build.any(hit, self._is(position, last))
        early = build.lt(position, build.const(pattern.start))
        return build.all(hit, build.invert(early), build.lt(position, build.const(pattern.stop)))

    def _due(self, port: Port) -> Cell:
        if port.is_burst:
            return self.during(port.lag, port.beats)
        started = self._is(self.age(port.first_picture), port.first_picture)
        across, down = self.on_columns(port.across, port.lag), self.on_rows(port.down, port.lag)
        return self.build.all(self.active(port.lag), started, across, down)
