"""The words of a DMA port's burst, on the read or the write channel that a memory's ports share."""

from __future__ import annotations

from archsim.timing.kernel.edges import random_wait
from archsim.timing.kernel.fifos.runs import append_listed, append_run, evenly
from archsim.timing.kernel.records import DmaRecord, RingRecord
from archsim.timing.kernel.state import State, seldom


def move_words(state: State, dma: DmaRecord, ring: RingRecord, edge: int, words: int, wanted_since: int) -> int:
    """Records a burst's words from `edge` on, and returns the edge after the last.

    A port's `least_wait` delays only what its FIFO sees. The channel is free as before, so no bandwidth is lost.
    """
    if state.control[0].jitter:
        return _move_words_unevenly(state, dma, ring, edge, words)
    first = max(edge, dma.next_word, wanted_since + dma.least_wait - words)
    append_run(state, ring, evenly(ring.count, first, 1), words)
    dma.next_word = first + words
    return edge + words


@seldom
def _move_words_unevenly(state: State, dma: DmaRecord, ring: RingRecord, edge: int, words: int) -> int:
    for _ in range(words):
        edge += random_wait(state, ring.count + ring.start)
        append_listed(state, ring, 1)[0] = edge
        edge += 1
    dma.next_word = edge
    return edge
