"""Hardware that archsim does not design: black boxes, and the user's own Verilog modules."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from archsim.errors import suggest
from archsim.ip.module import StreamFormat
from archsim.ir import primitives as p
from archsim.ir.author import mistake
from archsim.ir.format import Format, port_order
from archsim.ir.graph import MAX_BITS, Graph, Node
from archsim.ir.types import MOST_INTERVAL, Grid
from archsim.lang.colour import from_port, to_port
from archsim.lang.stream import Stream, same_size, whole
from archsim.lang.video import Bundle, Video

_DECLARED_COSTS = ("lut", "ff", "bram", "dsp", "gates")
_MOST_CLOCKS, _MOST_LINES, _LONGEST_GAP = 10_000, 256, 100_000


def declared_cost(cost: Mapping[str, int] | None) -> tuple[tuple[str, int], ...]:
    """Of hardware that is not designed yet."""
    declared = {name: whole(amount, f"the cost in {name}") for name, amount in (cost or {}).items()}
    for name in declared:
        if name not in _DECLARED_COSTS:
            raise mistake(f"there is no cost '{name}'", suggest(name, _DECLARED_COSTS))
    return tuple(sorted(declared.items()))


def black_box(
    function: Callable[..., Any],
    inputs: Sequence[Stream],
    *,
    bits: int = 8,
    latency: int = 1,
    lines: int = 0,
    cost: Mapping[str, int] | None = None,
) -> Stream:
    """Stands in for what is not designed yet: `function` maps NumPy pictures to one of the same size.

    Its result comes `lines` lines and `latency` clocks late. `cost` may give lut, ff, bram, dsp and gates.
    """
    lead, nodes = same_size(inputs)
    if not (1 <= whole(bits) <= 32 and 0 <= whole(latency) <= _MOST_CLOCKS and 0 <= whole(lines) <= _MOST_LINES):
        raise mistake("a black box is out of range", "use 1 to 32 bits, at most 10,000 clocks and at most 256 lines")
    graph, args = lead.graph, [lead.like(node).placed() for node in nodes]
    op = p.BlackBox(graph.block, int(bits), int(latency), int(lines), declared_cost(cost), function)
    if not graph.boxes_have_streams:
        return lead.like(graph.add(op, args))
    streams = p.BoxStreams(tuple(arg.bits for arg in args), max(1, graph.rate.interval))
    return lead.like(_between_fifos(graph, replace(op, streams=streams), args, graph.rate.lanes))


def _between_fifos(graph: Graph, op: p.Box, args: Sequence[Node], lanes: int) -> Node:
    """So that the compiler finds it alone in an island."""
    mapped, graph.rate = graph.rate, replace(graph.rate, lanes=lanes, interval=1)
    # Two boxes of one block must not share a FIFO, so each has one of its own name.
    fifo = p.Buffer(f"{graph.block} {sum(node.block == graph.block for node in graph.nodes)}")
    result = graph.add(op, [graph.add(fifo, [arg]) for arg in args])
    result = graph.add(fifo, [result])
    graph.rate = mapped
    return result


def verilog_module(
    files: Sequence[str | Path],
    module: str,
    inputs: Sequence[Video | Stream],
    *,
    latency: int,
    lines: int = 0,
    pixels: int = 0,
    interval: int = 1,
    gap: int = 0,
    lanes: int = 1,
    format: Format | None = None,
    packing: Literal["padded", "amd"] = "padded",
    parameters: Mapping[str, int | Literal["width", "height"]] | None = None,
    ties: Mapping[str, int] | None = None,
    cost: Mapping[str, int] | None = None,
) -> Video:
    """What a Verilog module with one AXI4-Stream input and one output makes of `inputs`, which share its `tdata`.

    It takes a beat of `lanes` pixels every `interval` clocks, and rests for `gap` clocks between frames. A result
    follows the input that is `lines` lines and `pixels` pixels further on, by `latency` clocks. It has that `format`,
    or else the first input's. `ties` holds other inputs at constants. Its cost is Yosys's, unless `cost` is given.
    """
    from archsim.ip.ports import connected_module

    _check_timing(latency, lines, pixels, interval, gap, lanes)
    if packing not in ("padded", "amd"):
        raise mistake(f"there is no packing '{packing}'", "use 'padded' or 'amd'")
    is_amd = packing == "amd"
    fields = [field for each in inputs for field in _fields_of(each, is_amd)]
    lead, nodes = same_size([stream for stream, _ in fields])
    graph, widths = lead.graph, tuple(bits for _, bits in fields)
    format = format or (inputs[0].format if isinstance(inputs[0], Video) else Format("y", widths[0]))
    given = {name: format.bits_of(name) for name in port_order(format.on_port.components, is_amd=is_amd)}
    if (bits := sum(given.values())) > MAX_BITS:
        raise mistake(f"a module's result has {bits} bits a pixel", f"keep it within {MAX_BITS}")
    takes, gives = StreamFormat(widths, lanes, is_amd), StreamFormat(tuple(given.values()), lanes, is_amd)
    paths = [Path(file).absolute() for file in ([files] if isinstance(files, str | Path) else files)]
    tied = {name: whole(value, f"the value of '{name}'") for name, value in (ties or {}).items()}
    connected = connected_module(paths, module, _with_size(parameters or {}, lead.picture), tied, takes, gives)
    streams = p.BoxStreams(widths, interval, gap)
    op = p.UserModule(graph.block, bits, latency, lines, declared_cost(cost), connected, pixels=pixels, streams=streams)
    result, parts = Stream(graph, _between_fifos(graph, op, [lead.like(node).placed() for node in nodes], lanes)), {}
    for index, (name, width) in enumerate(given.items()):
        parts[name] = (result >> gives.offset(0, index)).wrap(width)
    return from_port(Video(format.on_port, **parts), format)


def _check_timing(latency: int, lines: int, pixels: int, interval: int, gap: int, lanes: int) -> None:
    for name, value, least, most in (
        ("latency", latency, 0, _MOST_CLOCKS),
        ("lines", lines, 0, _MOST_LINES),
        ("pixels", pixels, 0, _MOST_CLOCKS),
        ("gap", gap, 0, _LONGEST_GAP),
        ("interval", interval, 1, MOST_INTERVAL),
    ):
        if not least <= whole(value, f"'{name}'") <= most:
            raise mistake(f"a module's '{name}' is {value:,}", f"use {least} to {most:,}")
    if lanes not in (1, 2, 4, 8):
        raise mistake(f"a module has {lanes} lanes", "use 1, 2, 4 or 8")


def _fields_of(value: Video | Stream, is_amd: bool) -> list[tuple[Stream, int]]:
    """Its streams as a port carries them, each with its width there."""
    if isinstance(value, Video):
        carried = to_port(value)
        order = port_order(carried.format.components, is_amd=is_amd)
        return [(carried.parts[name], carried.format.bits_of(name)) for name in order]
    streams = list(value.parts.values()) if isinstance(value, Bundle) else [value]
    if not all(isinstance(stream, Stream) for stream in streams):
        raise mistake(f"a module takes videos and streams, not a {type(value).__name__}", "give it the plain stream")
    return [(stream, stream.bits) for stream in streams]


def _with_size(parameters: Mapping[str, int | str], grid: Grid) -> dict[str, int]:
    """A design is built at the clip's size too, so a module is told its picture's size by name."""
    sides: dict[object, int] = {"width": grid.width, "height": grid.height}
    return {name: sides.get(value) or whole(value, f"the parameter '{name}'") for name, value in parameters.items()}
