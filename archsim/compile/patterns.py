"""Pixels per clock, and the steps on which a resized stream has a token."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from archsim.design.model import Design
from archsim.errors import ArchsimError
from archsim.hw.components import PeriodicPattern
from archsim.integers import ceil_div
from archsim.ir.graph import Grid, Node
from archsim.ir.ops import Axis

Pattern = tuple[PeriodicPattern, PeriodicPattern]  # across, down


def _comb(start: int, stop: int, step: int, phase: int, period: int, end: bool = False) -> PeriodicPattern:
    return (
        PeriodicPattern(start, stop)
        if step >= period
        else PeriodicPattern(start, stop, step, phase % period, period, end)
    )


def _is_plain(axis: Axis, size: int) -> bool:
    return axis.step == axis.divisor and axis.offset < axis.divisor and size == axis.last + 1


@dataclass(frozen=True)
class Tiling:
    """How a reduction's tiles lie across the lanes."""

    steps: int  # across one tile
    group: int  # lanes of one step that are in one tile
    covered: int  # pixels of a line that are in any tile


class Lanes:
    """The pixels per clock of each picture size."""

    def __init__(self, design: Design, nodes: Iterable[Node]) -> None:
        self._design = design
        self._full = design.pixels_per_clock
        self._of: dict[Grid | None, int] = {}
        for node in nodes:
            if node.grid and node.op in ("input", "reduce", "pick", "hold", "interleave"):
                lanes = self._wanted(node) if self._full > 1 and node.grid.width > 1 else 1
                if self._of.setdefault(node.grid, lanes) != lanes:
                    raise self._refusal(node, f"its {node.grid} picture would come at two rates")

    def __call__(self, grid: Grid | None) -> int:
        return self._of.get(grid, self._full)

    def columns(self, grid: Grid | None) -> int:
        assert grid
        return ceil_div(grid.width, self(grid))

    def _refusal(self, node: Node, reason: str) -> ArchsimError:
        message = f"block '{node.block}' cannot run at {self._full} pixels a clock: {reason}"
        return ArchsimError(message, self._design.instances[node.block].where, "set pixels_per_clock to 1")

    def _wanted(self, node: Node) -> int:
        if node.op == "input":
            return self._full
        assert node.grid
        given = self(node.args[0].grid)
        if node.op == "reduce":
            return given // self.tiling(node).group
        if node.attrs.get("axis") == "rows" or (
            node.op != "interleave" and _is_plain(node.attrs["across"], node.grid.width)
        ):
            return given
        if node.op == "hold":
            axis, lanes = node.attrs["across"], self(node.grid)
            whole_steps = axis.divisor % lanes == 0 and given == 1
            shared_steps = given * axis.divisor == lanes and (axis.last + 1) * axis.divisor >= node.grid.width
            if axis.last == 0 or ((axis.step, axis.offset) == (1, 0) and (whole_steps or shared_steps)):
                return lanes
        raise self._refusal(node, "it crops or scales across the line")

    def tiling(self, node: Node) -> Tiling:
        source, tile = node.args[0].grid, node.attrs["columns"]
        assert source and node.grid
        lanes = self(source)
        if tile % lanes and lanes % tile and node.grid.width > 1:
            raise self._refusal(node, f"its tiles are {tile} wide")
        return Tiling(ceil_div(tile, lanes), min(tile, lanes), min(source.width, node.grid.width * tile))

    def whole(self, grid: Grid | None) -> Pattern:
        assert grid
        return PeriodicPattern(0, self.columns(grid)), PeriodicPattern(0, grid.height)

    def produced(self, node: Node) -> Pattern:
        """The steps of its argument on which a `reduce` or `pick` has a value."""
        source = node.args[0].grid
        assert source and node.grid
        if node.op == "reduce":
            steps, rows = self.tiling(node).steps, node.attrs["rows"]
            across = _comb(0, min(self.columns(source), self.columns(node.grid) * steps), 1, 1, steps, True)
            return across, _comb(0, min(source.height, node.grid.height * rows), 1, 1, rows, True)
        across, down = (
            _comb(
                int(axis.index(0)),
                int(axis.index(size - 1)) + 1,
                axis.divisor,
                axis.divisor - 1 - axis.offset,
                axis.step,
            )
            for axis, size in ((node.attrs["across"], node.grid.width), (node.attrs["down"], node.grid.height))
        )
        return (across if self(source) == 1 else self.whole(source)[0]), down

    def consumed(self, node: Node, argument: int = 0) -> Pattern:
        """The steps of its own on which a node takes a token of that argument."""
        assert node.grid
        across, down = self.whole(node.grid)
        if node.op == "interleave":
            turn = _comb(
                argument, (down if node.attrs["axis"] == "rows" else across).stop, 1, -argument, len(node.args)
            )
            return (across, turn) if node.attrs["axis"] == "rows" else (turn, down)
        if node.op != "hold":
            return across, down
        axis, lanes = node.attrs["across"], self(node.grid)
        if lanes > 1:
            axis = Axis(1, 0, ceil_div(axis.divisor, lanes * axis.step), self.columns(node.args[0].grid) - 1)
        return _held(axis, across.stop), _held(node.attrs["down"], down.stop)


def _held(axis: Axis, size: int) -> PeriodicPattern:
    if axis.last == 0:
        return PeriodicPattern(0, 1)
    stop = -((axis.offset - (axis.last + 1) * axis.divisor) // axis.step)
    return _comb(0, min(size, stop), axis.step, axis.offset, axis.divisor)
