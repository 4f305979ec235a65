"""A design's files as one tree: what it extends, what it imports, and the settings laid over it."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from functools import cache, lru_cache
from importlib import resources
from pathlib import Path
from typing import Any

from archsim import limits
from archsim.design.in_python import DictDesign
from archsim.errors import ArchsimError, Location, suggest
from archsim.frozen import record
from archsim.syntax import document, fields
from archsim.syntax.document import Items, Table, Text, YamlNode, as_items, brief
from archsim.syntax.fields import KeySpec, check_keys
from archsim.syntax.reader import parse, read_document

FORMAT_VERSION = 1
DEFAULT_MODE = "1080p60"
TOP_FIELDS = {
    "schema": KeySpec(None, "the version of this file format, 1; optional"),
    "description": KeySpec(None, "one line about the design"),
    "extends": KeySpec(None, "a design, by name or path, that this one changes"),
    "import": KeySpec(None, "Python files; YAML files or shipped designs with `graphs`, `modes` or `parts`"),
    "params": KeySpec(None, "values that `$name` stands for and `--set name=value` changes"),
    "video": KeySpec(None, "the video mode: a name, a set of keys, or `input` for the clip's; 1080p60 by default"),
    "target": KeySpec(None, "a device's name, or the path of a device file; xc7a100t by default"),
    "clocks": KeySpec(None, "each clock domain's frequency; by default `core` just keeps up with the pixel clock"),
    "pixels_per_clock": KeySpec(None, "the pixels in each beat: 1, 2, 4 or 8"),
    "clocks_per_pixel": KeySpec(
        None, "the clocks for each beat, over which operators are shared: 1 to 64, or `auto` for the most that keep up"
    ),
    "interface": KeySpec(None, "what the exported Verilog has on its outside, for a board"),
    "changes": KeySpec(None, "new values of registers and tables, by name and then by frame"),
    "memories": KeySpec(None, "external memories by name"),
    "masters": KeySpec(None, "other bus masters that use those memories"),
    "blocks": KeySpec(None, "the block graph"),
    "graphs": KeySpec(None, "sub-graphs, each usable as a block's `type`"),
    "fifos": KeySpec(None, "depths by FIFO name; each overrides a block's `depth`"),
    "modes": KeySpec(None, "the design's own video modes"),
    "parts": KeySpec(None, "the design's own DRAM parts"),
    "scene": KeySpec(None, "the built-in scene that it gets without `-i` or `--scene`; natural by default"),
    "metrics": KeySpec(None, "functions of an output frame and its reference; the mean of each is `quality.NAME`"),
    "require": KeySpec(None, "conditions on the result, such as `cost.bram <= 80%`"),
}
_IMPORTED = ("graphs", "modes", "parts")
_VARIED_BY_LIKE = ("video", "part")  # replaced whole, not merged; a setting of one of their keys adds a `like`
# Giving one of these keys removes the other, as a memory or a mode takes only one of the two.
_EXCLUDES = {"part": "bandwidth", "bandwidth": "part", "rate": "pixel_clock", "pixel_clock": "rate"}


@record
class DesignFiles:
    path: Path
    root: Table  # with no `extends` or `import` left
    files: tuple[Path, ...]
    python: Mapping[Path, Location]  # each imported Python file, and where it is named
    from_dict: DictDesign | None = None  # if so, no file has the name `path`


class Varied(str):
    """A setting's value that `--vary` gave, so that an error names that option."""

    __slots__ = ()


@cache
def _shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(str(resources.files("archsim.designs"))).glob("*.yaml"))}


def shipped_designs() -> dict[str, Path]:
    """The designs that come with archsim, by name."""
    return dict(_shipped())


