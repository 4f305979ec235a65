"""The generated pages of the manual. `python -m archsim.design.authoring.reference docs` writes them."""

from __future__ import annotations

import itertools
import json
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from archsim import limits
from archsim.design.authoring.describe import describe_block
from archsim.design.authoring.schema import json_schema
from archsim.design.instances import GRAPH_FIELDS, STRUCTURE_FIELDS
from archsim.design.interface import INTERFACE_FIELDS
from archsim.design.library import known_blocks
from archsim.design.memories import MASTER_FIELDS, MEMORY_FIELDS
from archsim.design.params import PARAM_FIELDS
from archsim.design.placement import PLACEMENT_FIELDS
from archsim.design.source import TOP_FIELDS
from archsim.ir.graph import MAX_BITS, MAX_NODES
from archsim.lang.frames import MAX_FRAMES
from archsim.lang.window import MAX_COLUMNS_AWAY, MAX_ROWS_AWAY
from archsim.platform.catalogue import shipped
from archsim.platform.currents import SUPPLY_FIELDS
from archsim.platform.dram import PART_FIELDS, speed_grades
from archsim.platform.modes import MODE_FIELDS
from archsim.storage import write_atomically
from archsim.syntax.fields import KeySpec
from archsim.video.clip import MAX_PIXELS

_GENERATED = "`python -m archsim.design.authoring.reference docs` writes this page from the code."
_LIMITS = {
    "Bytes in a design's YAML, Python or Verilog file": limits.FILE_BYTES,
    "Levels of nesting, in YAML or in an expression": limits.NESTING,
    "YAML aliases in a file": limits.ALIASES,
    "Values in a file, with aliases expanded": limits.VALUES,
    "Files that a design extends or imports": limits.FILES,
    "Blocks, with sub-graphs expanded": limits.BLOCKS,
    "Levels of sub-graphs": limits.GRAPH_NESTING,
    "Masters": limits.MASTERS,
    "Metrics": limits.METRICS,
    "Changes of registers and tables": limits.CHANGES,
    "Frame at which one changes": limits.LAST_CHANGED_FRAME,
    "Files of a Verilog module": limits.MODULE_FILES,
    "Characters in an expression": limits.EXPRESSION_CHARACTERS,
    "Pixels on a frame's side": limits.FRAME_SIDE,
    "Pixels in a frame of a clip or scene": MAX_PIXELS,
    "Entries in a FIFO": limits.FIFO_ENTRIES,
    "Rows that a window reaches from its anchor": MAX_ROWS_AWAY,
    "Pixels that it reaches along the line": MAX_COLUMNS_AWAY,
    "Frames of delay in one store": MAX_FRAMES,
    "Operations in a design's graph": MAX_NODES,
    "Bits in a stream's value": MAX_BITS,
}


def _table(heading: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    titles = list(heading)
    return "\n".join(f"| {' | '.join(row)} |" for row in (titles, ["---"] * len(titles), *rows))


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _keys(title: str, table: Mapping[str, KeySpec]) -> str:
    rows = [
        (f"`{key}`" + (" (required)" if field.required else ""), field.doc, field.kind.label if field.kind else "")
        for key, field in table.items()
    ]
    width = 3 if any(row[2] for row in rows) else 2
    return f"## {title}\n\n{_table(('Key', 'Meaning', 'Value')[:width], (row[:width] for row in rows))}"


def _design_keys() -> list[str]:
    master = {key: field for group in MASTER_FIELDS.values() for key, field in group.items()}
    for key, field in master.items():
        kinds = [kind for kind, group in MASTER_FIELDS.items() if key in group]
        if len(kinds) < len(MASTER_FIELDS):
            master[key] = KeySpec(field.kind, f"{_names(kinds)}: {field.doc}", field.required)
    graded = [f"{part}-{grade}" for part in shipped("dram.yaml", "parts").entries for grade in speed_grades(part)]
    return [
        f"# Keys of a design file\n\n[design-files.md](design-files.md) shows them in use. {_GENERATED}",
        _keys("Top level", TOP_FIELDS),
        _keys("A parameter", PARAM_FIELDS),
        _keys("Any block", STRUCTURE_FIELDS | PLACEMENT_FIELDS),
        "None of the keys from `clock` on changes a pixel. A block's own port or parameter hides a key of its name.",
        _keys("A sub-graph", GRAPH_FIELDS),
        _keys("The interface", INTERFACE_FIELDS),
        _keys("A video mode", MODE_FIELDS),
        f"Shipped modes: {_names(shipped('modes.yaml', 'modes').entries)}.",
        _keys("A memory", MEMORY_FIELDS),
        _keys("A DRAM part", PART_FIELDS),
        f"Shipped parts: {_names(shipped('dram.yaml', 'parts').entries)}. Their values are second-hand, from vendors' "
        "simulation models and open-source tables; check the datasheet before building hardware.",
        f"Speed grades: {_names(graded)}. A part's bare name stands for the first of its grades.",
        _keys("A supply of a DRAM part", SUPPLY_FIELDS),
        _keys("A master", master),
        "## Limits",
        _table(("What", "At most"), ((what, f"{most:,}") for what, most in _LIMITS.items())),
    ]


def _block(block: Mapping[str, Any]) -> str:
    rows = [
        (f"`{name}`", f"port: {'list of ' * port['many']}{port['type']}", "required" if port["required"] else "")
        for name, port in block["ports"].items()
    ]
    for name, param in block["params"].items():
        default = "" if param["default"] is None else f"`{json.dumps(param['default']).strip(chr(34))}`"
        takes = param["type"] + "; a precision" * param["precision"]
        rows.append((f"`{name}`", takes, "required" if param["required"] else default))
    outputs = ", ".join(f"`{name}` ({kind})" for name, kind in block["outputs"].items()) or "nothing"
    keys = _table(("Key", "Takes", "Default"), rows)
    return f"### {block['name']}\n\n{block['description']}\n\n{keys}\n\nGives {outputs}."


def _blocks() -> list[str]:
    stock = [block for block in known_blocks().values() if block.function.__module__.startswith("archsim.")]
    described = sorted(map(describe_block, stock), key=lambda block: block["family"])
    families = {name: list(group) for name, group in itertools.groupby(described, lambda block: block["family"])}
    index = [(name, ", ".join(f"[{b['name']}](#{b['name']})" for b in group)) for name, group in families.items()]
    parts = [
        f"# Stock blocks\n\n{_GENERATED} [writing-blocks.md](writing-blocks.md) shows how to add one.",
        "A Stream or Window port that is given video runs the block once for each component. A Stream port also takes "
        "a whole number. Sizes are rows x columns, and rounding is to nearest, halves up.",
        _table(("Family", "Blocks"), index),
    ]
    for name, group in families.items():
        parts += [f"## {name.capitalize()} blocks", *map(_block, group)]
    return parts


def generated_pages() -> dict[str, str]:
    return {
        "blocks.md": "\n\n".join(_blocks()) + "\n",
        "design-keys.md": "\n\n".join(_design_keys()) + "\n",
        "design.schema.json": json.dumps(json_schema(), separators=(",", ":")) + "\n",
    }


if __name__ == "__main__":
    for file, text in generated_pages().items():
        write_atomically(Path(sys.argv[1], file), text)
