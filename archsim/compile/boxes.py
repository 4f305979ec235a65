"""Turns an island that has nothing but a box with AXI4-Stream ports into that box's own component."""

from __future__ import annotations

from collections.abc import Sequence

from archsim.compile.crossings import Crossings
from archsim.compile.links import LinkEnd
from archsim.compile.partition import IslandGraph
from archsim.compile.rates import type_of
from archsim.compile.roles import enters, is_export
from archsim.errors import ArchsimError, InvariantError
from archsim.hw.components import StreamBox
from archsim.hw.components.box import BoxField
from archsim.ip.module import StreamFormat
from archsim.ip.timing import ModuleTiming
from archsim.ir.graph import Node
from archsim.ir.primitives import Box, UserModule


def box_in(island: IslandGraph) -> tuple[Node, Box] | None:
    return next(((node, node.op) for node in island.members if isinstance(node.op, Box) and node.op.streams), None)


def stream_box(
    crossings: Crossings,
    island: IslandGraph,
    name: str,
    clock: str,
    reads: Sequence[LinkEnd],
    writes: Sequence[LinkEnd],
) -> StreamBox:
    found = box_in(island)
    assert found and found[1].streams
    (node, op), streams, lanes = found, found[1].streams, island.type.rate.lanes
    others = [each for each in island.members if each is not node and not enters(each) and not is_export(each)]
    if others or len(writes) != 1 or any(end.lag for end in reads):
        raise InvariantError("partition", [f"the box of '{op.owner}' is not alone in its island"])
    if isinstance(op, UserModule):
        takes, gives = op.module.takes, op.module.gives
    else:
        is_dense = crossings.mapping.packs_as_amd()
        takes, gives = StreamFormat(streams.widths, lanes, is_dense), StreamFormat((op.bits,), lanes, is_dense)
    if takes.lanes != lanes:
        message = f"'{op.owner}' has {takes.lanes} lanes, and its small pictures come {lanes} pixel(s) at a time"
        raise ArchsimError(message, crossings.mapping.where(op.owner), f"give it 'lanes: {lanes}'")
    lag = writes[0].port.lag
    return StreamBox(
        name=name,
        clock=clock,
        blocks=(op.owner,),
        columns=island.type.columns,
        rows=island.type.grid.height,
        lanes=lanes,
        flush_steps=lag + ModuleTiming(streams.interval, lag, op.latency, streams.gap).idle_steps(),
        reads=tuple(end.port for end in reads),
        writes=(writes[0].port,),
        initiation_interval=streams.interval,
        op=op,
        number=crossings.graph.boxes().index(node),
        width=type_of(node).grid.width,
        arguments=tuple(_field(arg, reads) for arg in node.args),
        takes=takes,
        gives=gives,
    )


def _field(arg: Node, reads: Sequence[LinkEnd]) -> BoxField:
    port, end = next((port, end) for port, end in enumerate(reads) if arg in end.nodes)
    return BoxField(port, end.layout.offset(0, end.nodes.index(arg)), arg.bits, arg.lo < 0)
