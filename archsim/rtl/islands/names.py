"""Names an island's wires after what they hold: the variable in the block's Python, or the wire that they delay."""

from __future__ import annotations

import ast
import linecache
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache

from archsim.hw import cell_ops as c
from archsim.hw.cells import CONTROL, Cell
from archsim.hw.components import Island
from archsim.ir.graph import Node
from archsim.ir.primitives import Input, Tap
from archsim.rtl.islands.pins import host_wire, register_wire
from archsim.rtl.naming import KEYWORDS
from archsim.rtl.text import identifier

_LONGEST_STEM = 60  # of a name that is built on another
_STROBE = "valid"  # the role of a register that carries a control signal down the pipeline


def wire_names(island: Island, pins: Iterable[str]) -> dict[Cell, str]:
    """Of the cells that are more than wiring, in their order."""
    cells = [cell for cell in island.logic.cells if isinstance(cell.op, c.Circuit)]
    namer = _Namer(island, {*pins, *KEYWORDS})
    for cell in sorted(cells, key=_is_delay):  # a loop can put a delay before what it delays
        namer.add(cell)
    return {cell: namer.names[cell] for cell in cells}


def _is_delay(cell: Cell) -> bool:
    return isinstance(cell.op, c.FlipFlops) and cell.role in ("", _STROBE)


class _Namer:
    def __init__(self, island: Island, taken: set[str]) -> None:
        self.names: dict[Cell, str] = {}
        self._island, self._taken, self._uses = island, taken, Counter[str]()
        self._delays: dict[Cell, tuple[str, int, int]] = {}  # of what, by how many steps, and then how many clocks
        self._purposes = dict(_purposes(island))

    def add(self, cell: Cell) -> None:
        name = stem = self._stem(cell)
        while name in self._taken:
            self._uses[stem] += 1
            name = f"{stem}_{self._uses[stem] + 1}"
        self._taken.add(name)
        self.names[cell] = name

    def _stem(self, cell: Cell) -> str:
        block, op = "ctl" if cell.block == CONTROL else identifier(cell.block or "cell"), cell.op
        if _is_delay(cell):
            return self._delay(cell) or "_".join(filter(None, (block, _meaning(cell.origin), op.word)))
        if cell.role and isinstance(op, c.FlipFlops) and cell.args[0].op.arguments == 0:
            return f"{self._name_of(cell.args[0]) or block}_{cell.role}"
        if purpose := cell.role or self._purposes.get(cell):
            return f"{block}_{purpose}"
        if isinstance(op, c.EqualComparator | c.LessComparator) and cell.args[1].is_const:
            source, limit = self._name_of(cell.args[0]), str(cell.args[1].lo).replace("-", "minus")
            if source and len(source) <= _LONGEST_STEM:
                return f"{source}_{'is' if isinstance(op, c.EqualComparator) else 'below'}_{limit}"
        if isinstance(op, c.Inverter) and (source := self._name_of(cell.args[0])) and len(source) <= _LONGEST_STEM:
            return f"not_{source}"
        meaning = "" if cell.block == CONTROL or isinstance(op, c.LineMemory) else _meaning(cell.origin)
        return "_".join(filter(None, (block, meaning if meaning != block else "", op.word)))

    def _delay(self, cell: Cell) -> str | None:
        source = _behind_wiring(cell.args[0])
        base, steps, clocks = self._delays.get(source) or (self._name_of(source), 0, 0)
        if base is None:
            return None
        steps, clocks = (steps + 1, 0) if len(cell.args) > 1 else (steps, clocks + 1)
        self._delays[cell] = base, steps, clocks
        return base + f"_step{steps}" * bool(steps) + f"_d{clocks}" * bool(clocks)

    def _name_of(self, cell: Cell) -> str | None:
        """None if it has none yet."""
        source = _behind_wiring(cell)
        if isinstance(op := source.op, c.PortData):
            field = source.origin.op.component if source.origin and isinstance(source.origin.op, Input) else "data"
            return f"{identifier(self._island.reads[op.port].fifo)}_{field}"
        if isinstance(op, c.Setting):
            return register_wire(op.name)
        return host_wire(op.table, op.signal) if isinstance(op, c.HostPin) else self.names.get(source)


def _behind_wiring(cell: Cell) -> Cell:
    while isinstance(cell.op, c.Rewiring):
        cell = next((arg for arg in cell.args if not arg.is_const), cell.args[0])
    return cell


def _purposes(island: Island) -> Iterator[tuple[Cell, str]]:
    """Of the control logic that drives a counter or a port."""
    logic = island.logic
    for cell in logic.cells:
        if isinstance(cell.op, c.FlipFlops) and not _is_delay(cell):
            yield from zip(cell.args, (f"{cell.role}_next", f"{cell.role}_enable"), strict=False)
    yield from ((pop, f"pops_{identifier(port.fifo)}") for pop, port in zip(logic.pops, island.reads, strict=True))
    for write, port in zip(logic.writes, island.writes, strict=True):
        yield write.claim, f"claims_{identifier(port.fifo)}"


def _meaning(node: Node | None) -> str:
    if node and isinstance(tap := node.op, Tap):  # the taps of one row share their cells
        return "window_row" + (f"_{'up' if tap.dy < 0 else 'down'}{abs(tap.dy)}" if tap.dy else "")
    if node is None or node.where is None:
        return ""
    name = _variables("".join(linecache.getlines(node.where.file))).get(node.where.line or 0, "")
    return re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:_LONGEST_STEM]


@lru_cache(maxsize=64)
def _variables(source: str) -> dict[int, str]:
    """For each line of a Python file: the variable that its statement assigns to, or else its function."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # it has been edited since it ran
        return {}
    names: dict[int, str] = {}
    for node in ast.walk(tree):  # outer statements come first
        if isinstance(node, ast.FunctionDef):
            name = node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            name = "_".join(each.id for each in ast.walk(target) if isinstance(each, ast.Name))
        else:
            continue
        names.update(dict.fromkeys(range(node.lineno, (node.end_lineno or node.lineno) + 1), name))
    return names
