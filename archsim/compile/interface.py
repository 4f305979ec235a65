"""Adds what a design's `interface` asks for to its netlist. None of it moves a clock edge of a good picture."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from archsim.design.model import Interface
from archsim.errors import ArchsimError
from archsim.hw.cell_ops import HostPin, Setting
from archsim.hw.components import Island, MemoryEnd, RegisterFile
from archsim.hw.components.dma import PAGE_NUMBER_BITS
from archsim.hw.components.register_file import (
    CONTROL_FLAGS,
    FRAME_NUMBER_BITS,
    STATUS_FLAGS,
    WORD_BYTES,
    Alarm,
    MapEntry,
    Taker,
)
from archsim.hw.components.source import FAULT_COUNT_BITS, FAULTS
from archsim.hw.netlist import Netlist
from archsim.integers import address_bits, round_up
from archsim.ir.format import Format
from archsim.ir.graph import Graph

_OWN_WORDS = {
    "control": len(CONTROL_FLAGS),
    "commit_frame": FRAME_NUMBER_BITS,
    "status": len(STATUS_FLAGS),
    "irq_enable": len(STATUS_FLAGS),
    "map_id": 32,
}
_FIRST_VARIABLE_OFFSET = 0x40  # the words below are the same in every design
_LEAST_SETTLING = 5  # clocks; a taker that leaves reset must have seen the host's first request before it answers


def with_interface(netlist: Netlist, interface: Interface, graph: Graph) -> Netlist:
    is_amd = interface.video == "amd"
    netlist = replace(netlist, interface=interface).with_changed(
        *(
            replace(source, is_amd=is_amd, resync=interface.resync, black=_black(graph.sources[source.name].format))
            for source in netlist.sources
        ),
        *(replace(sink, is_amd=is_amd) for sink in netlist.sinks),
        *(replace(store, is_relocatable=interface.has_bus) for store in netlist.stores),
    )
    if not interface.has_bus or not netlist.outputs:
        return netlist
    entries = _register_map(netlist)
    if wide := [entry for entry in entries if entry.bits > 8 * WORD_BYTES]:
        message = f"the register '{wide[0].name}' has {wide[0].bits} bits, and a word on the bus has {8 * WORD_BYTES}"
        raise ArchsimError(message, interface.where, "split it into two registers")
    takers, alarms = tuple(_takers(netlist, entries)), tuple(_alarms(netlist))
    registers = RegisterFile("registers", interface.clock, tuple(netlist.clocks), entries, takers, alarms)
    return replace(netlist, components=(*netlist.components, registers))


def _black(format: Format) -> tuple[int, ...]:
    """By component, as a port carries them."""
    if format.model != "ycbcr":
        return (0,) * len(format.components)
    luma, chroma = 16 << format.bits - 8 if format.range == "limited" else 0, 1 << format.bits - 1
    return tuple(luma if name == "y" else chroma for name in format.on_port.components)


def _held_by(island: Island, netlist: Netlist) -> Iterator[MapEntry]:
    """The registers and tables that it uses, with no offsets yet."""
    for cell in island.logic.cells:
        if isinstance(op := cell.op, Setting):
            yield MapEntry("setting", op.name, 0, cell.bits, cell.signed)
        elif isinstance(op, HostPin) and op.signal == "data":
            yield MapEntry(
                "host_table", op.table, 0, cell.bits, cell.signed, len(netlist.tables[op.table]), island.clock
            )


def _register_map(netlist: Netlist) -> tuple[MapEntry, ...]:
    """Entries are in the order of their names, so that no mapping key moves one."""
    own = [MapEntry("own", name, 0, bits) for name, bits in _OWN_WORDS.items()]
    own.append(MapEntry("count", "frames", 0, FRAME_NUMBER_BITS, clock=netlist.outputs[0].clock))
    entries = [replace(entry, offset=WORD_BYTES * index) for index, entry in enumerate(own)]
    others = {
        MapEntry("count", f"{source.name}_{fault}", 0, FAULT_COUNT_BITS, clock=source.clock)
        for source in netlist.sources
        for fault in FAULTS
        if source.resync
    }
    others |= {MapEntry("base", store.name, 0, PAGE_NUMBER_BITS) for store in netlist.stores}
    others |= {entry for island in netlist.islands for entry in _held_by(island, netlist)}
    offset, kinds = _FIRST_VARIABLE_OFFSET, ("setting", "base", "count", "host_table")
    for entry in sorted(others, key=lambda entry: (kinds.index(entry.kind), entry.name)):
        span = WORD_BYTES << address_bits(entry.entries)  # aligned, so that an entry's number is the address's low bits
        entries.append(replace(entry, offset=round_up(offset, span)))
        offset = entries[-1].offset + span
    return tuple(entries)


def _takers(netlist: Netlist, entries: Sequence[MapEntry]) -> Iterator[Taker]:
    placed = {(entry.kind, entry.name): entry for entry in entries}
    for island in netlist.islands:
        if held := tuple(dict.fromkeys(placed[each.kind, each.name] for each in _held_by(island, netlist))):
            settling = _LEAST_SETTLING + max(port.latency for port in island.writes)
            yield Taker("island", island.name, island.clock, settling, held)
    for end in netlist.of_kind(MemoryEnd):
        yield Taker("store", end.name, end.clock, _LEAST_SETTLING, (placed["base", end.name],))


def _alarms(netlist: Netlist) -> Iterator[Alarm]:
    yield from (Alarm("overflow", source.name, source.clock) for source in netlist.sources if source.mode)
    yield from (Alarm("underflow", sink.name, sink.clock) for sink in netlist.sinks if sink.mode)
    yield from (Alarm("bus_error", store.name, store.clock) for store in netlist.stores)
