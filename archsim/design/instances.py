"""The `blocks:` of a design as a flat set of instances: conditions decided, sub-graphs expanded, names resolved."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from archsim import limits
from archsim.design.library import AnyBlock, Library
from archsim.design.model import Instance, Placement
from archsim.design.params import read_params
from archsim.design.placement import PLACEMENT_FIELDS, Platform
from archsim.design.signatures import FILES, FUNCTION, parameters
from archsim.errors import ArchsimError, Location, closest, suggest
from archsim.lang.block import REQUIRED
from archsim.syntax import fields
from archsim.syntax.document import Items, Table, Text, YamlNode, as_items, as_table, brief
from archsim.syntax.fields import KeySpec, check_keys, check_name
from archsim.syntax.values import Scope, show, value_of

STRUCTURE_FIELDS = {
    "type": KeySpec(fields.WORD, "a block's or a sub-graph's name"),
    "when": KeySpec(fields.FLAG, "the block is left out unless this holds"),
    "else": KeySpec(fields.WORD, "what the block's readers get when it is left out"),
}
GRAPH_FIELDS = {
    "description": KeySpec(None, "one line about the sub-graph"),
    "params": KeySpec(None, "its parameters, which the block that uses it sets as keys"),
    "inputs": KeySpec(None, "the names of its input ports; `in` by default"),
    "outputs": KeySpec(None, "an inner block, or several by output name", required=True),
    "blocks": KeySpec(None, "as in a design", required=True),
}


@dataclass
class _Level:
    """The design, or one use of a sub-graph."""

    prefix: str
    scope: Scope
    placement: Placement
    within: tuple[tuple[str, str], ...] = ()  # each sub-graph's name and type, from the outermost to this one
    members: dict[str, _Member] = field(default_factory=dict)
    outputs: Mapping[str, YamlNode] = field(default_factory=dict)


@dataclass
class _Alias:
    """Another name for what `node` names in `level`. With no node, a block that is left out."""

    node: YamlNode | None
    level: _Level


@dataclass
class _PlainBlock:
    """A block that is not a sub-graph, before its keys are read."""

    name: str
    block: AnyBlock
    table: Table
    level: _Level
    where: Location


_Member = _Level | _Alias | _PlainBlock


def read_instances(root: Table, scope: Scope, library: Library, platform: Platform) -> dict[str, Instance]:
    expander = _Expander(root, scope, library, platform)
    return {name: expander.instance(leaf) for name, leaf in expander.leaves.items()}


class _Expander:
    def __init__(self, root: Table, scope: Scope, library: Library, platform: Platform) -> None:
        self.library, self.platform, self.scope = library, platform, scope
        self.graphs = dict(root.section("graphs").present())
        self.leaves: dict[str, _PlainBlock] = {}
        self.count = 0
        blocks = root.section("blocks")
        # An entry with no type changes the block of that name inside a sub-graph.
        self.changes = {name: node for name, node in blocks.present() if isinstance(node, Table) and _is_change(node)}
        self.changed: set[str] = set()
        self.expand(blocks.without(*self.changes), _Level("", scope, Placement()))
        for name, node in self.changes.items():
            if name not in self.changed:
                if misspelt := difflib.get_close_matches("type", [key for key in node.entries if key != "type"]):
                    raise ArchsimError(
                        f"a block has no key '{misspelt[0]}'", node.place(misspelt[0]), "did you mean 'type'?"
                    )
                fix = f"add 'type'; or, if you meant another block, {suggest(name, self.leaves)}"
                raise ArchsimError(f"the block '{brief(name)}' has no type", blocks.place(name), fix)

    def expand(self, blocks: Table, level: _Level) -> None:
        for name, node in blocks.present():
            where, full_name = blocks.place(name), level.prefix + name
            check_name(name, where, "a block")
            self.count += 1
            if self.count > limits.BLOCKS:
                raise ArchsimError(f"more blocks than the limit of {limits.BLOCKS:,}", where, "split the design")
            if name in level.members:
                raise ArchsimError(f"'{name}' names both a block and a port of its sub-graph", where, "rename one")
            level.members[name] = self.member(full_name, node, level, where)

    def member(self, name: str, node: YamlNode, level: _Level, where: Location) -> _Member:
        """The first alternative whose `when` holds."""
        change, otherwise = self.changes.get(name), None
        self.changed.add(name)
        for alternative in as_items(node):
            table = as_table(alternative, f"the block '{name}'")
            if change:
                table = Table({**table.entries, **change.entries}, table.where, {**table.places, **change.places})
            otherwise = table.get("else") or otherwise
            if (condition := table.get("when")) and not fields.FLAG.read(condition, level.scope, "when"):
                continue
            if (kind := table.get("type")) is None:
                if table.get("else") and len(table.entries) == 1:
                    break
                raise ArchsimError(f"the block '{name}' has no type", table.where, "add 'type'; see `archsim list`")
            place = table.where if isinstance(node, Items) else where
            return self.typed(name, kind, table.without(*STRUCTURE_FIELDS), level, place)
        return _Alias(otherwise, level)

    def typed(self, name: str, kind: YamlNode, table: Table, level: _Level, where: Location) -> _Member:
        type_name = fields.WORD.read(kind, level.scope, "type")
        if type_name in self.graphs:
            return self.sub_graph(name, type_name, table, level, where)
        if type_name not in self.library.blocks:
            known = [*self.library.blocks, *self.graphs]
            fix = suggest(type_name, known)
            if type_name in self.library.functions():
                fix = "put @block above that function"
            elif closest(type_name, known) is None:
                fix = "see `archsim list`; name the Python file of a block of your own under 'import'"
            raise ArchsimError(f"there is no block type '{brief(type_name)}'", kind.where, fix)
        if name in self.leaves:
            raise ArchsimError(f"'{name}' also names the block at {self.leaves[name].where}", where, "rename one")
        self.leaves[name] = _PlainBlock(name, self.library.blocks[type_name], table, level, where)
        return self.leaves[name]

    def sub_graph(self, name: str, type_name: str, table: Table, outer: _Level, where: Location) -> _Level:
        trail = [kind for _, kind in outer.within]
        if type_name in trail:
            ring = " -> ".join((*trail, type_name))
            raise ArchsimError(f"a sub-graph holds itself: {ring}", where, "use another type here")
        if len(trail) >= limits.GRAPH_NESTING:
            raise ArchsimError(
                f"sub-graphs nest deeper than the limit of {limits.GRAPH_NESTING}", where, "flatten some"
            )
        what = f"the sub-graph '{type_name}'"
        graph = as_table(self.graphs[type_name], what)
        outputs = fields.read_fields(graph, GRAPH_FIELDS, {}, what)["outputs"]
        ports = [fields.WORD.read(port, {}, "inputs") for port in as_items(graph.entries.get("inputs"))]
        ports = ports if "inputs" in graph.entries else ["in"]
        declared = graph.section("params")
        placement = self.place(table, [*ports, *declared.entries], outer, what)
        given = {
            key: (value_of(node, outer.scope), node.where) for key, node in table.present() if key in declared.entries
        }
        scope = {**self.scope, **read_params(declared, given, self.scope)}
        level = _Level(f"{name}_", scope, placement, (*outer.within, (name, type_name)))
        level.outputs = dict(outputs.present()) if isinstance(outputs, Table) else {"out": outputs}
        for port in ports:
            if table.get(port) is None:
                raise ArchsimError(f"'{name}' needs its port '{port}' connected", where, f"add '{port}: BLOCK'")
            level.members[port] = _Alias(table.get(port), outer)
        self.expand(graph.section("blocks"), level)
        return level

    def place(self, table: Table, own_keys: Iterable[str], level: _Level, what: str) -> Placement:
        """A block's own port or parameter hides the mapping key of the same name."""
        check_keys(table, [*own_keys, *PLACEMENT_FIELDS, *STRUCTURE_FIELDS], what)
        return self.platform.place(table.without(*own_keys), level.scope, level.placement)

    def instance(self, leaf: _PlainBlock) -> Instance:
        block, table, level = leaf.block, leaf.table, leaf.level
        what = f"the block '{leaf.name}' ({block.name})"
        placement = self.place(table, [*block.ports, *block.params], level, what)
        params: dict[str, Any] = {}
        files: list[Path] = []
        for key, declared in parameters(block).items():
            assert declared.kind
            if node := table.get(key):
                value = declared.kind.read(node, level.scope, key)
                params[key] = self.library.function(value, node.where) if declared.kind is FUNCTION else value
                if declared.kind is FILES:
                    params[key] = _paths(value, node)
                    files += params[key]
            elif declared.required:
                raise ArchsimError(f"{what} needs '{key}'", leaf.where, declared.kind.fix(key))
        inputs: dict[str, str | tuple[str, ...]] = {}
        for key, port in block.ports.items():
            node = table.get(key)
            if isinstance(node, Items) and not port.many:
                raise ArchsimError(f"the port '{key}' of {what} takes one stream", node.where, "remove the brackets")
            feeds = [feed for item in as_items(node) if (feed := _resolve(item, level)) is not None]
            if not feeds and port.default is REQUIRED:
                if node is None:
                    raise ArchsimError(f"{what} needs its port '{key}' connected", leaf.where, f"add '{key}: BLOCK'")
                fix = "give this block the same 'when', or give that one an 'else'"
                raise ArchsimError(f"the port '{key}' of {what} reads only what is left out", node.where, fix)
            if port.many and any(isinstance(feed, int) for feed in feeds):
                fix = "put the number in a block of type 'constant'"
                raise ArchsimError(f"the port '{key}' of {what} lists blocks, not numbers", table.place(key), fix)
            if feeds and isinstance(feeds[0], int):
                params[key] = feeds[0]
            elif feeds:
                inputs[key] = tuple(map(str, feeds)) if port.many else str(feeds[0])
        stated = {key: table.place(key) for key, _ in table.without(*block.ports, *block.params).present()}
        return Instance(leaf.name, block, inputs, params, placement, leaf.where, stated, tuple(files), level.within)


