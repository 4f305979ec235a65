"""An island's cells as Python source: one line for each cell, in a loop that runs once for each clock edge."""

from __future__ import annotations

import random
from collections import deque
from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any

from archsim.errors import ArchsimError
from archsim.handlers import Handlers
from archsim.hw import cell_ops as c
from archsim.hw.cells import Cell, Logic
from archsim.integers import address_bits, range_of

# On one edge: each read port's pop, and each write port's claim, write and beat.
PortSignals = tuple[Sequence[int], Sequence[tuple[int, int, int]]]
_RESET_EDGES = 2  # so that registers on run-time settings have their values, as after the Verilog's longer reset


class LogicSimulator:
    """State without a reset starts at random values, so that logic which relies on its power-up state is caught."""

    def __init__(self, logic: Logic, registers: Mapping[str, int], seed: int = 0, count_toggles: bool = False) -> None:
        source = _PythonSource(registers, random.Random(seed))
        self.host_pins = source.host_pins  # by table and signal; they keep their values from edge to edge
        for cell in logic.cells:
            if value := PYTHON_CELLS[cell.op](source, cell, cell.op):
                source.settle.append(f"{_name(cell)} = {value}")
        self._counted = [cell for cell in logic.cells if count_toggles and isinstance(cell.op, c.Circuit)]
        self._toggles = [0] * len(self._counted)
        names: dict[str, Any] = {**source.objects, "toggles": self._toggles}
        exec(_module(source, logic, self._counted), names)  # the text holds only numbers and names made here
        self._edges: Generator[PortSignals, tuple[Sequence[int], Sequence[int], bool], None] = names["edges"]()
        next(self._edges)
        self._idle = [0] * (len(logic.pops) + len(logic.writes))
        for _ in range(_RESET_EDGES):
            self._edges.send((self._idle, self._idle, True))

    def load_tables(self, tables: Mapping[str, Sequence[int]]) -> None:
        """Writes bank 0 of each table that it has, with the reset still held."""
        for table in dict.fromkeys(table for table, _ in self.host_pins):
            for address, entry in enumerate(tables[table]):
                pins = {"write": 1, "address": address, "data": entry, "bank": 1}
                self.host_pins.update(((table, signal), value) for signal, value in pins.items())
                self._edges.send((self._idle, self._idle, True))
            self.host_pins[table, "write"] = self.host_pins[table, "bank"] = 0

    def edge(self, ready: Sequence[int], beats: Sequence[int]) -> PortSignals:
        """The ports' signals just before an edge, after which the registers move on. `beats` is by read port."""
        return self._edges.send((ready, beats, False))

    def toggles(self) -> dict[Cell, int]:
        """How often the bits of each cell have changed from one edge to the next, if they were counted."""
        return dict(zip(self._counted, self._toggles, strict=True))


class _PythonSource:
    def __init__(self, registers: Mapping[str, int], chance: random.Random) -> None:
        self.registers, self.chance = registers, chance
        self.host_pins: dict[tuple[str, str], int] = {}
        self.objects: dict[str, object] = {}  # that the text refers to
        self.start: list[str] = []  # once
        self.settle: list[str] = []  # before each edge, arguments first
        self.next_values: dict[str, str] = {}  # taken all at once, on the edge
        self.resets: dict[str, int] = {}

    def holds(self, cell: Cell, next_value: str) -> None:
        self.start.append(f"{_name(cell)} = {self.chance.randint(*range_of(cell.bits, cell.signed))}")
        self.next_values[_name(cell)] = next_value

    def named(self, value: object) -> str:
        name = f"object{len(self.objects)}"
        self.objects[name] = value
        return name


def _module(source: _PythonSource, logic: Logic, counted: Sequence[Cell]) -> str:
    pops = "".join(f"{_name(pop)}, " for pop in logic.pops)
    writes = "".join(
        f"({_name(port.claim)}, {_name(port.write)}, {_packed([(f.cell, f.offset, f.bits) for f in port.fields])}), "
        for port in logic.writes
    )
    counting = [
        f"toggles[{index}] += 0 if reset else (({_name(cell)} ^ was{index}) & {_mask(cell.bits)}).bit_count()"
        f"; was{index} = {_name(cell)}"
        for index, cell in enumerate(counted)
    ]
    each_edge = [
        "ready, beats, reset = yield signals",
        *source.settle,
        *counting,
        f"signals = ({pops}), ({writes})",
        *(f"next_{name} = {value}" for name, value in source.next_values.items()),
        *(f"{name} = next_{name}" for name in source.next_values),
        f"if reset: {'; '.join(f'{name} = {value}' for name, value in source.resets.items()) or 'pass'}",
    ]
    start = ["signals = None", *source.start, *(f"was{index} = 0" for index in range(len(counted)))]
    body = [*start, "while True:", *(f"    {line}" for line in each_edge)]
    return "\n    ".join(["def edges():", *body])


def _name(cell: Cell) -> str:
    return f"({cell.lo})" if cell.is_const else f"v{cell.id}"


def _names(cell: Cell) -> list[str]:
    return [_name(arg) for arg in cell.args]


def _mask(bits: int) -> str:
    return hex((1 << bits) - 1)


