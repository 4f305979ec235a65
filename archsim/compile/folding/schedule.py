"""The modulo schedule: a stage for each operation, such that no two that share a unit need it on the same clock.

Everything first goes as soon as it can. Sweeps then move operations later and earlier, to save register bits.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from archsim.compile.folding.binding import unbind
from archsim.compile.folding.operations import Operation, OperationGraph, ScanLoop, SharedUnit, StagedValue
from archsim.compile.folding.prices import prices_of
from archsim.compile.pipeline.loops import without_registers
from archsim.platform.devices import Family
from archsim.reachability import on_cycles_through

_SWEEPS = 2  # each way
_LONGER = 1.1  # times as much logic in each stage of a loop that does not fit its clocks yet
_MOST_STAGES_TRIED = 12  # for one move: the nearest and the furthest half each


def _most_urgent_first(operations: Sequence[Operation], budget: float) -> list[Operation]:
    """By the stages that follow each, so that the longest path has first choice of the units' clocks."""
    following: dict[Operation, float] = {}
    for each in reversed(operations):
        own = each.clocks + (min(1.0, each.timing.input_delay / budget) if budget > 0 else 1.0)
        following[each] = own + max((following[use.by] for value in each.results for use in value.uses), default=0.0)
    return sorted(operations, key=lambda each: -following[each])


