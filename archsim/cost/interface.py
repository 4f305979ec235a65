"""Tallies what an `interface` adds: each input's resynchroniser, and the register file. No weight is fitted to it."""

from __future__ import annotations

from collections.abc import Iterator

from archsim.cost.library import logic_tally, marks_tally, module_tally
from archsim.cost.tally import Tally
from archsim.hw.components import DmaStore, RegisterFile, StreamSource
from archsim.hw.components.dma import PAGE_NUMBER_BITS
from archsim.hw.components.register_file import FRAME_NUMBER_BITS, STATUS_FLAGS, MapEntry, Taker
from archsim.hw.components.source import FAULT_COUNT_BITS, FAULTS
from archsim.integers import address_bits

_SYNCHRONISER = 2
_GRAY_BITS = 4  # of a count, that cross between clocks
_WORD_BITS = 32


def resync_tally(source: StreamSource, *, has_counts: bool) -> Tally:
    states = dict.fromkeys(("pads_line", "pads_frame", "drops_line", "has_passed"), 1)
    tally = module_tally({**states, "faults": len(FAULTS)}).add(marks_tally(source.columns, source.rows))
    tally.add(logic_tally(functions=len(states) + len(FAULTS) + 3, inputs=5))
    tally.add(logic_tally(functions=source.lanes * sum(source.component_bits), inputs=2))  # the padding
    counts = len(FAULTS) * FAULT_COUNT_BITS * has_counts
    return tally.add(_counter_tally(counts))


def relocation_tally(store: DmaStore) -> Tally:
    """For each port, the adder of its base."""
    return module_tally({}, counter=PAGE_NUMBER_BITS if store.is_relocatable else 0)


def _counter_tally(bits: int) -> Tally:
    return module_tally({"count": bits}, counter=bits)


def _held_tally(**registers: int) -> Tally:
    """Of registers with an enable."""
    tally = module_tally(registers)
    tally.gates["enable"] += sum(registers.values())
    return tally


def register_file_tallies(registers: RegisterFile) -> Iterator[tuple[str, Tally]]:
    """Each with its clock."""
    own = registers.clock
    yield own, _bus_tally(registers).add(_control_tally(len(registers.takers)))
    yield from ((clock, module_tally({"start": _SYNCHRONISER})) for clock in registers.domains)
    yield own, _held_tally(shadows=sum(entry.bits for entry in registers.of_kind("setting", "base")))
    for table in registers.of_kind("host_table"):
        yield from _event_tallies(own, table.clock)
        yield own, module_tally({"written": 1, "next_bank": 1}).add(logic_tally(functions=2, inputs=4))
        yield table.clock, _held_tally(write=1, bank=1, address=address_bits(table.entries), data=table.bits)
    yield from ((taker.clock, _taker_tally(taker)) for taker in registers.takers)
    for count in registers.of_kind("count"):
        yield from _count_tallies(count, own)
    for alarm in registers.alarms:
        yield from _event_tallies(alarm.clock, own)


def _bus_tally(registers: RegisterFile) -> Tally:
    """The AXI4-Lite slave, a decoder for each word in each direction, and the multiplexer of the read data."""
    address, readable = registers.address_bits - 2, [each for each in registers.entries if each.kind != "host_table"]
    written = [each for each in registers.entries if each.kind != "count" and each.name != "map_id"]
    data = max(_WORD_BITS if each.kind == "base" else each.bits for each in written)
    varying = [_WORD_BITS if each.kind == "base" else each.bits for each in readable if each.name != "map_id"]
    tally = _held_tally(write_address=address, write_data=data, read_address=address, rdata=max(varying) + 1)
    tally.add(module_tally({"handshakes": 9})).add(logic_tally(functions=9, inputs=4))
    decoded = address_bits(len(readable) + len(written))  # the higher bits are decoded once for all
    tally.add(logic_tally(functions=2, inputs=address)).add(logic_tally(len(readable) + len(written), decoded))
    tally.add(logic_tally(functions=1, inputs=len(written))).add(logic_tally(functions=1, inputs=len(readable)))
    for bit in range(_WORD_BITS):
        tally.add(logic_tally(functions=1, inputs=2 * sum(_has_bit(each, bit) for each in readable)))
    return tally


def _has_bit(entry: MapEntry, bit: int) -> bool:
    """That is not a constant."""
    return bit >= _WORD_BITS - entry.bits if entry.kind == "base" else entry.name != "map_id" and bit < entry.bits


def _control_tally(parts: int) -> Tally:
    flags = len(STATUS_FLAGS)
    tally = _held_tally(run=1, at_frame=1, commit_frame=FRAME_NUMBER_BITS, irq_enable=flags, request=parts)
    tally.add(module_tally({"status": flags, "irq": 1, "is_stale": parts, "answers": (_SYNCHRONISER + 1) * parts}))
    tally.add(logic_tally(functions=flags + 2 * parts, inputs=4)).add(logic_tally(functions=1, inputs=2 * flags))
    return tally.add(logic_tally(functions=2, inputs=3 * parts))


def _taker_tally(taker: Taker) -> Tally:
    """The frame's number is counted, subtracted from and compared."""
    settling = taker.settling.bit_length()
    tally = module_tally({"requested": _SYNCHRONISER, "taken": 1, "answer": 1, "late": 1}, counter=FRAME_NUMBER_BITS)
    tally.add(_counter_tally(FRAME_NUMBER_BITS + settling)).add(logic_tally(functions=1, inputs=2 * FRAME_NUMBER_BITS))
    copies = sum(entry.bits for entry in taker.entries if entry.kind == "base")  # an island has its own
    return tally.add(logic_tally(functions=4, inputs=4)).add(_held_tally(base=copies))


def _event_tallies(clock: str, far_clock: str) -> Iterator[tuple[str, Tally]]:
    yield clock, module_tally({"waits": 1, "request": 1, "back": _SYNCHRONISER}).add(logic_tally(functions=2, inputs=4))
    yield far_clock, module_tally({"there": _SYNCHRONISER, "answer": 1}).add(logic_tally(functions=1, inputs=2))


def _count_tallies(count: MapEntry, far_clock: str) -> Iterator[tuple[str, Tally]]:
    yield count.clock, module_tally({"count": _GRAY_BITS, "gray": _GRAY_BITS - 1}, counter=2 * _GRAY_BITS)
    far = module_tally({"stages": _SYNCHRONISER * _GRAY_BITS, "seen": _GRAY_BITS, "low": _GRAY_BITS})
    yield (
        far_clock,
        far.add(_counter_tally(count.bits - _GRAY_BITS)).add(logic_tally(functions=3, inputs=2 * _GRAY_BITS)),
    )
