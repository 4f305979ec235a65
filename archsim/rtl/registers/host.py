"""What the test bench's host does on the AXI4-Lite port: it starts the design, changes it, and checks its status."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from archsim.hw.components import Endpoint, RegisterFile, StreamSink
from archsim.hw.components.register_file import CONTROL_FLAGS, STATUS_FLAGS, WORD_BYTES, MapEntry
from archsim.hw.netlist import Netlist
from archsim.hw.trace import Trace
from archsim.ir.graph import HostWrite
from archsim.rtl.checkers import BenchModule
from archsim.rtl.registers.map import reset_value, word_name
from archsim.rtl.registers.wires import BUS, bus_pins
from archsim.rtl.vectors import edge_lines

SCRIPT_FILE = "vectors/host.script.hex"
_RUN, _COMMIT, _AT_FRAME = (1 << CONTROL_FLAGS.index(flag) for flag in ("run", "commit", "at_frame"))
_ALL = (1 << 32) - 1
_PATIENCE, _PATIENCE_A_CLOCK = 2048, 16  # for a value to arrive: from the memory, and across the slowest clock


class Action(IntEnum):
    """As archsim_bench_host.v numbers them."""

    WRITE = 0
    CHECK = 1  # reads until the masked word is the value, and gives up with a mismatch
    START = 2  # a write, after which the clocks run freely
    AWAIT = 3  # reads until the masked word is 0; if the video ends first, it names the value and skips to FINISH
    FINISH = 4  # waits for the end of the video


class Access(NamedTuple):
    action: Action
    offset: int = 0
    value: int = 0
    mask: int = _ALL


def add_host(bench: BenchModule, netlist: Netlist, trace: Trace, writes: Sequence[HostWrite]) -> bytes:
    """Gives the text of its script."""
    registers = netlist.register_file
    assert registers
    script = [*_start(registers, netlist), *_changes(registers, writes)]
    script += [Access(Action.FINISH), *_status_checks(registers, netlist, trace, bench.bad_frames)]
    slowest = math.ceil(netlist.clocks[registers.clock] / min(netlist.clocks.values()))
    settings = {"AW": registers.address_bits, "COUNT": len(script), "SCRIPT": f'"{SCRIPT_FILE}"'}
    settings["PATIENCE"] = _PATIENCE + _PATIENCE_A_CLOCK * slowest
    pins = {pin.name.removeprefix(f"{BUS}_"): pin.name for pin in bus_pins(registers)}
    bench.host(registers.clock, settings, pins)
    return edge_lines(*np.array(script, np.int64).T)


def _offsets(registers: RegisterFile) -> dict[str, int]:
    return {word_name(entry): entry.offset for entry in registers.entries}


def _written(entry: MapEntry, value: int | Sequence[int]) -> Iterator[Access]:
    for index, each in enumerate([value] if isinstance(value, int) else value):
        yield Access(Action.WRITE, entry.offset + WORD_BYTES * index, each & ((1 << entry.bits) - 1))


def _start(registers: RegisterFile, netlist: Netlist) -> Iterator[Access]:
    for entry in registers.entries:
        if entry.kind == "host_table":
            yield from _written(entry, netlist.tables[entry.name])
        else:
            yield Access(Action.CHECK, entry.offset, reset_value(entry, registers, netlist))
    yield Access(Action.START, _offsets(registers)["control"], _RUN)


def _changes(registers: RegisterFile, writes: Sequence[HostWrite]) -> Iterator[Access]:
    """Each is written as soon as the one before has been taken over, and so in the middle of some earlier frame."""
    offsets = _offsets(registers)
    held = {(entry.kind == "host_table", entry.name): entry for entry in registers.of_kind("setting", "host_table")}
    used = [(write, entry) for write in writes if (entry := held.get((isinstance(write.value, tuple), write.name)))]
    if used:
        yield Access(Action.AWAIT, offsets["control"], used[0][0].picture, _COMMIT)
    for picture, together in itertools.groupby(used, lambda pair: pair[0].picture):
        for write, entry in together:
            yield from _written(entry, write.value)
        yield Access(Action.WRITE, offsets["commit_frame"], picture)
        yield Access(Action.WRITE, offsets["control"], _COMMIT | _AT_FRAME)
        yield Access(Action.AWAIT, offsets["control"], picture, _COMMIT)


def _status_checks(registers: RegisterFile, netlist: Netlist, trace: Trace, bad_frames: bool) -> Iterator[Access]:
    frames, *faults = registers.of_kind("count")
    yield Access(Action.CHECK, frames.offset, trace.pictures_at(netlist.outputs[0]) % (1 << frames.bits))
    yield from (Access(Action.CHECK, count.offset, int(bad_frames)) for count in faults)
    flags: dict[str, bool | None] = {"frame_done": True, "bus_error": False, "bad_frame": bad_frames}
    if not bad_frames:  # which move the edges
        flags |= {"overflow": _has_waited(netlist.sources, netlist, trace)}
        flags |= {"underflow": _has_waited(netlist.sinks, netlist, trace)}
    for flag, is_set in {"late_commit": False, **flags}.items():
        if is_set is not None:
            bit = 1 << STATUS_FLAGS.index(flag)
            yield Access(Action.CHECK, _offsets(registers)["status"], bit * is_set, bit)


def _has_waited(ends: Sequence[Endpoint], netlist: Netlist, trace: Trace) -> bool | None:
    """Whether a raster was kept waiting in the simulation. None if that was only after the last output."""
    seconds = []
    for end in (end for end in ends if end.mode):
        transfers = trace.endpoints[end.name]
        could_move = np.maximum(transfers.willing, np.concatenate([[0], transfers.moved[:-1] + 1]))
        waits = transfers.moved > could_move
        if isinstance(end, StreamSink):
            waits[:: end.rows * end.columns] = False
        seconds += [int(edge) / netlist.clocks[end.clock] for edge in could_move[waits][:1]]
    last = max(trace.last_edge(sink) / netlist.clocks[sink.clock] for sink in netlist.outputs)
    return bool(seconds) if not seconds or min(seconds) <= last else None
