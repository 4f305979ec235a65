"""What an ASIC target knows of its standard cells and its SRAM, and how a device file states that."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.integers import ceil_div
from archsim.syntax import fields
from archsim.syntax.document import Table
from archsim.syntax.fields import KeySpec, read_fields

_AMOUNT = fields.number(0, 10**9)
_SIZE = fields.integer(1, 1 << 24)


@record
class FittedCells:
    """A Liberty library as numbers. The tables are by feature. Power is None if the library has no energies."""

    library: str  # its name
    liberty: str  # its file, for `synth`
    tool: str
    nand2_um2: float
    flip_flop_um2: float
    area_um2: Mapping[str, float]
    leakage_nw_per_um2: float | None = None
    clock_pj: float | None = None  # of one flip-flop, in one cycle
    toggle_pj: Mapping[str, float] | None = None
    glitches: float = 1.0  # the most by which they multiply the data power


@record
class MacroFormula:
    """A figure of one macro of D words of W bits: `macro + word * D + column * W + bit * D * W`."""

    macro: float = 0.0
    word: float = 0.0
    column: float = 0.0
    bit: float = 0.0

    def of(self, words: int, bits: int) -> float:
        return self.macro + self.word * words + self.column * bits + self.bit * words * bits


class MacroCost(NamedTuple):
    area_um2: float | None
    read_pj: float | None
    write_pj: float | None
    leakage_nw: float | None


@record
class Sram:
    """Macros with one write port and one read port. `words` and `bits` are the least and the most that one has."""

    words: tuple[int, int] = (1, 1 << 24)
    bits: tuple[int, int] = (1, 1 << 24)
    area_um2: MacroFormula | None = None
    read_pj: MacroFormula | None = None
    write_pj: MacroFormula | None = None
    leakage_nw: MacroFormula | None = None

    def cost(self, depth: int, width: int) -> MacroCost:
        """A larger RAM is an array of equal macros, of which an access wakes one row. A smaller one is padded."""
        rows, columns = ceil_div(depth, self.words[1]), ceil_div(width, self.bits[1])
        words, bits = max(self.words[0], ceil_div(depth, rows)), max(self.bits[0], ceil_div(width, columns))
        formulas = (self.area_um2, self.read_pj, self.write_pj, self.leakage_nw)
        macros = (rows * columns, columns, columns, rows * columns)
        return MacroCost(
            *(n * each.of(words, bits) if each else None for each, n in zip(formulas, macros, strict=True))
        )


CELL_FIELDS = {
    "library": KeySpec(fields.WORD, "the library's name", required=True),
    "liberty": KeySpec(fields.WORD, "its Liberty file", required=True),
    "tool": KeySpec(fields.WORD, "the tools that it was fitted to", required=True),
    "nand2_um2": KeySpec(_AMOUNT, "the area of a NAND2 gate", required=True),
    "flip_flop_um2": KeySpec(_AMOUNT, "the area of a flip-flop", required=True),
    "area_um2": KeySpec(None, "the area of each feature", required=True),
    "leakage_nw_per_um2": KeySpec(_AMOUNT, "the cells' leakage"),
    "clock_pj": KeySpec(_AMOUNT, "what a cycle of its clock costs a flip-flop"),
    "toggle_pj": KeySpec(None, "the energy of each feature"),
    "glitches": KeySpec(fields.number(1, 1000), "the most by which glitches multiply the data power"),
}
_SRAM_FIELDS = {
    "words": KeySpec(fields.list_of(_SIZE, 2), "the least and the most words in a macro"),
    "bits": KeySpec(fields.list_of(_SIZE, 2), "the least and the most bits in a word"),
    **{key: KeySpec(None, "a formula") for key in MacroCost._fields},
}
_TERMS = dict.fromkeys(("macro", "word", "column", "bit"), KeySpec(_AMOUNT, "a term of the formula"))


def own_cells(table: Table, like: FittedCells | None, features: FittedCells) -> FittedCells:
    """A key that is left out keeps its value in `like`. `features` has the names that the two tables can hold."""
    keys = {key: KeySpec(each.kind, each.doc, each.required and not like) for key, each in CELL_FIELDS.items()}
    given = {**(vars(like) if like else {}), **_floats(read_fields(table, keys, {}, "'cells'"))}
    for key in ("area_um2", "toggle_pj"):
        if table.get(key) is not None:
            kept = (getattr(like, key) if like else None) or {}
            names = {name: KeySpec(_AMOUNT, "its weight", name not in kept) for name in getattr(features, key)}
            given[key] = {**kept, **_floats(read_fields(table.section(key), names, {}, f"'{key}'"))}
    return FittedCells(**given)


def own_sram(table: Table) -> Sram:
    """It takes nothing from the device that its own is like, as two kinds of macro must not be mixed."""
    given = read_fields(table, _SRAM_FIELDS, {}, "'sram'")
    for key in given.keys() & {"words", "bits"}:
        if given[key][0] > given[key][1]:
            raise ArchsimError(f"the least '{key}' is above the most", table.place(key), "swap the two")
    for key in given.keys() & set(MacroCost._fields):
        given[key] = MacroFormula(**_floats(read_fields(given[key], _TERMS, {}, f"'{key}'")))
    return Sram(**given)


def shipped_sram(entry: Mapping[str, Any]) -> Sram:
    values: dict[str, Any] = {k: MacroFormula(**v) if isinstance(v, dict) else tuple(v) for k, v in entry.items()}
    return Sram(**values)


def _floats(given: Mapping[str, Any]) -> dict[str, Any]:
    return {key: float(value) if hasattr(value, "denominator") else value for key, value in given.items()}
