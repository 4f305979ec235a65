"""`list` and `new`: what there is to start from."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from archsim.commands.arguments import checked
from archsim.design import known_blocks, shipped_designs
from archsim.design.authoring.describe import describe
from archsim.design.authoring.schema import json_schema
from archsim.design.authoring.templates import template
from archsim.errors import ArchsimError, Location
from archsim.platform.catalogue import shipped
from archsim.platform.dram import DramCatalogue
from archsim.platform.modes import ModeCatalogue
from archsim.results.records import to_json
from archsim.results.video import video_timing
from archsim.storage import all_or_nothing, write_atomically
from archsim.syntax.document import Table, Text
from archsim.version import SCHEMA

GROUPS = ("designs", "blocks", "modes", "devices", "parts")


@checked
def catalogue(name: str | Path | None = None) -> dict[str, Any]:
    """Everything that is shipped or installed; or one of its groups, one design or one block."""
    if name is not None and name not in GROUPS:
        found = describe(name)
        return {"schema": SCHEMA, "kind": "list", f"{found['kind']}s": {found["name"]: found}}
    groups = {group: _LISTERS[group]() for group in GROUPS if name in (None, group)}
    return {"schema": SCHEMA, "kind": "list", **groups}


def design_schema() -> dict[str, Any]:
    """The JSON Schema of a design file, for editors."""
    return json_schema()


@checked
def new(kind: str, name: str | Path) -> list[Path]:
    """Writes a `design` or a `block` to start from, and returns its files. It replaces none."""
    folder = Path(name).parent
    files = {folder / file: text for file, text in template(kind, Path(name).name).items()}
    for path in files:
        if os.path.lexists(path):
            raise ArchsimError("the file is there already", Location(str(path)), "choose another name, or remove it")
    with all_or_nothing():
        for path, text in files.items():
            write_atomically(path, text)
    return list(files)


def _modes() -> dict[str, Any]:
    table = shipped("modes.yaml", "modes")
    modes = ModeCatalogue(table, {}, None)
    return {name: to_json(video_timing(modes.named(name, table.where))) for name in table.entries}


def _devices() -> dict[str, Any]:
    from archsim.platform.devices import load_device

    devices = (load_device(name) for name in shipped("devices.yaml", "devices").entries)
    return {device.name: {"family": device.family.name, **device.capacity} for device in devices}


def _parts() -> dict[str, Any]:
    table = shipped("dram.yaml", "parts")
    reader = DramCatalogue(Table({}, table.where), {})
    parts = (reader.read(Text(name, table.where), None) for name in table.entries)
    return {
        part.name: {
            "clock_hz": float(part.clock),
            "bits": part.bits,
            "banks": part.banks,
            "bytes": part.banks * part.rows * part.columns * part.bits // 8,
            "peak_bytes_per_s": float(part.clock * part.transfers_per_clock * part.bits / 8),
            "currents_borrowed_from": part.currents.borrowed_from if part.currents else None,
        }
        for part in parts
    }


_LISTERS = {
    "designs": lambda: {name: describe(path) for name, path in shipped_designs().items()},
    "blocks": lambda: {name: describe(name) for name in known_blocks()},
    "modes": _modes,
    "devices": _devices,
    "parts": _parts,
}
