"""Collects the first values of the stepper's records, a row at a time, and makes its state from them."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from archsim.errors import ArchsimError
from archsim.timing.kernel.edges import SCALE_DOWN
from archsim.timing.kernel.records import LOG_COLUMNS, CrossingRecord, InPool, Numbers
from archsim.timing.kernel.state import RECORDS, State, dtype_of

_CACHE_LINE = 8  # numbers
_LARGEST_TERM = 1 << 62

Row = TypeVar("Row")


class Tables:
    def __init__(self) -> None:
        self.log_rows = 0  # that the log must have room for
        self._rows: dict[type, list[Any]] = {record: [] for record in RECORDS}
        self._contents: list[tuple[InPool, Numbers]] = []
        self._pool_size = 0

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

    def new_state(self) -> State:
        try:
            pool = np.zeros(self._pool_size + _CACHE_LINE, np.int64)
        except MemoryError:
            raise ArchsimError("the timing run does not fit in memory", fix="use fewer frames") from None
        pool = pool[-pool.ctypes.data // pool.itemsize % _CACHE_LINE :]  # starts on a cache line
        for start, numbers in self._contents:
            pool[start : start + len(numbers)] = numbers
        return State(pool, np.zeros(self.log_rows * LOG_COLUMNS, np.int64), *map(self._array, RECORDS))

    def _array(self, record: type) -> Any:
        rows = [tuple(vars(row).values()) for row in self._rows[record]]
        return np.array(rows, dtype_of(record)).view(np.recarray)


def crossing(source: Fraction, target: Fraction) -> CrossingRecord:
    ratio = target / source
    if max(ratio.numerator, ratio.denominator) >= _LARGEST_TERM:
        message = f"the ratio of the clocks {float(source):g} Hz and {float(target):g} Hz has too many digits"
        raise ArchsimError(message, fix="round them to whole hertz")
    return CrossingRecord(ratio.numerator, ratio.denominator, float(ratio) * SCALE_DOWN)


def ring_size(entries: int) -> int:
    """The power of two that holds them."""
    return 1 << max(entries - 1, 1).bit_length()
