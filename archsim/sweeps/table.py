"""A sweep's rows as CSV."""

from __future__ import annotations

import csv
import errno
import io
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from archsim.results.figures.figure import look_up
from archsim.results.figures.summary import figures_of
from archsim.results.records import Json
from archsim.storage import replacing
from archsim.sweeps.cache import cannot_write

_FIXED_COLUMNS = ("point", "verdict", "reason", "pareto", "cheapest")
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")


def flatten(row: Json, extra: Iterable[str] = ()) -> Json:
    """A row's cells by column. `extra` are the paths of figures beyond the usual ones."""
    own = {f"params.{key}" if key in _FIXED_COLUMNS else key: value for key, value in row["varied"].items()}
    paths = [*(figure.path for figure in figures_of([row])), *extra]
    problems = (f"{each['where']}: {each['message']}" if each["where"] else each["message"] for each in row["problems"])
    return {
        "point": row["point"],
        **own,
        "verdict": row["verdict"],
        **{key: row[key] for key in ("pareto", "cheapest") if key in row},
        **{path: look_up(row, path) for path in paths if path not in own},
        "reason": " | ".join(problems),
    }


def columns_of(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    found: dict[str, None] = {}
    for row in rows:
        found |= dict.fromkeys(row)
    return sorted(found, key=lambda column: column == "reason")


class GrowingTable:
    """Rows in the order in which they finish, for watching a sweep. It is written anew when a row adds a column."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._columns: list[str] = []

    def add(self, row: Json) -> None:
        cells = flatten(row)
        if not set(cells) <= set(self._columns):
            self._widen(columns_of([dict.fromkeys(self._columns), cells]))
        try:
            with self._path.open("ab", buffering=0) as file:
                whole, text = file.tell(), line(cells.get(column) for column in self._columns)
                if file.write(text) < len(text):
                    file.truncate(whole)
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        except OSError as error:
            raise cannot_write(self._path.parent, error) from error

    def _widen(self, columns: list[str]) -> None:
        with replacing(self._path) as scratch, scratch.open("wb") as new:
            new.write(line(columns))
            if self._columns:
                with self._path.open(encoding="utf-8", newline="") as old:
                    new.writelines(_line(row.get(column) for column in columns) for row in csv.DictReader(old))
        self._columns = columns


def line(cells: Iterable[Any]) -> bytes:
    return _line(_without_formulas(cell) if isinstance(cell, str) else cell for cell in cells)


def _line(cells: Iterable[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode(errors="replace")


def _without_formulas(text: str) -> str:
    """One line, with an apostrophe wherever a spreadsheet, splitting at commas or semicolons, would see a formula."""
    return _FORMULA.sub(r"\1'", re.sub(r"[\x00-\x1f\x7f]", " ", text))
