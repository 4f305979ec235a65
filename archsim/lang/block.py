"""Blocks: typed functions over streams, whose signatures declare their ports and parameters."""

from __future__ import annotations

import collections.abc
import inspect
import traceback
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Generic, NamedTuple, ParamSpec, TypeVar, overload

from archsim.errors import ArchsimError, Location, PortError, Terminated, suggest
from archsim.frozen import record
from archsim.ir import fold
from archsim.ir.author import author
from archsim.ir.format import Format
from archsim.lang.context import Context
from archsim.lang.stream import Stream, whole
from archsim.lang.video import Bundle, Video, component_grids
from archsim.lang.window import Size, Window, as_size

P = ParamSpec("P")
R = TypeVar("R")
REQUIRED: Any = inspect.Parameter.empty
_KINDS = (Stream, Window, Video)


@record
class BlockPort:
    argument: str  # in Python, where `in` is spelt `in_`
    kind: type
    many: bool
    default: Any
    takes_plain: bool = False  # `Video | Stream`: a stream, or a Bundle of luma that has outgrown its format, stays one


@record
class Parameter:
    argument: str
    annotation: Any
    default: Any


def _port(argument: str, annotation: Any, default: Any) -> BlockPort | None:
    union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    for option in typing.get_args(annotation) if union else (annotation,):
        many = typing.get_origin(option) in (list, collections.abc.Sequence)
        kind = typing.get_args(option)[0] if many else option
        if many and kind == Video | Stream:
            return BlockPort(argument, Video, many, default, takes_plain=True)
        if kind in _KINDS:
            takes_plain = kind is Video and union and Stream in typing.get_args(annotation)
            return BlockPort(argument, kind, many, default, takes_plain)
    return None


def _is_whole_number(annotation: Any) -> bool:
    origin, args = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        return all(each is type(None) or _is_whole_number(each) for each in args)
    if origin is typing.Literal:
        return all(type(each) is int for each in args)
    return (args[0] if origin is typing.Annotated else annotation) is int


class Marks(NamedTuple):
    """The ports and parameters to which a block gives a meaning. No name has one by itself."""

    feedback: str | None = None  # a port that goes straight to delay(), and so may close a loop
    loop_size: str | None = None  # a port that, if it is connected, has the size and format of that loop
    noise_sigma: str | None = None  # the noise's standard deviation
    noise_threshold: str | None = None  # a few of those
    holds: str | None = None  # what the block outputs unchanged, as a register does
    folds_totals: bool = False  # its work on the totals of tiles and frames is folded, unless the design says otherwise
    precisions: tuple[str, ...] = ()  # word lengths, which trade accuracy for size and mean nothing else


_UNMARKED = Marks()


class Block(Generic[P, R]):
    """Other blocks call it as the function that it is. Its outputs are `out`, or the fields of a NamedTuple."""

    def __init__(self, function: Callable[P, R], marks: Marks = _UNMARKED) -> None:
        self.function = function
        self.name = function.__name__
        self.doc = self.__doc__ = inspect.getdoc(function) or ""
        self.where = Location(function.__code__.co_filename, function.__code__.co_firstlineno)
        self.marks = marks
        self.ports: dict[str, BlockPort] = {}
        self.params: dict[str, Parameter] = {}
        self._context: str | None = None
        try:
            hints = typing.get_type_hints(function, include_extras=True)
        except NameError as error:
            raise ArchsimError(f"an annotation of '{self.name}' fails: {error}", self.where, "import it") from error
        for argument, declared in inspect.signature(function).parameters.items():
            if argument not in hints or declared.kind in (declared.VAR_POSITIONAL, declared.VAR_KEYWORD):
                fix = "give it one: Stream, Window or Video for a port; int, bool, Size or Literal for a parameter"
                raise ArchsimError(f"'{argument}' of block '{self.name}' has no plain type", self.where, fix)
            if hints[argument] is Context:
                self._context = argument
            elif port := _port(argument, hints[argument], declared.default):
                self.ports[argument.rstrip("_")] = port
            else:
                self.params[argument.rstrip("_")] = Parameter(argument, hints[argument], declared.default)
        for marked in filter(None, (marks.loop_size, marks.noise_sigma, marks.noise_threshold, marks.holds)):
            if marked not in self.ports and marked not in self.params:
                message = f"block '{self.name}' has no port or parameter '{marked}'"
                raise ArchsimError(message, self.where, suggest(marked, [*self.ports, *self.params]))
        for marked in marks.precisions:
            if marked not in self.params:
                message = f"block '{self.name}' has no parameter '{marked}' to be a precision"
                raise ArchsimError(message, self.where, suggest(str(marked), self.params))
            if not _is_whole_number(self.params[marked].annotation):
                message = f"the precision '{marked}' of block '{self.name}' is not a whole number"
                raise ArchsimError(message, self.where, "annotate it as in Annotated[int, range(4, 13)]")
        self.returns = hints.get("return", Stream)
        self.outputs: tuple[str, ...] = () if self.returns is type(None) else getattr(self.returns, "_fields", ("out",))

    @property
    def takes_context(self) -> bool:
        return self._context is not None

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self.function(*args, **kwargs)

    def apply(self, context: Context, inputs: Mapping[str, Any], params: Mapping[str, Any]) -> dict[str, Any]:
        """The outputs of one instance. Given video on a Stream or Window port, it runs once for each component.

        An error without a place is about the connections, not the block's code.
        """
        context.graph.block = context.name
        sizes = (each for each in self.params.values() if each.annotation is Size and type(each.default) is tuple)
        fixed: dict[str, Any] = {each.argument: as_size(each.default) for each in sizes}
        fixed |= {self.params[name].argument: value for name, value in params.items()}
        if self._context:
            fixed[self._context] = context
        bundles = [
            item
            for name, value in inputs.items()
            for item in (value if isinstance(value, list | tuple) else [value])
            if isinstance(item, Bundle) and self.ports[name].kind is not Video
        ]
        if not bundles:
            return self._run(context, inputs, fixed, None)
        format = max(bundles, key=lambda bundle: len(bundle.parts)).format
        for bundle in bundles:
            if len(bundle.parts) > 1 and bundle.format != format:
                raise PortError(f"'{context.name}' gets both {format} and {bundle.format}", None, "convert one")
        runs, probes = {}, context.graph.probes
        for component in format.components:
            before = len(probes)
            runs[component] = self._run(context, inputs, fixed, component)
            if len(format.components) > 1:
                probes[before:] = [replace(probe, name=f"{probe.name}.{component}") for probe in probes[before:]]
        return {name: _gather(format, {part: run[name] for part, run in runs.items()}) for name in self.outputs}

    def _run(
        self, context: Context, inputs: Mapping[str, Any], fixed: dict[str, Any], component: str | None
    ) -> dict[str, Any]:
        arguments = dict(fixed)
        for name, port in self.ports.items():
            value = inputs.get(name, port.default)
            if value is not None and value is not REQUIRED:
                items = value if isinstance(value, list | tuple) else [value]
                fitted = [_fit(context, name, port, item, component) for item in items]
                arguments[port.argument] = fitted if port.many else fitted[0]
        try:
            result = typing.cast(Any, self.function)(**arguments)
        except (ArchsimError, MemoryError, Terminated):
            raise
        except (Exception, SystemExit) as error:
            lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == self.where.file]
            where = Location(self.where.file, lines[-1]) if lines else self.where
            message = f"block '{self.name}' raised {type(error).__name__}: {error}"
            raise ArchsimError(message, where, "correct that line, or the values that reach it") from error
        values = list(result) if isinstance(result, tuple) else [] if result is None else [result]
        if len(values) != len(self.outputs) or not all(isinstance(value, Stream | Window | Bundle) for value in values):
            fix = "return a Stream, Window or Video; for several, declare and return a NamedTuple of them"
            raise ArchsimError(f"block '{self.name}' returns a {type(result).__name__}", self.where, fix)
        return dict(zip(self.outputs, values, strict=True))


