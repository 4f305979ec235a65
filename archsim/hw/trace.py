"""Every transfer at the design's boundary, as simulated: what a test bench replays and checks.

All times are edges of the port's own clock.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from archsim.frozen import record
from archsim.hw.components import Endpoint, MemoryEnd
from archsim.integers import ceil_div

Edges = NDArray[np.int64]


@record
class Transfers:
    """One entry for each beat of a source or sink."""

    willing: Edges  # from this edge the source is valid, or the sink ready
    moved: Edges
    offered: Edges | None = None  # for a sink: the first edge on which it could have popped the beat


@record
class Requests:
    """One entry for each granted burst of a DMA port, but `beats`, which has the edge of each word."""

    requested: Edges
    granted: Edges
    address: Edges
    words: Edges
    beats: Edges
    acked: Edges | None = None  # for a writer


@record
class Trace:
    """Unless a sink is `unfinished`, complete up to the last beat of the sinks' last picture; it may go on beyond."""

    endpoints: Mapping[str, Transfers]
    ports: Mapping[str, Requests]
    # By frame buffer: for each picture that its reader began, and each burst of it, the writer's picture that it got.
    handed_over: Mapping[str, NDArray[np.int64]]
    torn_frames: int  # that the sinks showed
    unfinished: tuple[str, ...]  # the sinks that never got their last picture

    def pictures_at(self, end: Endpoint | MemoryEnd) -> int:
        """How many a source or sink began. One that writes to a memory may run freely, so only whole ones count."""
        if isinstance(end, Endpoint):
            return ceil_div(len(self.endpoints[end.name].moved), end.rows * end.columns)
        words, in_a_picture = len(self.ports[end.fifo].beats), end.rows * end.gearbox.line_words
        return words // in_a_picture if end.has_writer else max(1, ceil_div(words, in_a_picture))

    def last_edge(self, sink: Endpoint | MemoryEnd) -> int:
        """On which it moved the last beat or word of those pictures."""
        if isinstance(sink, Endpoint):
            return int(self.endpoints[sink.name].moved[-1])
        return int(self.ports[sink.fifo].beats[self.pictures_at(sink) * sink.rows * sink.gearbox.line_words - 1])
