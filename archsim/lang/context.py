"""What a block can ask of the design around it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from archsim.integers import range_of
from archsim.ir import primitives as p
from archsim.ir.author import mistake
from archsim.ir.format import Format
from archsim.ir.graph import Graph, Terminal
from archsim.ir.types import Grid
from archsim.lang.colour import from_port, to_port
from archsim.lang.stream import Stream, whole
from archsim.lang.tables import TableRam, host_table
from archsim.lang.video import Video
from archsim.platform.modes import VideoMode

SourceMaker = Callable[[Graph, Grid, Format], Video]  # makes a source's video, in place of plain inputs


def input_stream(graph: Graph, name: str, component: str, bits: int, grid: Grid) -> Stream:
    return Stream(graph, graph.add(p.Input(name, component, bits, grid)))


class Context:
    """A block gets one by declaring a parameter of this type."""

    def __init__(
        self, graph: Graph, name: str, grid: Grid, mode: VideoMode | None = None, feed: SourceMaker | None = None
    ) -> None:
        self.graph = graph
        self.name = name  # of the instance
        self.grid = grid  # of the pictures that a source gives
        self.mode = mode
        self._feed = feed

    def source(self, format: Format) -> Video:
        """Makes this block an input of the design."""
        graph = self.graph
        if self._feed:
            carried = to_port(self._feed(graph, self.grid, format))
        else:
            widths = zip(format.on_port.components, format.port_widths, strict=True)
            parts = {part: input_stream(graph, self.name, part, bits, self.grid) for part, bits in widths}
            carried = Video(format.on_port, **parts)
        graph.sources[self.name] = self._terminal(format, carried)
        return from_port(carried, format)

    def sink(self, video: Video) -> None:
        """Makes this block an output of the design."""
        self.graph.sinks[self.name] = self._terminal(video.format, to_port(video))

    def _terminal(self, format: Format, carried: Video) -> Terminal:
        nodes = {name: part.placed() for name, part in carried.parts.items()}
        return Terminal(self.name, format, carried.first.picture, nodes)

    def register(self, name: str, value: int, bits: int, *, signed: bool = False, shared: bool = False) -> Stream:
        """A value set at run time: a port of the Verilog, named after the instance unless blocks share it."""
        value, bits = whole(value, f"register '{name}'"), whole(bits, "the width")
        lo, hi = range_of(bits, signed)
        if not lo <= value <= hi:
            raise mistake(f"'{name}' is {value}, but its register holds {lo}..{hi}", "use a value in that range")
        full_name = name if shared else f"{self.name}_{name}"
        if self.graph.registers.setdefault(full_name, value) != value:
            raise mistake(f"register '{full_name}' is given two values", "give all blocks that share it the same one")
        return Stream(self.graph, self.graph.add(p.Register(full_name, bits, bool(signed))))

    def table(self, name: str, entries: Sequence[Any], bits: int, *, signed: bool = False) -> TableRam:
        """A table that the host writes at run time, through ports of the Verilog. It is a list, or a list of rows."""
        return host_table(self.graph, f"{self.name}_{name}", entries, bits, bool(signed))