def _cut(cell: Cell, value: str) -> str:
    """To the cell's width, as a wire cuts it. Its range is no guide: that holds only while the value matters."""
    if not cell.signed:
        return f"({value}) & {_mask(cell.bits)}"
    half = hex(1 << (cell.bits - 1))
    return f"((({value}) + {half}) & {_mask(cell.bits)}) - {half}"


def _packed(fields: Sequence[tuple[Cell, int, int]]) -> str:
    """Each field is a cell, its lowest bit and its width."""
    return f"sum(({''.join(f'({_name(cell)} & {_mask(bits)}) << {low}, ' for cell, low, bits in fields)}))"


# Each gives the expression for a cell's value, or None if the value is held from the edge before.
PYTHON_CELLS: Handlers[Callable[[_PythonSource, Cell, Any], str | None]] = Handlers("cell simulation", c.CellOp)
handles = PYTHON_CELLS.handles


def _formula(kind: type[c.CellOp], template: str) -> None:
    """`{0}` and so on are its arguments, and `{op}` its op."""
    PYTHON_CELLS.add(lambda source, cell, op: _cut(cell, template.format(*_names(cell), op=op)), kind)


_formula(c.PortReady, "ready[{op.port}]")
_formula(c.PortData, "beats[{op.port}] >> {op.offset}")
_formula(c.Slice, "{0} >> {op.shift}")
_formula(c.Concat, "{0} << {op.shift} | {1} % (1 << {op.shift})")
_formula(c.Adder, "{0} + {1}")
_formula(c.Subtractor, "{0} - {1}")
_formula(c.Multiplier, "{0} * {1}")
_formula(c.LessComparator, "{0} < {1}")
_formula(c.EqualComparator, "{0} == {1}")
_formula(c.Gate, "{0} {op.symbol} {1}")
_formula(c.Inverter, "~{0}")
_formula(c.Mux, "{1} if {0} else {2}")


@handles(c.TieOff)
def _tie_off(source: _PythonSource, cell: Cell, op: c.TieOff) -> None:
    """Its users have the number itself."""


@handles(c.Setting)
def _setting(source: _PythonSource, cell: Cell, op: c.Setting) -> str:
    return str(int(source.registers[op.name]))


@handles(c.HostPin)
def _host_pin(source: _PythonSource, cell: Cell, op: c.HostPin) -> str:
    pin = op.table, op.signal
    source.host_pins[pin] = 0
    return _cut(cell, f"{source.named(source.host_pins)}[{source.named(pin)}]")


@handles(c.TakeOverPin)
def _take_over(source: _PythonSource, cell: Cell, op: c.TakeOverPin) -> str:
    """Nothing is copied in reset, so that a register which is taken over too late for its picture is caught."""
    return str(int(op.signal == "wanted"))


@handles(c.WideMux)
def _wide_mux(source: _PythonSource, cell: Cell, op: c.WideMux) -> str:
    index, *options = _names(cell)
    return _cut(cell, f"({', '.join([*options, options[-1]])})[{index} & 3]")


@handles(c.Rom)
def _rom(source: _PythonSource, cell: Cell, op: c.Rom) -> str | None:
    (address,) = cell.args
    padded = op.table + op.table[-1:] * ((1 << address.bits) - len(op.table))
    value = f"{source.named(padded)}[{_name(address)}]"
    if op.ram is None:
        return value
    source.holds(cell, value)
    return None


@handles(c.FlipFlops)
def _flip_flops(source: _PythonSource, cell: Cell, op: c.FlipFlops) -> None:
    value, *enable = _names(cell)
    source.holds(cell, f"{_cut(cell, value)} if {enable[0]} else {_name(cell)}" if enable else _cut(cell, value))
    if op.reset is not None:
        source.resets[_name(cell)] = op.reset


@handles(c.LineMemory)
def _line_memory(source: _PythonSource, cell: Cell, op: c.LineMemory) -> None:
    """Its output register is the last of its `depth` words."""
    words = deque(source.chance.getrandbits(cell.bits) for _ in range(op.ram.depth - 1))

    def shift(word: int) -> int:
        words.append(word)
        return words.popleft()

    enable, *inputs = cell.args
    offsets = [sum(arg.bits for arg in inputs[:index]) for index in range(len(inputs))]
    word = _packed([(arg, offset, arg.bits) for arg, offset in zip(inputs, offsets, strict=True)])
    source.holds(cell, f"{source.named(shift)}({word}) if {_name(enable)} else {_name(cell)}")


@handles(c.AddressedMemory)
def _addressed_memory(source: _PythonSource, cell: Cell, op: c.AddressedMemory) -> None:
    """What is undefined is random: a word that was never written, is being written, or lies beyond the last."""
    words: dict[int, int] = {}
    mask = (1 << address_bits(op.ram.depth)) - 1

    def access(write: int, write_address: int, data: int, read_address: int) -> int:
        word = words.get(read_address & mask)
        if write and write_address & mask < op.ram.depth:
            words[write_address & mask] = data
            word = None if write_address & mask == read_address & mask else word
        return source.chance.getrandbits(cell.bits) if word is None else word

    source.holds(cell, _cut(cell, f"{source.named(access)}({', '.join(_names(cell))})"))


@handles(c.Declared)
def _declared(source: _PythonSource, cell: Cell, op: c.Declared) -> None:
    raise ArchsimError(f"'{cell.block}' is a black box, and has no cells to run", fix="design it, or leave it out")
