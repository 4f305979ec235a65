"""How long a DMA port may wait for its memory. Automatic depths allow for that."""

from __future__ import annotations

from collections.abc import Sequence

from archsim.design.model import BATCH_BURSTS, Design, Memory
from archsim.hw.components import FrameStore

_HANDSHAKE_EDGES = 12  # of the port's clock: a bound on a burst's request, grant and acknowledgement


def longest_waits(design: Design, stores: Sequence[FrameStore]) -> dict[str, float]:
    """For each memory, a bound in seconds on the wait for one burst."""
    return {name: _longest_wait(design, memory, stores) for name, memory in design.memories.items()}


def _longest_wait(design: Design, memory: Memory, stores: Sequence[FrameStore]) -> float:
    """Every other port goes first, or a whole batch does; each burst opens a row; and a refresh comes too."""
    part = memory.part
    refresh = (part.tRFC + part.tRP) / part.clock if part else 0
    own = [store for store in stores if store.memory == memory.name]
    others = [master for master in design.masters if master.memory == memory.name]
    bursts = [store.burst_words * store.gearbox.word_bytes for store in own for _ in store.ports]
    bursts += [master.burst or memory.burst for master in others]
    bursts += [max(bursts, default=0)] * (BATCH_BURSTS - 1 if memory.policy == "batch" else 0)
    busy = sum(burst / memory.bandwidth + memory.row_miss for burst in bursts) + sum(each.duration for each in others)
    on_the_port = (max((store.burst_words for store in own), default=0) + _HANDSHAKE_EDGES) / memory.port_clock
    return float(busy + on_the_port + memory.read_latency + refresh)
