"""Tallies what an `interface` adds: each input's resynchroniser, and the register file. No weight is fitted to it."""

from __future__ import annotations

from collections.abc import Iterator

from archsim.cost.library import free_counter_tally, logic_tally, marks_tally, module_tally
from archsim.cost.tally import Tally
from archsim.hw.components import DmaStore, RegisterFile, StreamSource
from archsim.hw.components.dma import PAGE_NUMBER_BITS
from archsim.hw.components.register_file import FRAME_NUMBER_BITS, STATUS_FLAGS, MapEntry, Taker
from archsim.hw.components.source import FAULT_COUNT_BITS, FAULTS
from archsim.integers import address_bits
from archsim.platform.devices import Family

_SYNCHRONISER = 2
_GRAY_BITS = 4  # of a count, that cross between clocks
_WORD_BITS = 32


def resync_tally(source: StreamSource, family: Family, *, has_counts: bool) -> Tally:
    states = dict.fromkeys(("pads_line", "pads_frame", "drops_line", "has_passed"), 1)
    tally = module_tally({**states, "faults": len(FAULTS)}).add(marks_tally(source.columns, source.rows))
    tally.add(logic_tally(len(states) + len(FAULTS) + 3, 5, family))
    tally.add(logic_tally(source.lanes * sum(source.component_bits), 2, family))  # the padding
    counts = len(FAULTS) * FAULT_COUNT_BITS * has_counts
    return tally.add(free_counter_tally(counts, family))


def relocation_tally(store: DmaStore) -> Tally:
    """For each port, the adder of its base."""
    return module_tally({}, counter=PAGE_NUMBER_BITS if store.is_relocatable else 0)


def _held_tally(**registers: int) -> Tally:
    """Of registers with an enable."""
    tally = module_tally(registers)
    tally.gates["enable"] += sum(registers.values())
    return tally


def register_file_tallies(registers: RegisterFile, family: Family) -> Iterator[tuple[str, Tally]]:
    """Each with its clock."""
    own = registers.clock
    yield own, _bus_tally(registers, family).add(_control_tally(len(registers.takers), family))
    yield from ((clock, module_tally({"start": _SYNCHRONISER})) for clock in registers.domains)
    yield own, _held_tally(shadows=sum(entry.bits for entry in registers.of_kind("setting", "base")))
    for table in registers.of_kind("host_table"):
        yield from _event_tallies(own, table.clock, family)
        yield own, module_tally({"written": 1, "next_bank": 1}).add(logic_tally(2, 4, family))
        yield table.clock, _held_tally(write=1, bank=1, address=address_bits(table.entries), data=table.bits)
    yield from ((taker.clock, _taker_tally(taker, family)) for taker in registers.takers)
    for count in registers.of_kind("count"):
        yield from _count_tallies(count, own, family)
    for alarm in registers.alarms:
        yield from _event_tallies(alarm.clock, own, family)


def _bus_tally(registers: RegisterFile, family: Family) -> Tally:
    """The AXI4-Lite slave, a decoder for each word in each direction, and the multiplexer of the read data."""
    address, readable = registers.address_bits - 2, [each for each in registers.entries if each.kind != "host_table"]
    written = [each for each in registers.entries if each.kind != "count" and each.name != "map_id"]
    data = max(_WORD_BITS if each.kind == "base" else each.bits for each in written)
    varying = [_WORD_BITS if each.kind == "base" else each.bits for each in readable if each.name != "map_id"]
    tally = _held_tally(write_address=address, write_data=data, read_address=address, rdata=max(varying) + 1)
    tally.add(module_tally({"handshakes": 9})).add(logic_tally(9, 4, family))
    decoded = address_bits(len(readable) + len(written))  # the higher bits are decoded once for all
    tally.add(logic_tally(2, address, family)).add(logic_tally(len(readable) + len(written), decoded, family))
    tally.add(logic_tally(1, len(written), family)).add(logic_tally(1, len(readable), family))
    for bit in range(_WORD_BITS):
        tally.add(logic_tally(1, 2 * sum(_has_bit(each, bit) for each in readable), family))
    return tally


def _has_bit(entry: MapEntry, bit: int) -> bool:
    """That is not a constant."""
    return bit >= _WORD_BITS - entry.bits if entry.kind == "base" else entry.name != "map_id" and bit < entry.bits


def _control_tally(parts: int, family: Family) -> Tally:
    flags = len(STATUS_FLAGS)
    tally = _held_tally(run=1, at_frame=1, commit_frame=FRAME_NUMBER_BITS, irq_enable=flags, request=parts)
    tally.add(module_tally({"status": flags, "irq": 1, "is_stale": parts, "answers": (_SYNCHRONISER + 1) * parts}))
    tally.add(logic_tally(flags + 2 * parts, 4, family)).add(logic_tally(1, 2 * flags, family))
    return tally.add(logic_tally(2, 3 * parts, family))


def _taker_tally(taker: Taker, family: Family) -> Tally:
    """The frame's number is counted, subtracted from and compared."""
    settling = taker.settling.bit_length()
    tally = module_tally(
        {"requested": _SYNCHRONISER + 1, "at_frame": _SYNCHRONISER, "taken": 1, "answer": 1, "late": 1},
        counter=FRAME_NUMBER_BITS,
    )
    tally.add(free_counter_tally(FRAME_NUMBER_BITS + settling, family)).add(
        logic_tally(1, 2 * FRAME_NUMBER_BITS, family)
    )
    copies = sum(entry.bits for entry in taker.entries if entry.kind == "base")  # an island has its own
    return tally.add(logic_tally(4, 4, family)).add(_held_tally(base=copies))


def _event_tallies(clock: str, far_clock: str, family: Family) -> Iterator[tuple[str, Tally]]:
    yield clock, module_tally({"waits": 1, "request": 1, "back": _SYNCHRONISER}).add(logic_tally(2, 4, family))
    yield far_clock, module_tally({"there": _SYNCHRONISER, "answer": 1}).add(logic_tally(1, 2, family))


def _count_tallies(count: MapEntry, far_clock: str, family: Family) -> Iterator[tuple[str, Tally]]:
    yield count.clock, module_tally({"count": _GRAY_BITS, "gray": _GRAY_BITS - 1}, counter=2 * _GRAY_BITS)
    far = module_tally({"stages": _SYNCHRONISER * _GRAY_BITS, "seen": _GRAY_BITS, "low": _GRAY_BITS})
    yield (
        far_clock,
        far.add(free_counter_tally(count.bits - _GRAY_BITS, family)).add(logic_tally(3, 2 * _GRAY_BITS, family)),
    )
