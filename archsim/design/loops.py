"""A loop between blocks: a placeholder of a guessed shape, closed once the value that is fed back has that shape."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from archsim.design.model import Instance
from archsim.errors import ArchsimError
from archsim.ir import fold
from archsim.ir.format import Format
from archsim.ir.graph import Graph
from archsim.ir.types import Grid
from archsim.lang.frames import Feedback
from archsim.lang.stream import Stream
from archsim.lang.video import Bundle, Video
from archsim.lang.window import Window

_WIDEST = 28  # bits; a loop that outgrows this is taken to grow for ever


@dataclass(frozen=True)
class _Wire:
    grid: Grid | None
    pitch: int
    bits: int
    signed: bool

    @property
    def bounds(self) -> tuple[int, int]:
        span = 1 << self.bits
        return (-span // 2, span // 2 - 1) if self.signed else (0, span - 1)


@dataclass(frozen=True)
class Shape:
    """Of a stream, whose one wire is named "", or of each component of a format."""

    format: Format | None
    wires: dict[str, _Wire]

    @property
    def has_pictures(self) -> bool:
        return all(wire.grid for wire in self.wires.values())

    @property
    def runs_away(self) -> bool:
        return not self.has_pictures or any(wire.bits > _WIDEST for wire in self.wires.values())

    def __str__(self) -> str:
        return f"{self.format or 'a stream'} of {next(iter(self.wires.values())).grid or 'constants'}"


def _streams(value: Any) -> dict[str, Stream]:
    parts = value.parts if isinstance(value, Bundle) else {"": value}
    return {name: part.centre if isinstance(part, Window) else part for name, part in parts.items()}


def shape_of(value: Any) -> Shape:
    wires = {
        name: _Wire(part.grid, part.pitch, value.format.bits if isinstance(value, Video) else part.bits, part.lo < 0)
        for name, part in _streams(value).items()
    }
    return Shape(value.format if isinstance(value, Bundle) else None, wires)


class Loop:
    def __init__(self, graph: Graph, shape: Shape) -> None:
        self.shape = shape
        self.feedback = {
            name: Feedback(Stream(graph, fold.const(graph, 0), wire.grid, wire.pitch), wire.bounds)
            for name, wire in shape.wires.items()
        }
        streams = {name: feedback.stream for name, feedback in self.feedback.items()}
        self.placeholder = Bundle(shape.format, streams) if shape.format else streams[""]

    def close(self, value: Any, instance: Instance) -> None:
        parts = value.parts.values() if isinstance(value, Bundle) else [value]
        if any(isinstance(part, Window) for part in parts):
            fix = "connect the stream from before the line buffer"
            raise ArchsimError(f"'{instance.name}' takes a Stream, and gets a Window", instance.where, fix)
        found = shape_of(value)
        if str(found) != str(self.shape):
            message = f"the loop through '{instance.name}' takes {self.shape} and gives {found}"
            raise ArchsimError(message, instance.where, "feed back pictures of the size and format that it reads")
        for name, stream in _streams(value).items():
            least, most = self.shape.wires[name].bounds
            if stream.lo < least or stream.hi > most:
                raise ArchsimError(
                    f"overflow: what '{instance.name}' stores can grow with every frame",
                    instance.where,
                    f"narrow the result of '{stream.node.block}' with saturate(), wrap() or assume()",
                )
            self.feedback[name].close(stream)
