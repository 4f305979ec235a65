"""The cell simulator in compiled form, for one island: it runs many clock edges, and counts each cell's toggles.

`logic.py` says what each cell does, and a test holds the two to the same counts. Here all state starts at 0.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archsim.handlers import Handlers
from archsim.hw import cell_ops as c
from archsim.hw.cells import AGE, Cell, Logic, compared_bits
from archsim.integers import address_bits, ceil_div
from archsim.native.builder import WORD, Function, Pointer, Type, Value
from archsim.native.compiler import compile_kernel

Bytes = NDArray[np.uint8]
_RESET_EDGES = 2
_CELLS_IN_A_BLOCK = 24  # LLVM's time grows faster than the length of a basic block
_ROWS_ADDED_AT_ONCE = 3  # of a product's partial products, as by a full adder


class CellToggles(NamedTuple):
    """Bits that changed from one edge to the next, by cell."""

    value: Mapping[Cell, int]
    inner: Mapping[Cell, int]  # of an adder's or a comparator's carries, or of the first sums in a multiplier
    writes: Mapping[Cell, int]  # the edges on which a memory was written


class ToggleCounter:
    """An island just out of reset, with its tables loaded. With `aged`, it takes its frame delays to be filled."""

    def __init__(
        self,
        logic: Logic,
        beat_bytes: Sequence[int],
        registers: Mapping[str, int],
        tables: Mapping[str, Sequence[int]],
        *,
        aged: bool = True,
    ) -> None:
        self._code = code = _IslandCode(logic, beat_bytes, aged)
        self._kernel = compile_kernel(code.function.text())
        self._state = np.zeros(code.size, np.uint8)
        for place, content in code.contents.items():
            self._state[place : place + len(content)] = np.frombuffer(content, np.uint8)
        for pin in code.pins:
            if isinstance(pin, c.Setting):
                self._drive(pin, registers[pin.name])
        self._drive(c.TakeOverPin("in_reset"), 1)  # so that its copies of the registers have their values
        self._reset(tables)
        self._total = np.zeros(len(code.counters), np.int64)

    def _drive(self, pin: c.CellOp | None, value: int) -> None:
        if slot := self._code.pins.get(pin):
            self._state[slot.place : slot.place + slot.size] = np.frombuffer(_stored([value], slot.bits), np.uint8)

    def _reset(self, tables: Mapping[str, Sequence[int]]) -> None:
        idle = np.zeros((_RESET_EDGES, self._code.row_bytes), np.uint8)
        self._drive(None, 1)
        self._kernel(self._state, idle, _RESET_EDGES)
        for table in dict.fromkeys(pin.table for pin in self._code.pins if isinstance(pin, c.HostPin)):
            write, address, data, bank = (c.HostPin(table, each) for each in ("write", "address", "data", "bank"))
            for pin in (write, bank):
                self._drive(pin, 1)
            for place, entry in enumerate(tables[table]):
                self._drive(address, place)
                self._drive(data, entry)
                self._kernel(self._state, idle, 1)
            for pin in (write, bank):
                self._drive(pin, 0)
        self._drive(None, 0)

    def run(self, ready: NDArray[np.bool_], beats: Sequence[Bytes], *, counted: bool = True) -> None:
        """A row for each edge: of `ready`, with a column for each port, and of each read port's beat."""
        before = self._counts()
        rows = np.hstack([ready.astype(np.uint8), *beats])
        assert rows.shape[1] == self._code.row_bytes
        self._kernel(self._state, np.ascontiguousarray(rows), len(rows))
        if counted:
            self._total += self._counts() - before

    def _counts(self) -> NDArray[np.int64]:
        return self._state.view(np.int64)[self._code.counters]

    def toggles(self) -> CellToggles:
        """Over the runs that were counted."""
        found = CellToggles({}, {}, {})
        tables: dict[str, Any] = found._asdict()
        for (kind, cell), count in zip(self._code.counted, self._total.tolist(), strict=True):
            tables[kind][cell] = tables[kind].get(cell, 0) + count
        return found


class _Slot(NamedTuple):
    """Where a value is kept in the state."""

    place: int
    bits: int

    @property
    def size(self) -> int:
        return _size(self.bits)


def _size(bits: int) -> int:
    return 8 * ceil_div(bits, 64)


def _stored(values: Sequence[int], bits: int) -> bytes:
    return b"".join((int(value) % (1 << bits)).to_bytes(_size(bits), "little") for value in values)


