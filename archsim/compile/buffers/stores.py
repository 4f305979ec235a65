"""Lays pictures out in external memory."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from archsim.compile.links import End, Link, unique
from archsim.design.model import Design, Memory
from archsim.errors import ArchsimError
from archsim.hw.components import AXI_PAGE, DmaPort, FrameStore, Gearbox
from archsim.integers import ceil_div

_LONGEST_BURST = 256  # beats, in AXI4
_DEFAULT_ALIGNMENT = 64
_DEFAULT_FRAME_BUFFERS = 3
_ADDRESS_SPACE = 1 << 32


def _up(value: int, multiple: int) -> int:
    return ceil_div(value, multiple) * multiple


def port_clock(memory: str) -> str:
    return f"{memory}_port"


def plan_stores(design: Design, links: Sequence[Link]) -> dict[End, FrameStore]:
    """By writer, and not yet placed."""
    readers: dict[End, list[Link]] = {}
    for link in links:
        if link.memory:
            readers.setdefault(link.writer, []).append(link)
    names: set[str] = set()
    return {writer: _store(design, unique(group[0].block, names), group) for writer, group in readers.items()}


def _store(design: Design, name: str, links: Sequence[Link]) -> FrameStore:
    first, places = links[0], [design.instances[link.block].placement for link in links]
    assert first.memory
    memory, place, where = design.memories[first.memory], places[0], design.instances[first.block].where
    layout, port, grid = first.writer.socket.layout, first.writer.port, first.writer.socket.nodes[0].grid
    gearbox = Gearbox(layout.bits // 8, memory.port_bits // 8, len(port.across.positions))
    word, line = gearbox.word_bytes, gearbox.line_beats * gearbox.beat_bytes
    if gearbox.beat_bytes > word:
        message = f"'{first.block}' moves {gearbox.beat_bytes} bytes a clock, and a port of '{memory.name}' has {word}"
        raise ArchsimError(message, where, f"set its port_bits to {8 << (gearbox.beat_bytes - 1).bit_length()} or more")
    natural = _up(line, math.lcm(place.align or _DEFAULT_ALIGNMENT, word))
    stride = place.stride or natural
    if stride < line:
        message = f"the stride of '{first.block}' is {stride} bytes, and a line is {line}"
        raise ArchsimError(message, where, f"use {natural}, or leave it out")
    for key, amount in (("stride", stride), ("base", place.base or 0)):
        if place.align and amount % place.align:
            message = f"the {key} of '{first.block}', {amount}, is not a multiple of its align, {place.align}"
            raise ArchsimError(message, where, f"use {_up(amount, math.lcm(place.align, word))}")
    burst = place.burst or memory.burst
    for key, amount in (("stride", stride), ("base", place.base or 0), ("burst", burst)):
        if amount % word:
            message = f"the {key} of '{first.block}', {amount}, is not a multiple of the port's {word} bytes"
            raise ArchsimError(message, where, f"use {_up(amount, word)}")
    assert grid
    priorities = [p.write_priority for p in places if p.write_priority is not None] or [p.priority for p in places]
    return FrameStore(
        name=name,
        memory=memory.name,
        clock=port_clock(memory.name),
        gearbox=gearbox,
        rows=grid.height,
        payload_bytes=grid.width * grid.height * layout.pixel_bits // 8,
        base=0,
        stride=stride,
        buffers=0,
        burst_words=min(burst // word, _LONGEST_BURST, AXI_PAGE // word, gearbox.line_words),
        hand_over=first.hand_over,
        writer=DmaPort(port.fifo, first.block, max(priorities)),
        readers=tuple(
            DmaPort(k.reader.port.fifo, k.block, p.priority, k.shift) for k, p in zip(links, places, strict=True)
        ),
        where=where,
    )


def longest_wait(design: Design, memory: Memory, stores: Sequence[FrameStore]) -> float:
    """A bound on a burst's wait, when every other port goes first, each opens a row, and a refresh comes too."""
    part = memory.part
    rows = (part.tRP + part.tRCD + part.tWR + part.CL + part.CWL + part.tWTR_L) / part.clock if part else 0
    mine = [store for store in stores if store.memory == memory.name]
    bursts = [s.burst_words * s.gearbox.word_bytes for s in mine for _ in s.ports]
    others = [master for master in design.masters if master.memory == memory.name]
    bursts += [master.burst or memory.burst for master in others]
    busy = sum(burst / memory.bandwidth + rows for burst in bursts) + sum(master.duration for master in others)
    handshakes = (max((store.burst_words for store in mine), default=0) + 12) / memory.port_clock
    return float(busy + handshakes + memory.read_latency + ((part.tRFC + part.tRP) / part.clock if part else 0))


def place_stores(design: Design, stores: Sequence[FrameStore], needed: Mapping[str, int]) -> list[FrameStore]:
    """Gives each its buffers and base: stated bases first, then the rest in the first gap that is free."""
    placed: dict[int, FrameStore] = {}
    bases = [design.instances[store.writer.block].placement.base for store in stores]
    for index in sorted(range(len(stores)), key=lambda index: bases[index] is None):
        store = replace(stores[index], base=bases[index] or 0, buffers=_buffers(design, stores[index], needed))
        for other in sorted(placed.values(), key=lambda other: other.base):
            if other.memory == store.memory and store.base < _end(other) and other.base < _end(store):
                if bases[index] is not None:
                    message = f"'{store.name}' and '{other.name}' overlap in '{store.memory}'"
                    raise ArchsimError(message, store.where, f"use a base of {_end(other):#x}, or leave it out")
                store = replace(store, base=_up(_end(other), AXI_PAGE))
        if _end(store) > _ADDRESS_SPACE:
            raise ArchsimError(f"'{store.name}' ends beyond 4 GiB", store.where, "use a lower base or fewer buffers")
        placed[index] = store
    return [placed[index] for index in range(len(stores))]


def _end(store: FrameStore) -> int:
    return store.end_address


def _buffers(design: Design, store: FrameStore, needed: Mapping[str, int]) -> int:
    if store.hand_over:
        return design.instances[store.writer.block].placement.buffers or _DEFAULT_FRAME_BUFFERS
    return max(needed[reader.name] for reader in store.readers)
