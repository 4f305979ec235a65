"""What a block can ask of the design around it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from archsim.integers import range_of
from archsim.ir import primitives as p
from archsim.ir.author import mistake
from archsim.ir.format import Format
from archsim.ir.graph import Graph, Process, Terminal
from archsim.ir.types import Grid
from archsim.lang.boxes import declared_cost
from archsim.lang.colour import from_port, to_port
from archsim.lang.stream import Stream, whole
from archsim.lang.tables import TableRam, host_table
from archsim.lang.video import Video
from archsim.platform.modes import VideoMode

# Makes a source's video, in place of plain inputs.
SourceMaker = Callable[[Graph, Grid, Format, Process | None], Video]


def input_stream(graph: Graph, name: str, component: str, bits: int, grid: Grid) -> Stream:
    return Stream(graph, graph.add(p.Input(name, component, bits, grid)))


def plain_inputs(graph: Graph, name: str, grid: Grid, format: Format) -> Video:
    """A source's video, as its port carries it."""
    widths = zip(format.on_port.components, format.port_widths, strict=True)
    return Video(format.on_port, **{part: input_stream(graph, name, part, bits, grid) for part, bits in widths})


def _process(
    in_memory: bool, function: Callable[..., Any] | None, args: Sequence[float], cost: Mapping[str, int] | None
) -> Process | None:
    if function is None:
        return None
    if in_memory or not callable(function):
        raise mistake("a process is a generator function that has a video port", "give that, and leave in_memory out")
    return Process(function, tuple(args), declared_cost(cost))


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

    def source(
        self,
        format: Format,
        *,
        in_memory: bool = False,
        process: Callable[..., Any] | None = None,
        args: Sequence[float] = (),
        cost: Mapping[str, int] | None = None,
    ) -> Video:
        """Makes this block an input of the design.

        With `in_memory`, its pictures are already in the block's memory. With a `process`, that SimPy generator feeds
        them in; it is called with `args`, and `cost` may give its lut, ff, bram, dsp and gates.
        """
        graph, behind = self.graph, _process(in_memory, process, args, cost)
        if self._feed:
            carried = to_port(self._feed(graph, self.grid, format, behind))
        else:
            carried = plain_inputs(graph, self.name, self.grid, format)
        graph.sources[self.name] = self._terminal(format, carried, in_memory, behind)
        return from_port(carried, format)

    def sink(
        self,
        video: Video,
        *,
        in_memory: bool = False,
        process: Callable[..., Any] | None = None,
        args: Sequence[float] = (),
        cost: Mapping[str, int] | None = None,
    ) -> None:
        """Makes this block an output of the design. The keywords are those of `source`, the other way round."""
        behind = _process(in_memory, process, args, cost)
        self.graph.sinks[self.name] = self._terminal(video.format, to_port(video), in_memory, behind)

    def _terminal(self, format: Format, carried: Video, in_memory: bool, process: Process | None) -> Terminal:
        nodes = {name: part.placed() for name, part in carried.parts.items()}
        return Terminal(self.name, format, carried.first.picture, nodes, bool(in_memory), process)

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
