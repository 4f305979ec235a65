"""Finds the design parameter that stands for the noise's standard deviation.

Blocks mark the ports that expect it, with `@block(noise_sigma=...)` or `@block(noise_threshold=...)`. Each marked port
is traced back to the design's parameters. The trace reads the file as written and ignores `when`, so that a parameter
means the same at every point of a sweep. Whatever it cannot follow counts as unknown, and is never an error.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction

from archsim import limits
from archsim.design.library import AnyBlock
from archsim.design.params import declaration
from archsim.errors import ArchsimError
from archsim.syntax.document import Table, Text, YamlNode, as_items
from archsim.syntax.expressions import ExpressionError, Term, parse_expression
from archsim.syntax.values import Scope, show, value_of

# Under {"sigma": 3}, a value is three times the design's parameter `sigma`. An empty one is unknown.
Multiples = dict[str, Fraction]
Traced = Multiples | Fraction  # a Fraction is a constant

# A threshold that is so many times a parameter makes it a standard deviation. One fed directly is just a threshold.
_LEAST_SIGMAS, _MOST_SIGMAS = 2, 4
_KEEP_THE_SCALE = ("abs", "ceil", "floor", "round", "min", "max")


def find_noise_param(root: Table, scope: Scope, given: Collection[str], blocks: Mapping[str, AnyBlock]) -> str | None:
    """None if no parameter feeds a marked port, or if several do. `given` are those whose default is overridden."""
    params: dict[str, Traced] = {}
    for name, node in root.section("params").entries.items():
        default = {} if name in given else _traced(declaration(node).get("default"), params)
        params[name] = {name: Fraction(1)} | _multiples(default) if isinstance(scope[name], Fraction) else {}
    levels = [_BlockLevel(root, blocks, scope, root.section("blocks"), params)]
    found: set[str] = set()
    for index, level in enumerate(levels):
        if index > limits.BLOCKS:
            return None
        found.update(level.noise_params())
        levels.extend(inner for name in level.entries for inner in level.sub_graphs(name))
    return found.pop() if len(found) == 1 else None


class _BlockLevel:
    """The blocks of the design, or of one use of a sub-graph."""

    def __init__(
        self, root: Table, blocks: Mapping[str, AnyBlock], scope: Scope, own: Table, params: Mapping[str, Traced]
    ) -> None:
        self._root, self._blocks, self._scope = root, blocks, scope
        self.entries = own.entries
        self.params = self.design_params = params
        self.prefix = ""  # of its blocks' full names
        self.trail: tuple[str, ...] = ()  # the sub-graphs that it is inside
        self.outputs: YamlNode | None = None
        self.user: tuple[_BlockLevel, Table] | None = None  # the block that uses the sub-graph, and feeds its ports
        self._inner: dict[str, list[_BlockLevel]] = {}
        self._values: dict[str, Multiples] = {}

    def noise_params(self) -> Iterator[str]:
        for name in self.entries:
            for table in self._alternatives(name):
                if block := self._block(table):
                    yield from self._feeding(table, block.marks.noise_sigma, 1, 1)
                    yield from self._feeding(table, block.marks.noise_threshold, _LEAST_SIGMAS, _MOST_SIGMAS)

    def sub_graphs(self, name: str) -> list[_BlockLevel]:
        if name not in self._inner:
            uses = (self._sub_graph(name, table) for table in self._alternatives(name))
            self._inner[name] = [level for level in uses if level]
        return self._inner[name]

    def _feeding(self, table: Table, key: str | None, least: int, most: int) -> list[str]:
        """The nearest parameter, if any, of which `key` gets `least` to `most` times the value."""
        multiples = self._value(table.get(key), 0) if key else {}
        return [param for param, factor in multiples.items() if least <= factor <= most][:1]

    def _alternatives(self, name: str) -> list[Table]:
        tables = [table for table in as_items(self.entries[name]) if isinstance(table, Table)]
        change = self._root.section("blocks").get(self.prefix + name) if self.prefix else None
        if isinstance(change, Table):
            return [Table({**table.entries, **change.entries}, table.where) for table in tables]
        return tables

    def _type(self, table: Table) -> str:
        with suppress(ArchsimError):
            return show(value_of(node, self._scope)) if (node := table.get("type")) else ""
        return ""

    def _block(self, table: Table) -> AnyBlock | None:
        name = self._type(table)
        return None if self._root.section("graphs").get(name) else self._blocks.get(name)

    def _sub_graph(self, name: str, table: Table) -> _BlockLevel | None:
        type_name = self._type(table)
        graph = self._root.section("graphs").get(type_name)
        if not isinstance(graph, Table) or type_name in self.trail or not isinstance(own := graph.get("blocks"), Table):
            return None
        params = dict(self.design_params)
        for key, node in declared.entries.items() if isinstance(declared := graph.get("params"), Table) else ():
            given = table.get(key)
            params[key] = _traced(given, self.params) if given else _traced(declaration(node).get("default"), params)
        level = _BlockLevel(self._root, self._blocks, self._scope, own, params)
        level.design_params, level.user, level.outputs = self.design_params, (self, table), graph.get("outputs")
        level.prefix, level.trail = f"{self.prefix}{name}_", (*self.trail, type_name)
        return level

    def _value(self, node: YamlNode | None, depth: int) -> Multiples:
        """What a key is given: an expression, another block's output, or a port of this sub-graph."""
        if not isinstance(node, Text) or depth > limits.NESTING:
            return {}
        if "$" in node.text:
            return _multiples(_traced(node, self.params))
        if node.text not in self._values:
            self._values[node.text] = {}  # in case the names only stand for each other
            self._values[node.text] = self._output(node.text, depth + 1)
        return self._values[node.text]

    def _output(self, reference: str, depth: int) -> Multiples:
        name, _, output = reference.partition(".")
        if name not in self.entries:
            return self.user[0]._value(self.user[1].get(name), depth) if self.user else {}
        values = []
        for table in self._alternatives(name):
            block = self._block(table)
            values += [self._value(table.get(key), depth) for key in (block and block.marks.holds, "else") if key]
        for inner in self.sub_graphs(name):
            node = inner.outputs.get(output or "out") if isinstance(inner.outputs, Table) else inner.outputs
            values.append(inner._value(node, depth))
        return _agreed(values)


