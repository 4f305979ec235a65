"""Chooses the pipeline stage of each cell, for the clock and with few register bits."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from archsim.hw.cells import Cell, Logic
from archsim.hw.delays import adder_delay, cell_delay, mux_delay, ram_delay
from archsim.hw.ram import LONGEST_SHIFT_REGISTER, plan_ram
from archsim.platform.devices import Family

_USABLE_SHARE_OF_PERIOD = 0.9
_PACKED_LINE_BITS = 32  # lines that share one wide RAM may need a multiplexer that one alone would not
_MUST_BE_REGISTERED = float("inf")
_WIRES = ("slice", "join")


def enable_of(cell: Cell) -> Cell | None:
    if cell.op in ("blackbox", "position"):
        return cell.args[0]
    return cell.args[1] if cell.op in ("step", "accumulate") else None


def data_of(cell: Cell) -> tuple[Cell, ...]:
    if cell.op in ("blackbox", "position"):
        return cell.args[1:]
    return (cell.args[0], *cell.args[2:]) if cell.op in ("step", "accumulate") else cell.args


def cone(roots: Iterable[Cell]) -> list[Cell]:
    """All that `roots` depend on, in the order in which it was made."""
    seen, pending = set(), list(roots)
    while pending:
        cell = pending.pop()
        if cell not in seen:
            seen.add(cell)
            pending += cell.args
    return sorted(seen, key=lambda cell: cell.id)


def outputs_of(logic: Logic) -> list[Cell]:
    written = [cell for write in logic.writes for cell in (write.claim, write.write, *(f.cell for f in write.fields))]
    return [*logic.pops, *written]


def clocks_through(cell: Cell) -> int:
    return int(cell.attrs["latency"]) if cell.op == "blackbox" else int(cell.op == "rom" and bool(cell.attrs["ram"]))


class Stages:
    """Stage 0 is the clock of the step itself, which has the control; state is kept from stage 1 on."""

    def __init__(self, logic: Logic, family: Family, period_ns: float) -> None:
        self._budget = period_ns * _USABLE_SHARE_OF_PERIOD - family.delays["register"]
        self.cells = cone(outputs_of(logic))
        self.steady: set[Cell] = set()  # the same on every clock
        self._sources: dict[Cell, tuple[Cell, ...]] = {}  # the operators and registers behind a value
        self._inputs: dict[Cell, tuple[Cell, ...]] = {}
        for cell in self.cells:
            behind = () if cell.op == "reg" else tuple({s: 0 for arg in data_of(cell) for s in self._sources[arg]})
            stateless = cell.op not in ("reg", "read", "ready") and not enable_of(cell)
            if stateless and not behind:
                self.steady.add(cell)
            elif cell.op not in _WIRES:
                self._inputs[cell] = behind
            self._sources[cell] = (cell,) if cell in self._inputs else behind
        strobes = [enable for cell in self.cells if (enable := enable_of(cell))]
        states = [cell for cell in self.cells if cell.op == "reg"]
        self._control = set(cone([*logic.pops, *(write.claim for write in logic.writes), *strobes, *states]))
        self._ports = [[s for field in write.fields for s in self._sources[field.cell]] for write in logic.writes]
        self._timing = {cell: _timing(cell, family) for cell in self._inputs}
        early = self._soonest({})
        options = [early, self._soonest(self._latest_windows(early))]
        for option in options:
            self._put_off_counters(option)
            self._put_off_wide_results(option)
        self.taken = min(options, key=self._register_bits)  # the stage at which each cell takes its arguments
        self.written = self._write_stages(self.taken)

    def _write_stages(self, taken: Mapping[Cell, int]) -> list[int]:
        return [max([1, *(taken[cell] + clocks_through(cell) for cell in port)]) for port in self._ports]

    def _soonest(self, floors: Mapping[Cell, int]) -> dict[Cell, int]:
        taken: dict[Cell, int] = {}
        ready: dict[Cell, tuple[int, float]] = {}
        for cell, inputs in self._inputs.items():
            before, through, after = self._timing[cell]
            stage, time = max([(floors.get(cell, 0), 0.0), *(ready[arg] for arg in inputs)])
            holds_state = cell.op in ("step", "accumulate", "blackbox", "mul")
            too_late = time > 0 and before > 0 and time + before > self._budget
            if cell not in self._control and (too_late or (stage == 0 and holds_state)):
                stage, time = stage + 1, 0.0
            taken[cell] = stage
            ready[cell] = (stage + clocks_through(cell), max(after, time + before) if through else after)
        return taken

    def _latest_windows(self, early: Mapping[Cell, int]) -> dict[Cell, int]:
        """One value that waits before a window is cheaper than all its taps waiting after it."""
        needed: dict[Cell, tuple[int, float]] = {}  # a stage, and minus the time that follows in it
        for port, stage in zip(self._ports, self._write_stages(early), strict=True):
            for cell in port:
                needed[cell] = min(needed.get(cell, (stage, 0.0)), (stage, 0.0))
        floors = {}
        for cell in reversed(self._inputs):
            if cell in needed:
                before, through, after = self._timing[cell]
                stage, time = needed[cell]
                if time < 0 and max(after, before if through else 0.0) - time > self._budget:
                    stage, time = stage - 1, 0.0
                need = (stage - clocks_through(cell), (time if through else 0.0) - before)
                for arg in self._inputs[cell]:
                    needed[arg] = min(needed.get(arg, need), need)
                if cell.op == "step" and not any(arg.op == "step" for arg in self._inputs[cell]):
                    floors[cell] = stage
        return floors

    def _uses(self, taken: Mapping[Cell, int]) -> tuple[dict[Cell, int], dict[Cell, int]]:
        """For each value, the first stage at which a port takes it, and the last at which anything does."""
        first: dict[Cell, int] = {}
        last = {cell: stage + clocks_through(cell) for cell, stage in taken.items()}
        for port, stage in zip(self._ports, self._write_stages(taken), strict=True):
            for cell in port:
                first[cell], last[cell] = min(first.get(cell, stage), stage), max(last[cell], stage)
        for cell, inputs in self._inputs.items():
            for arg in inputs:
                last[arg] = max(last[arg], taken[cell])
        return first, last

    def _put_off_counters(self, taken: dict[Cell, int]) -> None:
        """Moves each position, with all that is made from it alone, to just before its first use."""
        counter: dict[Cell, Cell] = {}
        uses = [
            (cell, stage) for port, stage in zip(self._ports, self._write_stages(taken), strict=True) for cell in port
        ]
        for cell, inputs in self._inputs.items():
            if cell.op == "position":
                counter[cell] = cell
            elif inputs and inputs[0] in counter and all(counter.get(arg) is counter[inputs[0]] for arg in inputs):
                counter[cell] = counter[inputs[0]]
            else:
                uses += [(arg, taken[cell]) for arg in inputs]
        slack: dict[Cell, int] = {}
        for cell, stage in uses:
            if cell in counter:
                spare = max(0, stage - taken[cell] - clocks_through(cell) - (cell.op != "step"))
                slack[counter[cell]] = min(spare, slack.get(counter[cell], spare))
        for cell, position in counter.items():
            taken[cell] += slack.get(position, 0)

    def _put_off_wide_results(self, taken: dict[Cell, int]) -> None:
        """Moves an operator to just before its first use, where its arguments are cheaper to keep than its value."""
        first, last = self._uses(taken)
        for cell in reversed(self._inputs):
            inputs = self._inputs[cell]
            target = first.get(cell, 0) - 1
            if (
                target > taken[cell]
                and inputs
                and cell not in self._control
                and not enable_of(cell)
                and not clocks_through(cell)
            ):
                kept_longer = sum(arg.bits * max(0, target - last[arg]) for arg in inputs)
                if kept_longer < cell.bits * (target - taken[cell]):
                    taken[cell] = target
            for arg in inputs:
                first[arg], last[arg] = min(first.get(arg, taken[cell]), taken[cell]), max(last[arg], taken[cell])

    def _register_bits(self, taken: Mapping[Cell, int]) -> int:
        last = self._uses(taken)[1]
        return sum(cell.bits * (last[cell] - stage - clocks_through(cell)) for cell, stage in taken.items())


def _timing(cell: Cell, family: Family) -> tuple[float, bool, float]:
    """The time that it adds to its arguments, whether that reaches its value, and its value's least time."""
    length = cell.attrs.get("length", 0)
    widths = (cell.bits, _PACKED_LINE_BITS) if length > LONGEST_SHIFT_REGISTER else ()
    stored = max((ram_delay(plan_ram(length, bits, family), family) for bits in widths), default=0.0)
    match cell.op:
        case "reg" | "ready" | "position":
            return 0.0, False, 0.0
        case "read":
            return 0.0, False, _MUST_BE_REGISTERED
        case "step":
            return 0.0, False, stored
        case "blackbox":
            return _MUST_BE_REGISTERED, False, _MUST_BE_REGISTERED if cell.attrs["latency"] == 0 else 0.0
        case "accumulate":
            kind = cell.attrs["kind"]
            own = mux_delay(2, family) + (0.0 if kind == "keep" else adder_delay(cell.bits, family))
            return own, True, stored + own
        case "rom" if cell.attrs["ram"]:
            return family.delays["lut"], False, ram_delay(cell.attrs["ram"], family)
        case "mul" if family.multiplier:  # between registers, which the hard multiplier can then take in
            return _MUST_BE_REGISTERED, False, _MUST_BE_REGISTERED
    return cell_delay(cell, family), True, 0.0
