"""Checks a condition such as `cost.bram <= 80%` against a result's JSON."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any

from archsim.errors import ArchsimError, Location, suggest
from archsim.frozen import record
from archsim.results.figures.figure import Document
from archsim.results.figures.registry import FIGURES, SECTIONS, figure_at
from archsim.syntax.document import brief
from archsim.syntax.expressions import COMPARISONS, ExpressionError, Term, parse_expression
from archsim.syntax.units import Dimension, Quantity
from archsim.syntax.values import Value, evaluate, literal, show, truth

_PROMISED = [figure for figure in FIGURES if figure.promised]
# The keys that every full run has, by section. A result may hold more, and those can be required too.
PROMISED = {one.section: [each.key for each in _PROMISED if each.section == one.section] for one in _PROMISED}


BASELINE = "baseline."  # before a figure's path: that figure with nothing varied


@record
class RequirementCheck:
    text: str
    holds: bool | None  # None if the result lacks a figure that the condition needs
    message: str


class _NotWorkedOut(Exception):
    """The named figure is unknown in this result."""


def figures_named(term: Term) -> list[str]:
    return [word for word in term.words() if "." in word and word[0].isalpha()]


def own_path(path: str) -> str:
    return path.removeprefix(BASELINE)


def baseline_paths(text: str) -> list[str]:
    return [own_path(path) for path in figures_named(parse_expression(text)) if path.startswith(BASELINE)]


def baseline_figures(text: str, where: Location, result: Document, partial: Collection[str]) -> dict[str, Any]:
    """Those that a condition names, by their own paths, if `result` is the baseline. None stands for unknown."""
    figures: dict[str, Any] = dict.fromkeys(baseline_paths(text))
    for path in figures:
        try:
            figures[path] = _FigureReader(result, partial).found(path)
        except _NotWorkedOut:
            continue
        except ExpressionError as error:
            raise ArchsimError(f"in '{brief(text)}': {error.message}", where, error.fix) from error
    return figures


def shortfall(text: str, result: Document) -> float:
    """How far a result is from meeting a condition, as a share of what is compared; 0 if it does, or cannot tell."""

    def missed_by(term: Term) -> float:
        if truth(evaluate(term, {})):
            return 0.0
        if term.op in ("and", "or"):
            return (sum if term.op == "and" else min)([missed_by(arg) for arg in term.args])
        sides = [evaluate(arg, {}) for arg in term.args] if term.op in COMPARISONS else []
        if len(sides) == 2 and isinstance(a := sides[0], Fraction) and isinstance(b := sides[1], Fraction) and a != b:
            return float(abs(a - b) / max(abs(a), abs(b)))
        return 1.0

    try:
        return missed_by(_FigureReader(result, SECTIONS).substitute(parse_expression(text)))
    except (_NotWorkedOut, ExpressionError):
        return 0.0


def check_requirement(text: str, where: Location, result: Document, partial: Collection[str] = ()) -> RequirementCheck:
    """A figure that does not exist is an error, unless its section is `partial`: not run, or cut short by a failure."""
    try:
        holds, reason = _evaluate(text, _FigureReader(result, partial))
    except ExpressionError as error:
        raise ArchsimError(f"in '{brief(text)}': {error.message}", where, error.fix) from error
    outcome = {True: "holds", False: "does not hold", None: "was not checked"}[holds]
    return RequirementCheck(text, holds, f"{text} {outcome}: {reason}")


def reason_for(text: str, result: Document) -> str:
    """The figures that one of a finished result's requirements rests on, or the one that it lacks."""
    try:
        return _evaluate(text, _FigureReader(result, SECTIONS))[1]
    except ExpressionError as error:  # the saved file was edited
        return error.message


def _evaluate(text: str, reader: _FigureReader) -> tuple[bool | None, str]:
    try:
        return truth(evaluate(reader.substitute(parse_expression(text)), {})), "; ".join(reader.seen.values())
    except _NotWorkedOut as missing:
        return None, f"{missing} was not worked out"


