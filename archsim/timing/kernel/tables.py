"""Collects the first values of the stepper's records, a row at a time, and makes its state from them."""

from __future__ import annotations

import math
from dataclasses import fields
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from archsim.errors import ArchsimError
from archsim.integers import ceil_div
from archsim.timing.kernel.records import (
    FLIGHTS,
    LOG_COLUMNS,
    NEAR_PLACES,
    NONE,
    RUNS,
    CrossingRecord,
    FlightRecord,
    InPool,
    Numbers,
    RunRecord,
)
from archsim.timing.kernel.state import RECORDS, State, dtype_of

_CACHE_LINE = 8  # numbers
_LARGEST_TERM = 1 << 62
_HEADROOM = 15  # bits by which any edge can grow, and still be a positive 64-bit number

Row = TypeVar("Row")


class Tables:
    def __init__(self) -> None:
        self.log_rows = 0  # that the log must have room for
        self._rows: dict[type, list[Any]] = {record: [] for record in RECORDS}
        self._contents: list[tuple[InPool, Numbers]] = []
        self._pool_size = self._run_slots = self._flights = 0
        self._crossings: dict[tuple[int, int], int] = {}
        self.crossing(Fraction(1), Fraction(1))  # takes the row SAME_CLOCK

    def add(self, record: object) -> int:
        """Returns its row in the table of its kind."""
        rows = self._rows[type(record)]
        rows.append(record)
        return len(rows) - 1

    def rows(self, record: type[Row]) -> list[Row]:
        return self._rows[record]

    def reserve(self, size: int) -> InPool:
        """Zeros in the pool. They take no memory until they are written."""
        start = self._pool_size
        self._pool_size += (size // _CACHE_LINE + 1) * _CACHE_LINE
        return start

    def keep(self, values: ArrayLike) -> InPool:
        """Copies these numbers into the pool."""
        numbers = np.asarray(values, np.int64).ravel()
        start = self.reserve(len(numbers))
        self._contents.append((start, numbers))
        return start

    def reserve_runs(self) -> int:
        """The slots of one ring. Returns the row of the first."""
        self._run_slots += RUNS
        return self._run_slots - RUNS

    def reserve_flights(self) -> int:
        """Those of one scheduler. Returns the row of the first."""
        self._flights += FLIGHTS
        return self._flights - FLIGHTS

    def crossing(self, source: Fraction, target: Fraction) -> int:
        """The row of the crossing between two clocks. Equal ratios share one."""
        p, q = target.numerator * source.denominator, target.denominator * source.numerator
        ratio = (p // math.gcd(p, q), q // math.gcd(p, q))  # many times as quick as with fractions
        if ratio not in self._crossings:
            self._crossings[ratio] = self.add(crossing(source, target))
        return self._crossings[ratio]

    def new_state(self) -> State:
        try:
            pool = _aligned_zeros(self._pool_size)
        except MemoryError:
            raise ArchsimError("the timing run does not fit in memory", fix="use fewer frames") from None
        for start, numbers in self._contents:
            pool[start : start + len(numbers)] = numbers
        log = np.zeros(self.log_rows * LOG_COLUMNS, np.int64)
        runs, flights = _blank_rows(RunRecord, self._run_slots), _blank_rows(FlightRecord, self._flights)
        return State(pool, log, runs, flights, *map(self._array, RECORDS[2:]))

    def _array(self, record: type) -> Any:
        rows = [tuple(vars(row).values()) for row in self._rows[record]]
        return np.array(rows, dtype_of(record)).view(np.recarray)


def _blank_rows(record: type, count: int) -> Any:
    return _aligned_zeros(count * len(fields(record))).view(dtype_of(record)).view(np.recarray)


def _aligned_zeros(count: int) -> Numbers:
    """They start on a cache line."""
    numbers = np.zeros(count + _CACHE_LINE, np.int64)
    return numbers[-numbers.ctypes.data // numbers.itemsize % _CACHE_LINE :][:count]


def crossing(source: Fraction, target: Fraction) -> CrossingRecord:
    ratio = target / source
    if max(ratio.numerator, ratio.denominator) >= _LARGEST_TERM:
        message = f"the ratio of the clocks {float(source):g} Hz and {float(target):g} Hz has too many digits"
        raise ArchsimError(message, fix="round them to whole hertz")
    p, q = ratio.numerator, ratio.denominator
    shift = q.bit_length() - 1 if q.bit_count() == 1 and p < 1 << _HEADROOM else NONE
    headroom = max(_HEADROOM, (p // q).bit_length() + 1)
    # Rounding up adds under a unit of the last place for each edge, and two for the first. That must stay below 1/q.
    near_point = min(ceil_div(p << NEAR_PLACES, q), _LARGEST_TERM)
    near = min((1 << NEAR_PLACES) // q - 3, _LARGEST_TERM // near_point - 1)
    return CrossingRecord(p, q, shift, headroom, (p << 64 - headroom) // q, near_point, near, p / q, 1 / q)


def ring_size(entries: int) -> int:
    """The power of two that holds them."""
    return 1 << max(entries - 1, 1).bit_length()
