"""How long a DMA port may wait for its memory. Automatic depths allow for that."""

from __future__ import annotations

import math
from collections.abc import Sequence

from archsim.design.model import (
    BANK_ACCESSES,
    BATCH_BURSTS,
    QUEUE_ACCESSES,
    READ_BUFFER,
    REORDER_WINDOW,
    Design,
    Master,
    Memory,
)
from archsim.hw.components import DmaStore
from archsim.platform.dram import DramPart

_HANDSHAKE_EDGES = 12  # of the port's clock: a bound on a burst's request, grant and acknowledgement
_BEING_SPLIT = 2  # bursts that a reordering controller has granted, but not yet wholly accepted
_LEAST_FREE = 0.1  # of the time. If holds and refresh leave less, no FIFO is sized to wait for them


def longest_waits(design: Design, stores: Sequence[DmaStore]) -> dict[str, float]:
    """For each memory, a bound in seconds on the wait for one burst."""
    return {name: _longest_wait(design, memory, stores) for name, memory in design.memories.items()}


def _longest_wait(design: Design, memory: Memory, stores: Sequence[DmaStore]) -> float:
    """Every other port goes first, or a whole batch does; each burst opens a row; and a refresh comes too."""
    part = memory.part
    refresh = (part.tRFC + part.tRP) / part.clock if part else 0
    own = [store for store in stores if store.memory == memory.name]
    others = [master for master in design.masters if master.memory == memory.name]
    if part and memory.policy == "reorder":
        return longest_reordered_wait(memory, part, own, others)
    bursts = [store.burst_words_of(port) * store.gearbox.word_bytes for store in own for port in store.ports]
    bursts += [master.burst or memory.burst for master in others]
    bursts += [max(bursts, default=0)] * (BATCH_BURSTS - 1 if memory.policy == "batch" else 0)
    busy = sum(burst / memory.bandwidth + memory.row_miss for burst in bursts) + sum(each.duration for each in others)
    words = max((store.burst_words_of(port) for store in own for port in store.ports), default=0)
    on_the_port = (words + _HANDSHAKE_EDGES) / memory.port_clock
    return float(busy + on_the_port + memory.read_latency + refresh)


def longest_reordered_wait(
    memory: Memory, part: DramPart, stores: Sequence[DmaStore], masters: Sequence[Master]
) -> float:
    """Every other port is granted first, the queues are full, and a whole window of later accesses overtakes.

    All of those go at the pace of the slowest kind of burst, with every refresh and hold that falls in that time.
    """
    access_bytes, port_rate = memory.bus_bits // 8 * part.burst_length, memory.port_clock * memory.port_bits / 8
    bursts = [store.burst_words_of(port) * store.gearbox.word_bytes for store in stores for port in store.ports]
    bursts += [master.burst or memory.burst for master in masters if master.kind != "block"]
    if not bursts:
        return 0.0

    def accesses(burst: int) -> int:
        return math.ceil(burst / access_bytes)

    def pace(burst: int) -> float:
        """Seconds an access."""
        moving = max(accesses(burst) * access_bytes / memory.bandwidth, burst / port_rate)
        return float(moving + memory.row_misses(burst) + 2 / memory.port_clock) / accesses(burst)

    queued = 2 * QUEUE_ACCESSES + part.banks * BANK_ACCESSES + _BEING_SPLIT * accesses(max(bursts))
    busy = (queued + sum(map(accesses, bursts)) + REORDER_WINDOW) * max(map(pace, bursts))
    refresh = (part.tRFC + part.tRP) / part.clock + memory.row_miss
    away = refresh * part.clock / part.tREFI + sum(each.duration / each.period for each in masters if each.period)
    busy += float(refresh + sum(each.duration for each in masters))
    on_the_port = (READ_BUFFER + max(bursts)) / port_rate + _HANDSHAKE_EDGES / memory.port_clock
    return busy / max(1 - float(away), _LEAST_FREE) + float(on_the_port + memory.read_latency)
