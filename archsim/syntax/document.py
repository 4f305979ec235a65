"""YAML as a tree that remembers its lines. Scalars stay text, so each field decides what `010` or `4:2:2` means."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from archsim import limits
from archsim.errors import ArchsimError, Location
from archsim.frozen import record


@record
class Text:
    text: str
    where: Location
    folder: Path = Path()  # that a path written here is relative to
    null: bool = False


@record
class Items:
    items: tuple[YamlNode, ...]
    where: Location


@dataclass(frozen=True, slots=True, eq=False)
class Table:
    """It equals only itself, so that what was read from one can be looked up quickly."""

    entries: Mapping[str, YamlNode]
    where: Location
    places: Mapping[str, Location] = field(default_factory=dict)

    def place(self, key: str) -> Location:
        return self.places.get(key) or self.entries[key].where

    def get(self, key: str) -> YamlNode | None:
        """The value under `key`; an empty one counts as absent."""
        node = self.entries.get(key)
        return None if isinstance(node, Text) and node.null else node

    def present(self) -> Iterator[tuple[str, YamlNode]]:
        return ((key, node) for key, node in self.entries.items() if not is_null(node))

    def without(self, *keys: str) -> Table:
        return Table({key: node for key, node in self.entries.items() if key not in keys}, self.where, self.places)

    def section(self, key: str) -> Table:
        node = self.get(key)
        return Table({}, self.where) if node is None else as_table(node, f"'{key}'")


YamlNode = Text | Items | Table

_TIGHT_COLON = re.compile(r"(?:^|[\s{,])([A-Za-z_]\w*):([^\s,}]+)")


def is_null(node: YamlNode) -> bool:
    return isinstance(node, Text) and node.null


def as_table(node: YamlNode, what: str) -> Table:
    if isinstance(node, Table):
        return node
    found = f"'{brief(node.text)}'" if isinstance(node, Text) else "a list"
    fix = colon_fix(node.text) if isinstance(node, Text) else None
    raise ArchsimError(f"{what} takes keys and values, not {found}", node.where, fix or "write {key: value, ...}")


def as_items(node: YamlNode | None) -> tuple[YamlNode, ...]:
    """The members of a list; one value alone stands for a list of one."""
    if node is None:
        return ()
    return node.items if isinstance(node, Items) else (node,)


def brief(text: str) -> str:
    return text if len(text) <= 60 else f"{text[:57]}..."


def from_python(value: Any, where: Location, depth: int = 0) -> YamlNode:
    if depth > limits.NESTING:
        raise too_deep(where)
    if isinstance(value, Mapping):
        return Table({str(key): from_python(item, where, depth + 1) for key, item in value.items()}, where)
    if isinstance(value, list | tuple):
        return Items(tuple(from_python(item, where, depth + 1) for item in value), where)
    if hasattr(value, "tolist"):  # a NumPy array or number
        return from_python(value.tolist(), where, depth + 1)
    if value is None:
        return Text("", where, null=True)
    return Text(str(value).lower() if isinstance(value, bool) else str(value), where)


def too_deep(where: Location) -> ArchsimError:
    return ArchsimError(f"values nest deeper than the limit of {limits.NESTING}", where, "flatten them")


def colon_fix(text: str) -> str | None:
    tight = _TIGHT_COLON.search(text)
    return f"put a space after the colon: '{tight[1]}: {brief(tight[2])}'" if tight else None