class ModuloSchedule:
    """It sets the `stage` of each operation."""

    def __init__(self, graph: OperationGraph, interval: int, family: Family, budget: float) -> None:
        self._graph, self._interval, self._family = graph, interval, family
        self._operations, self._prices = _most_urgent_first(graph.operations, budget), prices_of(family)
        self._slots: dict[SharedUnit, set[int]] = {}  # the clocks of the interval on which each is busy
        self._arrival: dict[Operation, float] = {}  # when its results are ready, within their stage
        self._rest: dict[Operation, float] = {}  # the time that it and what follows it need, within its stage
        self._unregistered: set[Operation] = set()
        for operation in self._operations:
            operation.budget = budget
        while slow := self._close_loops():
            self._relieve(slow)
        self.slow = [each for each in self._operations if each.budget > budget]
        for operation in self.slow:
            operation.is_pinned = True
        self._save_registers()

    # As soon as possible

    def _close_loops(self) -> ScanLoop | None:
        """Reads each Recurrence so late that its feed is in time. Gives the first loop that is too long for that."""
        floors: dict[Operation, int] = {}
        for _ in range(2 * len(self._graph.loops) + 2):
            self._soonest(floors)
            late = [loop for loop in self._graph.loops if loop.feed.stage - loop.read.stage > loop.span]
            if not late:
                return None
            floors |= {loop.read: loop.feed.stage - loop.span for loop in late}
        return min((loop for loop in late if self._members(loop)), key=lambda loop: (loop.span, loop.feed.stage))

    def _members(self, loop: ScanLoop) -> set[Operation]:
        """The operations on its cycles, but for those that pass through a loop with more room."""
        edges = [(value.source, each) for each in self._operations for value in each.operands]
        edges += [(each.feed, each.read) for each in self._graph.loops if each.span <= loop.span]
        return on_cycles_through([loop.read], edges)

    def _relieve(self, loop: ScanLoop) -> None:
        """A loop first stops sharing, then loses the registers of its hard blocks, and then slows the clock."""
        members = [each for each in self._operations if each in self._members(loop)]
        if any(each.unit for each in members):
            for each in members:
                unbind(each, self._family)
        elif not self._unregistered.issuperset(members):
            self._unregistered.update(members)
            for each in members:
                if len(each.cells) == 1:
                    each.timing = without_registers(each.cells[0], self._family)
                    each.clocks = each.cells[0].op.clocks
                elif not each.cells:
                    each.timing = each.timing._replace(input_delay=0.0)
        else:
            budget = max(self._family.delays["lut"], *(each.budget for each in members)) * _LONGER
            for each in members:
                each.budget = budget

    def _soonest(self, floors: dict[Operation, int]) -> None:
        self._slots.clear()
        for each in self._operations:
            stage = max([floors.get(each, each.earliest), *(value.ready for value in each.operands)])
            if not each.is_pinned and not self._is_in_time(each, stage):
                stage += 1
            if each.unit:
                free = (later for later in range(stage, stage + self._interval) if self._is_free(each, later))
                if (slot := next(free, None)) is None:  # twins need several clocks in a row
                    unbind(each, self._family)
                    return self._soonest(floors)
                stage = slot
            self._put(each, stage)
        return None

    # Time and units

    def _start(self, operation: Operation, stage: int) -> float:
        return max((self._arrival[v.source] for v in operation.operands if v.ready == stage), default=0.0)

    def _end(self, operation: Operation, stage: int) -> float:
        delay, flows_through, output_delay, *_ = operation.timing
        return max(output_delay, self._start(operation, stage) + delay) if flows_through else output_delay

    def _after(self, operation: Operation, stage: int) -> float:
        users = (use.by for value in operation.results for use in value.uses)
        return max((self._rest[user] for user in users if user.stage == stage + operation.clocks), default=0.0)

    def _is_in_time(self, operation: Operation, stage: int) -> bool:
        start, delay = self._start(operation, stage), operation.timing.input_delay
        return start == 0 or delay == 0 or start + delay <= operation.budget

    def _leaves_time(self, operation: Operation, stage: int) -> bool:
        end, after = self._end(operation, stage), self._after(operation, stage)
        return end == 0 or after == 0 or end + after <= operation.budget

    def _clocks_of(self, operation: Operation, stage: int) -> set[int]:
        return {(stage + turn) % self._interval for turn in range(operation.turns)}

    def _is_free(self, operation: Operation, stage: int) -> bool:
        return not operation.unit or self._slots.get(operation.unit, set()).isdisjoint(
            self._clocks_of(operation, stage)
        )

    def _put(self, operation: Operation, stage: int) -> None:
        operation.stage, self._arrival[operation] = stage, self._end(operation, stage)
        if operation.unit:
            self._slots.setdefault(operation.unit, set()).update(self._clocks_of(operation, stage))

    def _note_rest(self, operation: Operation) -> None:
        timing = operation.timing
        following = self._after(operation, operation.stage) if timing.flows_through else 0.0
        self._rest[operation] = timing.input_delay + following

    # Fewer registers

    def _price(self, values: Iterable[StagedValue]) -> float:
        prices, is_aligned = self._prices, bool(self._slots)
        registers = (each for value in values for each in value.registers(self._interval, prices, is_aligned))
        return sum(each.bits * (prices.flip_flop + prices.enable * each.has_enable) for each in registers)

    def _save_registers(self) -> None:
        """From two starts: with everything as soon as it can be, and with everything as late."""
        found = []
        for start_late in (False, True):
            if start_late:
                self._sweep(later=True, regardless=True)
            for _ in range(_SWEEPS):
                self._sweep(later=not start_late)
                self._sweep(later=start_late)
            found.append((self._price(self._graph.values.values()), [each.stage for each in self._operations]))
        for operation, stage in zip(self._operations, min(found)[1], strict=True):
            operation.stage = stage

    def _sweep(self, *, later: bool, regardless: bool = False) -> None:
        """A move that saves nothing is made too, as it lets the operation's neighbours follow."""
        if later:
            for operation in self._operations:
                self._arrival[operation] = self._end(operation, operation.stage)
        else:
            for operation in reversed(self._operations):
                self._note_rest(operation)
        for operation in reversed(self._operations) if later else self._operations:
            if operation.unit:
                self._slots[operation.unit] -= self._clocks_of(operation, operation.stage)
            stages = [*self._other_stages(operation, later), operation.stage]
            if len(stages) > 1 and not regardless:
                stages.sort(key=lambda stage: round(self._price_at(operation, stage), 6))
            self._put(operation, stages[0])
            if later:
                self._note_rest(operation)

    def _price_at(self, operation: Operation, stage: int) -> float:
        before, operation.stage = operation.stage, stage
        total = self._price((*operation.operands, *operation.results))
        operation.stage = before
        return total

    def _other_stages(self, operation: Operation, later: bool) -> list[int]:
        """That it can move to, the furthest first."""
        if operation.is_pinned:
            return []
        now, loops = operation.stage, self._graph.loops
        if later:
            limits = [use.by.stage - operation.clocks for value in operation.results for use in value.uses]
            stages = list(range(min(limits, default=now), now, -1))
        else:
            limits = [value.ready for value in operation.operands]
            limits += [loop.feed.stage - loop.span for loop in loops if loop.read is operation]
            stages = list(range(max([operation.earliest, *limits]), now))
        if len(stages) > _MOST_STAGES_TRIED:
            del stages[_MOST_STAGES_TRIED // 2 : -_MOST_STAGES_TRIED // 2]
        checks = (self._is_free, self._is_in_time, self._leaves_time)
        return [stage for stage in stages if all(check(operation, stage) for check in checks)]
