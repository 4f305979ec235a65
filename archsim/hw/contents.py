"""What passes through each FIFO, as nodes of the graph. Their pictures are the data that power is estimated on."""

from __future__ import annotations

from collections.abc import Mapping

from archsim.frozen import record
from archsim.ir.graph import Graph, Node


@record
class BeatContents:
    """For each lane, the nodes in fields of these widths from the lowest bit up, padded to `pixel_bits`."""

    nodes: tuple[Node, ...]
    widths: tuple[int, ...]
    lanes: int
    pixel_bits: int
    frame_delay: int  # pictures by which the FIFO's reader is behind the nodes; negative for a look-ahead


@record
class FifoContents:
    graph: Graph  # with lanes and gearboxes. Netlists share it, so its registers and tables may be another's
    beats: Mapping[str, BeatContents]  # by FIFO
