"""Named video modes and DRAM parts: the shipped ones, a design's own, and variations by `like`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from archsim.design.document import Table, as_table, read_document
from archsim.design.fields import WORD
from archsim.design.values import Scope
from archsim.errors import ArchsimError, Location, suggest

DATA = Path(__file__).resolve().parents[1] / "data"


@cache
def shipped(file: str, section: str) -> Table:
    return read_document(DATA / file).section(section)


def fold(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower()).replace("\N{MULTIPLICATION SIGN}", "x")


class Catalogue:
    """`rivals` are groups of keys that say one thing in different ways: a variation's replaces its base's."""

    def __init__(self, noun: str, tables: Iterable[Table], rivals: Iterable[tuple[str, ...]] = ()) -> None:
        self.noun, self.rivals = noun, tuple(rivals)
        self.entries = {name: node for table in tables for name, node in table.present()}

    def find(self, name: str) -> str | None:
        if name in self.entries:
            return name
        return next((known for known in reversed(self.entries) if fold(known) == fold(name)), None)

    def named(self, name: str, where: Location, scope: Scope, trail: tuple[str, ...] = ()) -> Table:
        known = self.find(name)
        if known is None:
            raise ArchsimError(f"there is no {self.noun} '{name}'", where, suggest(name, self.entries))
        if known in trail or len(trail) > 16:
            raise ArchsimError(f"the {self.noun} '{known}' is `like` itself", where, "give it a name of its own")
        return self.complete(as_table(self.entries[known], f"the {self.noun} '{known}'"), scope, (*trail, known))

    def complete(self, table: Table, scope: Scope, trail: tuple[str, ...] = ()) -> Table:
        like = table.get("like")
        if like is None:
            return table
        base = self.named(WORD.read(like, scope, "like"), like.where, scope, trail)
        replaced = [key for group in self.rivals if any(key in table.entries for key in group) for key in group]
        return Table({**base.without(*replaced).entries, **table.without("like").entries}, table.where, table.places)