def locate(name: str | Path, folder: Path = Path(), where: Location | None = None) -> Path:
    """A file if there is one, else a shipped design."""
    path = folder / os.path.expanduser(str(name).replace("\\", "/") if where else name)
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    if str(name).lower() in _shipped():
        return _shipped()[str(name).lower()]
    if os.path.isfile(suffixed := f"{path}.yaml"):
        return Path(suffixed)
    if os.path.isdir(path):
        raise ArchsimError(f"'{name}' is a folder", where, "name the design's YAML file in it")
    beside = [file.name for file in path.parent.glob(f"*{path.suffix}")] if path.suffix in (".yaml", ".py") else None
    fix = suggest(path.name, beside) if beside else "check the path" if path.suffix else suggest(path.name, _shipped())
    raise ArchsimError(f"there is no file or shipped design '{brief(str(name))}'", where, fix)


def read_source(name_or_path: str | Path) -> DesignFiles:
    reader, from_dict = _Reader(), name_or_path if isinstance(name_or_path, DictDesign) else None
    path = Path(from_dict) if from_dict else locate(name_or_path)
    root = reader.with_bases(from_dict.tree, ()) if from_dict else reader.read(path, None, ())
    root = Table(
        {**root.entries, "video": root.get("video") or Text(DEFAULT_MODE, root.where)}, root.where, root.places
    )
    return DesignFiles(path, root, (*reader.trees, *reader.python), reader.python, from_dict)


class _Reader:
    def __init__(self) -> None:
        self.trees: dict[Path, Table | None] = {}
        self.python: dict[Path, Location] = {}

    def read(self, path: Path, named_at: Location | None, trail: tuple[str, ...]) -> Table:
        identity = Path(os.path.abspath(path))
        if identity in self.trees:
            if (finished := self.trees[identity]) is None:
                ring = " -> ".join((*trail, path.name))
                raise ArchsimError(f"the files extend or import each other: {ring}", named_at, "break the ring")
            return finished
        self.check_count(named_at)
        self.trees[identity] = None
        self.trees[identity] = tree = self.with_bases(read_document(path, named_at), (*trail, path.name))
        return tree

    def with_bases(self, own: Table, trail: tuple[str, ...]) -> Table:
        """`own`, laid over what it extends and imports."""
        _check_version(own)
        check_keys(own, TOP_FIELDS, "a design")
        tree = Table({}, own.where)
        if base := own.get("extends"):
            tree = self.read(_file(base, "extends"), base.where, trail)
        for node in as_items(own.get("import")):
            file = _file(node, "import")
            if file.suffix == ".py":
                self.check_count(node.where)
                self.python.setdefault(Path(os.path.abspath(file)), node.where)
            else:
                imported = self.read(file, node.where, trail)
                tree = _merged(tree, imported.without(*(key for key in TOP_FIELDS if key not in _IMPORTED)), ())
        return _merged(tree, own.without("extends", "import", "schema"), ())

    def check_count(self, where: Location | None) -> None:
        if len(self.trees) + len(self.python) >= limits.FILES:
            raise ArchsimError(f"more files than the limit of {limits.FILES}", where, "merge some of them")


def _file(node: YamlNode, key: str) -> Path:
    name = fields.WORD.read(node, {}, key)
    assert isinstance(node, Text)
    try:
        return locate(name, node.folder, node.where)
    except ArchsimError as error:
        if key == "import" and os.path.isfile(node.folder / f"{name}.py"):
            raise ArchsimError(error.message, error.where, f"did you mean '{name}.py'?") from None
        raise


def _check_version(table: Table) -> None:
    if (node := table.get("schema")) and (version := fields.integer(1).read(node, {}, "schema")) != FORMAT_VERSION:
        message = f"the file is in format {version}, and this archsim reads format {FORMAT_VERSION}"
        raise ArchsimError(message, node.where, "upgrade archsim")


