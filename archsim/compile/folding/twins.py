"""Builds equal circuits once, such as those of three colour components, and runs their values through it in turn.

Twins have the same operators, at the same depth, and so none depends on another. What merges is chosen by price.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from graphlib import TopologicalSorter

from archsim.compile.folding.prices import price, prices_of
from archsim.compile.logic.stepped import InTurn, OfTurn, Recurrence
from archsim.compile.pipeline.stages import data_of, dependencies_of
from archsim.hw.cell_ops import CellOp, Combinational, FlipFlops, Rewiring
from archsim.hw.cells import Cell, Logic, fan_in_cone
from archsim.integers import ceil_div
from archsim.platform.devices import Family

Twins = tuple[Cell, ...]  # the same cell of each circuit, in the order of their turns


def merge_twins(logic: Logic, step: Cell, interval: int, family: Family) -> dict[Cell, int]:
    """Changes the cells of `logic`, which is not pipelined yet. Gives the number of turns that each new cell takes."""
    merger = _Merger(logic, step, family)
    for alike in merger.alike():
        free = [cell for cell in alike if cell not in merger.taken]
        circuits = ceil_div(len(free), interval)
        for index in range(circuits):
            merger.merge_if_it_pays(tuple(free[index * len(free) // circuits : (index + 1) * len(free) // circuits]))
    merger.finish()
    return merger.turns


def _arguments(twins: Twins) -> list[Twins]:
    return list(zip(*(cell.args for cell in twins), strict=True))


class _Merger:
    def __init__(self, logic: Logic, step: Cell, family: Family) -> None:
        self._logic, self._step, self._family, self._prices = logic, step, family, prices_of(family)
        cells = fan_in_cone(logic.outputs)
        self._steady, _, _, control = dependencies_of(logic, cells)
        self._depth, self._shape = _shapes(cells, self._steady | control)
        self._users = Counter(arg for cell in cells for arg in cell.args)
        self._merged: dict[Twins, Cell] = {}
        self._muxed: dict[Twins, Cell] = {}
        self.taken: set[Cell] = set()
        self.turns: dict[Cell, int] = {}

    def alike(self) -> Iterator[list[Cell]]:
        """Operators of one shape, the deepest first."""
        groups: dict[int, list[Cell]] = {}
        for cell, shape in self._shape.items():
            if not isinstance(cell.op, Rewiring):
                groups.setdefault(shape, []).append(cell)
        return iter(sorted(groups.values(), key=lambda group: -self._depth[group[0]]))

    def _can_merge(self, twins: Twins) -> bool:
        return twins[0] in self._shape and len(set(twins)) == len(twins) > 1 and self.taken.isdisjoint(twins)

    def _cone(self, root: Twins, within: Mapping[Twins, object] | None = None) -> list[Twins]:
        """The twins that `root` is made from, arguments first."""
        found, pending = {root: None}, [root]
        while pending:
            for twins in _arguments(pending.pop()):
                if twins not in found and self._can_merge(twins) and (within is None or twins in within):
                    found[twins] = None
                    pending.append(twins)
        return sorted(found, key=lambda twins: self._depth[twins[0]])

    def _price_of_a_way_in(self, twins: Twins) -> float:
        """A multiplexer, and registers in which the values wait for their turns."""
        if twins in self._merged or twins in self._muxed or (len(set(twins)) == 1 and twins[0] in self._steady):
            return 0.0
        waiting = 0.0 if self._steady.issuperset(twins) else self._prices.enable + self._prices.flip_flop / 2
        return twins[0].bits * ((len(set(twins)) - 1) * self._prices.mux + len(set(twins)) * waiting)

    def merge_if_it_pays(self, root: Twins) -> None:
        if not self._can_merge(root):
            return
        savings: dict[Twins, float] = {}  # of those that are cheaper to merge than to multiplex
        for twins in self._cone(root):
            saving, arguments = (len(twins) - 1) * price(twins[0], self._family), _arguments(twins)
            for each in arguments:  # all the users of a value share what it saves or costs
                saving += savings.get(each, -self._price_of_a_way_in(each)) / self._users[each[0]]
            is_needed = not isinstance(twins[0].op, Rewiring) or any(
                a in savings or a in self._merged for a in arguments
            )
            if is_needed and saving > -self._price_of_a_way_in(twins):
                savings[twins] = saving
        way_out = len(root) * root[0].bits * (self._prices.enable + self._prices.flip_flop / 2)
        if savings.get(root, 0.0) > way_out:
            for twins in self._cone(root, savings):
                if self._can_merge(twins):
                    self._merged[twins] = self._new(twins, twins[0].op, [*map(self._operand, _arguments(twins))])
                    self.taken.update(twins)

    def _operand(self, twins: Twins) -> Cell:
        if twins in self._merged:
            return self._merged[twins]
        if len(set(twins)) == 1:  # each user gets its own, as in most stages one register serves all the turns
            return twins[0] if twins[0] in self._steady else self._new(twins, InTurn(), [self._step, *twins])
        if twins not in self._muxed:
            self._muxed[twins] = self._new(twins, InTurn(), [self._step, *twins])
        return self._muxed[twins]

    def _new(self, twins: Twins, op: CellOp, args: Sequence[Cell]) -> Cell:
        first = twins[0]
        cell = Cell(first.id, op, tuple(args), first.lo, first.hi, first.block)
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
            order.add(cell, *(() if isinstance(cell.op, FlipFlops | Recurrence) else cell.args))
        for number, cell in enumerate(order.static_order()):
            cell.id = number


def _shapes(cells: Sequence[Cell], fixed: set[Cell]) -> tuple[dict[Cell, int], dict[Cell, int]]:
    """Each cell's depth; and for each that may merge, a number that it shares with its twins.

    What follows a scan is left alone, as merging it with what comes before would lengthen the scan's loop.
    """
    depth: dict[Cell, int] = {}
    shape: dict[Cell, int] = {}
    numbers: dict[object, int] = {}
    after_a_scan: set[Cell] = set()
    for cell in cells:
        args = () if isinstance(cell.op, FlipFlops | Recurrence) else data_of(cell)
        depth[cell] = 0 if cell in fixed else 1 + max((depth[arg] for arg in args), default=0)
        if isinstance(cell.op, Recurrence) or not after_a_scan.isdisjoint(args):
            after_a_scan.add(cell)
        elif isinstance(cell.op, Combinational | Rewiring) and cell not in fixed:
            made_from = tuple(shape.get(arg, arg.bounds) for arg in args)
            shape[cell] = numbers.setdefault((cell.op, cell.bounds, depth[cell], made_from), len(numbers))
    return depth, shape
