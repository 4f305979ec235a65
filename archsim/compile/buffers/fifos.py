"""Gives each FIFO its depth: the stated one, or a safe one."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from archsim.compile.buffers.schedule import Schedule
from archsim.compile.links import End, Link
from archsim.design.model import Design
from archsim.errors import ArchsimError, suggest
from archsim.hw.components import Fifo, FrameStore
from archsim.hw.ram import plan_ram
from archsim.integers import ceil_div
from archsim.limits import FIFO_ENTRIES
from archsim.platform.devices import Family

_SPARE_ENTRIES = 2  # for the phase between two clocks, which the schedule leaves open
_FEWEST_BURSTS = 4


def _filled(need: int, bits: int, family: Family) -> int:
    """All the entries that the RAM has anyway."""
    ram = plan_ram(need, bits, family)
    if ram.style == "block":
        return ram.banks * ram.tile_depth
    if ram.style == "macro":
        return need
    return max(1 << (need - 1).bit_length(), min(32, family.lut_ram_depth) if ram.style == "distributed" else 1)


def _fifo(design: Design, family: Family, end: End, safe: Fifo) -> Fifo:
    placed = [design.instances[block].placement.depth for block in end.blocks]
    stated = next(filter(None, [design.fifos.get(safe.name), *placed]), None)
    if stated is None or stated.unit == "unlimited":
        depth = _filled(safe.depth, safe.bits, family)
        return replace(safe, depth=depth, ram=plan_ram(depth, safe.bits, family), unlimited=stated is not None)
    depth = stated.amount // ceil_div(safe.bits, 8) if stated.unit == "bytes" else stated.amount
    if not safe.min_depth <= depth <= FIFO_ENTRIES:
        reason = ", for a whole burst" if safe.min_depth > 1 else ""
        message = f"FIFO '{safe.name}' would have {depth:,} entries of {safe.bits} bits"
        raise ArchsimError(message, stated.where, f"give it from {safe.min_depth}{reason}, to {FIFO_ENTRIES:,}")
    ram = plan_ram(depth, safe.bits, family)
    return replace(safe, depth=depth, ram=ram, stated=True, safe_depth=safe.depth, where=stated.where)


def size_fifos(
    design: Design,
    family: Family,
    links: list[Link],
    clock_of: Mapping[End, str],
    stores: Mapping[End, FrameStore],
    waits: Mapping[str, float],
    schedule: Schedule,
) -> dict[str, Fifo]:
    fifos = {}
    for link in links:
        writer, reader, where = link.writer, link.reader, design.instances[link.block].where
        if link.memory is None:
            bits = writer.socket.layout.bits
            need = schedule.depth(link) + (_SPARE_ENTRIES if writer.port.beats > 1 else 0)
            ram = plan_ram(need, bits, family)
            safe = Fifo(reader.port.fifo, link.block, bits, need, clock_of[writer], clock_of[reader], ram, where=where)
            both = End(reader.owner, reader.socket, (*reader.blocks, *writer.blocks))
            fifos[safe.name] = _fifo(design, family, both, safe)
            continue
        store = stores[writer]
        gearbox, burst = store.gearbox, store.burst_words
        for end, clocks in ((writer, (clock_of[writer], store.clock)), (reader, (store.clock, clock_of[reader]))):
            token_time = schedule.cadence[end.owner].step * end.port.across.period / end.port.across.step
            waiting = math.ceil(2 * waits[link.memory] / token_time * gearbox.beat_bytes / gearbox.word_bytes)
            need = min(max(_FEWEST_BURSTS * burst, 2 * burst + waiting), 2 * burst + gearbox.line_words * store.rows)
            bits = 8 * gearbox.word_bytes
            ram = plan_ram(need, bits, family)
            safe = Fifo(
                end.port.fifo,
                link.block,
                bits,
                need,
                *clocks,
                ram,
                gearbox,
                end is writer,
                min_depth=burst,
                where=where,
            )
            fifos.setdefault(safe.name, _fifo(design, family, end, safe))
    _refuse_unused_depths(design, links, fifos)
    return fifos


def _refuse_unused_depths(design: Design, links: list[Link], fifos: Mapping[str, Fifo]) -> None:
    """A sub-graph's depth goes to all its blocks, and is used if any of them has a FIFO."""
    for name, depth in design.fifos.items():
        if name not in fifos:
            raise ArchsimError(f"there is no FIFO '{name}'", depth.where, suggest(name, fifos))
    stated = {name: each.placement.depth for name, each in design.instances.items() if each.placement.depth}
    blocks = {block for link in links for end in (link.writer, link.reader) for block in end.blocks}
    used = {depth.where for name, depth in stated.items() if name in blocks}
    for name, depth in stated.items():
        if depth.where not in used:
            fix = f"remove it, or under 'fifos' name one of: {', '.join(fifos)}"
            raise ArchsimError(f"'depth' has no effect on '{name}', which makes no FIFO", depth.where, fix)