class _FigureReader:
    """Puts a result's figures into an expression, as plain numbers in seconds, hertz and bytes."""

    def __init__(self, result: Document, partial: Collection[str]) -> None:
        self.result, self.partial = result, partial
        self.scope = {name: literal(str(value)) for name, value in result["params"].items()}
        self.seen: dict[str, str] = {}
        self.per_quantity = 1  # of the figures in the comparison at hand

    def substitute(self, term: Term, compared: str | None = None) -> Term:
        """`compared` is the figure on the other side of the comparison that `term` is in."""
        if term.op in COMPARISONS:
            compared = next((str(arg.value) for arg in term.args if arg.op == "word" and figures_named(arg)), None)
            compared = compared and own_path(compared)
            if units := [figure_at(own_path(path)).unit for path in figures_named(term)]:
                self.per_quantity = max(unit.per_quantity for unit in units)
        if term.op == "*" and any(path.startswith(BASELINE) for path in figures_named(term)):
            compared = None  # 90% * baseline.cost.lut is a share of the baseline, and not of the device
        if term.args:
            return Term(term.op, tuple(self.substitute(arg, compared) for arg in term.args))
        value = self.figure(str(term.value)) if figures_named(term) else evaluate(term, self.scope)
        if isinstance(value, Quantity):
            value = self.plain(value, compared)
        return Term("number", value=value) if isinstance(value, Fraction) else Term("word", value=show(value))

    def plain(self, quantity: Quantity, compared: str | None) -> Fraction:
        if quantity.dimension is Dimension.PERCENT:
            return quantity.amount / 100 * (self.whole(compared) if compared else 1)
        dimension = figure_at(compared).unit.dimension if compared else None
        if dimension and dimension is not quantity.dimension:
            raise ExpressionError(f"{compared} cannot be compared with {quantity}", f"use {dimension.value}")
        return quantity.amount * (self.per_quantity if quantity.dimension is Dimension.BANDWIDTH else 1)

    def whole(self, path: str) -> Fraction:
        """What 100% of a figure is."""
        figure = figure_at(path)
        if figure.whole:
            name = ".".join(path.split(".")[1:-1])
            whole = self.figure(figure.whole.replace("*", name), optional=figure.section == "cost")
            assert isinstance(whole, Fraction)
            return whole
        if figure.section == "cost" or figure.unit.dimension:
            raise ExpressionError(f"{path} is not a share of anything", "compare it with a number")
        return Fraction(1)

    def figure(self, path: str, *, optional: bool = False) -> Value:
        if not path.startswith(BASELINE):
            found = self.found(path, optional=optional)
        elif (found := self.result.get("baseline", {}).get(own_path(path))) is None:
            raise _NotWorkedOut(path)
        self.seen[path] = f"{path} is {found:,.6g}" if isinstance(found, float) else f"{path} is {found}"
        return literal(str(found)) if isinstance(found, bool | str) else Fraction(str(found))

    def found(self, path: str, *, optional: bool = False) -> Any:
        found: Any = self.result
        keys, depth = path.split("."), 0
        while depth < len(keys):
            # The name of a probe, or of a sub-graph's block, has dots of its own.
            names = (".".join(keys[depth:end]) for end in range(len(keys), depth, -1))
            if isinstance(found, Mapping) and (name := next((name for name in names if name in found), None)):
                found, depth = found[name], depth + name.count(".") + 1
                continue
            key = keys[depth]
            usual = PROMISED.get(keys[0], ()) if depth == len(keys) - 1 else ()
            known = usual if depth else {*PROMISED, *self.partial}
            choices = [*known, *(found if isinstance(found, Mapping) else ())]
            misspelt = difflib.get_close_matches(key, choices, cutoff=0.8)
            if optional or key in known or (depth and not found) or (keys[0] in self.partial and not misspelt):
                raise _NotWorkedOut(path)
            longer = [choice for choice in choices if choice.startswith(f"{key}.")]
            fix = suggest("", longer) if longer else suggest(key, choices)
            raise ExpressionError(f"the result has no '{'.'.join(keys[: depth + 1])}'", fix)
        if found is None:
            raise _NotWorkedOut(path)
        if isinstance(found, Mapping | list):
            inner = suggest("", [f"{path}.{key}" for key in found]) if isinstance(found, Mapping) else "name one figure"
            raise ExpressionError(f"{path} is not one figure", inner)
        return found