@lru_cache(maxsize=256)  # so that a section stays the same object while its files are unchanged
def _merged(base: Table, over: Table, path: tuple[str, ...]) -> Table:
    """`over` laid on `base`, key by key. A block or master that states its type or kind replaces the old one whole."""
    entries = dict(base.entries)
    for key, node in over.entries.items():
        old = entries.get(key)
        if len(path) == 2 and path[0] in ("memories", "modes") and _EXCLUDES.get(key) not in over.entries:
            entries.pop(_EXCLUDES.get(key, ""), None)
        if path[-1:] == ("params",) and isinstance(old, Table) and not isinstance(node, Table):
            node = Table({"default": node}, node.where)
        whole = key in _VARIED_BY_LIKE or (isinstance(node, Table) and {"type", "kind"} & set(node.entries))
        if isinstance(node, Table) and not whole and isinstance(old, Table):
            node = _merged(old, node, (*path, key))
        elif isinstance(node, Table) and not whole and isinstance(old, Items) and path[-1:] == ("blocks",):
            node = Items(tuple(_merged(document.as_table(item, key), node, ()) for item in old.items), old.where)
        entries[key] = node
    return Table(entries, over.where, {**base.places, **over.places})


def apply_settings(root: Table, settings: Mapping[str, Any]) -> tuple[Table, dict[str, YamlNode]]:
    """The tree with the settings applied. Settings of parameters are not applied, but returned beside it."""
    chosen: dict[str, YamlNode] = {}
    for key, value in settings.items():
        where = Location(brief(f"{'--vary' if isinstance(value, Varied) else '--set'} {key}={value}"))
        node = _setting(value, where)
        path = _full_path(root, str(key).strip(), where)
        if path[0] == "params" and len(path) == 2:
            chosen[path[1]] = node
        else:
            root = document.as_table(_replaced(root, path, node, where), "a design")
    return root, chosen


def _setting(value: Any, where: Location) -> YamlNode:
    if not isinstance(value, str):
        return document.from_python(value, where)
    text = value.strip()
    if not text:
        raise ArchsimError("the value is empty", where, "give one, or 'null' to remove the key")
    if text.startswith(("{", "[")) or re.fullmatch(r"'[^']*'|\"[^\"]*\"", text):
        return parse(text, where.file, Path(), numbered=False)
    return Text(text, where, null=text == "null")


def _full_path(root: Table, key: str, where: Location) -> list[str]:
    path, params = key.split("."), root.section("params").entries
    if len(path) > limits.NESTING or not all(path):
        raise ArchsimError(f"'{brief(key)}' is not a key", where, "write as in clocks.core=100MHz")
    if key in params:
        return ["params", key]
    if path[0] in ("extends", "import", "schema"):
        raise ArchsimError(f"'{path[0]}' cannot be set from outside", where, "change it in the design file")
    if path[0] == "params" and (len(path) < 2 or path[1] not in params):
        raise ArchsimError(f"there is no parameter '{path[-1]}'", where, suggest(path[-1], params))
    if path[0] in TOP_FIELDS:
        return path
    named = {name: section for section in ("masters", "memories", "blocks") for name in root.section(section).entries}
    if len(path) > 1 and path[0] in named:
        return [named[path[0]], *path]
    if key in root.section("clocks").entries:
        raise ArchsimError(f"there is no parameter '{key}'", where, f"did you mean 'clocks.{key}'?")
    choices = [*params, *TOP_FIELDS, *(named if len(path) > 1 else ())]
    raise ArchsimError(f"there is no parameter or top-level key '{brief(path[0])}'", where, suggest(path[0], choices))


def _replaced(old: YamlNode | None, path: list[str], new: YamlNode, where: Location, parent: str = "") -> YamlNode:
    if not path:
        return new
    if isinstance(old, Items) and all(isinstance(item, Table) for item in old.items):
        return Items(tuple(_replaced(item, path, new, where) for item in old.items), old.where)
    if old is None:
        old = Table({}, where)
    elif isinstance(old, Text) and parent in _VARIED_BY_LIKE:
        old = Table({"like": old}, where)
    elif not isinstance(old, Table):
        raise ArchsimError(f"'{parent}' has no keys, so there is no '{path[0]}' in it", where, f"set '{parent}' itself")
    key = path[0]
    child = _replaced(old.get(key), path[1:], new, where, key)
    kept = old.without(_EXCLUDES[key]) if key in _EXCLUDES and parent and not document.is_null(child) else old
    places = old.places if key in old.entries and len(path) > 1 else {**old.places, key: where}
    return Table({**kept.entries, key: child}, old.where, places)
