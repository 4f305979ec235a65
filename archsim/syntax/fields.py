"""Kinds of value that a key can take. Each reads its value, names itself for the docs, and gives its JSON Schema."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any

from archsim.errors import ArchsimError, Location, suggest
from archsim.frozen import record
from archsim.syntax.document import Table, Text, YamlNode, as_table, brief
from archsim.syntax.punctuation import comma_fix, quote_fix
from archsim.syntax.units import Dimension, Quantity
from archsim.syntax.values import Scope, Value, literal, same, show, to_json, truth, value_of


class Unfit(Exception):
    """A value is not of its key's kind. The argument, if any, is the likely fix."""


@record
class Kind:
    label: str  # completes "must be ..."
    convert: Callable[[Value], Any]
    schema: Mapping[str, Any]
    example: str = ""
    calculated: bool = False  # arithmetic needs no $ in it
    verbatim: bool = False  # text that looks like a number stays as written

    def read(self, node: YamlNode, scope: Scope, key: str) -> Any:
        if isinstance(node, Table):
            raise ArchsimError(f"'{key}' must be {self.label}, not keys and values", node.where, self.fix(key))
        if self.verbatim and isinstance(node, Text) and "$" not in node.text:
            return self.take(node.text, node.where, key)
        value = value_of(node, scope, calculate=self.calculated)
        try:
            return self.take(value, node.where, key)
        except ArchsimError as error:
            if isinstance(node, Text) and node.text in scope:
                raise ArchsimError(error.message, error.where, f"did you mean '${node.text}'?") from None
            raise

    def take(self, value: Value, where: Location, key: str) -> Any:
        try:
            return self.convert(value)
        except Unfit as unfit:
            message = f"'{key}' must be {self.label}, not '{brief(show(value))}'"
            single = isinstance(value, str) and "items" not in self.schema
            slip = quote_fix(show(value)) or (comma_fix(brief(show(value))) if single else None)
            raise ArchsimError(message, where, slip or str(unfit) or self.fix(key)) from None

    def fix(self, key: str) -> str:
        return f"write as in '{key}: {self.example}'" if self.example else f"give {self.label}"


@record
class ByName(Kind):
    """Keys of the user's choice, each with a value of one kind."""

    member: Kind | None = None

    def read(self, node: YamlNode, scope: Scope, key: str) -> dict[str, Any]:
        assert self.member
        if not isinstance(node, Table):
            raise ArchsimError(f"'{key}' must be {self.label}", node.where, self.fix(key))
        for name in node.entries:
            check_name(name, node.place(name), f"one of '{key}'")
        return {name: self.member.read(value, scope, name) for name, value in node.present()}


@record
class KeySpec:
    """What one key of a design file takes. With no `kind`, its YAML is handed on unread."""

    kind: Kind | None
    doc: str
    required: bool = False


def check_keys(table: Table, known: Iterable[str], what: str) -> None:
    for key in table.entries:
        if key not in known:
            raise ArchsimError(f"{what} has no key '{brief(key)}'", table.place(key), suggest(key, known))


def read_fields(node: YamlNode, fields: Mapping[str, KeySpec], scope: Scope, what: str) -> dict[str, Any]:
    """The values of the keys that are given."""
    table = as_table(node, what)
    check_keys(table, fields, what)
    for key, field in fields.items():
        if field.required and table.get(key) is None:
            raise ArchsimError(f"{what} needs '{key}'", table.where, f"add '{key}': {field.doc}")
    return {
        key: kind.read(value, scope, key) if (kind := fields[key].kind) else value for key, value in table.present()
    }


def check_name(name: str, where: Location, what: str) -> None:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,99}", name):
        fix = "use up to 100 letters, digits and underscores, with no digit first"
        raise ArchsimError(f"'{brief(name)}' cannot name {what}", where, fix)


def _span(least: float | None, most: float | None) -> str:
    if least is None:
        return "" if most is None else f" up to {most:,}"
    return f" from {least:,}" + ("" if most is None else f" to {most:,}")


def number(least: float | None = None, most: float | None = None, *, whole: bool = False) -> Kind:
    def convert(value: Value) -> Fraction | int:
        if isinstance(value, Quantity) and value.dimension is Dimension.PERCENT:
            value = value.amount / 100
        if not isinstance(value, Fraction) or (whole and value.denominator != 1):
            raise Unfit
        if (least is not None and value < least) or (most is not None and value > most):
            raise Unfit
        return int(value) if whole else value

    bounds = {key: bound for key, bound in (("minimum", least), ("maximum", most)) if bound is not None}
    label = ("a whole number" if whole else "a number") + _span(least, most)
    return Kind(label, convert, {"type": ["integer" if whole else "number", "string"], **bounds}, calculated=True)


