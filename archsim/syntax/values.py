"""Evaluates a YAML scalar or an expression, given the design's parameters."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from archsim import limits
from archsim.errors import ArchsimError, suggest
from archsim.syntax.document import Items, Text, YamlNode, brief
from archsim.syntax.expressions import COMPARISONS, ExpressionError, Term, parse_expression
from archsim.syntax.units import Dimension, Quantity, parse_quantity

Value = Fraction | Quantity | str | bool | tuple["Value", ...]
Scope = Mapping[str, Value]

_TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_SPELLINGS = str.maketrans("_\N{MULTIPLICATION SIGN}", "-x", " :")
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "//": operator.floordiv,
    "%": operator.mod, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "min": min, "max": max,
}  # fmt: skip
_ROUNDINGS: dict[str, Callable[[Fraction], Any]] = {
    "abs": abs, "ceil": math.ceil, "floor": math.floor, "round": lambda x: math.floor(x + Fraction(1, 2)),
}  # fmt: skip


def show(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Fraction):
        return str(value) if value.denominator == 1 else f"{float(value):.12g}"
    return f"[{', '.join(map(show, value))}]" if isinstance(value, tuple) else str(value)


def to_json(value: Value) -> Any:
    if isinstance(value, Fraction):
        return int(value) if value.denominator == 1 else float(value)
    if isinstance(value, tuple):
        return [to_json(member) for member in value]
    return value if isinstance(value, bool) else str(value)


def truth(value: Value) -> bool | None:
    return _TRUTHS.get(show(value).lower())


def same(left: Value, right: Value) -> bool:
    """Equality that ignores case and spelling: `3X3` is `3x3`, `4:2:2` is `422`, and `off` is `false`."""
    if isinstance(left, bool) or isinstance(right, bool):
        return truth(left) == truth(right)
    if isinstance(left, str) or isinstance(right, str):
        return _folded(show(left)) == _folded(show(right))
    return left == right


def _folded(word: str) -> str:
    return word.lower().translate(_SPELLINGS).replace("center", "centre")


def literal(text: str) -> Value:
    number = parse_quantity(text)
    if number is not None:
        return number
    return {"true": True, "false": False}.get(text.lower(), text.strip())


def value_of(node: YamlNode, scope: Scope, *, calculate: bool = False) -> Value:
    """Text with a `$` is an expression. So is any text that is no literal, if `calculate`."""
    if isinstance(node, Items):
        return tuple(value_of(item, scope, calculate=calculate) for item in node.items)
    if not isinstance(node, Text):
        raise ArchsimError("a plain value or a list is needed here, not keys and values", node.where, "remove the keys")
    value = literal(node.text)
    if not isinstance(value, str) or not (calculate or "$" in value):
        return value
    try:
        return evaluate(parse_expression(value), scope)
    except ExpressionError as error:
        if "$" not in value:
            return value  # the field says what it expected
        raise ArchsimError(f"in '{brief(value)}': {error.message}", node.where, error.fix) from error


def evaluate(term: Term, scope: Scope) -> Value:
    op, args = term.op, term.args
    if op == "param":
        if term.value not in scope:
            raise ExpressionError(f"there is no parameter '{term.value}'", suggest(str(term.value), scope))
        return scope[str(term.value)]
    if not args:
        return literal(str(term.value)) if op == "word" else term.value
    if op == "if":
        return evaluate(args[1] if _holds(args[0], scope) else args[2], scope)
    if op == "not":
        return not _holds(args[0], scope)
    if op in ("and", "or"):
        return (all if op == "and" else any)(_holds(arg, scope) for arg in args)
    return apply(op, [evaluate(arg, scope) for arg in args])


def _holds(term: Term, scope: Scope) -> bool:
    value = evaluate(term, scope)
    if (answer := truth(value)) is None:
        raise ExpressionError(f"'{show(value)}' is neither true nor false", "compare it, as in $history > 0")
    return answer


def apply(op: str, values: list[Value]) -> Value:
    first = values[0]
    if op == "list":
        return tuple(values)
    if op in ("==", "!="):
        return same(first, values[1]) == (op == "==")
    if op in ("in", "not in"):
        if not isinstance(values[1], tuple):
            raise ExpressionError(f"'{op}' needs a list", "write as in $method in [ela, ela7]")
        return any(same(first, member) for member in values[1]) == (op == "in")
    if op in _ROUNDINGS:
        if len(values) != 1:
            raise ExpressionError(f"{op} takes one value", "remove the others")
        amount, dimension = _split(first)
        return _joined(Fraction(_ROUNDINGS[op](amount)), dimension)
    for value in values[1:]:
        first = _arithmetic(op, first, value)
    return first


def _split(value: Value) -> tuple[Fraction, Dimension | None]:
    if isinstance(value, Quantity):
        return (value.amount / 100, None) if value.dimension is Dimension.PERCENT else (value.amount, value.dimension)
    if isinstance(value, Fraction | bool):
        return Fraction(value), None
    raise ExpressionError(f"'{brief(show(value))}' is not a number", "a parameter is written with a $, as in $sigma")


def _joined(amount: Fraction, dimension: Dimension | None) -> Value:
    if max(amount.numerator.bit_length(), amount.denominator.bit_length()) > limits.NUMBER_BITS:
        raise ExpressionError(f"the number needs more than {limits.NUMBER_BITS} bits", "use smaller numbers")
    return Quantity(amount, dimension) if dimension else amount


def _arithmetic(op: str, left: Value, right: Value) -> Value:
    (a, unit), (b, other) = _split(left), _split(right)
    if (op in ("/", "//", "%") and b == 0) or (op == "**" and a == 0 and b < 0):
        raise ExpressionError("it divides by zero", "check the divisor")
    if op == "**":
        if unit or other or b.denominator != 1 or abs(b) > limits.NUMBER_BITS:
            raise ExpressionError("a power needs plain numbers and a small whole exponent", "write as in 2 ** $bits")
        return _joined(a ** int(b), None)
    if op == "*" and not (unit and other):
        unit = unit or other
    elif op in ("/", "//") and other in (None, unit):
        unit = None if other else unit
    elif op == "*" or unit != other:
        raise ExpressionError(f"the units of {show(left)} {op} {show(right)} do not agree", "check both units")
    result = _OPERATORS[op](a, b)
    return bool(result) if op in COMPARISONS else _joined(Fraction(result), unit)
