"""What every kind of component has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields

NOT_TIMED = {"timed": False}  # a field's `metadata`, if the field can change without moving any clock edge


@dataclass(frozen=True)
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
    @abstractmethod
    def input_fifos(self) -> tuple[str, ...]:
        """The FIFOs that it pops."""

    @property
    @abstractmethod
    def output_fifos(self) -> tuple[str, ...]:
        """The FIFOs that it writes."""

    def timed_fields(self) -> dict[str, object]:
        """The fields that go into the timing's cache key."""
        timed = (field.name for field in fields(self) if field.compare and field.metadata != NOT_TIMED)
        return {name: getattr(self, name) for name in timed}
