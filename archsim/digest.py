"""Cache keys that are the same in every process, built from named fields."""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Callable, Mapping, Set
from enum import Enum
from fractions import Fraction
from functools import cache
from pathlib import PurePath


def digest(*items: object, other: Callable[[object], object] | None = None) -> str:
    """A hash of plain data. A dataclass counts with its class's name and the fields that its `==` compares.

    Any other object is an error, unless `other` turns it into plain data: nothing is ever left out silently.
    """

    def plain(item: object) -> object:
        if dataclasses.is_dataclass(item) and not isinstance(item, type):
            return {type(item).__qualname__: {name: getattr(item, name) for name in _compared_fields(type(item))}}
        if isinstance(item, Mapping):
            return dict(item)
        if isinstance(item, Set):
            return {"set": sorted(digest(member, other=other) for member in item)}
        if isinstance(item, bytes):
            return {"bytes": item.hex()}
        if isinstance(item, Fraction | PurePath | Enum):
            return {type(item).__name__: str(item)}
        if other is None:
            raise TypeError(f"a {type(item).__name__} cannot be part of a cache key")
        return other(item)

    return hashlib.sha256(json.dumps(items, default=plain).encode()).hexdigest()


@cache
def _compared_fields(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(kind) if field.compare)
