"""Checks the arguments of the public functions, which share their names, so that a wrong one is told with its fix."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, ParamSpec, TypeVar

from archsim.errors import ArchsimError, Location, suggest
from archsim.syntax.document import brief

P = ParamSpec("P")
R = TypeVar("R")
Test = Callable[[Any], bool]
# The keys that choose the input, each with what reads its value.
SOURCE_KEYS: dict[str, Callable[[str], Any]] = {
    "input": str, "noise": float, "noise_kind": str, "seed": int, "frames": int, "input_size": str,
    "input_format": str, "scene": str, "reference": str,
}  # fmt: skip
# What other tools, or the command line, call an argument.
_OTHER_NAMES = {
    "set": "settings",
    "params": "settings",
    "minimize": "minimise",
    "maximize": "maximise",
    "clip": "input",
}


class WrongArgument(ArchsimError, TypeError):
    """Python itself would raise a TypeError, which a caller may be catching."""


def _is(*kinds: type) -> Test:
    return lambda value: isinstance(value, kinds)


def _list_of(test: Test) -> Test:
    """An iterator is not looked into, as that would use it up."""
    return lambda value: isinstance(value, Iterable) and (not isinstance(value, Collection) or all(map(test, value)))


def _one_or_more(test: Test) -> Test:
    return lambda value: test(value) or _list_of(test)(value)


def _reads_as_number(value: Any) -> bool:
    with suppress(TypeError, ValueError):
        return isinstance(float(value), float)
    return False


def _by_name(value: Any) -> bool:
    return isinstance(value, Mapping) and all(isinstance(key, str) for key in value)


def _is_span(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2 and all(map(_is(Real), value))


_TEXT, _PATH, _WHOLE, _NUMBER = _is(str), _is(str, os.PathLike), _is(Integral), _is(Real)
_DESIGN = _is(str, os.PathLike, Mapping), "a file's or a shipped design's name, or a dict", '"joint-nr"'
_FIGURES = _one_or_more(_TEXT), "a figure, or a list of them", '"cost.lut"'
# By name: its test, what it takes, and an example. None passes wherever it is the default.
_KINDS: dict[str, tuple[Test, str, str]] = {
    "design": _DESIGN,
    "designs": _DESIGN,
    "settings": (_by_name, "a dict of keys and values", '{"clocks.core": "100 MHz"}'),
    "vary": (_by_name, "a dict of keys and their values", '{"window": ["3x3", "5x5"]}'),
    "only": (_one_or_more(_TEXT), "a part, or a list of them", '"pixels"'),
    "require": (_one_or_more(lambda each: _TEXT(each) or hasattr(each, "text")), "conditions", '["cost.bram <= 80%"]'),
    "minimise": _FIGURES,
    "maximise": _FIGURES,
    "cheapest": (_TEXT, "a figure", '"cost.lut"'),
    "blocks": (lambda value: not _TEXT(value) and _list_of(_TEXT)(value), "a list of blocks' names", '["blur"]'),
    "send": (_one_or_more(_PATH), "a file, or a list of them", '"table.csv"'),
    **dict.fromkeys(("output", "displayed"), (_PATH, "a file's name", '"out.y4m"')),
    **dict.fromkeys(("vcd", "html", "liberty", "name"), (_PATH, "a name or path", '"NAME"')),
    "folder": (_PATH, "a folder's name", '"out"'),
    "target": (_PATH, "a device's name or file", '"xc7a100t"'),
    "vcd_span": (_is_span, "two times, in seconds", "(0.001, 0.0012)"),
    "mpeg2": (_NUMBER, "a number of bits a second", "2e6"),
    "margin": (_NUMBER, "a share", "0.25"),
    "timeout": (_NUMBER, "a number of seconds", "60"),
    **dict.fromkeys(("jobs", "stalls", "circuits", "frames", "seed"), (_WHOLE, "a whole number", "2")),
    "scheduler": (_TEXT, "a Dask scheduler's address", '"tcp://HOST:8786"'),
    "kind": (_TEXT, "design or block", '"design"'),
    "progress": (callable, "a function", "lambda label, done, total: print(label, done)"),
    "noise": (_reads_as_number, "a number", "10"),
    "noise_kind": (_TEXT, "a kind of noise", '"impulse"'),
    "input_size": (lambda value: _TEXT(value) or _is_span(value), "width x height", '"352x288"'),
    "input_format": (_TEXT, "a pixel format's name", '"bayer10"'),
    "scene": (_TEXT, "a scene's name", '"step-edge"'),
}


def _described(value: Any) -> str:
    is_short = value is None or isinstance(value, str | Real | os.PathLike)
    return brief(repr(value)) if is_short else f"this {type(value).__name__}"


def check_kind(name: str, value: Any) -> None:
    if name == "source" and not all(hasattr(value, field) for field in SOURCE_KEYS):
        given = repr(os.fspath(value)) if _PATH(value) else "..."
        raise WrongArgument(
            f"`source` takes a Source, not {_described(value)}", fix=f"write source=archsim.Source(input={given})"
        )
    if name in _KINDS and not _KINDS[name][0](value):
        _, takes, example = _KINDS[name]
        fix = (
            "give each as an argument, as in compare(*designs)" if name == "designs" and isinstance(value, list) else ""
        )
        raise WrongArgument(
            f"`{name}` takes {takes}, not {_described(value)}", fix=fix or f"write as in {name}={example}"
        )
    for key, each in value.items() if name == "settings" else ():
        refuse_python_object(each, Location(f"settings[{key!r}]"))


def check_kinds(named: Mapping[str, Any]) -> None:
    for name, value in named.items():
        if value is not None:
            check_kind(name, value)


def refuse_python_object(value: Any, where: Location) -> None:
    if callable(value):
        fix = "list it under the key 'import' of a design that is a dict, and give its name here"
        raise WrongArgument("a block or function cannot be set or varied itself", where, fix)


def refuse_unknown(function: str, given: Iterable[str], known: Collection[str]) -> None:
    for name in (name for name in given if name not in known):
        meant = _OTHER_NAMES.get(name, name)
        in_source = "source" in known and meant in SOURCE_KEYS
        fix = f"write source=archsim.Source({meant}=...)" if in_source else suggest(meant, known)
        if name in ("html", "json"):
            fix = "give the result to archsim.review(result, FILE), or take its to_json()"
        raise WrongArgument(f"{function}() has no argument '{name}'", fix=fix)


def with_known_keywords(kind: type[R]) -> type[R]:
    """Makes a dataclass answer an unknown keyword with the name that was likely meant."""
    made: Any = kind
    own = made.__init__

    @functools.wraps(own)
    def init(self: R, *args: Any, **named: Any) -> None:
        refuse_unknown(kind.__name__, named, made.__dataclass_fields__)
        own(self, *args, **named)

    made.__init__ = init
    return kind


def checked(function: Callable[P, R]) -> Callable[P, R]:
    signature = inspect.signature(function)

    @functools.wraps(function)
    def called(*args: P.args, **named: P.kwargs) -> R:
        refuse_unknown(function.__name__, named, signature.parameters)
        try:
            bound = signature.bind(*args, **named)
        except TypeError as error:
            first = (each.name for each in signature.parameters.values() if each.kind is not each.KEYWORD_ONLY)
            fix = f"call it as {function.__name__}({', '.join(first)}), and give all else by keyword"
            raise WrongArgument(f"{function.__name__}(): {error}", fix=fix) from None
        for name, value in bound.arguments.items():
            parameter = signature.parameters[name]
            is_nothing = value is None or (isinstance(value, bool | str | list | tuple) and not value)
            if not (is_nothing and parameter.default is None):
                for each in value if parameter.kind is parameter.VAR_POSITIONAL else [value]:
                    check_kind(name, each)
        return function(*args, **named)

    return called
