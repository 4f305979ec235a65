"""What stands for a user's function or object in a cache key. Two that can behave differently never share one.

| Value | Counts by |
|---|---|
| a function | its file's name and content, qualified name, line, bytecode, defaults, closure values and attributes |
| an array | its type, shape and samples |
| a module, or a class that a module names | its name |
| any other class | its bases and members |
| any other object | its class and state, as `pickle` would save them |
| one that cannot be saved, such as a lock | its identity in this process, so that it matches nothing saved |

The globals of a function in a file are not followed, as the user's Python files are in every key already.
"""

from __future__ import annotations

import copyreg
import hashlib
import os
import sys
from enum import Enum
from fractions import Fraction
from pathlib import Path
from types import CellType, CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from archsim.commands.provenance import file_digest
from archsim.digest import digest
from archsim.ir.graph import Graph, Node

_THIS_PROCESS = os.urandom(16).hex()
_PICKLE_PROTOCOL = 4
_CODE_FIELDS = (
    "co_qualname", "co_firstlineno", "co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_argcount",
    "co_kwonlyargcount", "co_flags", "co_exceptiontable",
)  # fmt: skip
_unsaveable: dict[int, object] = {}  # kept alive, so that no other object takes one's address


def fingerprint(value: object) -> object:
    """Plain data for `digest`."""
    try:
        return _describe(value, {})
    except RecursionError:
        return _by_identity(value)


def _describe(value: Any, seen: dict[int, tuple[int, object]]) -> object:
    """`seen` numbers the objects met so far, so that a function whose closure holds itself comes to an end."""
    kind = type(value)
    if value is None or kind in (bool, int, float, str, bytes, Fraction):
        return value
    if kind is tuple:
        return {"tuple": [_describe(item, seen) for item in value]}
    if kind is np.ndarray and not value.dtype.hasobject:
        return {
            "array": value.dtype.descr,
            "shape": value.shape,
            "samples": hashlib.sha256(value.tobytes()).hexdigest(),
        }
    if kind is Node or kind is Graph:  # of a stream in a black box's closure; the whole graph is in the same key
        return {"node": value.id if kind is Node else None}
    if isinstance(value, ModuleType):
        return {"module": value.__name__}
    if isinstance(value, Enum):
        return {"enum": kind.__qualname__, "member": value.name, "value": _describe(value.value, seen)}
    if isinstance(value, type) and _is_importable(value):
        return {"class": value.__qualname__, "module": value.__module__}
    if id(value) in seen:
        return {"again": seen[id(value)][0]}
    seen[id(value)] = len(seen), value
    if kind in (set, frozenset):  # whose order differs between processes
        return {kind.__name__: sorted(digest(_describe(item, dict(seen))) for item in value)}
    if (parts := _parts(value)) is None:
        return _by_identity(value)
    return {kind.__qualname__: [_describe(part, seen) for part in parts]}


def _is_importable(kind: type) -> bool:
    return getattr(sys.modules.get(kind.__module__), kind.__qualname__, None) is kind


def _parts(value: Any) -> list[Any] | None:
    """All that the value is made of; None if that cannot be told."""
    if type(value) is list:
        return value
    if type(value) in (dict, MappingProxyType):
        return list(value.items())
    if isinstance(value, FunctionType):
        held = value.__defaults__, value.__kwdefaults__, value.__closure__, vars(value)
        return [*_origin(value), value.__qualname__, value.__code__, *held]
    if isinstance(value, CodeType):  # the bytecode tells apart two lambdas on one line
        return [getattr(value, name) for name in _CODE_FIELDS]
    if isinstance(value, CellType):
        try:
            return [value.cell_contents]
        except ValueError:  # a variable that was never assigned
            return []
    if isinstance(value, type):
        members = {name: member for name, member in vars(value).items() if name not in ("__dict__", "__weakref__")}
        return [value.__qualname__, value.__bases__, members]
    return _saved_state(value)


def _origin(function: FunctionType) -> list[Any]:
    """What fixes a function's globals. A file's whole path would differ on each of a cluster's workers."""
    file, names = function.__code__.co_filename, function.__globals__
    if names.get("__file__") == file and os.path.isfile(file):
        return [names.get("__package__"), Path(file).name, file_digest(Path(file))]
    used = _names_in(function.__code__)  # as in a notebook, whose other variables change with every cell
    uses_any = not used.isdisjoint(("globals", "eval", "exec"))
    return [{name: names[name] for name in sorted(names) if name != "__builtins__" and (uses_any or name in used)}]


def _names_in(code: CodeType) -> set[str]:
    return {
        *code.co_names,
        *(name for each in code.co_consts if isinstance(each, CodeType) for name in _names_in(each)),
    }


def _saved_state(value: Any) -> list[Any] | None:
    reducer: Any = copyreg.dispatch_table.get(type(value))
    try:
        saved: Any = reducer(value) if reducer else value.__reduce_ex__(_PICKLE_PROTOCOL)
    except Exception:
        return None
    if isinstance(saved, str):  # only a name, as of a built-in function or a decorated one
        return [getattr(value, "__module__", None), saved, getattr(value, "__dict__", None)]
    # How to make it, with what arguments, and its state; then iterators over its items, if it is a list or a dict.
    return [*saved[:3], *(list(items or ()) for items in saved[3:5])]


def _by_identity(value: object) -> object:
    _unsaveable[id(value)] = value
    return {"process": _THIS_PROCESS, "address": id(value)}
