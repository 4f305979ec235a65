"""Named video modes and DRAM parts: the shipped ones, and a design's own."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from archsim import limits
from archsim.errors import ArchsimError, Location, suggest
from archsim.syntax.document import Table, as_table, brief
from archsim.syntax.reader import read_document

DATA = Path(__file__).resolve().parents[1] / "data"


@cache
def shipped(file: str, section: str) -> Table:
    return read_document(DATA / file).section(section)


def fold(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower()).replace("\N{MULTIPLICATION SIGN}", "x")


class Catalogue:
    """Entries by name, whatever its case; a later table's entry hides an earlier one's."""

    def __init__(self, noun: str, tables: Iterable[Table]) -> None:
        self.noun = noun
        self.entries = {name: node for table in tables for name, node in table.present()}
        self._reading: list[str] = []

    def find(self, name: str) -> str | None:
        if name in self.entries:
            return name
        return next((known for known in reversed(self.entries) if fold(known) == fold(name)), None)

    @contextmanager
    def entry(self, name: str, where: Location) -> Iterator[tuple[str, Table]]:
        """An entry's proper name and its keys. While it is being read, no `like` may lead back to it."""
        known = self.find(name)
        if known is None:
            raise ArchsimError(f"there is no {self.noun} '{brief(name)}'", where, suggest(name, self.entries))
        if known in self._reading or len(self._reading) > limits.NESTING:
            ring = brief(" -> ".join([*self._reading, known]))
            raise ArchsimError(f"'like' does not come to an end: {ring}", where, f"give the {self.noun} a new name")
        self._reading.append(known)
        try:
            yield known, as_table(self.entries[known], f"the {self.noun} '{known}'")
        finally:
            self._reading.pop()
