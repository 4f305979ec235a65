"""Lays pictures out in external memory."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from archsim.compile.buffers.schedule import Schedule, Transit
from archsim.compile.links import Link, LinkEnd, unique
from archsim.design.model import Design
from archsim.errors import ArchsimError
from archsim.hw.components import AXI_PAGE, DmaPort, FrameStore, Gearbox
from archsim.integers import ceil_div, round_up

_LONGEST_BURST = 256  # words, in AXI4
_DEFAULT_ALIGNMENT = 64
_DEFAULT_FRAME_BUFFERS = 3
_ADDRESS_SPACE = 1 << 32


def port_clock(memory: str) -> str:
    return f"{memory}_port"


def plan_stores(design: Design, links: Sequence[Link]) -> dict[LinkEnd, FrameStore]:
    """By the end that writes it. Its base and its number of buffers are left for `place_stores`."""
    readers: dict[LinkEnd, list[Link]] = {}
    for link in links:
        if link.memory:
            readers.setdefault(link.writer, []).append(link)
    names: set[str] = set()
    return {writer: _store(design, unique(group[0].block, names), group) for writer, group in readers.items()}


def _store(design: Design, name: str, links: Sequence[Link]) -> FrameStore:
    first, places = links[0], [design.instances[link.block].placement for link in links]
    assert first.memory
    memory, place, where = design.memories[first.memory], places[0], design.instances[first.block].where
    layout, port, grid = first.writer.layout, first.writer.port, first.writer.nodes[0].grid
    gearbox = Gearbox(layout.bits // 8, memory.port_bits // 8, len(port.across.positions))
    word, line = gearbox.word_bytes, gearbox.line_beats * gearbox.beat_bytes
    if gearbox.beat_bytes > word:
        message = f"'{first.block}' moves {gearbox.beat_bytes} bytes a clock, and a port of '{memory.name}' has {word}"
        raise ArchsimError(message, where, f"set its port_bits to {8 << (gearbox.beat_bytes - 1).bit_length()} or more")
    natural = round_up(line, math.lcm(place.align or _DEFAULT_ALIGNMENT, word))
    stride = place.stride or natural
    if stride < line:
        message = f"the stride of '{first.block}' is {stride} bytes, and a line is {line}"
        raise ArchsimError(message, where, f"use {natural}, or leave it out")
    for key, amount in (("stride", stride), ("base", place.base or 0)):
        if place.align and amount % place.align:
            message = f"the {key} of '{first.block}', {amount}, is not a multiple of its align, {place.align}"
            raise ArchsimError(message, where, f"use {round_up(amount, math.lcm(place.align, word))}")
    burst = place.burst or memory.burst
    for key, amount in (("stride", stride), ("base", place.base or 0), ("burst", burst)):
        if amount % word:
            message = f"the {key} of '{first.block}', {amount}, is not a multiple of the port's {word} bytes"
            raise ArchsimError(message, where, f"use {round_up(amount, word)}")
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
            DmaPort(k.reader.port.fifo, k.block, p.priority, k.frame_delay) for k, p in zip(links, places, strict=True)
        ),
        where=where,
    )


def memory_transits(
    links: Sequence[Link], stores: Mapping[LinkEnd, FrameStore], waits: Mapping[str, float]
) -> dict[Link, Transit]:
    transits = {}
    for link in links:
        if store := stores.get(link.writer):
            burst_bytes = store.burst_words * store.gearbox.word_bytes
            transits[link] = Transit(waits[store.memory], ceil_div(burst_bytes, store.gearbox.beat_bytes))
    return transits


def place_stores(
    design: Design, stores: Sequence[FrameStore], links: Sequence[Link], schedule: Schedule
) -> list[FrameStore]:
    """Gives each its buffers and base: stated bases first, then the rest in the first gap that is free."""
    needed = {link.reader.port.fifo: schedule.buffers(link) for link in links if link.memory and not link.hand_over}

    def buffers(store: FrameStore) -> int:
        if store.hand_over:
            return design.instances[store.writer.block].placement.buffers or _DEFAULT_FRAME_BUFFERS
        return max(needed[reader.name] for reader in store.readers)

    placed: dict[int, FrameStore] = {}
    bases = [design.instances[store.writer.block].placement.base for store in stores]
    for index in sorted(range(len(stores)), key=lambda index: bases[index] is None):
        store = replace(stores[index], base=bases[index] or 0, buffers=buffers(stores[index]))
        for other in sorted(placed.values(), key=lambda other: other.base):
            if other.memory == store.memory and store.base < other.end_address and other.base < store.end_address:
                if bases[index] is not None:
                    message = f"'{store.name}' and '{other.name}' overlap in '{store.memory}'"
                    raise ArchsimError(message, store.where, f"use a base of {other.end_address:#x}, or leave it out")
                store = replace(store, base=round_up(other.end_address, AXI_PAGE))
        if store.end_address > _ADDRESS_SPACE:
            raise ArchsimError(f"'{store.name}' ends beyond 4 GiB", store.where, "use a lower base or fewer buffers")
        placed[index] = store
    return [placed[index] for index in range(len(stores))]
