"""Builds the pipelined logic: registers between stages, and RAM or registers for each delay."""

from __future__ import annotations

from dataclasses import replace

from archsim.compile.builder import Builder, span
from archsim.compile.logic.counters import CONTROL, counted
from archsim.compile.pipeline.stages import Stages, clocks_through, cone, data_of, enable_of, outputs_of
from archsim.hw.cells import WIRING, Cell, Field, Logic, Write
from archsim.hw.ram import LONGEST_SHIFT_REGISTER, plan_ram
from archsim.platform.devices import Family


def pipelined(logic: Logic, family: Family, period_ns: float) -> tuple[Logic, list[int]]:
    """The logic, and the stage at which each write port writes."""
    stages = Stages(logic, family, period_ns)
    return _Pipeline(logic, stages, family).logic, stages.written


class _Pipeline:
    def __init__(self, logic: Logic, stages: Stages, family: Family) -> None:
        self._stages = stages
        self._build = build = Builder()
        self._chains: dict[Cell, list[Cell]] = {}  # a value at its own stage and those after it
        self._wired: dict[tuple[Cell, int], Cell] = {}
        self._wanted: dict[Cell, list[tuple[int, int, int]]] = {}  # by stage, from bit, below bit
        self._lines: dict[Cell, tuple[Cell, int]] = {}  # the RAM that holds a delay, and its place in the word
        self._line_inputs: dict[Cell, list[Cell]] = {}
        self._note_demands(logic)
        self._pack_lines(family)
        for cell in stages.cells:
            build.block = cell.block
            if cell.op not in ("slice", "join"):
                self._chains[cell] = [self._copy(cell)]
                self._chains[cell][0].role = cell.role
        for cell in stages.cells:
            if cell.op == "reg":
                value, enable = (self._at(arg, 0) for arg in cell.args)
                self._chains[cell][0].args = (value,) if enable.op == "const" else (value, enable)
        for line, inputs in self._line_inputs.items():
            line.args = tuple(inputs)
        writes = [
            Write(
                self._at(write.claim, 0),
                self._strobe(write.claim, stage),
                tuple(Field(self._at(f.cell, stage), f.offset, f.bits) for f in write.fields),
            )
            for write, stage in zip(logic.writes, stages.written, strict=True)
        ]
        result = replace(logic, pops=tuple(self._at(pop, 0) for pop in logic.pops), writes=tuple(writes))
        self.logic = replace(result, cells=tuple(cone(outputs_of(result))))

    def _note_demands(self, logic: Logic) -> None:
        """Registers hold only the bits that a later stage looks at."""
        pending = [(arg, stage, 0, arg.bits) for cell, stage in self._stages.taken.items() for arg in data_of(cell)]
        for write, stage in zip(logic.writes, self._stages.written, strict=True):
            pending += [(field.cell, stage, 0, field.cell.bits) for field in write.fields]
        while pending:
            cell, stage, low, high = pending.pop()
            low, high = min(low, cell.bits - 1), min(high, cell.bits)
            shift = cell.attrs.get("shift", 0)
            if cell.op == "slice":
                pending.append((cell.args[0], stage, low + shift, high + shift))
            elif cell.op == "join":
                pending += [(cell.args[0], stage, max(0, low - shift), high - shift)] if high > shift else []
                pending += [(cell.args[1], stage, low, high)] if low < shift else []
            else:
                self._wanted.setdefault(cell, []).append((stage, low, high))

    def _pack_lines(self, family: Family) -> None:
        """A block's delays that move together share one wide RAM and its address counter."""
        groups: dict[tuple[str, int, int, Cell], list[Cell]] = {}
        for cell, stage in self._stages.taken.items():
            if cell.attrs.get("length", 0) > LONGEST_SHIFT_REGISTER:
                groups.setdefault((cell.block, stage, cell.attrs["length"], cell.args[1]), []).append(cell)
        for (self._build.block, _, length, _), members in groups.items():
            bits, offset = sum(cell.bits for cell in members), 0
            line = self._build.fresh("line", (), (0, (1 << bits) - 1), ram=plan_ram(length, bits, family))
            for cell in members:
                self._lines[cell] = (line, offset)
                offset += cell.bits

    def _at(self, cell: Cell, stage: int) -> Cell:
        build = self._build
        if cell.op in ("slice", "join"):
            if (cell, stage) not in self._wired:
                args = [self._at(arg, stage) for arg in cell.args]
                block, build.block = build.block, cell.block
                if cell.op == "join":
                    wired = build.make("join", args, span(cell), **cell.attrs)
                elif cell.attrs["shift"] == 0 and (args[0].bits, args[0].signed) == (cell.bits, cell.signed):
                    wired = args[0]
                else:
                    wired = build.slice(args[0], cell.attrs["shift"], span(cell))
                self._wired[cell, stage], build.block = wired, block
            return self._wired[cell, stage]
        chain = self._chains[cell]
        if cell in self._stages.steady:  # logic on settings is registered once, to keep it off the pixels' paths
            return chain[0] if cell.op in WIRING else build.make("reg", chain, span(cell))
        own = self._stages.taken[cell] + clocks_through(cell)
        if len(chain) <= stage - own:
            block, build.block = build.block, cell.block
            while len(chain) <= stage - own:
                later = [(low, high) for at, low, high in self._wanted.get(cell, []) if at >= own + len(chain)]
                chain.append(self._registered(chain[-1], cell, later))
            build.block = block
        return chain[stage - own]

    def _registered(self, value: Cell, cell: Cell, wanted: list[tuple[int, int]]) -> Cell:
        build = self._build
        low, high = min((low for low, _ in wanted), default=0), max((high for _, high in wanted), default=0)
        if high <= low:
            return build.const(0)
        if value.op == "mul":  # a hard multiplier takes in only a register that starts at its lowest bit
            low = 0
        bounds = (cell.lo >> low, cell.hi >> low) if high == cell.bits else (0, (1 << (high - low)) - 1)
        return build.shl(build.make("reg", [build.slice(value, low, bounds)], bounds), low)

    def _strobe(self, cell: Cell, stage: int) -> Cell:
        build, strobe = self._build, self._at(cell, 0)
        block, build.block = build.block, CONTROL
        for _ in range(stage):
            strobe = build.make("reg", [strobe], (0, 1), reset=0)
            strobe.role = "valid"
        build.block = block
        return strobe

    def _copy(self, cell: Cell) -> Cell:
        build, stage = self._build, self._stages.taken.get(cell, 0)
        if cell.op == "reg":
            return build.fresh("reg", (), span(cell), **cell.attrs)
        args = [self._at(arg, stage) for arg in data_of(cell)]
        enable = enable_of(cell)
        if enable is None:
            return build.make(cell.op, args, span(cell), **cell.attrs)
        strobe = self._strobe(enable, stage)
        if cell.op == "position":
            return self._position(strobe, **cell.attrs)
        if cell.op == "blackbox":
            return build.fresh("blackbox", [strobe, *args], span(cell), **cell.attrs)
        if cell in self._lines:
            line, offset = self._lines[cell]
            earlier = build.slice(line, offset, span(cell))
        else:
            registers = [build.fresh("reg", (), span(cell)) for _ in range(cell.attrs["length"])]
            earlier = registers[-1]
        value = args[0] if cell.op == "step" else self._accumulated(cell, earlier, *args)
        if cell in self._lines:
            same_width = (value.bits, value.signed) == (cell.bits, cell.signed)
            stored = value if same_width else build.make("slice", [value], span(cell), shift=0)
            self._line_inputs.setdefault(line, [strobe]).append(stored)
        else:
            for register, before in zip(registers, [value, *registers], strict=False):
                register.args = (before, strobe)
        return earlier if cell.op == "step" else value

    def _position(self, strobe: Cell, first: int, columns: int, steps: int) -> Cell:
        build = self._build
        last_row, last_column = divmod(steps - 1, columns)
        x, y = (
            build.fresh("reg", (), (0, most), reset=start) if most else build.const(0)
            for most, start in ((columns - 1, first % columns), (last_row, first // columns))
        )
        ends = build.all(build.eq(x, build.const(last_column)), build.eq(y, build.const(last_row)))
        line_ends = build.any(build.eq(x, build.const(columns - 1)), *([ends] if steps % columns else []))
        for counter, role, restart, when in ((x, "x", line_ends, strobe), (y, "y", ends, build.all(strobe, line_ends))):
            if counter.op == "reg":
                counter.role, counter.args = role, (counted(build, counter, restart), when)
        return build.join(y, x, (columns - 1).bit_length())

    def _accumulated(self, cell: Cell, earlier: Cell, value: Cell, first: Cell) -> Cell:
        build, kind = self._build, cell.attrs["kind"]
        if kind == "sum":
            return build.make("add", [build.mux(first, build.const(0), earlier), value], span(cell))
        if kind != "keep":
            first = build.any(first, build.lt(value, earlier) if kind == "min" else build.lt(earlier, value))
        return build.make("mux", [first, value, earlier], span(cell))
