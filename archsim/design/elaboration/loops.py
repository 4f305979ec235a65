"""A loop between blocks: a placeholder of a guessed shape, closed once the value that is fed back has that shape."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from archsim.design.elaboration.ordering import block_of, fed_back, feedback_port, references
from archsim.design.elaboration.wiring import carried
from archsim.design.model import Design, Instance
from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.ir import fold
from archsim.ir.format import Format
from archsim.ir.graph import Graph
from archsim.ir.types import Grid
from archsim.lang.frames import Feedback
from archsim.lang.stream import Stream
from archsim.lang.video import Bundle, Video
from archsim.lang.window import Window

_WIDEST = 28  # bits; a loop that outgrows this is taken to grow for ever


@record
class _Wire:
    grid: Grid | None
    pitch: int
    bits: int
    signed: bool

    @property
    def bounds(self) -> tuple[int, int]:
        span = 1 << self.bits
        return (-span // 2, span // 2 - 1) if self.signed else (0, span - 1)


@record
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
        name: _Wire(
            part.grid, part.pitch, value.format.bits_of(name) if isinstance(value, Video) else part.bits, part.lo < 0
        )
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


def size_hints(loops: Sequence[Instance]) -> Iterator[dict[str, str]]:
    """For each block that closes a loop, the connection from which the loop's size is first guessed.

    That is its `loop_size` port, or else what is fed back. If that fails, a block that names no such port has its
    other ports tried in turn.
    """
    options: dict[str, list[str]] = {}
    for each in loops:
        named = each.block.marks.loop_size
        connected = {port: fed for port, fed in each.inputs.items() if isinstance(fed, str)}
        others = [fed for port, fed in connected.items() if port != feedback_port(each)]
        options[each.name] = [connected.get(named, fed_back(each))] if named else [fed_back(each), *others]
    for turn in range(max(map(len, options.values()), default=1)):
        yield {name: listed[min(turn, len(listed) - 1)] for name, listed in options.items()}


def first_guess(design: Design, instance: Instance, graph: Graph, hint: str) -> Shape:
    """The shape of the hinted connection. If its block has not run yet, that of the first picture upstream of it."""
    pending, seen = [(hint, False)], set()
    while pending:
        reference, to_stream = pending.pop()
        if (name := block_of(reference)) in graph.outputs:
            value = carried(graph, instance, reference)
            shape = shape_of(next(iter(value.parts.values())) if to_stream and isinstance(value, Bundle) else value)
            if shape.has_pictures:
                return shape
        elif name not in seen:
            seen.add(name)
            block = design.instances[name].block
            for port, earlier in reversed(references(design.instances[name])):
                pending.append((earlier, to_stream or (block.ports[port].kind is Video and block.returns is Stream)))
    sizing = instance.block.marks.loop_size
    fix = f"connect its '{sizing}' port to a stream of the loop's size"
    if sizing is None:
        fix = "give the block a port for a stream of the loop's size, and name it in @block(loop_size=...)"
    raise ArchsimError(f"no picture enters the loop through '{instance.name}'", instance.where, fix)
