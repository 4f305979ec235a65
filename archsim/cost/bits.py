"""Breaks an island's cells into single bits."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from archsim.cost.multipliers import Absorption
from archsim.cost.network import Network
from archsim.cost.roms import columns_of
from archsim.handlers import Handlers
from archsim.hw import cell_ops as c
from archsim.hw.cells import Cell, Logic, compared_bits, compares_by_subtracting
from archsim.platform.devices import Family

Bits = list[int]  # literals of the network, lowest first; 0 and 1 are the constants


def network_of(logic: Logic, family: Family) -> Network:
    to = _BitBlaster(family)
    net = to.network
    for cell in logic.cells:
        net.making = cell
        to.bits[cell] = BIT_MODELS[cell.op](to, cell, cell.op)
    for cell, bits in to.loops:
        inputs = _register_inputs(to, cell, cell.op) if isinstance(cell.op, c.FlipFlops) else [to.inputs(cell)]
        for bit, args in zip(bits, inputs, strict=True):
            net.args[bit >> 1] = args
    strobes = [*logic.pops, *(cell for write in logic.writes for cell in (write.claim, write.write))]
    net.strobes = [to.bits[cell][0] for cell in strobes]
    fields = [field for write in logic.writes for field in write.fields]
    net.outputs = net.strobes + [bit for field in fields for bit in to.resized(field.cell, field.bits)]
    net.outputs += to.bits[logic.starts] if logic.starts else []
    if family.multiplier_registers and net.operands:
        Absorption(net, to.bits, family).rewire()
    return net


class _BitBlaster:
    def __init__(self, family: Family) -> None:
        self.network = Network()
        self.family = family
        self.bits: dict[Cell, Bits] = {}
        self.loops: list[tuple[Cell, Bits]] = []  # state whose inputs come later
        self.port_pins: dict[tuple[int, int], int] = {}
        self.products: dict[tuple[object, ...], Bits] = {}

    def resized(self, cell: Cell, count: int) -> Bits:
        bits = self.bits[cell]
        return bits[:count] + [bits[-1] if cell.signed else 0] * (count - len(bits))

    def operands(self, cell: Cell) -> list[Bits]:
        """Its arguments, at its own width."""
        return [self.resized(arg, cell.bits) for arg in cell.args]

    def inputs(self, cell: Cell) -> tuple[int, ...]:
        return tuple(bit for arg in cell.args for bit in self.bits[arg])

    def closes_loop(self, cell: Cell) -> bool:
        return any(arg not in self.bits for arg in cell.args)


BIT_MODELS: Handlers[Callable[[_BitBlaster, Cell, Any], Bits]] = Handlers("gate-level cost", c.CellOp)
handles = BIT_MODELS.handles


@handles(c.TieOff)
def _tie_off(to: _BitBlaster, cell: Cell, op: c.TieOff) -> Bits:
    return [cell.lo >> place & 1 for place in range(cell.bits)]


@handles(c.Slice)
def _slice(to: _BitBlaster, cell: Cell, op: c.Slice) -> Bits:
    return to.resized(cell.args[0], op.shift + cell.bits)[op.shift :]


@handles(c.Concat)
def _concat(to: _BitBlaster, cell: Cell, op: c.Concat) -> Bits:
    high, low = cell.args
    return (to.resized(low, op.shift) + to.resized(high, cell.bits))[: cell.bits]


@handles(c.Setting, c.HostPin, c.TakeOverPin, c.PortReady)
def _pins(to: _BitBlaster, cell: Cell, op: c.Wiring) -> Bits:
    return [to.network.fresh("pin") for _ in range(cell.bits)]


@handles(c.PortData)
def _port_data(to: _BitBlaster, cell: Cell, op: c.PortData) -> Bits:
    places = [(op.port, op.offset + place) for place in range(cell.bits)]
    to.port_pins.update({place: to.network.fresh("pin") for place in places if place not in to.port_pins})
    return [to.port_pins[place] for place in places]


@handles(c.Inverter)
def _inverter(to: _BitBlaster, cell: Cell, op: c.Inverter) -> Bits:
    return [bit ^ 1 for bit in to.resized(cell.args[0], cell.bits)]


BIT_MODELS.add(lambda to, cell, op: list(map(to.network.both, *to.operands(cell))), c.AndGate)
BIT_MODELS.add(lambda to, cell, op: list(map(to.network.either, *to.operands(cell))), c.OrGate)
BIT_MODELS.add(lambda to, cell, op: list(map(to.network.differ, *to.operands(cell))), c.XorGate)


@handles(c.Mux)
def _mux(to: _BitBlaster, cell: Cell, op: c.Mux) -> Bits:
    test, a, b = cell.args
    return _choice(to, to.bits[test][0], to.resized(a, cell.bits), to.resized(b, cell.bits))


@handles(c.WideMux)
def _wide_mux(to: _BitBlaster, cell: Cell, op: c.WideMux) -> Bits:
    level = to.operands(cell)[1:]
    for test in to.bits[cell.args[0]]:
        pairs = [level[place : place + 2] for place in range(0, len(level), 2)]
        level = [_choice(to, test, pair[-1], pair[0]) for pair in pairs]
    return level[0]


def _choice(to: _BitBlaster, test: int, a: Bits, b: Bits) -> Bits:
    return [to.network.mux(test, x, y) for x, y in zip(a, b, strict=True)]


@handles(c.Adder, c.Subtractor)
def _adder(to: _BitBlaster, cell: Cell, op: c.CellOp) -> Bits:
    a, b = to.operands(cell)
    return _ripple(to, a, b, subtract=int(isinstance(op, c.Subtractor)))


def _ripple(to: _BitBlaster, a: Bits, b: Bits, subtract: int, *, sign_only: bool = False) -> Bits:
    net, carry, result = to.network, subtract, []
    chained = len(a) >= to.family.shortest_chain
    for place, (x, y) in enumerate(zip(a, b, strict=True)):
        only_wire = carry == subtract and (y == 0 or (x == 0 and not subtract))
        y ^= subtract
        odd = net.differ(x, y)
        if only_wire or not chained:
            result.append(net.differ(odd, carry))
            carry = carry if only_wire else net.both(x, y) if carry == 0 else net.mux(odd, carry, x)
        else:
            result.append(0 if sign_only and place < len(a) - 1 else net.fresh("sum", (x, y, carry, odd)))
            carry = x if x == y and x < 2 else net.fresh("carry", (x, y, carry, odd))
    return result


@handles(c.EqualComparator)
def _equal(to: _BitBlaster, cell: Cell, op: c.EqualComparator) -> Bits:
    a, b = (to.resized(arg, compared_bits(cell)) for arg in cell.args)
    size = to.family.lut_inputs
    bits_in_a_lut = size if any(arg.is_const for arg in cell.args) else max(2, size // 2)
    return [to.network.all([to.network.differ(x, y) ^ 1 for x, y in zip(a, b, strict=True)], bits_in_a_lut)]


@handles(c.LessComparator)
def _less(to: _BitBlaster, cell: Cell, op: c.LessComparator) -> Bits:
    """The sign of a difference; or else a chain of LUTs that each compare a few bits, the lowest first."""
    net, size, count = to.network, to.family.lut_inputs, compared_bits(cell)
    if compares_by_subtracting(cell, to.family):
        a, b = (to.resized(arg, count + 1) for arg in cell.args)
        return _ripple(to, a, b, 1, sign_only=True)[-1:]
    a, b = (to.resized(arg, count) for arg in cell.args)
    inputs = [bit for pair in zip(a, b, strict=True) for bit in pair if bit > 1][::-1]
    pieces = [tuple(inputs[start : start + size]) for start in range(0, len(inputs), size)][::-1]
    chained, less = len(pieces) >= to.family.shortest_chain, 0
    for piece in pieces:
        own, tied = net.fresh("less", piece), net.fresh("same", piece)
        less = net.fresh("carry", (own, own, less, tied)) if chained else net.either(own, net.both(tied, less))
    return [less]


@handles(c.Multiplier)
def _multiplier(to: _BitBlaster, cell: Cell, op: c.Multiplier) -> Bits:
    """Low bits that are always 0 are wiring."""
    net, operands, zeros = to.network, [], 0
    for arg in cell.args:
        bits = to.bits[arg][: cell.bits]
        low = next((place for place, bit in enumerate(bits) if bit), len(bits))
        operands.append(bits[low:])
        zeros += low
    if not all(operands):
        return [0] * cell.bits
    key = (cell.bits, zeros, *sorted(map(tuple, operands)))
    if key not in to.products:
        hard = net.fresh("hard", (*operands[0], *operands[1]))
        net.operands[hard >> 1] = (operands[0], operands[1])
        to.products[key] = [0 if place < zeros else net.fresh("pin", (hard,)) for place in range(cell.bits)]
    return to.products[key]


def _register_inputs(to: _BitBlaster, cell: Cell, op: c.FlipFlops) -> list[tuple[int, ...]]:
    """For each bit: its data, its enable, and whether it has a reset."""
    enable = to.bits[cell.args[1]][0] if len(cell.args) > 1 else 1
    return [(bit, enable, int(op.reset is not None)) for bit in to.resized(cell.args[0], cell.bits)]


@handles(c.FlipFlops)
def _flip_flops(to: _BitBlaster, cell: Cell, op: c.FlipFlops) -> Bits:
    """Synthesis drops one that holds a constant, and merges two that have the same inputs."""
    net = to.network
    if to.closes_loop(cell):
        bits = [net.fresh("ff") for _ in range(cell.bits)]
        to.loops.append((cell, bits))
        return bits
    inputs = _register_inputs(to, cell, op)
    if op.reset:
        return [net.fresh("ff", args) for args in inputs]
    return [data if data + reset < 2 else net.shared("ff", data, enable, reset) for data, enable, reset in inputs]


@handles(c.LineMemory, c.AddressedMemory, c.Declared)
def _hard_block(to: _BitBlaster, cell: Cell, op: c.HardBlock) -> Bits:
    late = to.closes_loop(cell)
    hard = to.network.fresh("hard", () if late else to.inputs(cell))
    if late:
        to.loops.append((cell, [hard]))
    return [to.network.fresh("pin", (hard,)) for _ in range(cell.bits)]


@handles(c.Rom)
def _rom(to: _BitBlaster, cell: Cell, op: c.Rom) -> Bits:
    """In logic, an output bit that is constant, or the same as another, needs no LUTs of its own."""
    if op.ram:
        return _hard_block(to, cell, op)
    hard, address_bits = to.network.fresh("hard", to.inputs(cell)), cell.args[0].bits
    columns = columns_of(op.table, address_bits, cell.bits)
    constants = {0: 0, (1 << (1 << address_bits)) - 1: 1}
    pins = {column: to.network.fresh("pin", (hard,)) for column in dict.fromkeys(columns)}
    return [constants.get(column, pins[column]) for column in columns]
