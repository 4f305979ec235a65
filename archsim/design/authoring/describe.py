"""What a design or a block offers, as plain data."""

from __future__ import annotations

import typing
from fractions import Fraction
from pathlib import Path
from typing import Any

from archsim.design.library import AnyBlock, known_blocks
from archsim.design.load import load_design
from archsim.design.params import declaration, read_params
from archsim.design.signatures import parameters
from archsim.design.source import read_source, shipped_designs
from archsim.errors import ArchsimError, suggest
from archsim.lang.block import REQUIRED
from archsim.lang.window import Size
from archsim.platform.modes import mode_for
from archsim.syntax.document import as_items
from archsim.syntax.fields import WORD
from archsim.syntax.values import to_json, value_of


def describe(name: str | Path) -> dict[str, Any]:
    """A block, by its name; or a design, by its name or path. `kind` says which."""
    blocks = known_blocks()
    if str(name) in blocks:
        return describe_block(blocks[str(name)])
    if not Path(name).suffix and not Path(name).exists() and str(name) not in shipped_designs():
        raise ArchsimError(
            f"there is no design or block '{name}'", None, suggest(str(name), [*shipped_designs(), *blocks])
        )
    return _describe_design(name)


def _describe_design(name: str | Path) -> dict[str, Any]:
    design = load_design(name, input_mode=mode_for(1920, 1080, Fraction(60)))
    declared = read_source(name).root.section("params")
    scope = read_params(declared, {}, {})
    params = {}
    for key, node in declared.entries.items():
        table = declaration(node)
        text = table.get("description")
        params[key] = {
            "default": design.params[key],
            "choices": [to_json(value_of(option, scope)) for option in as_items(table.get("choices"))],
            "description": WORD.read(text, scope, "description") if text else "",
        }
    summary = {"kind": "design", "name": design.name, "description": design.description}
    return {**summary, "video": design.video.name, "target": design.target, "params": params}


def describe_block(block: AnyBlock) -> dict[str, Any]:
    ports = {
        name: {"type": port.kind.__name__, "many": port.many, "required": port.default is REQUIRED}
        for name, port in block.ports.items()
    }
    params = {
        name: {
            "type": field.kind.label if field.kind else "",
            "required": field.required,
            "default": None if field.required else _plain(block.params[name].default),
            "precision": name in block.marks.precisions,
        }
        for name, field in parameters(block).items()
    }
    kinds = typing.get_type_hints(block.returns) if hasattr(block.returns, "_fields") else {"out": block.returns}
    return {
        "kind": "block",
        "name": block.name,
        "family": block.function.__module__.rpartition(".")[2],
        "description": " ".join(block.doc.split()),
        "ports": ports,
        "params": params,
        "outputs": {name: getattr(kinds.get(name), "__name__", "Stream") for name in block.outputs},
    }


def _plain(value: Any) -> Any:
    if isinstance(value, Fraction):
        return to_json(value)
    if isinstance(value, list | tuple) and not isinstance(value, Size):
        return [_plain(member) for member in value]
    return value if isinstance(value, int | float | None) else str(value)
