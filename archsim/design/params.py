"""The parameters of a design or a sub-graph."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Mapping
from fractions import Fraction

from archsim.errors import ArchsimError, Location, suggest
from archsim.syntax import fields
from archsim.syntax.document import Table, YamlNode, as_items, brief
from archsim.syntax.fields import KeySpec, read_fields
from archsim.syntax.units import Quantity
from archsim.syntax.values import Scope, Value, apply, same, show, truth, value_of

PARAM_FIELDS = {
    "default": KeySpec(None, "its default value; if omitted, the first of `choices`"),
    "choices": KeySpec(None, "the only values allowed"),
    "min": KeySpec(fields.number(), "the least value allowed"),
    "max": KeySpec(fields.number(), "the greatest value allowed"),
    "description": KeySpec(fields.WORD, "what the parameter means"),
}


def declaration(node: YamlNode) -> Table:
    """`sigma: 10` is short for `sigma: {default: 10}`."""
    return node if isinstance(node, Table) else Table({"default": node}, node.where)


def read_params(table: Table, given: Mapping[str, tuple[Value, Location]], outer: Scope) -> dict[str, Value]:
    """Each parameter's value. A default can use the parameters above it, and those of `outer`."""
    values: dict[str, Value] = {}
    scope = ChainMap(values, dict(outer))
    for name, node in table.entries.items():
        fields.check_name(name, table.place(name), "a parameter")
        declared = read_fields(declaration(node), PARAM_FIELDS, scope, f"the parameter '{name}'")
        options = as_items(declared.get("choices"))
        choices = [value_of(option, scope) for option in options]
        default_node = declared.get("default", options[0] if options else None)
        default = None if default_node is None else value_of(default_node, scope)
        value, where = given.get(name, (default, (default_node or node).where))
        if value is None:
            raise ArchsimError(f"the parameter '{name}' has no value", where, "give it a default, or set it")
        values[name] = (
            _chosen(name, value, choices, where) if choices else _of_default_kind(name, value, default, where)
        )
        _check_bounds(name, values[name], declared.get("min"), declared.get("max"), where)
    return values


def _chosen(name: str, value: Value, choices: list[Value], where: Location) -> Value:
    for option in choices:
        if same(option, value):
            return option
    names = [show(option) for option in choices]
    message = f"'{name}' must be one of {', '.join(names)}, not '{brief(show(value))}'"
    raise ArchsimError(message, where, suggest(show(value), names))


def _of_default_kind(name: str, value: Value, default: Value | None, where: Location) -> Value:
    """A value must be of the same kind as its default, so that a typing error is reported where it was made."""
    if isinstance(default, bool):
        if (answer := truth(value)) is None:
            raise ArchsimError(f"'{name}' must be true or false, not '{brief(show(value))}'", where, "use one of them")
        return answer
    if isinstance(default, Fraction | Quantity) and not isinstance(value, Fraction | Quantity):
        fix = f"write as in {name}={show(default)}"
        raise ArchsimError(f"'{name}' must be a number, not '{brief(show(value))}'", where, fix)
    return value


def _check_bounds(name: str, value: Value, least: Fraction | None, most: Fraction | None, where: Location) -> None:
    for op, bound, word in ((">=", least, "least"), ("<=", most, "most")):
        if bound is not None and not (isinstance(value, Fraction) and apply(op, [value, bound])):
            message = f"'{name}' must be a number of at {word} {show(bound)}, not '{brief(show(value))}'"
            raise ArchsimError(message, where, "choose a value in its range")
