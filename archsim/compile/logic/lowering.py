"""Turns an island's nodes into cells, one for each lane, aligned in steps but not yet pipelined.

Three more kinds of cell exist until `registers.py` replaces them:

    position(enable; first, columns, steps)          a count of steps from `first`, as a row above a column
    step(value, enable; length)                      the value `length` enabled steps earlier
    accumulate(value, enable, first; kind, length)   `value` if `first`, else its sum, min or max with, or for `keep`
                                                     just, the cell's own value `length` enabled steps earlier
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from archsim.compile.align import Lags
from archsim.compile.builder import Builder, Range, span
from archsim.compile.crossings import Crossings
from archsim.compile.logic.counters import Counters
from archsim.compile.logic.windows import Windows
from archsim.compile.operators import choices, sums
from archsim.compile.operators.pointwise import Operators
from archsim.compile.partition import Part
from archsim.compile.patterns import Lanes
from archsim.hw.cells import Cell, Field, Logic, Write
from archsim.hw.components import PeriodicPattern, Port
from archsim.ir.graph import Node
from archsim.platform.devices import Family


@dataclass(frozen=True)
class Layout:
    """A token: for each lane, fields of these widths from the lowest bit up, padded to `pixel_bits`."""

    widths: tuple[int, ...]
    lanes: int
    pixel_bits: int

    @property
    def bits(self) -> int:
        return self.lanes * self.pixel_bits

    def offset(self, lane: int, index: int) -> int:
        return lane * self.pixel_bits + sum(self.widths[:index])


@dataclass(frozen=True)
class Socket:
    """A port, and the nodes that its tokens carry."""

    port: Port
    nodes: tuple[Node, ...]
    layout: Layout


@dataclass(frozen=True)
class Setting:
    """What all islands of a design share."""

    crossings: Crossings
    lanes: Lanes
    family: Family
    margins: Mapping[Node, tuple[int, ...]]
    users: Counter[Node]


class Lowering:
    def __init__(
        self, setting: Setting, part: Part, lags: Lags, reads: Sequence[Socket], writes: Sequence[Socket]
    ) -> None:
        self._setting, self._part, self._lags, self._reads, self._writes = setting, part, lags, reads, writes
        self._width = setting.lanes(part.grid)
        self._build = Builder()
        ports = [socket.port for socket in (*reads, *writes)]
        self.drain = max(port.lag for port in ports)
        self._counters = Counters(self._build, lags.columns, part.grid.height, self.drain, ports)
        self._windows = Windows(self._counters, lags, setting.margins)
        self._own = dict.fromkeys(part.members)
        self._operators = Operators(self._build, setting.family, part.members, self._merges)
        self._made: dict[tuple[Node, int], list[Cell]] = {}

    def _merges(self, arg: Node, node: Node) -> bool:
        return arg in self._own and self._setting.users[arg] == 1 and self._lags.of[arg] == self._lags.of[node]

    def logic(self) -> Logic:
        self._take_in()
        streams = {tap.args[0] for tap in self._lags.taps}
        for node in self._lags.order:
            lag = self._lags.of[node]
            wanted = node in self._own or (node.op == "tap" and node in streams)
            if (
                wanted
                and (node, lag) not in self._made
                and node.op != "export"
                and node not in self._operators.absorbed
            ):
                self._made[node, lag] = self._compute(node, lag)
        moves, writes = self._counters.moves, []
        for socket, move in zip(self._writes, moves[len(self._reads) :], strict=True):
            layout, fields = socket.layout, []
            for index, node in enumerate(socket.nodes):
                self._build.block = node.block
                cells = self._value(node, socket.port.lag)
                fields += [Field(cells[i], layout.offset(i, index), layout.widths[index]) for i in range(layout.lanes)]
            writes.append(Write(move, move, tuple(fields)))
        self._counters.finish()
        pops = tuple(moves[: len(self._reads)])
        return Logic(tuple(self._build.cells), pops, tuple(writes), self._windows.line_memories())

    def _value(self, node: Node, lag: int) -> list[Cell]:
        if (node, lag) not in self._made:
            if node in self._setting.crossings.local:
                for part in self._setting.crossings.graph.reachable([node]):
                    if (part, lag) not in self._made:
                        self._made[part, lag] = self._compute(part, lag)
            elif node.op == "tap":
                self._made[node, lag] = self._compute(node, lag)
            else:
                own = self._lags.of[node]
                self._made[node, lag] = [self._windows.delayed(cell, lag - own, node) for cell in self._made[node, own]]
        return self._made[node, lag]

    def _compute(self, node: Node, lag: int) -> list[Cell]:
        build, counters = self._build, self._counters
        block, build.block = build.block, node.block
        match node.op:
            case "tap":
                own = self._lags.of[node.args[0]]
                cells = self._windows.tap(node, self._value(node.args[0], own), own, lag)
            case "x":
                shift = self._width.bit_length() - 1
                lanes = [build.join(counters.position(lag)[0], build.const(lane), shift) for lane in range(self._width)]
                cells = [build.fit(cell, (0, node.hi)) for cell in lanes]
            case "y":
                cells = [counters.position(lag)[1]] * self._width
            case "age":
                cells = [counters.age(node.hi)] * self._width
            case "field":
                cells = [counters.field(self._setting.crossings.graph.first_field)] * self._width
            case "reduce":
                cells = self._reduce(node, lag)
            case "blackbox":
                cells = self._black_box(node, lag)
            case _:
                lanes_in_use = self._setting.lanes(node.grid) if node.grid else self._width
                cells = [self._lane(node, lag, lane) for lane in range(lanes_in_use)]
        build.block = block
        return cells

    def _lane(self, node: Node, lag: int, lane: int) -> Cell:
        return self._operators.build(node, lambda arg: self._value(arg, lag)[lane])

    def _take_in(self) -> None:
        build = self._build
        for index, socket in enumerate(self._reads):
            port, layout = socket.port, socket.layout
            for place, node in enumerate(socket.nodes):
                build.block = self._part.imports.get(node, node.block)
                bounds = (node.lo, node.hi)
                cells = [
                    build.make("read", (), bounds, port=index, offset=layout.offset(i, place))
                    for i in range(layout.lanes)
                ]
                if node in self._own and node.op == "hold":
                    cells = self._hold(node, cells, port)
                elif (node, port.lag) in self._made:  # a later turn of an interleave
                    earlier = self._made[node, port.lag]
                    turn = self._counters.due[index]
                    cells = [build.mux(turn, new, old) for new, old in zip(cells, earlier, strict=True)]
                self._made[node, port.lag] = cells

    def _accumulate(self, kind: str, value: Cell, when: Cell, first: Cell, length: int, bounds: Range) -> Cell:
        if span(first) == (1, 1):
            return value
        enable = self._build.all(self._counters.step, when)
        return self._build.make("accumulate", [value, enable, first], bounds, kind=kind, length=length)

    def _hold(self, node: Node, cells: list[Cell], port: Port) -> list[Cell]:
        build, counters = self._build, self._counters
        across, down = counters.within(port.across, port.lag, False), counters.within(port.down, port.lag, True)
        active, count = counters.active(port.lag), len(port.across.positions)
        if count > 1:
            cells = [
                self._accumulate("keep", cell, build.all(active, across), down, count, span(cell)) for cell in cells
            ]
        new = across if count > 1 else build.all(across, down)
        cells = [self._accumulate("keep", cell, active, new, 1, span(cell)) for cell in cells]
        return [cells[min(int(node.attrs["across"].index(lane)), len(cells) - 1)] for lane in range(self._width)]

    def _reduce(self, node: Node, lag: int) -> list[Cell]:
        """Across the lanes, then along the tile's row, then down through a row of totals."""
        build, counters, lanes = self._build, self._counters, self._setting.lanes
        kind, source, tiling = node.attrs["kind"], node.args[0], lanes.tiling(node)
        across, down = lanes.produced(node)
        starts = [counters.within(replace(c, phase=0, includes_last=False), lag, c is down) for c in (across, down)]
        ends = build.all(counters.active(lag), counters.within(across, lag, False))
        neutral = build.const({"sum": 0, "min": source.hi, "max": source.lo}[kind])
        values = list(self._value(source, lag))
        for lane in range(tiling.covered % self._width or self._width, self._width):
            beyond = counters.within(PeriodicPattern(across.stop - 1, across.stop), lag, False)
            values[lane] = build.mux(beyond, neutral, values[lane])
        results = []
        for lane in range(lanes(node.grid)):
            group = values[lane * tiling.group : (lane + 1) * tiling.group]
            if kind == "sum":
                value = sums.weighted_sum(build, self._setting.family, [(cell, 1) for cell in group])
            else:
                value = choices.extreme(build, group, kind == "max")
            bounds = span(value)
            for count, when, first, length in (
                (tiling.steps, counters.active(lag), starts[0], 1),
                (node.attrs["rows"], ends, starts[1], len(across.positions)),
            ):
                if kind == "sum":
                    bounds = (min(bounds[0], bounds[0] * count), max(bounds[1], bounds[1] * count))
                if count > 1:
                    value = self._accumulate(kind, value, when, first, length, bounds)
            results.append(build.fit(value, (node.lo, node.hi)))
        return results

    def _black_box(self, node: Node, lag: int) -> list[Cell]:
        build = self._build
        inputs = [cell for arg in node.args for cell in self._value(arg, lag - self._lags.reach(node))]
        attrs = {"name": node.block, "latency": node.attrs["latency"], "cost": dict(node.attrs["cost"])}
        box = build.fresh("blackbox", [self._counters.step, *inputs], (0, (1 << node.bits * self._width) - 1), **attrs)
        return [build.bits(box, lane * node.bits, node.bits) for lane in range(self._width)]
