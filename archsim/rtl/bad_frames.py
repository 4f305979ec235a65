"""The bad frames that a test bench can send, and what `resync` makes of them.

Stray beats come first. Frame 0 has a short line, a long line, and a line too many; frame 1 is cut short. Every beat
that is kept is offered on its edge of the simulation, and the others fall in the blanking.
"""

from __future__ import annotations

import numpy as np

from archsim.errors import ArchsimError, Location
from archsim.hw.components import StreamSource
from archsim.hw.netlist import Netlist
from archsim.hw.trace import Trace
from archsim.ir.primitives.base import Inputs
from archsim.rtl.checkers import BenchModule
from archsim.rtl.pins import stream_prefix
from archsim.rtl.vectors import edge_lines, endpoint_format

PICTURES = 3  # that each source must begin: the start of the third shows that the second was short
_STRAY_BEATS, _EXTRA_BEATS = 5, 3
_SHORT_ROW, _LONG_ROW = 1, 2
_LEAST_COLUMNS, _LEAST_ROWS = 2, 4
_USER, _LAST = 2, 1


def check_bad_frames(netlist: Netlist, *, has_stalls: bool) -> None:
    where = Location("--bad-frames")
    if not netlist.sources:
        raise ArchsimError("the design has no input stream to send them to", where, "leave it out")
    if not all(source.resync for source in netlist.sources):
        raise ArchsimError("the design's inputs ignore their marks", where, "add 'interface: {resync: true}'")
    for source in netlist.sources:
        if source.columns < _LEAST_COLUMNS or source.rows < _LEAST_ROWS:
            fix = f"use pictures of at least {_LEAST_ROWS} lines of {_LEAST_COLUMNS} beats"
            raise ArchsimError(f"the pictures of '{source.name}' are too small to damage", where, fix)
    if netlist.frame_buffers and (has_stalls or not all(source.mode for source in netlist.sources)):
        message = "with no blanking to fall in, bad frames would change which frames a frame buffer repeats"
        raise ArchsimError(message, where, "use it with sources that are rasters, and without --stalls")


def _lost(source: StreamSource, netlist: Netlist) -> dict[int, slice]:
    """By picture, the beats that are never sent. Padding runs through the blanking, which a frame buffer would feel."""
    columns, whole_rows = source.columns, 0 if netlist.frame_buffers else 2
    short_line = slice(_SHORT_ROW * columns + columns // 2, (_SHORT_ROW + 1) * columns)
    return {0: short_line, 1: slice((source.rows - 1 - whole_rows) * columns + columns // 2, source.rows * columns)}


def as_mended(picture: int, inputs: Inputs, netlist: Netlist) -> Inputs:
    """What enters the design in place of that picture."""
    mended = dict(inputs)
    for source in netlist.sources:
        is_lost = np.zeros(source.rows * source.columns, bool)
        is_lost[_lost(source, netlist).get(picture, slice(0))] = True
        pixels = np.repeat(is_lost.reshape(source.rows, -1), source.lanes, axis=1)[:, : source.width]
        for component, black in zip(source.colour_components, source.black, strict=True):
            mended[source.name, component] = np.where(pixels, black, inputs[source.name, component])
    return mended


def _script(source: StreamSource, netlist: Netlist, trace: Trace) -> np.ndarray:
    """For each beat that is sent: its first edge, its marks, and its place in the file of good beats."""
    willing, columns, beats = trace.endpoints[source.name].willing, source.columns, source.rows * source.columns
    index, lost = np.arange(len(willing)), _lost(source, netlist)
    good = np.stack([willing, _USER * (index % beats == 0) + _LAST * (index % columns == columns - 1), index], axis=1)

    def extra(count: int, *, ends_line: bool) -> np.ndarray:
        lines = np.stack([np.zeros(count, np.int64), np.zeros(count, np.int64), np.arange(count) % columns], axis=1)
        lines[-1, 1] = _LAST * ends_line
        return lines

    long_end = (_LONG_ROW + 1) * columns
    good[lost[0].start - 1, 1], good[long_end - 1, 1] = _LAST, 0
    good[2 * beats, 0] = 0  # this start of frame comes in place of the missing beats
    first = [good[: lost[0].start], good[lost[0].stop : long_end], extra(_EXTRA_BEATS, ends_line=True)]
    first += [good[long_end:beats], extra(columns, ends_line=True)]
    return np.concatenate(
        [extra(_STRAY_BEATS, ends_line=False), *first, good[beats : beats + lost[1].start], good[2 * beats :]]
    )


def script_file(source: StreamSource, netlist: Netlist, trace: Trace) -> tuple[str, bytes]:
    return f"vectors/{endpoint_format(source).name}.bad.hex", edge_lines(*_script(source, netlist, trace).T)


def add_bad_source(bench: BenchModule, source: StreamSource, netlist: Netlist, trace: Trace) -> None:
    beats, script, each = endpoint_format(source), _script(source, netlist, trace), source.rows * source.columns
    settings: dict[str, object] = {"BITS": beats.bits, "BEATS": trace.pictures_at(source) * each, "COUNT": len(script)}
    settings["ENOUGH"] = 1 + int(np.flatnonzero(script[:, 2] == 2 * each)[0])
    settings |= {"DATA": f'"{beats.data_file}"', "SCRIPT": f'"vectors/{beats.name}.bad.hex"'}
    pins = {pin: f"{stream_prefix(source)}_{pin}" for pin in ("tdata", "tvalid", "tuser", "tlast", "tready")}
    bench.checker("bad_source", beats.name, source.clock, settings, pins, done="done")
