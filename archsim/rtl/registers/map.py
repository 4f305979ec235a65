"""The register map as a host sees it: for the manifest, and as a C header."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from archsim.digest import digest
from archsim.hw.components import RegisterFile
from archsim.hw.components.register_file import CONTROL_FLAGS, STATUS_FLAGS, MapEntry
from archsim.hw.netlist import Netlist
from archsim.results.verilog import MapWord
from archsim.rtl.text import identifier

_PREFIXES = {"own": "", "count": "count_", "base": "base_", "setting": "reg_", "host_table": "table_"}
_FLAGS = {"control": CONTROL_FLAGS, "status": STATUS_FLAGS, "irq_enable": STATUS_FLAGS}
_OWN_ACCESS = {"status": "write_1_to_clear", "map_id": "read"}
_GUIDE = """\
/* The register map of an archsim export: byte offsets of 32-bit words, from the base of its AXI4-Lite port.
 *
 * To start:   write every table, and any register or base that is to differ from its RESET value. Then set CONTROL_RUN.
 * To change:  wait until CONTROL_COMMIT reads 0, write the new values, and set CONTROL_COMMIT. They are taken over
 *             when the next frame starts; or, with CONTROL_AT_FRAME too, when the frame in COMMIT_FRAME does.
 *             A plain CONTROL_COMMIT releases one that waits for a frame. A changed table must be written whole.
 * A write gets SLVERR, and has no effect, if it is not a whole word, or while CONTROL_COMMIT reads 1. STATUS and
 * IRQ_ENABLE can always be written; writing 1 to a bit of STATUS clears it. */"""


def word_name(entry: MapEntry) -> str:
    return _PREFIXES[entry.kind] + identifier(entry.name)


def map_id(registers: RegisterFile) -> int:
    """By which a driver can tell that its header is of this hardware."""
    layout = [(each.kind, each.name, each.offset, each.bits, each.signed, each.entries) for each in registers.entries]
    return int(digest(layout)[:8], 16)


def reset_value(entry: MapEntry, registers: RegisterFile, netlist: Netlist) -> int:
    """As a word on the bus."""
    if entry.kind == "setting":
        return netlist.registers[entry.name] & ((1 << entry.bits) - 1)
    if entry.kind == "base":
        return next(store.base for store in netlist.stores if store.name == entry.name)
    return map_id(registers) if word_name(entry) == "map_id" else 0


def _access(entry: MapEntry, registers: RegisterFile) -> str:
    if entry.kind == "own":
        return _OWN_ACCESS.get(entry.name, "read_write")
    if entry.kind == "count":
        return "read"
    if entry.kind == "host_table":
        return "write_and_commit"
    return "read_write_and_commit" if registers.is_taken_over(entry) else "read_write_before_run"


def map_words(registers: RegisterFile, netlist: Netlist) -> dict[str, MapWord]:
    words = {}
    for entry in registers.entries:
        bits = 32 if entry.kind == "base" else entry.bits
        word = MapWord(offset=entry.offset, bits=bits, signed=entry.signed, access=_access(entry, registers))
        if entry.kind == "host_table":
            word["entries"] = entry.entries
        else:
            word["reset"] = reset_value(entry, registers, netlist)
        if entry.kind == "own" and entry.name in _FLAGS:
            word["flags"] = {flag: bit for bit, flag in enumerate(_FLAGS[entry.name])}
        words[word_name(entry)] = word
    return words


def header_file(top: str) -> str:
    return f"include/{top}_registers.h"


def c_header(registers: RegisterFile, netlist: Netlist, top: str) -> str:
    guard, words = f"{top.upper()}_REGISTERS_H", map_words(registers, netlist)
    spellings = Counter(name.upper() for name in words)
    lines = [_GUIDE, f"#ifndef {guard}", f"#define {guard}", "", "#include <stdint.h>"]
    for entry in registers.entries:
        name = word_name(entry)
        macro = name.upper() if spellings[name.upper()] == 1 else name
        lines += ["", f"/* {words[name]['access'].replace('_', ' ')}{_remark(entry)} */"]
        lines += [f"#define {top.upper()}_{key} {value}" for key, value in _macros(macro, entry, words[name], netlist)]
        if entry.kind == "host_table":
            lines += _entries(f"{top}_{name}", entry, netlist.tables)
    return "\n".join([*lines, "", "#endif", ""])


def _remark(entry: MapEntry) -> str:
    if entry.kind == "base":
        return "; its low 12 bits are fixed, and its buffers are PITCH bytes apart"
    return f"; {entry.bits} bits" + ", two's complement" * entry.signed


def _macros(name: str, entry: MapEntry, word: MapWord, netlist: Netlist) -> Iterator[tuple[str, str]]:
    """What is said of a word comes before its name, so that no name of the user's can make the same macro."""
    yield name, f"{entry.offset:#06x}u"
    yield from ((f"{name}_{flag.upper()}", f"(1u << {bit})") for flag, bit in word.get("flags", {}).items())
    if entry.kind in ("setting", "host_table"):
        yield f"MASK_{name}", f"{(1 << entry.bits) - 1:#x}u"
    if entry.kind == "host_table":
        yield f"ENTRIES_{name}", f"{entry.entries}u"
    elif entry.kind in ("setting", "base") or word["reset"]:
        yield f"RESET_{name}", f"{word['reset']:#x}u"
    for store in (store for store in netlist.stores if entry.kind == "base" and store.name == entry.name):
        sizes = {"BUFFERS": store.buffers, "PITCH": store.buffer_pitch, "STRIDE": store.stride}
        sizes["BYTES"] = store.buffers * store.buffer_pitch
        yield from ((f"{key}_{name}", f"{value}u") for key, value in sizes.items())


def _entries(name: str, table: MapEntry, tables: Mapping[str, Sequence[int]]) -> Iterator[str]:
    """The design's own."""
    values = [str(entry) if table.signed else f"{entry}u" for entry in tables[table.name]]
    yield f"static const {'int32_t' if table.signed else 'uint32_t'} {name}_entries[] = {{"
    yield from ("    " + ", ".join(values[start : start + 12]) + "," for start in range(0, len(values), 12))
    yield "};"
