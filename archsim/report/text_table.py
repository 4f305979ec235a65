"""A table of text, which the terminal and the review page both know how to show."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from archsim.frozen import record
from archsim.results.figures import units
from archsim.results.figures.figure import UNKNOWN, Document, Figure
from archsim.results.figures.units import Unit


@record
class TextCell:
    """`tone` is good, bad, warning, quiet, heading or nothing. `bar` is a share to draw beside the text."""

    text: str
    tone: str = ""
    bar: float | None = None


class ColumnHead(NamedTuple):
    text: str
    is_number: bool = False  # so it is aligned to the right
    is_basis: bool = False  # so the page shows its cells as badges


BASIS_COLUMN = ColumnHead("Basis", is_basis=True)


@record
class TextTable:
    title: str
    basis: str
    heads: Sequence[ColumnHead]
    rows: Sequence[Sequence[TextCell]]
    notes: Sequence[str] = ()


Piece = TextCell | TextTable  # a line of text, or a table


def table(
    title: str, basis: str, heads: Iterable[str | ColumnHead], rows: Iterable[Iterable[Any]], notes: Sequence[str] = ()
) -> TextTable:
    """Plain text will do for a head or a cell."""
    cells = [[cell if isinstance(cell, TextCell) else TextCell(str(cell)) for cell in row] for row in rows]
    return TextTable(
        title, basis, [ColumnHead(head) if isinstance(head, str) else head for head in heads], cells, notes
    )


def numbers(*texts: str) -> list[ColumnHead]:
    """The heads of columns of numbers."""
    return [ColumnHead(text, is_number=True) for text in texts]


def shown(value: float | None, unit: Unit = units.count) -> TextCell:
    return TextCell(UNKNOWN, "quiet") if value is None else TextCell(unit(value))


def load_cell(value: float | None) -> TextCell:
    """A utilisation, with its bar."""
    return shown(None) if value is None else TextCell(units.share(value), "bad" if value > 1 else "", value)


def heads_of(figures: Iterable[Figure]) -> list[ColumnHead]:
    return numbers(*(figure.label for figure in figures))


def cells_of(figures: Iterable[Figure], record: Document) -> list[TextCell]:
    """These figures of one record, such as a FIFO's."""
    return [shown(record.get(figure.key), figure.unit) for figure in figures]
