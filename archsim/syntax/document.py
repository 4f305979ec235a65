"""YAML as a tree that remembers its lines. Scalars stay text, so each field decides what `010` or `4:2:2` means."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from archsim import limits
from archsim.errors import ArchsimError, Location


@dataclass(frozen=True, slots=True)
class Text:
    text: str
    where: Location
    folder: Path = Path()  # that a path written here is relative to
    null: bool = False


@dataclass(frozen=True, slots=True)
class Items:
    items: tuple[YamlNode, ...]
    where: Location


@dataclass(frozen=True, slots=True)
class Table:
    entries: Mapping[str, YamlNode]
    where: Location
    places: Mapping[str, Location] = field(default_factory=dict)

    def place(self, key: str) -> Location:
        return self.places.get(key) or self.entries[key].where

    def get(self, key: str) -> YamlNode | None:
        """The value under `key`; an empty one counts as absent."""
        node = self.entries.get(key)
        return None if node is None or is_null(node) else node

    def present(self) -> Iterator[tuple[str, YamlNode]]:
        return ((key, node) for key, node in self.entries.items() if not is_null(node))

    def without(self, *keys: str) -> Table:
        return Table({key: node for key, node in self.entries.items() if key not in keys}, self.where, self.places)

    def section(self, key: str) -> Table:
        node = self.get(key)
        return Table({}, self.where) if node is None else as_table(node, f"'{key}'")


YamlNode = Text | Items | Table

_NULLS = {"", "~", "null", "Null", "NULL"}
_PLAIN_TAGS = {
    None,
    "!",
    *(f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "bool", "null", "map", "seq")),
}
_TIGHT_COLON = re.compile(r"(?:^|[\s{,])([A-Za-z_]\w*):([^\s,}]+)")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_Parser = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def is_null(node: YamlNode) -> bool:
    return isinstance(node, Text) and node.null


def as_table(node: YamlNode, what: str) -> Table:
    if isinstance(node, Table):
        return node
    found = f"'{brief(node.text)}'" if isinstance(node, Text) else "a list"
    fix = _colon_fix(node.text) if isinstance(node, Text) else None
    raise ArchsimError(f"{what} takes keys and values, not {found}", node.where, fix or "write {key: value, ...}")


def as_items(node: YamlNode | None) -> tuple[YamlNode, ...]:
    """The members of a list; one value alone stands for a list of one."""
    if node is None:
        return ()
    return node.items if isinstance(node, Items) else (node,)


def brief(text: str) -> str:
    return text if len(text) <= 60 else f"{text[:57]}..."


def read_bytes(path: Path, named_at: Location | None = None) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ArchsimError(f"cannot read {path}: {reason}", named_at, "check the file's path") from error
    if len(content) > limits.FILE_BYTES:
        message = f"the file is larger than the limit of {limits.FILE_BYTES:,} bytes"
        raise ArchsimError(message, Location(str(path)), "check that this is the file you mean")
    return content


def read_document(path: Path, named_at: Location | None = None) -> Table:
    return _parse_file(read_bytes(path, named_at), str(path), path.absolute().parent)


@lru_cache(maxsize=128)
def _parse_file(content: bytes, name: str, folder: Path) -> Table:
    text = decode(content).replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    root = parse(text.rstrip("\x1a"), name, folder)
    if is_null(root):
        raise ArchsimError("the file is empty", Location(name, 1), "start one with `archsim new`")
    return as_table(root, "the file")


def decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:  # what Windows editors call ANSI
        return content.decode("cp1252", errors="replace")


def parse(text: str, name: str, folder: Path, *, numbered: bool = True) -> YamlNode:
    composer = _Composer(text, name, folder, numbered)
    try:
        return composer.document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, composer) from error
    except (yaml.YAMLError, UnicodeError) as error:
        line = text.count("\n", 0, getattr(error, "position", 0))
        message = "this is not YAML text: it holds a control character"
        raise ArchsimError(message, composer.at(line), "check that this is the file you mean") from error


def from_python(value: Any, where: Location, depth: int = 0) -> YamlNode:
    if depth > limits.NESTING:
        raise _too_deep(where)
    if isinstance(value, Mapping):
        return Table({str(key): from_python(item, where, depth + 1) for key, item in value.items()}, where)
    if isinstance(value, list | tuple):
        return Items(tuple(from_python(item, where, depth + 1) for item in value), where)
    if value is None:
        return Text("", where, null=True)
    return Text(str(value).lower() if isinstance(value, bool) else str(value), where)


def _too_deep(where: Location) -> ArchsimError:
    return ArchsimError(f"values nest deeper than the limit of {limits.NESTING}", where, "flatten them")


def _colon_fix(text: str) -> str | None:
    tight = _TIGHT_COLON.search(text)
    return f"put a space after the colon: '{tight[1]}: {brief(tight[2])}'" if tight else None


def _syntax_error(error: yaml.MarkedYAMLError, text: str, composer: _Composer) -> ArchsimError:
    if "nesting depth" in (error.problem or ""):  # PyYAML's own guard, which its look-ahead can reach before ours
        return _too_deep(composer.at(error.problem_mark.line if error.problem_mark else 0))
    lines = text.split("\n")
    marked = [min(mark.line, len(lines) - 1) for mark in (error.problem_mark, error.context_mark) if mark] or [0]
    message = f"this is not valid YAML: {error.problem}"
    for line in [*marked, max(marked[0] - 1, 0)]:
        if lines[line].startswith("```"):
            return ArchsimError(message, composer.at(line), "remove the Markdown fence lines around the design")
        if re.match(r" *\t", lines[line]):
            return ArchsimError(message, composer.at(line), "indent with spaces, not tabs")
        if fix := _colon_fix(lines[line].split("#")[0]):
            return ArchsimError(message, composer.at(line), fix)
    if "flow" in (error.context or "") or "quoted" in (error.context or ""):
        fix = "close the bracket or quote that opens here; quote a value that holds a comma, colon or bracket"
        return ArchsimError(message, composer.at(marked[-1]), fix)
    return ArchsimError(message, composer.at(marked[0]), "check this line's indentation, colons and quotes")


class _Composer:
    """Builds the tree from PyYAML's events, so that limits apply before anything grows."""

    def __init__(self, text: str, name: str, folder: Path, numbered: bool) -> None:
        self.events = yaml.parse(text, _Parser)
        self.name, self.folder, self.numbered = name, folder, numbered
        self.anchors: dict[str, tuple[YamlNode, int, int]] = {}  # the node, its values and its levels
        self.values = self.aliases = self.deepest = 0

    def at(self, line: int) -> Location:
        return Location(self.name, line + 1 if self.numbered else None)

    def document(self) -> YamlNode:
        root: YamlNode = Text("", self.at(0), null=True)
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self.node(next(self.events), 0)
                if not is_null(node) and not is_null(root):
                    raise ArchsimError("the file holds a second YAML document", node.where, "remove the '---' line")
                root = root if is_null(node) else node
        return root

    def node(self, event: Any, depth: int) -> YamlNode:
        where = self.at(event.start_mark.line)
        if isinstance(event, yaml.AliasEvent):
            return self.alias(str(event.anchor), depth, where)
        if event.tag not in _PLAIN_TAGS:
            raise ArchsimError(f"the YAML tag '{brief(event.tag)}' has no meaning here", where, "remove the tag")
        values, deepest, self.deepest = self.values, self.deepest, depth
        self.count(1, depth, where)
        node: YamlNode
        if isinstance(event, yaml.ScalarEvent):
            node = Text(event.value, where, self.folder, null=not event.style and event.value in _NULLS)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Items(tuple(self.children(depth)), where)
        else:
            node = self.table(list(self.children(depth)), where)
        if event.anchor:
            self.anchors[event.anchor] = (node, self.values - values, self.deepest - depth)
        self.deepest = max(self.deepest, deepest)
        return node

    def children(self, depth: int) -> Iterator[YamlNode]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield self.node(event, depth + 1)

    def alias(self, anchor: str, depth: int, where: Location) -> YamlNode:
        if anchor not in self.anchors:
            fix = f"define '&{anchor}' above, outside the value that uses it"
            raise ArchsimError(f"the alias '*{anchor}' has no finished anchor", where, fix)
        self.aliases += 1
        if self.aliases > limits.ALIASES:
            raise ArchsimError(f"more aliases than the limit of {limits.ALIASES:,}", where, "use a sub-graph")
        node, values, levels = self.anchors[anchor]
        self.count(values, depth + levels, where)
        return node

    def count(self, values: int, depth: int, where: Location) -> None:
        self.values += values
        self.deepest = max(self.deepest, depth)
        if depth > limits.NESTING:
            raise _too_deep(where)
        if self.values > limits.VALUES:
            message = f"more values than the limit of {limits.VALUES:,}, with aliases expanded"
            raise ArchsimError(message, where, "use a sub-graph for what repeats")

    def table(self, members: list[YamlNode], where: Location) -> Table:
        entries: dict[str, YamlNode] = {}
        places: dict[str, Location] = {}
        merged: dict[str, YamlNode] = {}
        for key, value in zip(members[::2], members[1::2], strict=True):
            if not isinstance(key, Text):
                raise ArchsimError("a key must be a plain name", key.where, "write {key: value}")
            if is_null(value) and (fix := _colon_fix(key.text)):
                raise ArchsimError(f"'{brief(key.text)}' is read as a key with no value", key.where, fix)
            if key.text in places:
                first = f", first on line {places[key.text].line}" if self.numbered else ""
                raise ArchsimError(f"'{brief(key.text)}' is given twice{first}", key.where, "remove or rename one")
            places[key.text] = key.where
            if key.text == "<<":
                for source in reversed(as_items(value)):
                    merged.update(as_table(source, "'<<'").entries)
            else:
                entries[key.text] = value
        return Table(merged | entries, where, places)
