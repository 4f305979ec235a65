"""Breaks an island's cells into single bits."""

from __future__ import annotations

from archsim.cost.network import Network
from archsim.netlist.cells import Cell, Logic
from archsim.netlist.device import Family

Bits = list[int]


def network_of(logic: Logic, family: Family) -> Network:
    return _Breaker(logic, family).network


class _Breaker:
    def __init__(self, logic: Logic, family: Family) -> None:
        self.network = net = Network()
        self._family = family
        self._bits: dict[Cell, Bits] = {}
        self._loops: list[tuple[Cell, Bits]] = []  # state whose inputs come later
        self._pins: dict[tuple[int, int], int] = {}
        for cell in logic.cells:
            net.block = cell.block
            self._bits[cell] = self._break(cell)
        for cell, bits in self._loops:
            inputs = self._register_inputs(cell) if cell.op == "reg" else [self._inputs(cell)]
            for bit, args in zip(bits, inputs, strict=True):
                net.args[bit >> 1] = args
        net.outputs += [self._bits[pop][0] for pop in logic.pops]
        for write in logic.writes:
            net.outputs += [self._bits[write.claim][0], self._bits[write.write][0]]
            net.outputs += [bit for field in write.fields for bit in self._wide(field.cell, field.bits)]

    def _wide(self, cell: Cell, count: int) -> Bits:
        bits = self._bits[cell]
        return bits[:count] + [bits[-1] if cell.signed else 0] * (count - len(bits))

    def _inputs(self, cell: Cell) -> tuple[int, ...]:
        return tuple(bit for arg in cell.args for bit in self._bits[arg])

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
                return [net.fresh("pin", (), cell) for _ in range(count)]
            case "read":
                places = [(cell.attrs["port"], cell.attrs["offset"] + place) for place in range(count)]
                self._pins.update({place: net.fresh("pin", (), cell) for place in places if place not in self._pins})
                return [self._pins[place] for place in places]
            case "not":
                return [bit ^ 1 for bit in self._wide(args[0], count)]
            case "and" | "or" | "xor":
                gate = {"and": net.both, "or": net.either, "xor": net.differ}[cell.op]
                return list(map(gate, self._wide(args[0], count), self._wide(args[1], count)))
            case "mux":
                return self._mux(self._bits[args[0]][0], self._wide(args[1], count), self._wide(args[2], count))
            case "select":
                return self._select(self._bits[args[0]], [self._wide(arg, count) for arg in args[1:]])
            case "add" | "sub":
                return self._add(self._wide(args[0], count), self._wide(args[1], count), int(cell.op == "sub"))
            case "lt" | "eq":
                return [self._compare(cell)]
            case "reg":
                return self._register(cell)
        late = any(arg not in self._bits for arg in args)
        hard = net.fresh("hard", () if late else self._inputs(cell), cell)
        if late:
            self._loops.append((cell, [hard]))
        if cell.op == "rom" and not cell.attrs["ram"]:
            return self._rom(cell, hard)
        return [net.fresh("pin", (hard,), cell) for _ in range(count)]

    def _mux(self, test: int, a: Bits, b: Bits) -> Bits:
        return [self.network.mux(test, x, y) for x, y in zip(a, b, strict=True)]

    def _select(self, index: Bits, level: list[Bits]) -> Bits:
        for test in index:
            pairs = [level[place : place + 2] for place in range(0, len(level), 2)]
            level = [self._mux(test, pair[-1], pair[0]) for pair in pairs]
        return level[0]

    def _add(self, a: Bits, b: Bits, subtract: int) -> Bits:
        net, carry, result = self.network, subtract, []
        chained = len(a) >= self._family.shortest_chain
        for x, y in zip(a, b, strict=True):
            y ^= subtract
            odd = net.differ(x, y)
            if not chained or (carry < 2 and carry in (x, y)):
                result.append(net.differ(odd, carry))
                carry = carry if carry in (x, y) else net.mux(odd, carry, x)
            else:
                result.append(net.fresh("sum", (x, y, carry, odd)))
                carry = x if x == y and x < 2 else net.fresh("carry", (x, y, carry, odd))
        return result

    def _compare(self, cell: Cell) -> int:
        net, (left, right) = self.network, cell.args
        mixed = left.signed != right.signed
        count = max(arg.bits + (mixed and not arg.signed) for arg in cell.args)
        if cell.op == "eq":
            same = [
                net.differ(x, y) ^ 1 for x, y in zip(self._wide(left, count), self._wide(right, count), strict=True)
            ]
            constant = "const" in (left.op, right.op)
            return net.all(same, self._family.lut_inputs if constant else max(2, self._family.lut_inputs // 2))
        return self._add(self._wide(left, count + 1), self._wide(right, count + 1), 1)[-1]

    def _register_inputs(self, cell: Cell) -> list[tuple[int, ...]]:
        enable = self._bits[cell.args[1]][0] if len(cell.args) > 1 else 1
        return [(bit, enable, int("reset" in cell.attrs)) for bit in self._wide(cell.args[0], cell.bits)]

    def _register(self, cell: Cell) -> Bits:
        net = self.network
        if any(arg not in self._bits for arg in cell.args):
            self._loops.append((cell, [net.fresh("ff") for _ in range(cell.bits)]))
            return self._loops[-1][1]
        inputs = self._register_inputs(cell)
        if cell.attrs.get("reset"):
            return [net.fresh("ff", args) for args in inputs]
        return [args[0] if args[0] < 2 and args[0] + args[2] < 2 else net.shared("ff", *args) for args in inputs]

    def _rom(self, cell: Cell, hard: int) -> Bits:
        """A column that is constant, or the same as another, needs no logic of its own."""
        columns = [tuple(value >> place & 1 for value in cell.attrs["table"]) for place in range(cell.bits)]
        pins = {
            column: column[0] if len(set(column)) == 1 else self.network.fresh("pin", (hard,), cell)
            for column in dict.fromkeys(columns)
        }
        return [pins[column] for column in columns]
