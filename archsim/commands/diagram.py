"""A design's block diagram as plain data, for the review page to lay out."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from archsim.design import Design
from archsim.design.model import Instance
from archsim.ir.graph import Connection, Graph
from archsim.ir.types import CORE_CLOCK
from archsim.results.run import Diagram, DiagramBlock

if TYPE_CHECKING:
    from archsim.hw.netlist import Netlist


def diagram(design: Design, graph: Graph, netlist: Netlist) -> Diagram:
    rasters = {end.name: end.clock for end in netlist.endpoints}
    widths: dict[tuple[str, str], list[str]] = {}
    for connection in graph.connections:
        widths.setdefault((connection.source, connection.target), []).append(_width(connection))
    blocks = [_block(each, rasters.get(name)) for name, each in design.instances.items()]
    owners = {name: fifo.block for name, fifo in netlist.fifos.items()}
    return {
        "blocks": blocks,
        "edges": [{"from": a, "to": b, "bits": ", ".join(labels)} for (a, b), labels in widths.items()],
        "clocks": {name: float(hertz) for name, hertz in netlist.clocks.items()},
        "owners": owners | {store.name: store.block for store in netlist.stores},
    }


def _block(instance: Instance, own_clock: str | None) -> DiagramBlock:
    placement = instance.placement
    clock = own_clock or placement.clock or CORE_CLOCK
    delays = instance.block.marks.feedback is not None
    return {
        "name": instance.name,
        "type": instance.block.name,
        "clock": clock,
        "memory": placement.memory,
        "delays": delays,
        "within": [[*each] for each in instance.within],
    }


def _width(connection: Connection) -> str:
    """The bits of each value that the connection carries: `8`, `25x8` or `8+12`."""
    counts = sorted(Counter(node.bits for node in connection.nodes).items(), reverse=True)
    return "+".join(f"{times}x{bits}" if times > 1 else str(bits) for bits, times in counts)
