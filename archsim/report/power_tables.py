"""A result's tables of power: by block, by island with its clock gated, and by DRAM."""

from __future__ import annotations

from collections.abc import Iterable

from archsim.report.tables import island_words
from archsim.report.text_table import TextCell, TextTable, heads_of, load_cell, numbers, shown, table
from archsim.results.figures import registry, units
from archsim.results.figures.figure import Document, Figure, look_up
from archsim.results.figures.registry import ESTIMATED, figures_under

_LEAST_SHOWN = 0.5e-6  # watts; less would make a row or a column of zeros


def power_tables(result: Document) -> list[TextTable]:
    made = (make(result) for make in (_by_block, _gating, _dram)) if "power" in result else ()
    return [each for each in made if each.rows]


def _milliwatts(figures: Iterable[Figure], record: Document) -> list[TextCell]:
    return [shown(record.get(figure.key), units.bare_milliwatts) for figure in figures]


def _by_block(result: Document) -> TextTable:
    whole = registry.TOTAL_POWER.value(result)
    columns = [
        figure
        for figure in (*registry.POWER_PARTS, registry.TOTAL_POWER)
        if (figure.value(result) or 0) >= _LEAST_SHOWN
    ]
    blocks = sorted(look_up(result, "power.blocks").items(), key=lambda item: -item[1]["total_w"])
    rows = [
        [name, *_milliwatts(columns, block), load_cell(block["total_w"] / whole)]
        for name, block in blocks
        if whole and block["total_w"] >= _LEAST_SHOWN
    ]
    notes = [f"Data: {look_up(result, 'power.basis.data_w')}"] if registry.DATA_POWER.value(result) else []
    heads = numbers(*(each.short for each in columns), "Share")
    return table("Power by block, in mW", ESTIMATED, ["Block", *heads], rows, notes)


def _gating(result: Document) -> TextTable:
    duty, *columns = figures_under("power.islands.*").values()
    rows = [
        [island_words(name, result), load_cell(island[duty.key]), *_milliwatts(columns, island)]
        for name, island in look_up(result, "power.islands").items()
    ]
    return table("Clock gating, in mW", ESTIMATED, ["Island", *heads_of([duty, *columns])], rows)


def _dram(result: Document) -> TextTable:
    memories = look_up(result, "power.memories")
    columns = [figure for figure in figures_under("power.memories.*").values() if figure.unit is units.watts]
    rows = [
        [name, f"{each['devices']} x {each['part']}", *_milliwatts(columns, each)] for name, each in memories.items()
    ]
    borrowed = {each["part"]: other for each in memories.values() if (other := each["currents_borrowed_from"])}
    notes = [f"The currents of {part} are borrowed from {other}." for part, other in borrowed.items()]
    return table("DRAM power, in mW", ESTIMATED, ["Memory", "Devices", *heads_of(columns)], rows, notes)
