"""Reads `require:` conditions. `results/requirements.py` checks a result against them."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

from archsim.design.model import Requirement
from archsim.errors import ArchsimError, Location, suggest
from archsim.results.requirements import PROMISED, figures_named, own_path
from archsim.syntax.document import Items, Text, YamlNode, as_items, brief
from archsim.syntax.expressions import COMPARISONS, ExpressionError, Term, parse_expression
from archsim.syntax.values import Scope, evaluate


def read_requirements(node: YamlNode | None, scope: Scope) -> tuple[Requirement, ...]:
    return tuple(_read(item, scope) for item in as_items(node))


def _read(node: YamlNode, scope: Scope) -> Requirement:
    example = "write as in 'cost.bram <= 80%'"
    if not isinstance(node, Text):
        raise ArchsimError("a requirement is one line that compares a figure", node.where, example)
    try:
        term = parse_expression(node.text)
        if term.op not in (*COMPARISONS, "and", "or", "not", "if") or not figures_named(term):
            raise ExpressionError("it compares no figure", example)
        for path in figures_named(term):
            section, known = (
                own_path(path).split(".")[0],
                [*PROMISED, *(["baseline"] if path == own_path(path) else [])],
            )
            if section not in known and difflib.get_close_matches(section, known):
                raise ExpressionError(f"a result has no '{section}'", suggest(section, known))
        _check_terms(term, scope)
    except ExpressionError as error:
        raise ArchsimError(f"in '{brief(node.text)}': {error.message}", node.where, error.fix) from error
    return Requirement(node.text, node.where)


def _check_terms(term: Term, scope: Scope) -> None:
    if term.op in ("max", "min") and len(term.args) == 1:
        message = f"{term.op} of one value is that value, as a requirement sees one design point at a time"
        fix = f"compare with baseline.FIGURE, or find the best and write it as a number; or write {term.op}(a, b)"
        raise ExpressionError(message, fix)
    if term.op == "param":
        evaluate(term, scope)
    for arg in term.args:
        _check_terms(arg, scope)


def extra_requirements(texts: Iterable[str | Requirement]) -> tuple[Requirement, ...]:
    """Conditions given with a command. They hold beside the design's own."""
    read: list[Requirement] = []
    for text in [texts] if isinstance(texts, str) else texts:
        if isinstance(text, Requirement):
            read.append(text)
        else:
            where = Location("--require")
            read += read_requirements(Items((Text(text, where),), where), {})
    return tuple(read)
