"""Lays out text and tables for the terminal, or for a pipe.

Rich takes a tenth of a `check` to import and to draw its tables. So what is piped and needs no folding is padded here,
just as Rich would pad it.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Sequence

from archsim.cli.streams import printable
from archsim.report.text_table import Piece, TextCell, TextTable

_STYLES = {"": "", "good": "green", "bad": "red", "quiet": "dim", "heading": "bold", "warning": "yellow"}
_RULE, _GAP = "\N{BOX DRAWINGS LIGHT HORIZONTAL}", "  "
_ONE_COLUMN_EACH = re.compile(f"[ -~\N{MICRO SIGN}\N{SUPERSCRIPT TWO}{_RULE}]*")


def laid_out(pieces: Sequence[Piece], width: int, *, piped: bool) -> str:
    """Text that is `width` columns wide. If `piped` it has no colour, and only its tables are folded."""
    page = (_plain(pieces, width) if piped else None) or _drawn_by_rich(pieces, width, piped=piped)
    return "".join(f"{line.rstrip()}\n" for line in page.strip("\n").splitlines())


def _drawn_by_rich(pieces: Sequence[Piece], width: int, *, piped: bool) -> str:
    """All text goes through `Text`, so none of it is read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def styled(cell: TextCell) -> Text:
        return Text(printable(cell.text), style=_STYLES[cell.tone])

    page = io.StringIO()
    console = Console(file=page, force_terminal=not piped, width=width, highlight=False, markup=False, emoji=False)
    for piece in pieces:
        if isinstance(piece, TextCell):
            console.print(styled(piece), soft_wrap=piped)
            continue
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for head in piece.heads:
            table.add_column(
                styled(TextCell(head.text)), justify="right" if head.is_number else "left", overflow="fold"
            )
        for row in _indented(piece):
            table.add_row(*map(styled, row))
        console.print()
        console.print(Text(printable(piece.title), "bold cyan") + Text(printable(f"  {piece.basis}"), "dim"))
        console.print(table)
        for note in piece.notes:
            console.print(styled(TextCell(note, "quiet")))
    return page.getvalue()


def _indented(table: TextTable) -> Iterator[Sequence[TextCell]]:
    """Its rows, with those under a heading set in."""
    indent = False
    for first, *others in table.rows:
        yield [TextCell(f"  {first.text}", first.tone) if indent and first.tone != "heading" else first, *others]
        indent |= first.tone == "heading"


def _plain(pieces: Sequence[Piece], width: int) -> str | None:
    """None if Rich is needed: to fold a table, or for a character that may not be one column wide."""
    lines: list[str] = []
    for piece in pieces:
        if isinstance(piece, TextCell):
            lines.append(piece.text)
        elif (table := _padded(piece)) and max(map(len, table)) <= width:
            lines += table
        else:
            return None
    return "\n".join(lines) + "\n" if _ONE_COLUMN_EACH.fullmatch("".join(lines)) else None


def _padded(table: TextTable) -> list[str] | None:
    """Its lines, from the blank one above its title to its notes. None if a column has no head or no text."""
    heads, rows = table.heads, [[cell.text for cell in row] for row in _indented(table)]
    if any(len(row) > len(heads) for row in rows):
        return None
    grid = [[head.text for head in heads], *(row + [""] * (len(heads) - len(row)) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    if not all(widths):
        return None
    top, *body = (
        _GAP.join(
            text.rstrip(" ").rjust(width) if head.is_number else text.ljust(width)
            for text, head, width in zip(row, heads, widths, strict=True)
        )
        for row in grid
    )
    return ["", f"{table.title}  {table.basis}", top, _RULE * len(top), *body, *table.notes]
