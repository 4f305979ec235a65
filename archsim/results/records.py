"""Result records as JSON. A record is a dataclass whose fields are named, and ordered, as its JSON keys are."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

Json = dict[str, Any]

# Give these as a field's `metadata`.
OMIT_IF_NONE = {"json": "omit if none"}  # otherwise None is written as null, which means unknown
NOT_IN_JSON = {"json": "never"}


def to_json(value: Any) -> Any:
    """A copy as JSON would give it back. A number that is not finite is unknown."""
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if dataclasses.is_dataclass(value):
        items = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        return {field.name: to_json(item) for field, item in items if _is_written(field, item)}
    return value


def _is_written(field: dataclasses.Field[Any], item: Any) -> bool:
    return field.metadata != NOT_IN_JSON and not (item is None and field.metadata == OMIT_IF_NONE)
