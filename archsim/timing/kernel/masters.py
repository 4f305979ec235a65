"""Cuts another master's transfer into bursts, and counts their latency.

Other masters have channels of their own, so they meet the design only in the arbiter, the queues and the DRAM.
"""

from __future__ import annotations

from archsim.timing.kernel.records import NEVER, DmaRecord, MemoryRecord


def take_master_burst(dma: DmaRecord, edge: int) -> tuple[int, int]:
    """The address and bytes of the burst that is granted on `edge`. The master requests its next."""
    address, size = dma.region + dma.offset, min(dma.left, dma.burst_bytes, dma.extent - dma.offset)
    dma.offset = dma.offset + size if dma.offset + size < dma.extent else 0
    dma.left -= size
    dma.bytes += size
    dma.serial += 1
    dma.due += dma.interval
    if dma.left:
        dma.requested = max(edge + 1, int(min(dma.due, NEVER)))
    return address, size


def note_master_done(memory: MemoryRecord, dma: DmaRecord, requested: int, served: int) -> None:
    """Ends a master's oldest burst. `served` is the first edge after its data has left the DRAM's bus."""
    done = served + (0 if dma.writing else memory.latency)
    dma.completed += 1
    dma.total_latency += done - requested
    dma.longest_latency = max(dma.longest_latency, done - requested)
    if dma.left == 0 and dma.completed == dma.serial:
        dma.done = done
