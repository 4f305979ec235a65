"""Collects the stepper's tables, a row at a time."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from archsim.errors import ArchsimError
from archsim.timing.stepper.edges import SCALE_DOWN
from archsim.timing.stepper.state import LOG_COLUMNS, TABLES, State

_LINE = 8  # numbers in a cache line
_LARGEST_TERM = 1 << 62


class Tables:
    def __init__(self) -> None:
        self.rows: dict[np.dtype[Any], list[dict[str, Any]]] = {table: [] for table in TABLES}
        self._filled: list[tuple[int, Any]] = []
        self._size = 0

    def add(self, table: np.dtype[Any], **fields: Any) -> int:
        self.rows[table].append(fields)
        return len(self.rows[table]) - 1

    def count(self, table: np.dtype[Any]) -> int:
        return len(self.rows[table])

    def reserve(self, size: int) -> int:
        """Zeros in the pool. They take no memory until they are written."""
        start = self._size
        self._size += (size // _LINE + 1) * _LINE
        return start

    def keep(self, values: ArrayLike) -> int:
        numbers = np.asarray(values, np.int64).ravel()
        start = self.reserve(len(numbers))
        self._filled.append((start, numbers))
        return start

    def finish(self, log_rows: int) -> State:
        try:
            pool = np.zeros(self._size + _LINE, np.int64)
        except MemoryError:
            raise ArchsimError("the timing run does not fit in memory", fix="use fewer frames") from None
        pool = pool[-pool.ctypes.data // pool.itemsize % _LINE :]
        for start, numbers in self._filled:
            pool[start : start + len(numbers)] = numbers
        return State(pool, np.zeros(log_rows * LOG_COLUMNS, np.int64), *map(self._array, TABLES))

    def _array(self, table: np.dtype[Any]) -> Any:
        names = table.names or ()
        rows = [dict.fromkeys(names, 0) | row for row in self.rows[table]]
        return np.array([tuple(row.values()) for row in rows], table).view(np.recarray)


def crossing(source: Fraction, target: Fraction) -> dict[str, Any]:
    ratio = target / source
    if max(ratio.numerator, ratio.denominator) >= _LARGEST_TERM:
        message = f"the ratio of the clocks {float(source):g} Hz and {float(target):g} Hz has too many digits"
        raise ArchsimError(message, fix="round them to whole hertz")
    return {"p": ratio.numerator, "q": ratio.denominator, "scale": float(ratio) * SCALE_DOWN}


def ring_size(entries: int) -> int:
    return 1 << max(entries - 1, 1).bit_length()
