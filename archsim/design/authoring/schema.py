"""The JSON Schema of a design file, for editors. It comes from the tables that the loader reads by."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from archsim.design.instances import GRAPH_FIELDS, STRUCTURE_FIELDS
from archsim.design.interface import INTERFACE_FIELDS, NEW_VALUE
from archsim.design.library import AnyBlock, known_blocks
from archsim.design.load import SCENE_NAME
from archsim.design.memories import ALLOWANCE_FIELDS, MASTER_FIELDS, MEMORY_FIELDS
from archsim.design.params import PARAM_FIELDS
from archsim.design.placement import DEPTH, INTERVAL, LANES, PLACEMENT_FIELDS
from archsim.design.signatures import parameters
from archsim.design.source import FORMAT_VERSION, TOP_FIELDS
from archsim.platform.catalogue import shipped
from archsim.platform.currents import SUPPLY_FIELDS
from archsim.platform.dram import PART_FIELDS
from archsim.platform.modes import MODE_FIELDS
from archsim.syntax import fields
from archsim.syntax.fields import KeySpec

Schema = Mapping[str, Any]
_TEXT = {"type": "string"}
_TEXTS = {"type": ["string", "array"], "items": _TEXT}
_PORT = {"type": ["string", "integer", "array"]}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _properties(table: Mapping[str, KeySpec], own: Mapping[str, Schema]) -> dict[str, Schema]:
    shapes = {key: own.get(key) or (field.kind.schema if field.kind else {}) for key, field in table.items()}
    return {key: {**shape, "description": table[key].doc} if table[key].doc else shape for key, shape in shapes.items()}


def _keys(table: Mapping[str, KeySpec], **own: Schema) -> Schema:
    """No key is required, as a design that extends another gives only what differs."""
    return {"type": "object", "properties": _properties(table, own), "additionalProperties": False}


def _named(member: Schema) -> Schema:
    return {"type": "object", "additionalProperties": {"anyOf": [member, {"type": "null"}]}}


def _name_or(definition: str, file: str, section: str) -> Schema:
    return {"anyOf": [{"enum": list(shipped(file, section).entries)}, _TEXT, _ref(definition)]}


def _block_rule(block: AnyBlock) -> Schema:
    own = {**dict.fromkeys(block.ports, _PORT), **_properties(parameters(block), {})}
    return {
        "if": {"properties": {"type": {"const": block.name}}, "required": ["type"]},
        "then": {
            "description": " ".join(block.doc.split()),
            "properties": own,
            "propertyNames": {"anyOf": [{"enum": list(own)}, _ref("common_key")]},
        },
    }


def json_schema() -> dict[str, Any]:
    """Covers the installed blocks. A type that it does not know may be the design's own, so any keys pass there."""
    blocks, video = known_blocks(), _name_or("mode", "modes.yaml", "modes")
    type_name = {"anyOf": [{"enum": list(blocks)}, _TEXT]}
    common = STRUCTURE_FIELDS | PLACEMENT_FIELDS
    # A block's own key hides a mapping key, so those are described but not constrained.
    described = _properties({key: KeySpec(None, field.doc) for key, field in common.items()}, {"type": type_name})
    clock = fields.CLOCK.schema
    memory = _keys(
        MEMORY_FIELDS, part=_name_or("part", "dram.yaml", "parts"), clock=clock, port_clock=clock,
        allowance=_keys(ALLOWANCE_FIELDS),
    )  # fmt: skip
    master = _keys({key: field for group in MASTER_FIELDS.values() for key, field in group.items()})
    graph = _keys(GRAPH_FIELDS, description=_TEXT, params=_ref("params"), inputs=_TEXTS, blocks=_ref("blocks"))
    top: dict[str, Schema] = {
        "schema": {"const": FORMAT_VERSION},
        "description": _TEXT,
        "extends": _TEXT,
        "import": _TEXTS,
        "params": _ref("params"),
        "video": video,
        "target": _TEXT,
        "clocks": _named(clock),
        "pixels_per_clock": LANES.schema,
        "clocks_per_pixel": INTERVAL.schema,
        "interface": _keys(INTERFACE_FIELDS),
        "changes": _named(_named(NEW_VALUE.schema)),
        "memories": _named(memory),
        "masters": _named(master),
        "blocks": _ref("blocks"),
        "graphs": _named(graph),
        "fifos": _named({"anyOf": [DEPTH.schema, _keys({"depth": KeySpec(DEPTH, "")})]}),
        "modes": _named(_ref("mode")),
        "parts": _named(_ref("part")),
        "scene": SCENE_NAME.schema,
        "metrics": _named(_TEXT),
        "require": _TEXTS,
    }
    definitions = {
        "mode": _keys(MODE_FIELDS),
        "part": _keys(PART_FIELDS, supplies=_named(_keys(SUPPLY_FIELDS))),
        "params": _named({"anyOf": [{"type": ["string", "number", "boolean", "array"]}, _keys(PARAM_FIELDS)]}),
        "common_key": {"enum": list(common)},
        "block": {"type": "object", "properties": described, "allOf": [_block_rule(each) for each in blocks.values()]},
        "blocks": _named({"anyOf": [_ref("block"), {"type": "array", "items": _ref("block")}]}),
    }
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "An archsim design"}
    return {**heading, **_keys(TOP_FIELDS, **top), "definitions": definitions}