def _fit(context: Context, port: str, declared: BlockPort, value: Any, component: str | None) -> Any:
    """What arrives at a port, as the kind that the port declares."""
    kind = declared.kind
    if isinstance(value, Bundle) and kind is not Video:
        value = value.parts[component or ""] if len(value.parts) > 1 else next(iter(value.parts.values()))
    if not isinstance(value, Stream | Window | Bundle):
        value = Stream(context.graph, fold.const(context.graph, whole(value, f"port '{port}' of '{context.name}'")))
    is_outgrown = type(value) is Bundle and value.format.model == "y" and isinstance(value.parts["y"], Stream)
    if declared.takes_plain and (isinstance(value, Stream) or is_outgrown):
        return value
    if kind is Video and isinstance(value, Stream):
        value = Bundle(Format("y", value.bits if value.bits in (10, 12, 14, 16) else 8), {"y": value})
    if kind is Video and type(value) is Bundle and all(isinstance(part, Stream) for part in value.parts.values()):
        value = Video(value.format, **value.parts)
    if not isinstance(value, kind):
        given = "Window" if isinstance(value, Bundle) else type(value).__name__
        fix = "put a line_buffer before it" if kind is Window else "connect the stream from before the line buffer"
        raise PortError(f"port '{port}' of '{context.name}' takes a {kind.__name__}, and gets a {given}", None, fix)
    return value


def _gather(format: Format, parts: dict[str, Any]) -> Any:
    first = next(iter(parts.values()))
    if isinstance(first, Bundle):
        return first
    fits = all(isinstance(part, Stream) and 0 <= part.lo <= part.hi <= format.peak_of(n) for n, part in parts.items())
    if fits and format.sampling == "420":  # tiles of one size in every component, say, make no 4:2:0
        fits = component_grids(format, parts) is not None
    return Video(format, **parts) if fits else Bundle(format, parts)


@overload
def block(function: Callable[P, R], /) -> Block[P, R]: ...
@overload
def block(
    *,
    feedback: str = ...,
    loop_size: str = ...,
    noise_sigma: str = ...,
    noise_threshold: str = ...,
    holds: str = ...,
    folds_totals: bool = ...,
    precisions: str | Sequence[str] = ...,
) -> Callable[[Callable[P, R]], Block[P, R]]: ...
def block(
    function: Any = None,
    /,
    *,
    feedback: str | None = None,
    loop_size: str | None = None,
    noise_sigma: str | None = None,
    noise_threshold: str | None = None,
    holds: str | None = None,
    folds_totals: bool = False,
    precisions: str | Sequence[str] = (),
) -> Any:
    """Makes a function a block. `feedback` names a port that goes straight to delay(), and so may close a loop.

    `loop_size` names a port that gives that loop's size.
    `noise_sigma` names a port or parameter that is the noise's standard deviation, and `noise_threshold` one that is a
    few times that. `holds` names one that the block outputs unchanged, as a register does.

    With `folds_totals`, its work on the totals of tiles and frames has `clocks_per_pixel: auto` by default.
    `precisions` names the parameters that are word lengths, for `sweep --word-lengths` to search.
    """
    if function is None:
        widths = tuple(precisions) if isinstance(precisions, list | tuple) else (str(precisions),)
        marks = Marks(feedback, loop_size, noise_sigma, noise_threshold, holds, folds_totals, widths)
        return lambda later: Block(later, marks)
    if not inspect.isfunction(function):
        raise ArchsimError("@block takes a function", author(), "put it on the line above a def")
    return Block(function)
