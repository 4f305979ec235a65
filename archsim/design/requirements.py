"""`require:` conditions, checked against a result's JSON."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from archsim.design.model import Design, Requirement
from archsim.errors import ArchsimError, Location, suggest
from archsim.syntax.document import Text, YamlNode, as_items, brief
from archsim.syntax.expressions import COMPARISONS, ExpressionError, Term, parse_expression
from archsim.syntax.units import Dimension, Quantity
from archsim.syntax.values import Scope, Value, evaluate, literal, show, truth

# Figures that every full run gives. A result may hold more, and those can be required too.
_FIGURES = {
    "quality": ("psnr_in", "psnr_out", "ssim_out", "nmse"),
    "timing": ("frames", "cycles_per_frame", "latency_s", "max_fps"),
    "memories": ("read_bytes_per_frame", "write_bytes_per_frame", "bus_busy", "row_hit_rate", "footprint_bytes"),
    "fifos": ("depth", "peak"),
    "cost": ("lut", "ff", "slices", "bram", "dsp", "gates", "line_memories", "fmax_hz"),
}
_CAPACITIES = ("lut", "ff", "slices", "bram", "dsp")
_SUFFIXES = {
    Dimension.TIME: ("_s",),
    Dimension.FREQUENCY: ("_hz", "fps"),
    Dimension.BYTES: ("bytes", "bytes_per_frame"),
    Dimension.BANDWIDTH: ("bytes_per_s", "bytes_per_second"),
}


@dataclass(frozen=True)
class Outcome:
    """`holds` is None when the result lacks a figure that the requirement needs."""

    text: str
    where: Location
    holds: bool | None
    message: str


class _Unknown(Exception):
    """The named figure was not worked out."""


def read_requirements(node: YamlNode | None, scope: Scope) -> tuple[Requirement, ...]:
    return tuple(_read(item, scope) for item in as_items(node))


def _read(node: YamlNode, scope: Scope) -> Requirement:
    example = "write as in 'cost.bram <= 80%'"
    if not isinstance(node, Text):
        raise ArchsimError("a requirement is one line that compares a figure", node.where, example)
    try:
        term = parse_expression(node.text)
        if term.op not in (*COMPARISONS, "and", "or", "not", "if") or not _figures(term):
            raise ExpressionError("it compares no figure", example)
        for path in _figures(term):
            if (section := path.split(".")[0]) not in _FIGURES and difflib.get_close_matches(section, _FIGURES):
                raise ExpressionError(f"a result has no '{section}'", suggest(section, _FIGURES))
        _check_params(term, scope)
    except ExpressionError as error:
        raise ArchsimError(f"in '{brief(node.text)}': {error.message}", node.where, error.fix) from error
    return Requirement(node.text, node.where)


def _figures(term: Term) -> list[str]:
    return [word for word in term.words() if "." in word and word[0].isalpha()]


def _check_params(term: Term, scope: Scope) -> None:
    if term.op == "param":
        evaluate(term, scope)
    for arg in term.args:
        _check_params(arg, scope)


def check_requirements(design: Design, result: Mapping[str, Any], partial: Collection[str] = ()) -> list[Outcome]:
    """Whether each requirement holds. A figure that does not exist is an error, unless its section is `partial`."""
    scope = {name: literal(str(value)) for name, value in design.params.items()}
    outcomes = []
    for requirement in design.requirements:
        text, where = requirement.text, requirement.where
        figures = _Figures(result, partial, scope)
        try:
            holds = truth(evaluate(figures.substitute(parse_expression(text)), {}))
            verdict = "holds" if holds else "does not hold"
            message = f"{text} {verdict}: {'; '.join(figures.seen.values())}"
        except _Unknown as unknown:
            holds, message = None, f"{text} was not checked: {unknown} was not worked out"
        except ExpressionError as error:
            raise ArchsimError(f"in '{brief(text)}': {error.message}", where, error.fix) from error
        outcomes.append(Outcome(text, where, holds, message))
    return outcomes


class _Figures:
    """Puts a result's figures into an expression, as plain numbers in seconds, hertz and bytes."""

    def __init__(self, result: Mapping[str, Any], partial: Collection[str], scope: Scope) -> None:
        self.result, self.partial, self.scope = result, partial, scope
        self.seen: dict[str, str] = {}

    def substitute(self, term: Term, compared: str | None = None) -> Term:
        if term.op in COMPARISONS:
            compared = next((str(arg.value) for arg in term.args if arg.op == "word" and _figures(arg)), None)
        if term.args:
            return Term(term.op, tuple(self.substitute(arg, compared) for arg in term.args))
        value = self.figure(str(term.value)) if _figures(term) else evaluate(term, self.scope)
        if isinstance(value, Quantity):
            value = self.plain(value, compared)
        return Term("number", value=value) if isinstance(value, Fraction) else Term("word", value=show(value))

    def plain(self, quantity: Quantity, compared: str | None) -> Fraction:
        if quantity.dimension is Dimension.PERCENT:
            return quantity.amount / 100 * (self.whole(compared) if compared else 1)
        for dimension, suffixes in _SUFFIXES.items():
            if compared and compared.endswith(suffixes) and dimension is not quantity.dimension:
                raise ExpressionError(f"{compared} cannot be compared with {quantity}", f"use {dimension.value}")
        return quantity.amount

    def whole(self, path: str) -> Fraction:
        """What 100% of a figure is."""
        section, *_, key = path.split(".")
        if section == "cost" and key in _CAPACITIES:
            whole = self.figure(f"cost.capacity.{key}", optional=True)
        elif section == "fifos" and key == "peak":
            whole = self.figure(f"{path.removesuffix('peak')}depth")
        elif section == "cost" or any(path.endswith(suffixes) for suffixes in _SUFFIXES.values()):
            raise ExpressionError(f"{path} is not a share of anything", "compare it with a number")
        else:
            return Fraction(1)
        assert isinstance(whole, Fraction)
        return whole

    def figure(self, path: str, *, optional: bool = False) -> Value:
        found: Any = self.result
        keys, depth = path.split("."), 0
        while depth < len(keys):
            # The name of a probe, or of a sub-graph's block, has dots of its own.
            names = (".".join(keys[depth:end]) for end in range(len(keys), depth, -1))
            if isinstance(found, Mapping) and (name := next((name for name in names if name in found), None)):
                found, depth = found[name], depth + name.count(".") + 1
                continue
            key = keys[depth]
            usual = _FIGURES.get(keys[0], ()) if depth == len(keys) - 1 else ()
            known = usual if depth else {*_FIGURES, *self.partial}
            choices = [*known, *(found if isinstance(found, Mapping) else ())]
            misspelt = difflib.get_close_matches(key, choices, cutoff=0.8)
            if optional or key in known or (depth and not found) or (keys[0] in self.partial and not misspelt):
                raise _Unknown(path)
            longer = [choice for choice in choices if choice.startswith(f"{key}.")]
            fix = suggest("", longer) if longer else suggest(key, choices)
            raise ExpressionError(f"the result has no '{'.'.join(keys[: depth + 1])}'", fix)
        if found is None:
            raise _Unknown(path)
        if isinstance(found, Mapping | list):
            inner = suggest("", [f"{path}.{key}" for key in found]) if isinstance(found, Mapping) else "name one figure"
            raise ExpressionError(f"{path} is not one figure", inner)
        self.seen[path] = f"{path} is {found:,.6g}" if isinstance(found, float) else f"{path} is {found}"
        return literal(str(found)) if isinstance(found, bool | str) else Fraction(str(found))
