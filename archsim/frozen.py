"""Frozen dataclasses that are quick to define."""

from __future__ import annotations

import dataclasses
from typing import TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field,))
def record(kind: type[T]) -> type[T]:
    """A frozen dataclass that takes half the time to define, which every command spends as it starts.

    `dataclass` compiles `__eq__`, `__hash__` and `__repr__` anew for each class. Records share one of each, which
    look at every attribute, so a record has no `compare=False` field and no cached property.
    """
    kind.__doc__ = kind.__doc__ or kind.__name__  # or `dataclass` would work one out from the signature
    for name, method in {"__eq__": _equal, "__hash__": _hash, "__repr__": _repr}.items():
        setattr(kind, name, method)
    return dataclasses.dataclass(kind, frozen=True, eq=False, repr=False)


def _equal(one: object, other: object) -> bool:
    return type(one) is type(other) and vars(one) == vars(other)


def _hash(one: object) -> int:
    return hash(tuple(vars(one).values()))


def _repr(one: object) -> str:
    return f"{type(one).__name__}({', '.join(f'{name}={value!r}' for name, value in vars(one).items())})"
