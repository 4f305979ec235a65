"""Small pieces of Verilog text."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from typing import NamedTuple

from archsim.hw.ram import Ram

# Spare bits of a word and spare outputs of a library module are normal in generated code.
LINT_WAIVERS = "/* verilator lint_off UNUSED */\n/* verilator lint_off PINCONNECTEMPTY */\n"
STUB_MARK = "/* verilator lint_off UNDRIVEN */\n(* blackbox *)\n"  # before a module that has only ports
_STYLES = {"registers": 0, "distributed": 1, "block": 2, "macro": 3}


class Pin(NamedTuple):
    direction: str
    name: str
    bits: int = 1
    attributes: tuple[str, ...] = ()
    is_reg: bool = False


def identifier(name: str) -> str:
    """Safe as the start of a Verilog name; different names stay different."""
    plain = re.sub(r"[^A-Za-z0-9_]+", "_", name).strip("_")
    if plain == name and not name[0].isdigit():
        return name
    return f"n_{plain[:40]}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def comment(text: str) -> str:
    """Quoted, so that no word of it can be read as a tool's directive."""
    return '// "' + re.sub(r"[^A-Za-z0-9 _.,:()=+-]", "?", text) + '"'


def vector(bits: int) -> str:
    return f"[{bits - 1}:0] " if bits > 1 else ""


def literal(value: int, bits: int) -> str:
    value &= (1 << bits) - 1
    return f"{bits}'d{value}" if bits <= 32 else f"{bits}'h{value:x}"


def concatenation(parts: Sequence[str]) -> str:
    """`parts` has the lowest first."""
    return parts[0] if len(parts) == 1 else "{" + ", ".join(reversed(parts)) + "}"


def assembled(fields: Iterable[tuple[int, int, str]], bits: int) -> str:
    """A word of that many bits, from each field's lowest bit, width and value. Other bits are 0."""
    parts, filled = [], 0
    for offset, width, value in sorted(fields):
        parts += [*([literal(0, offset - filled)] if offset > filled else []), value]
        filled = offset + width
    return concatenation([*parts, *([literal(0, bits - filled)] if bits > filled else [])])


def part_of(wire: str, wire_bits: int, low: int, count: int) -> str:
    return wire if count == wire_bits else f"{wire}[{low}]" if count == 1 else f"{wire}[{low + count - 1}:{low}]"


def module(name: str, pins: Iterable[Pin], body: Iterable[str]) -> str:
    ports = ",\n".join(
        "".join(f"    (* {each} *)\n" for each in pin.attributes)
        + f"    {pin.direction:6} {'reg ' if pin.is_reg else 'wire'} {vector(pin.bits)}{pin.name}"
        for pin in pins
    )
    lines = "\n".join(f"  {line}".rstrip() for part in body for line in part.split("\n"))
    return f"module {name} (\n{ports}\n);\n{lines}\nendmodule\n"


def instance(kind: str, name: str, parameters: Mapping[str, object], pins: Mapping[str, str]) -> str:
    settings = f" #({', '.join(f'.{key}({value})' for key, value in parameters.items())})" if parameters else ""
    return f"{kind}{settings} {name} (\n" + ",\n".join(f"    .{pin}({wire})" for pin, wire in pins.items()) + ");"


def ram_parameters(ram: Ram) -> dict[str, object]:
    tiles = {"TILE_DEPTH": ram.tile_depth, "TILE_WIDTH": ram.tile_bits} if ram.style == "block" else {}
    return {"WIDTH": ram.bits, "DEPTH": ram.depth, "STYLE": _STYLES[ram.style], **tiles}


def with_library(files: Mapping[str, str], folder: str) -> dict[str, str]:
    """`files`, and the modules of that folder which they use."""
    shelf = resources.files("archsim.rtl").joinpath(folder)
    result, pending = dict(files), list(files.values())
    while pending:
        for name in re.findall(r"^\s*(archsim_\w+) [#\w]", pending.pop(), re.MULTILINE):
            if f"{name}.v" not in result and shelf.joinpath(f"{name}.v").is_file():
                result[f"{name}.v"] = LINT_WAIVERS + shelf.joinpath(f"{name}.v").read_text(encoding="utf-8")
                pending.append(result[f"{name}.v"])
    return result
