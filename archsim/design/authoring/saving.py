"""A design with its settings applied, as the text of one YAML file."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from archsim.design.params import declaration
from archsim.design.source import FORMAT_VERSION, TOP_FIELDS, apply_settings, read_source
from archsim.platform.devices import is_device_file
from archsim.syntax.document import Items, Table, Text, YamlNode, from_python


def design_text(
    name_or_path: str | Path,
    settings: Mapping[str, Any] | None = None,
    folder: str | Path = ".",
    block_files: Collection[Path] = (),
) -> str:
    """What the design extends or imports from YAML is copied in. Other paths are made relative to `folder`.

    `block_files` are those that its blocks' parameters name.
    """
    source = read_source(name_or_path)
    root, chosen = apply_settings(source.root, settings or {})
    entries = {**root.entries, "schema": from_python(FORMAT_VERSION, root.where)}
    params = dict(root.section("params").entries)
    for name, node in chosen.items():
        params[name] = Table({**declaration(params[name]).entries, "default": node}, node.where)
    if params:
        entries["params"] = Table(params, root.where)
    if source.python:
        entries["import"] = from_python([_relative(path, folder) for path in source.python], root.where)
    if isinstance(target := root.get("target"), Text) and is_device_file(target.text):
        entries["target"] = from_python(_relative(target.folder / target.text, folder), root.where)
    for key in {"blocks", "graphs", "params"} & set(entries) if block_files else ():
        entries[key] = _with_files_moved(entries[key], block_files, folder)
    tree = Table({key: entries[key] for key in TOP_FIELDS if key in entries}, root.where)
    events = [yaml.StreamStartEvent(), yaml.DocumentStartEvent(), *_events(tree, ()), yaml.DocumentEndEvent()]
    return str(yaml.emit([*events, yaml.StreamEndEvent()], width=120, allow_unicode=True))


def _with_files_moved(node: YamlNode, files: Collection[Path], folder: str | Path) -> YamlNode:
    if isinstance(node, Table):
        return Table({key: _with_files_moved(each, files, folder) for key, each in node.entries.items()}, node.where)
    if isinstance(node, Items):
        return Items(tuple(_with_files_moved(each, files, folder) for each in node.items), node.where)
    path = Path(os.path.abspath(node.folder / node.text.replace("\\", "/")))
    return Text(_relative(path, folder), node.where) if path in files else node


def _relative(path: Path, folder: str | Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on Windows, no relative path leads to another drive
        return path.absolute().as_posix()


def _events(node: YamlNode, path: tuple[str, ...]) -> Iterator[yaml.Event]:
    on_one_line = len(path) >= (4 if path[:1] == ("graphs",) else 2)
    if isinstance(node, Text):
        yield yaml.ScalarEvent(None, None, (node.text.lower() not in ("", "~", "null"), True), node.text)
    elif isinstance(node, Items):
        alternatives = any(isinstance(item, Table) for item in node.items)
        yield yaml.SequenceStartEvent(None, None, True, flow_style=on_one_line and not alternatives)
        for item in node.items:
            yield from _events(item, path)
        yield yaml.SequenceEndEvent()
    else:
        yield yaml.MappingStartEvent(None, None, True, flow_style=on_one_line)
        for key, value in node.present():
            yield from _events(Text(key, node.where), path)
            yield from _events(value, (*path, key))
        yield yaml.MappingEndEvent()
