"""How the text dumps of the graph and the netlist write a dataclass."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterable
from typing import Any

_LONGEST_LIST = 32


def call_text(record: Any, args: Iterable[str] = (), skip: Collection[str] = ()) -> str:
    """As in `Tap(%0, dy=-1, dx=0)`: the class's name, then `args`, then the fields that `==` compares."""
    names = [field.name for field in dataclasses.fields(record) if field.compare and field.name not in skip]
    fields = [f"{name}={_value_text(getattr(record, name))}" for name in names]
    return f"{type(record).__name__}({', '.join([*args, *fields])})"


def _value_text(value: Any) -> str:
    if isinstance(value, tuple):
        more = [f"... {len(value)} in all"] if len(value) > _LONGEST_LIST else []
        return f"[{', '.join([*map(_value_text, value[:_LONGEST_LIST]), *more])}]"
    if dataclasses.is_dataclass(value) and type(value).__str__ is object.__str__:
        return call_text(value)
    return getattr(value, "__qualname__", type(value).__qualname__) if callable(value) else str(value)
