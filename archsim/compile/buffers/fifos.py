"""Gives each FIFO its depth: the one that the design states, or a safe one."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from archsim.compile.buffers.schedule import Schedule
from archsim.compile.links import Link, LinkEnd
from archsim.design.model import Depth, Design
from archsim.errors import ArchsimError, suggest
from archsim.hw.components import DmaStore, Fifo, Gearbox, TileStore
from archsim.hw.ram import plan_ram
from archsim.integers import address_bits, ceil_div
from archsim.ir.types import CORE_CLOCK
from archsim.limits import FIFO_ENTRIES
from archsim.platform.devices import Family

_SPARE_ENTRIES = 2  # for the phase between two clocks, which the schedule leaves open
_FEWEST_BURSTS = 4
_FREE_LUT_RAM_DEPTH = 32
_MOST_TILE_WORDS = 512  # that a cache asks for ahead, by default: one block RAM deep


def size_fifos(
    design: Design,
    family: Family,
    links: Sequence[Link],
    stores: Mapping[LinkEnd, DmaStore],
    waits: Mapping[str, float],
    schedule: Schedule,
) -> dict[str, Fifo]:
    fifos: dict[str, Fifo] = {}
    for link in links:
        if link.memory is None:
            safe = _direct_fifo(design, family, link, schedule)
            fifos[safe.name] = _with_depth(design, family, safe, (*link.reader.depth_from, *link.writer.depth_from))
            continue
        store, wait = stores[link.writer], waits[link.memory]
        for side, end in (("writer", link.writer), ("reader", link.reader)):
            if side != link.outside and end.port.fifo not in fifos:  # several links may share one writer
                if isinstance(store, TileStore) and side == "reader":
                    safe = _tile_fifo(design, family, store, wait, schedule.units[end.owner].clock)
                else:
                    safe = _dma_fifo(design, family, link, end, store, wait, schedule)
                fifos[safe.name] = _with_depth(design, family, safe, end.depth_from)
    _refuse_unused_depths(design, links, fifos)
    return fifos


def _direct_fifo(design: Design, family: Family, link: Link, schedule: Schedule) -> Fifo:
    bits = link.writer.layout.bits
    depth = schedule.depth(link) + (_SPARE_ENTRIES if link.writer.port.beats > 1 else 0)
    return Fifo(
        name=link.reader.port.fifo,
        block=link.block,
        bits=bits,
        depth=depth,
        write_clock=schedule.units[link.writer.owner].clock,
        read_clock=schedule.units[link.reader.owner].clock,
        ram=plan_ram(depth, bits, family),
        where=design.instances[link.block].where,
    )


def _dma_fifo(
    design: Design, family: Family, link: Link, end: LinkEnd, store: DmaStore, wait: float, schedule: Schedule
) -> Fifo:
    """It holds two bursts, and the words that pass during two of the memory's longest waits."""
    gearbox, burst, across, packs = store.gearbox, store.burst_words, end.port.across, end is link.writer
    beat_time = schedule.cadence[end.owner].step * across.period / across.step
    waiting = math.ceil(2 * wait / beat_time * gearbox.beat_bytes / gearbox.word_bytes)
    most = math.ceil(gearbox.line_words * store.rows * (1 + 2 * wait / schedule.cadence[end.owner].picture))
    depth = min(max(_FEWEST_BURSTS * burst, 2 * burst + waiting), 2 * burst + most)
    bits, stream_clock = 8 * gearbox.word_bytes, schedule.units[end.owner].clock
    return Fifo(
        name=end.port.fifo,
        block=link.block,
        bits=bits,
        depth=depth,
        write_clock=stream_clock if packs else store.clock,
        read_clock=store.clock if packs else stream_clock,
        ram=plan_ram(depth, bits, family),
        gearbox=gearbox,
        packs=packs,
        min_depth=burst,
        where=design.instances[link.block].where,
    )


