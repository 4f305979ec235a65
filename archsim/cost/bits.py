"""Breaks an island's cells into single bits."""

from __future__ import annotations

from archsim.cost.multipliers import Absorption
from archsim.cost.network import Network
from archsim.cost.roms import columns_of
from archsim.hw.cells import Cell, Logic, compared_bits
from archsim.platform.devices import Family

Bits = list[int]


def network_of(logic: Logic, family: Family) -> Network:
    breaker = _Breaker(logic, family)
    if family.multiplier_registers and breaker.network.operands:
        Absorption(breaker.network, breaker.bits, family).rewire()
    return breaker.network


class _Breaker:
    def __init__(self, logic: Logic, family: Family) -> None:
        self.network = net = Network()
        self.bits: dict[Cell, Bits] = {}
        self._family = family
        self._loops: list[tuple[Cell, Bits]] = []  # state whose inputs come later
        self._pins: dict[tuple[int, int], int] = {}
        self._products: dict[tuple[object, ...], Bits] = {}
        for cell in logic.cells:
            net.making = cell
            self.bits[cell] = self._break(cell)
        for cell, bits in self._loops:
            inputs = self._register_inputs(cell) if cell.op == "reg" else [self._inputs(cell)]
            for bit, args in zip(bits, inputs, strict=True):
                net.args[bit >> 1] = args
        strobes = [*logic.pops, *(cell for write in logic.writes for cell in (write.claim, write.write))]
        net.strobes = [self.bits[cell][0] for cell in strobes]
        fields = [field for write in logic.writes for field in write.fields]
        net.outputs = net.strobes + [bit for field in fields for bit in self._wide(field.cell, field.bits)]

    def _wide(self, cell: Cell, count: int) -> Bits:
        bits = self.bits[cell]
        return bits[:count] + [bits[-1] if cell.signed else 0] * (count - len(bits))

    def _inputs(self, cell: Cell) -> tuple[int, ...]:
        return tuple(bit for arg in cell.args for bit in self.bits[arg])

    def _break(self, cell: Cell) -> Bits:
        net, count, args = self.network, cell.bits, cell.args
        match cell.op:
            case "const":
                return [cell.lo >> place & 1 for place in range(count)]
            case "slice":
                return self._wide(args[0], cell.attrs["shift"] + count)[cell.attrs["shift"] :]
            case "join":
                return (self._wide(args[1], cell.attrs["shift"]) + self._wide(args[0], count))[:count]
            case "register" | "ready":
                return [net.fresh("pin") for _ in range(count)]
            case "read":
                places = [(cell.attrs["port"], cell.attrs["offset"] + place) for place in range(count)]
                self._pins.update({place: net.fresh("pin") for place in places if place not in self._pins})
                return [self._pins[place] for place in places]
            case "not":
                return [bit ^ 1 for bit in self._wide(args[0], count)]
            case "and" | "or" | "xor":
                gate = {"and": net.both, "or": net.either, "xor": net.differ}[cell.op]
                return list(map(gate, self._wide(args[0], count), self._wide(args[1], count)))
            case "mux":
                return self._mux(self.bits[args[0]][0], self._wide(args[1], count), self._wide(args[2], count))
            case "select":
                return self._select(self.bits[args[0]], [self._wide(arg, count) for arg in args[1:]])
            case "add" | "sub":
                return self._add(self._wide(args[0], count), self._wide(args[1], count), int(cell.op == "sub"))
            case "lt" | "eq":
                return [self._compare(cell)]
            case "reg":
                return self._register(cell)
            case "mul":
                return self._product(cell)
        late = any(arg not in self.bits for arg in args)
        hard = net.fresh("hard", () if late else self._inputs(cell))
        if late:
            self._loops.append((cell, [hard]))
        if cell.op == "rom" and not cell.attrs["ram"]:
            return self._rom(cell, hard)
        return [net.fresh("pin", (hard,)) for _ in range(count)]

    def _mux(self, test: int, a: Bits, b: Bits) -> Bits:
        return [self.network.mux(test, x, y) for x, y in zip(a, b, strict=True)]

    def _select(self, index: Bits, level: list[Bits]) -> Bits:
        for test in index:
            pairs = [level[place : place + 2] for place in range(0, len(level), 2)]
            level = [self._mux(test, pair[-1], pair[0]) for pair in pairs]
        return level[0]

    def _add(self, a: Bits, b: Bits, subtract: int, *, sign_only: bool = False) -> Bits:
        net, carry, result = self.network, subtract, []
        chained = len(a) >= self._family.shortest_chain
        for place, (x, y) in enumerate(zip(a, b, strict=True)):
            wire = carry == subtract and (y == 0 or (x == 0 and not subtract))
            y ^= subtract
            odd = net.differ(x, y)
            if wire or not chained:
                result.append(net.differ(odd, carry))
                carry = carry if wire else net.both(x, y) if carry == 0 else net.mux(odd, carry, x)
            else:
                result.append(0 if sign_only and place < len(a) - 1 else net.fresh("sum", (x, y, carry, odd)))
                carry = x if x == y and x < 2 else net.fresh("carry", (x, y, carry, odd))
        return result

    def _compare(self, cell: Cell) -> int:
        net, size, count = self.network, self._family.lut_inputs, compared_bits(cell)
        if cell.op == "lt" and self._family.subtracts_to_compare(any(arg.op == "const" for arg in cell.args)):
            a, b = (self._wide(arg, count + 1) for arg in cell.args)
            return self._add(a, b, 1, sign_only=True)[-1]
        a, b = (self._wide(arg, count) for arg in cell.args)
        constant = any(arg.op == "const" for arg in cell.args)
        if cell.op == "eq":
            same = [net.differ(x, y) ^ 1 for x, y in zip(a, b, strict=True)]
            return net.all(same, size if constant else max(2, size // 2))
        inputs = [bit for pair in zip(a, b, strict=True) for bit in pair if bit > 1][::-1]
        pieces = [tuple(inputs[start : start + size]) for start in range(0, len(inputs), size)][::-1]
        less = 0
        for piece in pieces:
            own, tied = net.fresh("less", piece), net.fresh("same", piece)
            chained = len(pieces) >= self._family.shortest_chain
            less = net.fresh("carry", (own, own, less, tied)) if chained else net.either(own, net.both(tied, less))
        return less

    def _product(self, cell: Cell) -> Bits:
        """Low bits that are always 0 are wiring."""
        net, operands, zeros = self.network, [], 0
        for arg in cell.args:
            bits = self.bits[arg][: cell.bits]
            low = next((place for place, bit in enumerate(bits) if bit), len(bits))
            operands.append(bits[low:])
            zeros += low
        if not all(operands):
            return [0] * cell.bits
        key = (cell.bits, zeros, *sorted(map(tuple, operands)))
        if key not in self._products:
            hard = net.fresh("hard", (*operands[0], *operands[1]))
            net.operands[hard >> 1] = (operands[0], operands[1])
            self._products[key] = [0 if place < zeros else net.fresh("pin", (hard,)) for place in range(cell.bits)]
        return self._products[key]

    def _register_inputs(self, cell: Cell) -> list[tuple[int, ...]]:
        enable = self.bits[cell.args[1]][0] if len(cell.args) > 1 else 1
        return [(bit, enable, int("reset" in cell.attrs)) for bit in self._wide(cell.args[0], cell.bits)]

    def _register(self, cell: Cell) -> Bits:
        net = self.network
        if any(arg not in self.bits for arg in cell.args):
            self._loops.append((cell, [net.fresh("ff") for _ in range(cell.bits)]))
            return self._loops[-1][1]
        inputs = self._register_inputs(cell)
        if cell.attrs.get("reset"):
            return [net.fresh("ff", args) for args in inputs]
        return [args[0] if args[0] + args[2] < 2 else net.shared("ff", *args) for args in inputs]

    def _rom(self, cell: Cell, hard: int) -> Bits:
        """A column that is constant, or the same as another, needs no logic of its own."""
        columns = columns_of(cell.attrs["table"], cell.args[0].bits, cell.bits)
        constants = {0: 0, (1 << (1 << cell.args[0].bits)) - 1: 1}
        pins = {column: self.network.fresh("pin", (hard,)) for column in dict.fromkeys(columns)}
        return [constants.get(column, pins[column]) for column in columns]
