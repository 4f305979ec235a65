"""Frozen dataclasses that are quick to define."""

from __future__ import annotations

import dataclasses
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field,))
def record(kind: type[T]) -> type[T]:
    """`@dataclass(frozen=True)`, in half the time. Every command defines over a hundred of them as it starts.

    `dataclass` compiles source text for `__eq__`, `__hash__` and `__repr__`, and here they are plain closures.
    """
    kind.__doc__ = kind.__doc__ or kind.__name__  # or `dataclass` would work one out from the signature
    made: Any = dataclasses.dataclass(kind, frozen=True, eq=False, repr=False)
    fields = dataclasses.fields(made)
    identity = attrgetter("__class__", *(field.name for field in fields if field.compare))

    def equal(self: object, other: object) -> bool:
        return identity(self) == identity(other) if type(other) is type(self) else NotImplemented

    def text(self: object) -> str:
        shown = (f"{field.name}={getattr(self, field.name)!r}" for field in fields if field.repr)
        return f"{type(self).__qualname__}({', '.join(shown)})"

    for name, method in {"__eq__": equal, "__hash__": lambda self: hash(identity(self)), "__repr__": text}.items():
        if name not in vars(kind):
            setattr(kind, name, method)
    return kind