def _paths(names: Iterable[str], node: YamlNode) -> tuple[Path, ...]:
    """They count from the folder of the design file that names them."""
    first = next(iter(as_items(node)), None)
    folder = first.folder if isinstance(first, Text) else Path()
    paths = tuple(Path(os.path.abspath(folder / name.replace("\\", "/"))) for name in names)
    for path in paths:
        if not os.path.isfile(path):
            fix = f"check the path; it was looked for in {path.parent}"
            raise ArchsimError(f"there is no file '{brief(path.name)}'", node.where, fix)
    return paths


def _is_change(table: Table) -> bool:
    return table.get("type") is None and set(table.entries) != {"else"}


def _resolve(start: YamlNode, level: _Level) -> str | int | None:
    """What a port reads: "instance.output.component" with its optional parts, a constant, or None if left out."""
    node: YamlNode | None = start
    rest: list[str] = []
    seen = set()
    while node is not None:
        if (id(node), id(level)) in seen:
            raise ArchsimError("these names only stand for each other", start.where, "point one 'else' at a block")
        seen.add((id(node), id(level)))
        plain = isinstance(node, Text) and node.text.split(".")[0] in level.members and "$" not in node.text
        value = node.text if plain and isinstance(node, Text) else value_of(node, level.scope, calculate=True)
        if isinstance(value, Fraction | bool) and value.denominator == 1 and not rest:
            return int(value)
        if not isinstance(value, str):
            fix = "name a block, or give a whole number, as round(...) does"
            raise ArchsimError(f"a port cannot read '{brief(show(value))}'", node.where, fix)
        name, *rest = [*value.split("."), *rest]
        if name not in level.members:
            raise ArchsimError(f"there is no block '{brief(name)}'", node.where, suggest(name, level.members))
        member = level.members[name]
        if isinstance(member, _PlainBlock):
            _output(member.name, member.block.outputs, rest, node.where)
            return ".".join([member.name, *rest])
        if isinstance(member, _Level):
            output = _output(name, member.outputs, rest, node.where)
            node, level, rest = member.outputs[output], member, rest[1:] if rest[:1] == [output] else rest
        else:
            node, level = member.node, member.level
    return None


def _output(name: str, outputs: Iterable[str], rest: list[str], where: Location) -> str:
    known = list(outputs)
    if rest and rest[0] in known:
        return rest[0]
    if "out" in known:
        return "out"
    if not known:
        raise ArchsimError(f"the block '{name}' has no output", where, "read the block that feeds it")
    written = ".".join([name, *rest])
    raise ArchsimError(f"'{written}' names no output", where, suggest(written, [f"{name}.{each}" for each in known]))
