"""A design that is given as a dict, which may hold its blocks and functions themselves."""

from __future__ import annotations

import hashlib
import inspect
import os
import pickle
import re
import sys
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from fractions import Fraction
from functools import cached_property, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import yaml

from archsim import limits
from archsim.design.own_modules import is_own
from archsim.errors import ArchsimError, Location
from archsim.lang.block import Block
from archsim.syntax.document import Items, Table, Text, YamlNode, as_table, brief, from_python, too_deep
from archsim.syntax.fields import check_name

DesignLike = str | Path | Mapping[str, Any]
DEFAULT_NAME = "pipeline"


class DictDesign(str):
    """A string, which is the design's name, with the dict attached. So it passes wherever a file's name does.

    `plain` is the dict as YAML would hold it, with a name in the place of each Python object.
    """

    plain: dict[str, Any]

    @cached_property
    def tree(self) -> Table:
        return as_table(_node(self.plain, str(self)), "a design")

    @cached_property
    def objects(self) -> ModuleType:
        """Its attributes are the blocks and functions. In a sweep's worker they are unpickled at first use."""
        try:
            return _holding(pickle.loads(self.pickled))
        except Exception as error:
            message = f"a worker cannot load the design's Python: {type(error).__name__}: {error}"
            raise ArchsimError(message, Location(str(self)), "install what it imports on every worker") from error

    @property
    def members(self) -> dict[str, Any]:
        return {name: member for name, member in vars(self.objects).items() if not name.startswith("_")}

    @cached_property
    def pickled(self) -> bytes:
        """The objects with their code, and with the values that they use, as all that is now."""
        import cloudpickle

        with ExitStack() as stack:
            homes = (sys.modules.get(getattr(_function(each), "__module__", "")) for each in self.members.values())
            for module in {each for each in homes if each and is_own(getattr(each, "__file__", None) or "")}:
                if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                return bytes(cloudpickle.dumps(self.members))
            except Exception as error:
                message = f"the design's Python cannot be sent to a sweep's workers: {error}"
                fix = "let its functions use no open file, lock or the like from outside them; or use `compare`"
                raise ArchsimError(message, Location(str(self)), fix) from error

    def check_can_be_sent(self) -> None:
        """Raises if its objects cannot be pickled for a sweep's workers."""
        _ = self.pickled

    @cached_property
    def code_digest(self) -> str:
        return hashlib.sha256(self.pickled).hexdigest()

    @property
    def code_files(self) -> set[str]:
        """The files, or notebook cells, that define its objects."""
        codes = (getattr(_function(each), "__code__", None) for each in self.members.values())
        return {code.co_filename for code in codes if code}

    def as_yaml(self) -> str:
        """For a result's record of what was run. The objects' source text follows, as a comment."""
        text = yaml.safe_dump(self.plain, sort_keys=False, default_flow_style=None, width=120, allow_unicode=True)
        for name, member in self.members.items():
            try:
                lines = inspect.getsource(_function(member)).splitlines()
            except (OSError, TypeError):
                lines = []
            text += "".join(f"# {line}\n" for line in (f"'{name}' was given in Python", *lines))
        return text

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (str(self), pickle.dumps(self.plain), self.pickled)


@lru_cache(maxsize=4)  # so that a worker's next job finds the tree, and all that was read from it
def _received(name: str, plain: bytes, pickled: bytes) -> DictDesign:
    design = DictDesign(name)
    design.plain, design.pickled = pickle.loads(plain), pickled
    return design


def _function(member: Any) -> Any:
    return member.function if isinstance(member, Block) else member


def _holding(members: Mapping[str, Any]) -> ModuleType:
    module = ModuleType("archsim_dict_design")
    vars(module).update(members)
    return module


def named_design(design: DesignLike, taken: Collection[str] = ()) -> str:
    """A file's or shipped design's name as it is, and a dict as a DictDesign whose name is not among `taken`."""
    if not isinstance(design, Mapping):
        return design if isinstance(design, str) else os.fspath(design)
    name = str(design.get("name", DEFAULT_NAME))
    check_name(name, Location("design['name']"), "a design")
    made, members = DictDesign(_unused(name, taken)), dict[str, Any]()
    keys = {key: value for key, value in design.items() if key != "name"}
    imports = keys.pop("import", None)
    listed = imports if isinstance(imports, list | tuple) else [] if imports is None else [imports]
    files = [each for each in listed if not callable(each)]
    reader = _DictReader(members)
    for each in filter(callable, listed):
        reader.name_of(each)
    made.plain = reader.plain(({"import": files} if files else {}) | keys, str(made), 0)
    made.objects = _holding(members)
    return made


def _unused(name: str, taken: Collection[str]) -> str:
    names = (name, *(f"{name}_{number}" for number in range(2, len(taken) + 2)))
    return next(each for each in names if each not in taken)


class _DictReader:
    def __init__(self, members: dict[str, Any]) -> None:
        self._members, self._values = members, 0

    def name_of(self, member: Any) -> str:
        if known := next((name for name, each in self._members.items() if each is member), None):
            return known
        own = getattr(_function(member), "__name__", type(member).__name__)
        name = _unused(re.sub(r"\W", "", own).lstrip("_") or "function", self._members)
        self._members[name] = member
        return name

    def plain(self, value: Any, place: str, depth: int) -> Any:
        self._values += 1
        if depth > limits.NESTING:
            raise too_deep(Location(brief(place)))
        if self._values > limits.VALUES:
            raise ArchsimError(f"more values than the limit of {limits.VALUES:,}", Location(place), "use fewer")
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, Mapping):
            return {str(key): self.plain(item, f"{place}[{key!r}]", depth + 1) for key, item in value.items()}
        if isinstance(value, list | tuple | range):
            return [self.plain(item, f"{place}[{index}]", depth + 1) for index, item in enumerate(value)]
        if value is None or type(value) in (bool, int, float, str):
            return value
        if isinstance(value, str | int | float | Fraction | os.PathLike):
            return str(value)
        if callable(value) and not isinstance(value, type):
            return self.name_of(value)
        fix = "give a number, a string, a list, a dict, a block or a function"
        raise ArchsimError(f"a design cannot hold a {type(value).__name__}", Location(place), fix)


def _node(value: Any, place: str) -> YamlNode:
    """Where a file has line numbers, a dict has the keys that lead to a value."""
    where = Location(place)
    if isinstance(value, dict):
        return Table({key: _node(item, f"{place}[{key!r}]") for key, item in value.items()}, where)
    if isinstance(value, list):
        return Items(tuple(_node(item, f"{place}[{index}]") for index, item in enumerate(value)), where)
    return Text(value, where) if isinstance(value, str) else from_python(value, where)
