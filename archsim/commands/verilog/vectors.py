"""Which of a graph's streams an export has golden vectors of."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from archsim.commands.verilog.simulated import SimulatedDesign
from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.ir.graph import Graph, Node
from archsim.lang.video import nodes_of
from archsim.rtl.stand_ins import stand_ins
from archsim.rtl.text import Pin, identifier
from archsim.rtl.vectors import BeatFormat, endpoint_format
from archsim.storage import replacing

if TYPE_CHECKING:
    from archsim.pixels.buffered import BufferedGraph


@record
class VectorStream:
    """One file of golden vectors."""

    beats: BeatFormat
    nodes: tuple[Node, ...]
    pictures: int
    computed_by: BufferedGraph


def box_pictures(simulated: SimulatedDesign) -> int:
    """As many as can pass a black box and reach an output."""
    netlist = simulated.netlist
    return max(map(simulated.trace.pictures_at, (*netlist.sources, *netlist.outputs))) + netlist.lookahead


def design_streams(simulated: SimulatedDesign) -> Iterator[VectorStream]:
    """At its inputs and outputs, and on both sides of each black box."""
    graph, netlist, met = simulated.graph, simulated.netlist, simulated.as_simulated()
    for end in (*netlist.inputs, *netlist.outputs):
        nodes = {**graph.sources, **graph.sinks}[end.name].nodes
        in_order = tuple(nodes[name] for name in end.port_components)
        yield VectorStream(endpoint_format(end), in_order, simulated.trace.pictures_at(end), met)
    for stand_in in stand_ins(netlist):
        box = graph.boxes()[stand_in.number]
        yield VectorStream(stand_in.takes, box.args, box_pictures(simulated), met)
        yield VectorStream(stand_in.gives, (box,), box_pictures(simulated), met)


def block_ports(
    graph: Graph, block: str, pictures: int, computed_by: BufferedGraph
) -> tuple[dict[str, VectorStream], dict[str, VectorStream], dict[Pin, Node]]:
    """A block's input streams, its output streams, and the pins that hold one value all the time."""
    wires: tuple[dict[str, tuple[Node, ...]], ...] = ({}, {n: nodes_of(v) for n, v in graph.outputs[block].items()})
    for link in graph.connections:
        if link.target == block:
            wires[0][link.port] = (*wires[0].get(link.port, ()), *map(graph.resolve, link.nodes))
    streams: tuple[dict[str, VectorStream], ...] = ({}, {})
    constants = {}
    for side, ports in zip(streams, wires, strict=True):
        for port, nodes in ports.items():
            grids = {node.grid for node in nodes if node.grid}
            if len(grids) > 1:
                raise ArchsimError(
                    f"port '{port}' of '{block}' has pictures of several sizes", None, "choose another block"
                )
            if not grids and side is streams[0]:
                constants.update({Pin("input", f"{identifier(port)}_{i}", n.bits): n for i, n in enumerate(nodes)})
            for grid in grids:
                widths = tuple(node.bits for node in nodes)
                beats = BeatFormat(
                    f"{identifier(block)}__{identifier(port)}", grid.width, grid.height, widths, sum(widths)
                )
                side[port] = VectorStream(beats, nodes, pictures, computed_by)
    if not streams[1]:
        raise ArchsimError(f"block '{block}' gives no pictures to check", None, "choose a block that has an output")
    return streams[0], streams[1], constants


def write_pictures(folder: Path, streams: Sequence[VectorStream]) -> None:
    """No file is replaced until all are written."""
    with ExitStack() as stack:
        for stream in streams:
            with stack.enter_context(replacing(folder / stream.beats.data_file)).open("wb") as file:
                for planes in itertools.islice(stream.computed_by.pictures(stream.nodes), stream.pictures):
                    file.write(stream.beats.lines(planes))