def integer(least: int | None = None, most: int | None = None) -> Kind:
    return number(least, most, whole=True)


def measure(noun: str, least: str, most: str, example: str, *, bare_from: int | None = None) -> Kind:
    """A quantity between two limits. A bare number is in the base unit, if it is 0 or at least `bare_from`."""
    low, high = literal(least), literal(most)
    assert isinstance(low, Quantity) and isinstance(high, Quantity)

    def convert(value: Value) -> Fraction | int:
        if isinstance(value, Fraction):
            if value > 0 and (bare_from is None or value < bare_from):
                raise Unfit(f"add its unit, as in '{show(value)} {example.split()[-1]}'")
            value = Quantity(value, low.dimension)
        if not isinstance(value, Quantity) or value.dimension is not low.dimension:
            raise Unfit
        if not low.amount <= value.amount <= high.amount:
            raise Unfit
        if low.dimension is Dimension.BYTES and value.amount.denominator != 1:
            raise Unfit("give a whole number of bytes")
        return int(value.amount) if low.dimension is Dimension.BYTES else value.amount

    return Kind(f"{noun} from {least} to {most}", convert, {"type": ["string", "number"]}, example, calculated=True)


def choice(*options: Any) -> Kind:
    values = [(option, literal(show(option) if isinstance(option, bool) else str(option))) for option in options]
    names = [show(value) for _, value in values]

    def convert(value: Value) -> Any:
        for option, known in values:
            if same(known, value):
                return option
        raise Unfit(suggest(show(value), names))

    schema = {"anyOf": [{"enum": [to_json(value) for _, value in values]}, {"type": "string", "pattern": r"\$"}]}
    return Kind(f"one of {', '.join(names)}" if names[1:] else names[0], convert, schema)


def list_of(member: Kind, length: int | None = None) -> Kind:
    nested = "items" in member.schema
    example = "[[1, 2, 1], [2, 4, 2], [1, 2, 1]]" if nested else "[1, 2, 1]"

    def convert(value: Value) -> tuple[Any, ...]:
        listed = isinstance(value, tuple) and (not nested or all(isinstance(item, tuple) for item in value))
        if not isinstance(value, tuple) or not listed or length not in (None, len(value)):
            raise Unfit(f"write the values in brackets, as in {example}")
        return tuple(member.convert(item) for item in value)

    label = f"a list{f' of {length}' if length else ''}, each {member.label}"
    schema = {"type": ["array", "string"], "items": member.schema}
    return Kind(label, convert, schema, calculated=member.calculated)


def by_name(member: Kind) -> Kind:
    schema = {"type": "object", "additionalProperties": member.schema}
    return ByName(f"names, each with {member.label}", member.convert, schema, "{NAME: 1}", member=member)


def either(*kinds: Kind) -> Kind:
    def convert(value: Value) -> Any:
        for kind in kinds:
            try:
                return kind.convert(value)
            except Unfit:
                continue
        raise Unfit

    label = ", or ".join(kind.label for kind in kinds)
    schema = {"anyOf": [kind.schema for kind in kinds]}
    return Kind(label, convert, schema, kinds[0].example, calculated=any(kind.calculated for kind in kinds))


def _flag(value: Value) -> bool:
    if (answer := truth(value)) is None:
        raise Unfit
    return answer


def _word(value: Value) -> str:
    if isinstance(value, tuple):
        raise Unfit
    return show(value).strip()


FLAG = Kind("true or false", _flag, {"type": ["boolean", "string"]}, calculated=True)
WORD = Kind("text", _word, {"type": "string"}, verbatim=True)
CLOCK = measure("a frequency", "1 kHz", "20 GHz", "150 MHz", bare_from=100_000)
TIME = measure("a time", "0 s", "10 s", "2 us")
BYTES = measure("a size", "1 B", "1024 GiB", "256 B", bare_from=0)
ADDRESS = measure("an address", "0 B", "1024 GiB", "16 MiB", bare_from=0)
BURST = measure("a size", "1 B", "4096 B", "256 B", bare_from=0)
PRIORITY = integer(-1000, 1000)