def _traced(node: YamlNode | None, params: Mapping[str, Traced]) -> Traced:
    with suppress(ExpressionError):
        return _term(parse_expression(node.text), params) if isinstance(node, Text) else {}
    return {}


def _term(term: Term, params: Mapping[str, Traced]) -> Traced:
    if term.op == "param":
        return params.get(str(term.value), {})
    if isinstance(term.value, Fraction):
        return term.value
    args = [_term(arg, params) for arg in (term.args[1:] if term.op == "if" else term.args)]
    if term.op == "if" or term.op in _KEEP_THE_SCALE:
        return _agreed([_multiples(arg) for arg in args])
    if term.op == "*" and isinstance(args[0], Fraction):
        return _scaled(args[1], args[0])
    if term.op in ("*", "/", "//") and isinstance(args[1], Fraction) and args[1]:
        return _scaled(args[0], args[1] if term.op == "*" else 1 / args[1])
    return {}


def _scaled(value: Traced, by: Fraction) -> Traced:
    factors = [value] if isinstance(value, Fraction) else value.values()
    if any(abs(part).bit_length() > limits.NUMBER_BITS for each in (*factors, by) for part in each.as_integer_ratio()):
        return {}
    return value * by if isinstance(value, Fraction) else {name: factor * by for name, factor in value.items()}


def _multiples(value: Traced) -> Multiples:
    return {} if isinstance(value, Fraction) else value


def _agreed(values: list[Multiples]) -> Multiples:
    """Of the values that may be chosen, the known one; unknown if two that are known differ."""
    known = [value for value in values if value]
    return known[0] if known and all(value == known[0] for value in known) else {}
