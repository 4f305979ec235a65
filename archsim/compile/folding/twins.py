"""Builds equal circuits once, such as those of three colour components, and runs their values through it in turn.

Twins have the same operator and width, and none depends on another. What merges is chosen by price.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from operator import or_

from archsim.compile.folding.prices import price, prices_of
from archsim.compile.logic.stepped import InTurn, OfTurn, Recurrence
from archsim.compile.pipeline.stages import dependencies_of
from archsim.hw.cell_ops import CellOp, Combinational, FlipFlops, Rewiring
from archsim.hw.cells import Cell, Logic, fan_in_cone, range_of_all
from archsim.integers import ceil_div
from archsim.platform.devices import Family

_LEVELS_MATCHED = (2, 4, 8, 16)
Twins = tuple[Cell, ...]  # the same cell of each circuit, in the order of their turns


def merge_twins(logic: Logic, step: Cell, interval: int, family: Family) -> dict[Cell, int]:
    """Changes the cells of `logic`, which is not pipelined yet. Gives the number of turns that each new cell takes."""
    merger = _Merger(logic, step, family)
    for alike in merger.alike():
        free = merger.independent(alike)
        circuits = ceil_div(len(free), interval)
        for index in range(circuits):
            merger.merge_if_it_pays(tuple(free[index * len(free) // circuits : (index + 1) * len(free) // circuits]))
    merger.finish()
    return merger.turns


def _arguments(twins: Twins) -> list[Twins]:
    return list(zip(*(cell.args for cell in twins), strict=True))


def _without_repeats(cone: Sequence[Twins]) -> list[Twins]:
    """A cell may have different twins for different users, but can merge with only one set of them."""
    taken: set[Cell] = set()
    kept = []
    for twins in cone:
        if taken.isdisjoint(twins):
            kept.append(twins)
            taken.update(twins)
    return kept


class _Merger:
    def __init__(self, logic: Logic, step: Cell, family: Family) -> None:
        self._logic, self._step, self._family, self._prices = logic, step, family, prices_of(family)
        cells = fan_in_cone(logic.outputs)
        self._steady, _, _, control = dependencies_of(logic, cells)
        self._kind = _kinds(cells, self._steady | control)
        self._behind: dict[Cell, int] = {}  # a bit for the cell, and for each that it depends on
        for cell in cells:
            self._behind[cell] = reduce(or_, (self._behind[arg] for arg in _depends_on(cell)), 1 << cell.id)
        self._tried: set[Twins] = set()
        self._users = Counter(arg for cell in cells for arg in cell.args)
        self._merged: dict[Twins, Cell] = {}
        self._muxed: dict[Twins, Cell] = {}
        self._taken: set[Cell] = set()
        self.turns: dict[Cell, int] = {}

    def alike(self) -> Iterator[list[Cell]]:
        """Groups of operators whose input cones match for some levels. The deepest matches come first, and of those
        the groups nearest the outputs."""
        shape, by_depth = self._kind, []
        for levels in range(1, max(_LEVELS_MATCHED) + 1):
            numbers: dict[object, int] = {}
            made_from = {cell: (kind, *(shape.get(a, -a.bits) for a in cell.args)) for cell, kind in self._kind.items()}
            shape = {cell: numbers.setdefault(key, len(numbers)) for cell, key in made_from.items()}
            by_depth += [shape] * (levels in _LEVELS_MATCHED)
        for shape in reversed(by_depth):
            groups: dict[int, list[Cell]] = {}
            for cell, number in shape.items():
                if not isinstance(cell.op, Rewiring):
                    groups.setdefault(number, []).append(cell)
            yield from sorted((group for group in groups.values() if group[1:]), key=lambda group: -group[0].id)

    def independent(self, cells: Iterable[Cell]) -> list[Cell]:
        """Those that are still free, and that depend on none before them. `cells` has arguments first."""
        chosen, mask = [], 0
        for cell in cells:
            if cell not in self._taken and not self._behind[cell] & mask:
                chosen.append(cell)
                mask |= 1 << cell.id
        return chosen

    def _can_merge(self, twins: Twins) -> bool:
        kind = self._kind.get(twins[0])
        are_alike = kind is not None and all(self._kind.get(cell) == kind for cell in twins)
        return are_alike and len(self.independent(sorted(twins, key=lambda cell: cell.id))) == len(twins) > 1

    def _makes_a_loop(self, new: Sequence[Twins]) -> bool:
        """As when one circuit's input is made from another's output."""
        leader = {cell: twins[0] for twins in (*self._merged, *new) for cell in twins}
        order: TopologicalSorter[Cell] = TopologicalSorter()
        for cell in self._behind:
            order.add(leader.get(cell, cell), *(leader.get(arg, arg) for arg in _depends_on(cell)))
        try:
            order.prepare()
        except CycleError:
            return True
        return False

    def _cone(self, root: Twins, within: Mapping[Twins, object] | None = None) -> list[Twins]:
        """The twins that `root` is made from, arguments first."""
        found, pending = {root: None}, [root]
        while pending:
            for twins in _arguments(pending.pop()):
                if twins not in found and self._can_merge(twins) and (within is None or twins in within):
                    found[twins] = None
                    pending.append(twins)
        return sorted(found, key=lambda twins: twins[0].id)

    def _price_of_input_mux(self, twins: Twins) -> float:
        """A multiplexer, and registers in which the values wait for their turns."""
        if twins in self._merged or twins in self._muxed or (len(set(twins)) == 1 and twins[0] in self._steady):
            return 0.0
        waiting = 0.0 if self._steady.issuperset(twins) else self._prices.held
        return max(cell.bits for cell in twins) * ((len(set(twins)) - 1) * self._prices.mux + len(set(twins)) * waiting)

    def merge_if_it_pays(self, root: Twins) -> None:
        if root in self._tried or not self._can_merge(root):
            return
        self._tried.add(root)
        savings: dict[Twins, float] = {}  # of those that are cheaper to merge than to multiplex
        for twins in self._cone(root):
            saving, arguments = (len(twins) - 1) * price(twins[0], self._family), _arguments(twins)
            for each in arguments:  # all the users of a value share what it saves or costs
                saving += savings.get(each, -self._price_of_input_mux(each)) / self._users[each[0]]
            is_needed = not isinstance(twins[0].op, Rewiring) or any(
                a in savings or a in self._merged for a in arguments
            )
            if is_needed and saving > -self._price_of_input_mux(twins):
                savings[twins] = saving
        output_registers = len(root) * root[0].bits * self._prices.held
        if savings.get(root, 0.0) <= output_registers:
            return
        cone = _without_repeats(self._cone(root, savings))
        if not self._makes_a_loop(cone):
            for twins in cone:
                self._merged[twins] = self._new(twins, twins[0].op, [*map(self._operand, _arguments(twins))])
                self._taken.update(twins)

    def _operand(self, twins: Twins) -> Cell:
        if twins in self._merged:
            return self._merged[twins]
        if len(set(twins)) == 1:  # each user gets its own, as in most stages one register serves all the turns
            return twins[0] if twins[0] in self._steady else self._new(twins, InTurn(), [self._step, *twins])
        if twins not in self._muxed:
            self._muxed[twins] = self._new(twins, InTurn(), [self._step, *twins])
        return self._muxed[twins]

    def _new(self, twins: Twins, op: CellOp, args: Sequence[Cell]) -> Cell:
        cell = Cell(twins[0].id, op, tuple(args), *range_of_all(twins), twins[0].block)
        self.turns[cell] = len(twins)
        return cell

    def finish(self) -> None:
        """Each twin becomes its turn of the merged cell. All cells are then numbered again, arguments first."""
        if not self._merged:
            return
        for twins, merged in self._merged.items():
            for turn, cell in enumerate(() if isinstance(merged.op, Rewiring) else twins):
                cell.op, cell.args = OfTurn(turn), (merged,)
        order: TopologicalSorter[Cell] = TopologicalSorter()
        for cell in (*self._logic.cells, *self.turns):
            order.add(cell, *_depends_on(cell))
        for number, cell in enumerate(order.static_order()):
            cell.id = number


def _depends_on(cell: Cell) -> Sequence[Cell]:
    """Within one step."""
    return () if isinstance(cell.op, FlipFlops | Recurrence) else cell.args


def _kinds(cells: Sequence[Cell], fixed: set[Cell]) -> dict[Cell, int]:
    """For each cell that may merge, a number that it shares with those of the same operator and width.

    What follows a scan is left alone, as merging it with what comes before would lengthen the scan's loop.
    """
    kinds: dict[Cell, int] = {}
    numbers: dict[object, int] = {}
    after_a_scan: set[Cell] = set()
    for cell in cells:
        if isinstance(cell.op, Recurrence) or not after_a_scan.isdisjoint(_depends_on(cell)):
            after_a_scan.add(cell)
        elif isinstance(cell.op, Combinational | Rewiring) and cell not in fixed:
            kinds[cell] = numbers.setdefault((cell.op, cell.bits, cell.signed, len(cell.args)), len(numbers))
    return kinds