class _IslandCode:
    """One loop over the edges: each cell takes its value, and then each register works out its next."""

    def __init__(self, logic: Logic, beat_bytes: Sequence[int], aged: bool) -> None:
        self.function = function = Function()
        self.aged, self.size = aged, 0
        self.contents: dict[int, bytes] = {}  # of the state, where it does not start at 0
        self.pins: dict[c.CellOp | None, _Slot] = {}  # that are steady during a run; None is the reset
        self.counted: list[tuple[str, Cell]] = []
        self.counters: list[int] = []  # the word of the state that counts each of those
        ports = len(logic.pops) + len(logic.writes)
        self.beat_places = [ports + sum(beat_bytes[:port]) for port in range(len(beat_bytes))]
        self.row_bytes = ports + sum(beat_bytes)
        self._state, rows = function.address(0), function.address(1)
        self._slots: dict[Cell, _Slot] = {}
        self._at_hand: dict[Cell, Value] = {}  # in this basic block
        self._on_edge: list[Callable[[], None]] = []
        with function.loop(function.number(2)) as edge:
            self.row = rows + edge * self.row_bytes
            for index, cell in enumerate(cell for cell in logic.cells if not cell.is_const):
                self._split(index)
                value = COMPILED_CELLS[cell.op](self, cell, cell.op).resize(cell.bits)
                self._slots[cell], self._at_hand[cell] = self.watch("value", cell, value), value
            for index, action in enumerate(self._on_edge):
                self._split(index)
                action()

    def _split(self, index: int) -> None:
        if index % _CELLS_IN_A_BLOCK == 0:
            self.function.end_block()
            self._at_hand.clear()

    def reserve(self, bits: int, words: int = 1) -> _Slot:
        slot, self.size = _Slot(self.size, bits), self.size + words * _size(bits)
        return slot

    def _word(self, slot: _Slot, index: Value | None) -> Pointer:
        first = self._state + slot.place
        return first if index is None else first + index.resize(64) * slot.size

    def load(self, slot: _Slot, index: Value | None = None) -> Value:
        return self._word(slot, index).load(Type(8 * slot.size)).resize(slot.bits)

    def store(self, slot: _Slot, value: Value, index: Value | None = None) -> None:
        self._word(slot, index).store(value.resize(8 * slot.size))

    def count(self, kind: str, cell: Cell, amount: Value) -> None:
        counter = self.reserve(64)
        self.counted.append((kind, cell))
        self.counters.append(counter.place // 8)
        self.store(counter, self.load(counter) + amount.resize(64))

    def watch(self, kind: str, cell: Cell, value: Value) -> _Slot:
        """Counts the toggles of a value, and keeps it."""
        slot = self.reserve(value.type.bits)
        whole = _Slot(slot.place, 8 * slot.size)
        value = value.resize(whole.bits)
        self.count(kind, cell, (self.load(whole) ^ value).call("ctpop"))
        self.store(whole, value)
        return slot

    def value(self, cell: Cell, bits: int | None = None) -> Value:
        """Cut, or extended by its sign, to that width."""
        if cell.is_const:
            return self.function.constant(Type(bits or cell.bits), cell.lo)
        value = self._at_hand.get(cell) or self.load(self._slots[cell])
        return value.resize(bits or cell.bits, cell.signed)

    def operands(self, cell: Cell, bits: int | None = None) -> list[Value]:
        return [self.value(arg, bits or cell.bits) for arg in cell.args]

    def pin(self, pin: c.CellOp | None, bits: int) -> Value:
        if pin not in self.pins:
            self.pins[pin] = self.reserve(bits)
        return self.load(self.pins[pin])

    def held(self, cell: Cell, update: Callable[[_Slot], None]) -> Value:
        """The value of a cell with state. On each edge, `update` may store its next."""
        slot = self.reserve(cell.bits)
        self._on_edge.append(lambda: update(slot))
        return self.load(slot)


COMPILED_CELLS: Handlers[Callable[[_IslandCode, Cell, Any], Value]] = Handlers("counting toggles", c.CellOp)
COMPILED_CELLS.never_sees(c.TieOff)
handles = COMPILED_CELLS.handles


@handles(c.Setting, c.HostPin, c.TakeOverPin)
def _steady_pin(code: _IslandCode, cell: Cell, op: c.Wiring) -> Value:
    return code.pin(op, cell.bits)


@handles(c.PortReady)
def _ready(code: _IslandCode, cell: Cell, op: c.PortReady) -> Value:
    return (code.row + op.port).load(Type(8))


@handles(c.PortData)
def _port_data(code: _IslandCode, cell: Cell, op: c.PortData) -> Value:
    byte, bit = divmod(op.offset, 8)
    return (code.row + (code.beat_places[op.port] + byte)).load(Type(8 * ceil_div(bit + cell.bits, 8))) >> bit


@handles(c.Slice)
def _slice(code: _IslandCode, cell: Cell, op: c.Slice) -> Value:
    return code.value(cell.args[0], op.shift + cell.bits) >> op.shift


@handles(c.Concat)
def _concat(code: _IslandCode, cell: Cell, op: c.Concat) -> Value:
    high, low = code.operands(cell, op.shift + cell.bits)
    return high << op.shift | low & (1 << op.shift) - 1


@handles(c.Adder, c.Subtractor)
def _adder(code: _IslandCode, cell: Cell, op: c.CellOp) -> Value:
    a, b = code.operands(cell)
    total = a + b if isinstance(op, c.Adder) else a - b
    code.watch("inner", cell, a ^ b ^ total)
    return total


@handles(c.LessComparator)
def _less(code: _IslandCode, cell: Cell, op: c.LessComparator) -> Value:
    bits = compared_bits(cell)
    a, b = code.operands(cell, bits + 1)
    difference = a - b
    code.watch("inner", cell, a ^ b ^ difference)
    return difference >> bits


@handles(c.EqualComparator)
def _equal(code: _IslandCode, cell: Cell, op: c.EqualComparator) -> Value:
    a, b = code.operands(cell, compared_bits(cell))
    return a.compare("eq", b)


@handles(c.Multiplier)
def _multiplier(code: _IslandCode, cell: Cell, op: c.Multiplier) -> Value:
    """Synthesis makes a row for each bit of the narrower operand."""
    shorter, longer = sorted(cell.args, key=lambda arg: arg.bits)
    rows, multiplier, multiplicand = (
        min(shorter.bits, cell.bits),
        *(code.value(a, cell.bits) for a in (shorter, longer)),
    )
    for row in range(0, rows, _ROWS_ADDED_AT_ONCE):
        mask = (1 << min(rows, row + _ROWS_ADDED_AT_ONCE)) - (1 << row)
        code.watch("inner", cell, multiplicand * (multiplier & mask))
    return multiplicand * multiplier


@handles(c.Gate)
def _gate(code: _IslandCode, cell: Cell, op: c.Gate) -> Value:
    a, b = code.operands(cell)
    return a.apply(op.word, b)


@handles(c.Inverter)
def _inverter(code: _IslandCode, cell: Cell, op: c.Inverter) -> Value:
    return code.value(cell.args[0], cell.bits) ^ -1


@handles(c.Mux)
def _mux(code: _IslandCode, cell: Cell, op: c.Mux) -> Value:
    test, a, b = cell.args
    return code.value(test, 1).choose(code.value(a, cell.bits), code.value(b, cell.bits))


@handles(c.WideMux)
def _wide_mux(code: _IslandCode, cell: Cell, op: c.WideMux) -> Value:
    index, (*options, chosen) = code.value(cell.args[0], 2), (code.value(arg, cell.bits) for arg in cell.args[1:])
    for place, option in enumerate(options):
        chosen = index.compare("eq", place).choose(option, chosen)
    return chosen


@handles(c.Rom)
def _rom(code: _IslandCode, cell: Cell, op: c.Rom) -> Value:
    (address,) = cell.args
    table = code.reserve(cell.bits, len(op.table))
    code.contents[table.place] = _stored(op.table, cell.bits)

    def entry() -> Value:
        return code.load(table, code.value(address).resize(64).call("umin", len(op.table) - 1))

    return entry() if op.ram is None else code.held(cell, lambda slot: code.store(slot, entry()))


@handles(c.FlipFlops)
def _flip_flops(code: _IslandCode, cell: Cell, op: c.FlipFlops) -> Value:
    reset = cell.hi if code.aged and cell.role == AGE else op.reset

    def update(slot: _Slot) -> None:
        value = code.value(cell.args[0], cell.bits)
        for enable in cell.args[1:]:
            value = code.value(enable, 1).choose(value, code.load(slot))
        code.store(slot, value if reset is None else code.pin(None, 1).choose(value.like(reset), value))

    return code.held(cell, update)


@handles(c.LineMemory)
def _line_memory(code: _IslandCode, cell: Cell, op: c.LineMemory) -> Value:
    """Its output register is the last of its `depth` words."""
    words, address = code.reserve(cell.bits, op.ram.depth - 1), code.reserve(64)

    def update(slot: _Slot) -> None:
        enable, word, offset = code.value(cell.args[0], 1), code.function.constant(Type(cell.bits), 0), 0
        for arg in cell.args[1:]:
            word, offset = word | code.value(arg).resize(cell.bits) << offset, offset + arg.bits
        code.count("writes", cell, enable)
        with code.function.when(enable):
            place = code.load(address)
            code.store(slot, code.load(words, place))
            code.store(words, word, place)
            code.store(address, place.compare("ult", op.ram.depth - 2).choose(place + 1, 0))

    return code.held(cell, update)


@handles(c.AddressedMemory)
def _addressed_memory(code: _IslandCode, cell: Cell, op: c.AddressedMemory) -> Value:
    width = max(1, address_bits(op.ram.depth))
    words = code.reserve(cell.bits, 1 << width)

    def update(slot: _Slot) -> None:
        write, write_address, data, read_address = cell.args
        code.count("writes", cell, code.value(write, 1))
        code.store(slot, code.load(words, code.value(read_address, width)))
        with code.function.when(code.value(write, 1)):
            code.store(words, code.value(data, cell.bits), code.value(write_address, width))

    return code.held(cell, update)


@handles(c.Declared)
def _declared(code: _IslandCode, cell: Cell, op: c.Declared) -> Value:
    """It has no logic to run. Its first input stands in for its output, so that the logic after it sees video."""
    inputs = cell.args[1:]
    return code.value(inputs[0], cell.bits) if inputs else code.function.constant(WORD, 0)
