"""The kind of value that a block's parameter takes, from its Python annotation."""

from __future__ import annotations

import collections.abc
import enum
import types
import typing
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from archsim.design.library import AnyBlock
from archsim.errors import ArchsimError
from archsim.lang.block import REQUIRED
from archsim.lang.window import Size
from archsim.platform.modes import pair
from archsim.syntax import fields
from archsim.syntax.fields import KeySpec, Kind, Unfit
from archsim.syntax.values import Value, show

_LARGEST_SIDE = 16_384


def _size(value: Value) -> Size:
    side = "x".join(map(show, value)) if isinstance(value, tuple) and len(value) == 2 else show(value).strip()
    rows, columns = pair(f"{side}x{side}" if side.isdigit() else side)
    if not (0 < rows <= _LARGEST_SIDE and 0 < columns <= _LARGEST_SIDE):
        raise Unfit(f"keep each side from 1 to {_LARGEST_SIDE:,}")
    return Size(rows, columns)


def _then(kind: Kind, finish: collections.abc.Callable[[Any], Any]) -> Kind:
    return replace(kind, convert=lambda value: finish(kind.convert(value)))


FUNCTION = replace(fields.WORD, label="the name of a function in an imported Python file")
FILES = Kind(
    "a file's path, or a list of them",
    lambda value: tuple(map(fields.WORD.convert, value if isinstance(value, tuple) else [value])),
    {"type": ["string", "array"], "items": {"type": "string"}},
    "filter.v",
    verbatim=True,
)
_PLAIN: dict[Any, Kind] = {
    int: fields.integer(),
    float: _then(fields.number(), float),
    Fraction: fields.number(),
    bool: fields.FLAG,
    str: fields.WORD,
    Size: Kind("rows x columns", _size, {"type": ["string", "integer", "array"]}, "3x3", verbatim=True),  # 0x8 is not 8
}


def _kind(annotation: Any) -> Kind:
    origin, args = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        span = next((extra for extra in args[1:] if isinstance(extra, range)), None)
        return fields.integer(span.start, span.stop - 1) if span and args[0] is int else _kind(args[0])
    if origin is Literal:
        return fields.choice(*args)
    if origin in (typing.Union, types.UnionType):
        options = [_kind(option) for option in args if option is not type(None)]
        return options[0] if len(options) == 1 else fields.either(*options)
    if collections.abc.Callable in (origin, annotation):
        return FUNCTION
    if origin is collections.abc.Sequence and args == (Path,):
        return FILES
    if origin in (dict, collections.abc.Mapping) and args[0] is str:
        return fields.by_name(_kind(args[1]))
    if origin in (list, collections.abc.Sequence) or (origin is tuple and args[1:] == (...,)):
        members = fields.list_of(_kind(args[0]))
        return _then(members, list) if origin is list else members
    if origin is tuple and len(set(args)) == 1:
        return fields.list_of(_kind(args[0]), len(args))
    if isinstance(annotation, enum.EnumType):
        by_name = {name.lower(): getattr(annotation, name) for name in annotation.__members__}
        return _then(fields.choice(*by_name), by_name.get)
    return _PLAIN[annotation]


@cache
def parameters(block: AnyBlock) -> dict[str, KeySpec]:
    declared = {}
    for name, parameter in block.params.items():
        try:
            declared[name] = KeySpec(_kind(parameter.annotation), "", required=parameter.default is REQUIRED)
        except (KeyError, TypeError, IndexError):
            message = f"a design file cannot give '{name}' of the block '{block.name}' a {parameter.annotation}"
            fix = "use int, float, Fraction, bool, str, Size, Literal[...], or a Sequence[...] of them"
            raise ArchsimError(message, block.where, fix) from None
    return declared
