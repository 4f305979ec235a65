"""The algorithm: a graph of exact integer operations on pictures."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from types import FrameType
from typing import TYPE_CHECKING, Any

import numpy as np

from archsim.errors import ArchsimError, Location
from archsim.integers import bits_for

if TYPE_CHECKING:
    from archsim.lang.video import Format, Video

MAX_NODES = 200_000
MAX_BITS = 62  # every back end can then hold any value in a 64-bit integer

_PACKAGE = os.path.dirname(os.path.dirname(__file__))
_NOT_THE_AUTHOR = tuple(os.path.join(*folder, "") for folder in ((_PACKAGE, "ir"), (_PACKAGE, "lang"), np.__path__))


def author() -> Location | None:
    """The line outside the language, and NumPy, that is being run."""
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_code.co_filename.startswith(_NOT_THE_AUTHOR):
        frame = frame.f_back
    return Location(frame.f_code.co_filename, frame.f_lineno) if frame else None


def mistake(message: str, fix: str | None = None) -> ArchsimError:
    return ArchsimError(message, author(), fix)


@dataclass(frozen=True, slots=True)
class Grid:
    """The size of a stream's pictures. A picture is a frame, or a field if `interlaced`."""

    width: int
    height: int
    interlaced: bool = False

    def __str__(self) -> str:
        return f"{self.width}x{self.height}" + (" fields" if self.interlaced else "")


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Node:
    """One operation of `ops.py`. Equal operations are one object, and arguments have lower ids."""

    id: int
    op: str
    args: tuple[Node, ...]
    attrs: Mapping[str, Any]
    lo: int
    hi: int
    grid: Grid | None  # None if it depends on constants and registers alone
    block: str
    where: Location | None

    @property
    def bits(self) -> int:
        return bits_for(self.lo, self.hi)

    def __repr__(self) -> str:
        return f"<{self.op}#{self.id} {self.lo}..{self.hi} in {self.block}>"


@dataclass(frozen=True)
class Probe:
    """Reports `scale` times the mean of a value. The unit `share` is 0..1; `sigma` is set beside the true noise."""

    block: str
    name: str
    node: Node
    scale: float
    unit: str


@dataclass(frozen=True)
class Terminal:
    """A source or a sink: one node for each component of its format."""

    name: str
    format: Format
    grid: Grid
    nodes: Mapping[str, Node]


@dataclass(frozen=True)
class Connection:
    """An edge of the block diagram."""

    source: str
    output: str
    target: str
    port: str
    nodes: tuple[Node, ...]


class Graph:
    """`feed(graph, grid, format)`, if given, makes each source's video, in place of plain inputs."""

    def __init__(self, *, first_field: int = 0, feed: Callable[[Graph, Grid, Format], Video] | None = None) -> None:
        self.first_field = first_field
        self.feed = feed
        self.block = ""  # the instance that new nodes belong to
        self.nodes: list[Node] = []
        self.sources: dict[str, Terminal] = {}
        self.sinks: dict[str, Terminal] = {}
        self.registers: dict[str, int] = {}
        self.probes: list[Probe] = []
        self.loops: dict[Node, Node] = {}  # a `forward` node -> the value that closes it
        self.interiors: dict[Node, tuple[int, int, int, int]] = {}  # true only this far from top, bottom, left, right
        self.connections: list[Connection] = []
        self.outputs: dict[str, dict[str, Any]] = {}  # instance -> output -> Stream, Window or Bundle
        self._known: dict[tuple[Any, ...], Node] = {}

    def add(self, op: str, args: Iterable[Node], lo: int, hi: int, grid: Grid | None, /, **attrs: Any) -> Node:
        args = tuple(args)
        key = (op, args, lo, hi, grid, *sorted(attrs.items()))
        if known := self._known.get(key):
            return known
        if bits_for(lo, hi) > MAX_BITS:
            raise mistake(
                f"overflow: this value needs {bits_for(lo, hi)} bits, and the limit is {MAX_BITS}",
                "narrow an operand first, with >>, saturate() or assume()",
            )
        if len(self.nodes) >= MAX_NODES:
            raise mistake(f"the design has more than {MAX_NODES:,} operations", "use smaller windows or fewer blocks")
        if op != "delay" and any(arg.op == "forward" for arg in args):
            message = "a loop has no delay in it"
            fix = "pass the value that is fed back to delay() before any other use"
            if any(arg.op == "forward" and arg not in self.loops for arg in args):
                message, fix = f"{message}, and its Feedback is not closed yet", f"{fix}; then close() the Feedback"
            raise mistake(message, fix)
        node = Node(len(self.nodes), op, args, attrs, lo, hi, grid, self.block, author())
        self.nodes.append(node)
        self._known[key] = node
        return node

    def resolve(self, node: Node) -> Node:
        """The node itself, or what closes it if it is a loop's placeholder."""
        if node.op != "forward":
            return node
        if node not in self.loops:
            raise ArchsimError("this Feedback is never closed", node.where, "call its close() with the new value")
        return self.loops[node]

    def reachable(self, roots: Iterable[Node]) -> list[Node]:
        """What `roots` depend on, arguments first. Only a delay's argument can come after it."""
        seen: set[Node] = set()
        pending = list(roots)
        while pending:
            node = self.resolve(pending.pop())
            if node not in seen:
                seen.add(node)
                pending.extend(node.args)
        return sorted(seen, key=lambda node: node.id)