def _tile_fifo(design: Design, family: Family, store: TileStore, wait: float, clock: str) -> Fifo:
    """It holds a few tiles, or else as many words as the port can move during the memory's longest wait."""
    shape = store.shape
    in_a_wait = math.ceil(wait * design.memories[store.memory].port_clock)
    depth, bits = max(_FEWEST_BURSTS * shape.tile_words, min(in_a_wait, _MOST_TILE_WORDS)), 8 * shape.word_bytes
    return Fifo(
        name=store.reader.name,
        block=store.block,
        bits=bits,
        depth=depth,
        write_clock=store.clock,
        read_clock=clock,
        ram=plan_ram(depth, bits, family),
        gearbox=Gearbox(shape.word_bytes, shape.word_bytes, shape.tile_words),  # its words pass as they are
        min_depth=shape.burst_words,
        where=store.where,
    )


def _with_depth(design: Design, family: Family, safe: Fifo, depth_from: Sequence[Sequence[str]]) -> Fifo:
    stated = _stated_depth(design, safe, depth_from)
    if stated is None or stated.unit == "unlimited":
        depth = _whole_ram(safe.depth, safe.bits, family)
        return replace(safe, depth=depth, ram=plan_ram(depth, safe.bits, family), unlimited=stated is not None)
    depth = _entries(stated, safe)
    if not safe.min_depth <= depth <= FIFO_ENTRIES:
        reason = ", for a whole burst" if safe.min_depth > 1 else ""
        message = f"FIFO '{safe.name}' would have {depth:,} entries of {safe.bits} bits"
        raise ArchsimError(message, stated.where, f"give it from {safe.min_depth}{reason}, to {FIFO_ENTRIES:,}")
    ram = plan_ram(depth, safe.bits, family)
    return replace(safe, depth=depth, ram=ram, stated=True, safe_depth=safe.depth, where=stated.where)


def _stated_depth(design: Design, fifo: Fifo, depth_from: Sequence[Sequence[str]]) -> Depth | None:
    """`fifos:` wins over a block's `depth`. Of blocks that share the FIFO as equals, the deepest wins."""
    if fifo.name in design.fifos:
        return design.fifos[fifo.name]
    for blocks in depth_from:
        if stated := [depth for block in blocks if (depth := design.instances[block].placement.depth)]:
            return max(stated, key=lambda depth: (depth.unit == "unlimited", _entries(depth, fifo)))
    return None


def _entries(depth: Depth, fifo: Fifo) -> int:
    return depth.amount // ceil_div(fifo.bits, 8) if depth.unit == "bytes" else depth.amount


def _whole_ram(need: int, bits: int, family: Family) -> int:
    """All the entries that the RAM for `need` has anyway."""
    ram = plan_ram(need, bits, family)
    if ram.style == "block":
        return ram.banks * ram.tile_depth
    if ram.style == "macro":
        return need
    free = min(_FREE_LUT_RAM_DEPTH, family.lut_ram_depth) if ram.style == "distributed" else 1
    return max(1 << address_bits(need), free)


def _refuse_unused_depths(design: Design, links: Sequence[Link], fifos: Mapping[str, Fifo]) -> None:
    """A sub-graph's depth goes to all its blocks, and is used if any of them has a FIFO."""
    for name, depth in design.fifos.items():
        if depth and name not in fifos and not _could_be_a_crossing(design, name):
            raise ArchsimError(f"there is no FIFO '{name}'", depth.where, suggest(name, fifos))
    stated = {name: each.placement.depth for name, each in design.instances.items() if each.placement.depth}
    groups = (group for link in links for end in (link.writer, link.reader) for group in end.depth_from)
    blocks = {block for group in groups for block in group}
    used = {depth.where for name, depth in stated.items() if name in blocks}
    for name, depth in stated.items():
        if depth.where not in used:
            fix = f"remove it, or under 'fifos' name one of: {', '.join(fifos)}"
            raise ArchsimError(f"'depth' has no effect on '{name}', which makes no FIFO", depth.where, fix)


def _could_be_a_crossing(design: Design, name: str) -> bool:
    """Whether it is FROM_to_TO for two blocks of a design with several clocks.

    Which of those FIFOs exist is the compiler's choice, so a saved depth for one that does not is only warned of.
    """
    blocks = "|".join(map(re.escape, design.instances))
    clocks = {each.placement.clock or CORE_CLOCK for each in design.instances.values()}
    return len(clocks) > 1 and bool(re.fullmatch(rf"({blocks})_to_({blocks})(_\d+)?", name))
