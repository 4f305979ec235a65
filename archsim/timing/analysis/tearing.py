"""Whether a frame buffer's writer can pass its reader, by arithmetic. Three buffers or more never tear."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from archsim.hw.components import FrameStore
from archsim.platform.modes import VideoMode
from archsim.results.problems import Problem
from archsim.timing.analysis.contention import top_rate
from archsim.timing.changes import block_key
from archsim.timing.memory.geometry import burst_table
from archsim.timing.topology import Topology

_SAFE_BUFFERS = 3
_PAUSE_LINES = 2  # the longest that a reader may wait between one picture's last request and the next one's first


def tearing_problems(topology: Topology) -> Iterator[Problem]:
    """Two rates drift through every phase, however few of those a simulation sees."""
    for store in topology.netlist.frame_buffers:
        written, read = (topology.rate(port.name) for port in store.ports)
        if all(topology.rasters(port.name) for port in store.ports):
            if must_tear(topology, store, written, read):
                yield tearing_problem(store, written, read)
        elif store.buffers == 1 and store not in topology.bypassed_buffers():
            message = f"'{store.name}' has 1 buffer, and no raster paces one side of it, so some pictures tear"
            yield more_buffers(store, message)


def must_tear(topology: Topology, store: FrameStore, written: Fraction, read: Fraction) -> bool:
    """The rates are in pictures a second.

    With two buffers, the reader may take a picture just before the writer ends the next. If the writer is faster, it
    then finishes a whole new picture in the reader's buffer first, unless the reader has fetched that far ahead.
    """
    if store.buffers != 2:
        return store.buffers == 1 and written != read
    lines_ahead = topology.netlist.fifos[store.readers[0].name].depth / store.gearbox.line_words
    return lines_ahead < store.rows - _PAUSE_LINES and 1 - read / written > Fraction(_PAUSE_LINES, store.rows)


def may_tear(topology: Topology, store: FrameStore) -> bool:
    """False if no phase between the two sides can make it tear."""
    if store.buffers >= _SAFE_BUFFERS:
        return False
    writer, reader = (topology.domain_of[port.name] for port in store.ports)
    if store.buffers == 1 or not (writer.rasters and reader.rasters):
        return True
    if top_rate(topology, store.writer.name) < writer.line_rate:  # its logic works through the blanking
        return True
    # At worst the writer starts on the reader's buffer one vertical blanking after the reader has. The reader is
    # furthest behind either just after its own blanking, or on the last line. Fields differ in length by a line.
    lead = min(_blanking(writer.mode) - _blanking(reader.mode), 1 / writer.mode.rate - 1 / reader.mode.rate)
    lead -= sum(each.total_width / each.pixel_clock for each in (writer.mode, reader.mode) if each.interlaced)
    active = reader.mode.width * reader.mode.rows / reader.mode.pixel_clock
    return float(lead + active / len(burst_table(store))) < store.longest_wait


def _blanking(mode: VideoMode) -> Fraction:
    """Seconds from a picture's last pixel to the next one's first."""
    return 1 / mode.rate - ((mode.rows - 1) * mode.total_width + mode.width) / mode.pixel_clock


def tearing_problem(store: FrameStore, written: Fraction, read: Fraction) -> Problem:
    message = (
        f"'{store.name}' is written at {float(written):.6g} and read at {float(read):.6g} pictures a "
        f"second, so with {store.buffers} buffer{'s' * (store.buffers > 1)} some pictures tear"
    )
    return more_buffers(store, message)


def more_buffers(store: FrameStore, message: str) -> Problem:
    block = store.writer.block
    changes = [{block_key(block, "buffers"): _SAFE_BUFFERS}]
    return Problem("tearing", store.name, message, f"give '{block}' {_SAFE_BUFFERS} buffers", changes=changes)
