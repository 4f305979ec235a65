"""What every kind of component has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import fields

from archsim.frozen import record
from archsim.hw.components.port import Port

NOT_TIMED = {"timed": False}  # a field's `metadata`, if the field can change without moving any clock edge


@record
class Component(ABC):
    """A piece of hardware. Components meet only through FIFOs: each FIFO has one that writes it and one that pops it.

    A name is unique only within a kind; a source and the FIFO after it usually share one.
    """

    name: str

    @property
    @abstractmethod
    def clocks(self) -> tuple[str, ...]:
        """The clock domains in which it has registers."""

    @property
    def key(self) -> tuple[type, str]:
        """Unique in a netlist."""
        return type(self), self.name

    @property
    def read_ports(self) -> tuple[Port, ...]:
        """Where it pops beats, in a fixed pattern of its steps."""
        return ()

    @property
    def write_ports(self) -> tuple[Port, ...]:
        """Where it writes beats, in a fixed pattern of its steps."""
        return ()

    @property
    def input_fifos(self) -> tuple[str, ...]:
        """The FIFOs that it pops. A kind that pops other than through `read_ports`, as DMA does, overrides this."""
        return tuple(port.fifo for port in self.read_ports)

    @property
    def output_fifos(self) -> tuple[str, ...]:
        """The FIFOs that it writes."""
        return tuple(port.fifo for port in self.write_ports)

    @property
    def locks_rates(self) -> bool:
        """Whether all its FIFOs pass pictures at one rate. They do unless it can drop and repeat pictures."""
        return True

    def timed_fields(self) -> dict[str, object]:
        """The fields that go into the timing's cache key."""
        timed = (field.name for field in fields(self) if field.compare and field.metadata != NOT_TIMED)
        return {name: getattr(self, name) for name in timed}
