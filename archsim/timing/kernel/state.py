"""The stepper's whole state, as arrays of the records."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any, NamedTuple, Protocol, TypeVar, overload

import numpy as np

from archsim.timing.kernel.records import (
    BankQueueRecord,
    BankRecord,
    CacheRecord,
    ControlRecord,
    CrossingRecord,
    DmaRecord,
    FifoRecord,
    FlightRecord,
    MemoryRecord,
    Numbers,
    PortRecord,
    ProcessRecord,
    RingRecord,
    RunRecord,
    SchedulerRecord,
    StoreRecord,
)

AnyFunction = TypeVar("AnyFunction", bound=Callable[..., Any])
AnyRecord = TypeVar("AnyRecord", covariant=True)


class RecordArray(Protocol[AnyRecord]):
    """A NumPy record array, as the type checker should see it: an index gives a row, and a field's name a column."""

    @overload
    def __getitem__(self, index: int) -> AnyRecord: ...
    @overload
    def __getitem__(self, index: slice) -> RecordArray[AnyRecord]: ...
    @overload
    def __getitem__(self, index: str) -> Numbers: ...
    def __len__(self) -> int: ...


class State(NamedTuple):
    pool: Numbers  # every array that a record points to
    log: Numbers  # rows of LOG_COLUMNS numbers
    runs: RecordArray[RunRecord]
    flights: RecordArray[FlightRecord]
    control: RecordArray[ControlRecord]
    crossings: RecordArray[CrossingRecord]
    rings: RecordArray[RingRecord]
    fifos: RecordArray[FifoRecord]
    processes: RecordArray[ProcessRecord]
    ports: RecordArray[PortRecord]
    dmas: RecordArray[DmaRecord]
    stores: RecordArray[StoreRecord]
    caches: RecordArray[CacheRecord]
    memories: RecordArray[MemoryRecord]
    banks: RecordArray[BankRecord]
    schedulers: RecordArray[SchedulerRecord]
    queues: RecordArray[BankQueueRecord]


# In the order of the arrays of `State` that follow the log.
RECORDS = (
    RunRecord,
    FlightRecord,
    ControlRecord,
    CrossingRecord,
    RingRecord,
    FifoRecord,
    ProcessRecord,
    PortRecord,
    DmaRecord,
    StoreRecord,
    CacheRecord,
    MemoryRecord,
    BankRecord,
    SchedulerRecord,
    BankQueueRecord,
)


SELDOM: list[str] = []


def seldom(function: AnyFunction) -> AnyFunction:
    """Keeps a function's machine code apart, which leaves its callers more registers."""
    SELDOM.append(function.__name__)
    return function


@functools.cache
def dtype_of(record: type[Any]) -> np.dtype[Any]:
    """Every field takes 64 bits, flags included."""
    layout = [(field.name, np.float64 if field.type == "float" else np.int64) for field in fields(record)]
    return np.dtype(layout, align=True)
