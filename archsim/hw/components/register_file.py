"""The registers, tables and status that a host reaches through AXI4-Lite."""

from __future__ import annotations

from dataclasses import field
from typing import Literal

from archsim.frozen import record
from archsim.hw.components.base import NOT_TIMED, Component
from archsim.integers import address_bits

INTERFACE = "(interface)"  # in place of a block's name, on its cost
WORD_BYTES = 4
FRAME_NUMBER_BITS = 16
CONTROL_FLAGS = ("run", "commit", "at_frame")  # from bit 0 up
STATUS_FLAGS = ("frame_done", "overflow", "underflow", "bus_error", "bad_frame", "late_commit")
_LEAST_ADDRESS_BITS = 12  # interconnects decode whole pages


@record
class MapEntry:
    """One word of the register map, or a table with a word for each entry."""

    kind: Literal["own", "count", "base", "setting", "host_table"]
    name: str  # of the register, table or store
    offset: int
    bits: int
    signed: bool = False
    entries: int = 1
    clock: str = ""  # in which a count's events happen, or a table is stored


@record
class Taker:
    """An island, or the DMA port of a source or sink in a memory, which keeps its own copy of these entries."""

    kind: Literal["island", "store"]
    name: str
    clock: str
    settling: int  # clocks from a picture's first step until it has copied them all
    entries: tuple[MapEntry, ...]


@record
class Alarm:
    """An event that sets a status flag."""

    flag: str
    owner: str  # the source, sink or store
    clock: str


@record
class RegisterFile(Component):
    """It holds all other components in reset until the host sets `run`. Their edge 0 is the first after that.

    The host writes shadows, and then commits them. Each taker of a written one copies its entries when it next starts
    a picture, or when it starts the picture of a stated number. Until all have answered, the shadows refuse writes, so
    that they are steady whenever another clock samples them. None of this delays a pixel.
    """

    clock: str
    domains: tuple[str, ...] = field(metadata=NOT_TIMED)  # every clock of the design
    entries: tuple[MapEntry, ...] = field(metadata=NOT_TIMED)
    takers: tuple[Taker, ...] = field(metadata=NOT_TIMED)
    alarms: tuple[Alarm, ...] = field(metadata=NOT_TIMED)

    @property
    def clocks(self) -> tuple[str, ...]:
        return self.domains

    @property
    def locks_rates(self) -> bool:
        return False

    @property
    def address_bits(self) -> int:
        end = max(entry.offset + WORD_BYTES * entry.entries for entry in self.entries)
        return max(_LEAST_ADDRESS_BITS, address_bits(end))

    def of_kind(self, *kinds: str) -> list[MapEntry]:
        return [entry for entry in self.entries if entry.kind in kinds]

    def is_taken_over(self, entry: MapEntry) -> bool:
        """The base of a ring that holds earlier pictures is not: it is fixed once the design runs."""
        return any(entry in taker.entries for taker in self.takers)
