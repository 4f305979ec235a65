"""`--word-lengths`: an axis for each parameter that a block marks as a precision."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from archsim.commands.design_space import DesignSpace
from archsim.commands.point import DesignPoint, prepare
from archsim.design import Design, elaborate
from archsim.design.source import TOP_FIELDS, read_source
from archsim.digest import digest
from archsim.errors import ArchsimError, Location
from archsim.ir.graph import Graph
from archsim.sweeps.fingerprint import fingerprint
from archsim.sweeps.study import Study

_WIDTHS = range(33)  # that are tried
_DEFAULT = "null"  # as a setting: the block's own default
_WHERE = Location("--word-lengths")
Precision = tuple[str, str]  # a block, and one of its parameters


def with_word_lengths(study: Study) -> Study:
    """A key that is set or varied already is left as it is. The others are looked at with nothing varied."""
    grid = study.grid
    if len(grid.designs) > 1:
        raise ArchsimError("word lengths are those of one design, and the study has several", _WHERE, "keep one")
    first = grid.variant(grid.designs[0], {key: values[0] for key, values in grid.axes.items()})
    point = prepare(first.design, grid.settings, first.source)
    design, trial = point.design, _Trial(point)
    judged = _blocks_judged(design, trial.graph)
    axes, start, unjudged = {}, {}, []
    for key, precisions, own in trial.settings():
        if any(name in grid.settings or name in grid.axes for name in _spellings(key)):
            continue
        if judged.isdisjoint(block for block, _ in precisions):
            unjudged.append(key)
        elif len(values := trial.values(key, own)) > 1:
            axes[key], start[key] = values, own
    if not axes and not grid.axes:
        fix = "mark one with @block(precisions=...), or use --vary; `archsim list BLOCK` shows those of a stock block"
        raise ArchsimError(f"'{design.name}' has no word length to vary", _WHERE, fix)
    start |= {key: own for key, values in grid.axes.items() if (own := str(design.params.get(key))) in values}
    notes = [f"--word-lengths leaves alone what no quality figure would judge: {', '.join(unjudged)}"]
    wider = DesignSpace(grid.designs, grid.axes | axes, grid.settings, grid.source)
    return replace(study, grid=wider, start=start, notes=(*study.notes, *(notes if unjudged else ())))


def _spellings(key: str) -> list[str]:
    return [key, key.removeprefix("blocks."), f"blocks.{key}", f"params.{key}"]


def _precisions(design: Design) -> dict[Precision, Any]:
    return {
        (name, key): each.params.get(key, each.block.params[key].default)
        for name, each in design.instances.items()
        for key in each.block.marks.precisions
    }


def _blocks_judged(design: Design, graph: Graph) -> set[str]:
    """PSNR and SSIM see only the first output's luma, so a search would starve a block that works on anything else."""
    parts = next((graph.sinks[name].nodes for name in design.instances if name in graph.sinks), {})
    seen = [node for name, node in parts.items() if name == "y" or "y" not in parts or design.metrics]
    return {owner for node in graph.reachable(seen) if node.grid for owner in node.owners}


class _Trial:
    """Loads the design with one key changed."""

    def __init__(self, point: DesignPoint) -> None:
        self._point, self.graph = point, elaborate(point.design)

    def _loaded(self, key: str, value: int) -> Design | None:
        point = self._point
        try:
            return prepare(point.named, {**point.settings, key: value}, point.opened).design
        except ArchsimError:
            return None

    def settings(self) -> Iterator[tuple[str, list[Precision], str]]:
        """Each key, the precisions that it sets, and its value. Those that follow one parameter stay together."""
        design, own = self._point.design, _precisions(self._point.design)
        free = dict(own)
        for name, value in design.params.items():
            nearby = (value - 1, value + 1, value // 2, 2 * value) if type(value) is int else ()
            others = [_precisions(each) for other in nearby if (each := self._loaded(name, other))]
            if moved := [key for key in own if any(each.get(key, own[key]) != own[key] for each in others)]:
                free = {key: width for key, width in free.items() if key not in moved}
                yield name, moved, str(value)
        top = read_source(self._point.named).root.section("blocks").entries
        for (block, key), value in free.items():
            prefix = "" if block in top and block not in TOP_FIELDS else "blocks."
            yield f"{prefix}{block}.{key}", [(block, key)], _DEFAULT if value is None else str(value)

    def values(self, key: str, own: str) -> list[str]:
        """The widths that build, and that differ in what they build; the narrowest first."""
        by_hardware: dict[str, str] = {}
        for width in _WIDTHS:
            try:
                if design := self._loaded(key, width):
                    by_hardware.setdefault(_identity(elaborate(design)), str(width))
            except ArchsimError:
                continue
        return list((by_hardware | {_identity(self.graph): own}).values())


def _identity(graph: Graph) -> str:
    """Of what reaches an output. A width that narrows nothing may still leave an unused constant in the graph."""
    outputs = [node for sink in graph.sinks.values() for node in sink.nodes.values()]
    numbers = {node: number for number, node in enumerate(graph.reachable(outputs))}
    nodes = [(node.op, [numbers[graph.resolve(arg)] for arg in node.args], node.lo, node.hi) for node in numbers]
    return digest(fingerprint(nodes), [numbers[graph.resolve(node)] for node in outputs], graph.from_host)
