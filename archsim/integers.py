"""Whole-number arithmetic that hardware keeps needing."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Whole = TypeVar("Whole", int, "NDArray[np.int64]")
Range = tuple[int, int]  # the least and the greatest value, both included


def ceil_div(numerator: Whole, denominator: int) -> Whole:
    """The quotient, rounded up."""
    return -(-numerator // denominator)


def round_up(value: int, multiple: int) -> int:
    return ceil_div(value, multiple) * multiple


def is_power_of_two(value: int) -> bool:
    return value > 0 and value & (value - 1) == 0


def address_bits(entries: int) -> int:
    """The bits that it takes to number that many entries from 0."""
    return (entries - 1).bit_length()


def bits_for(lo: int, hi: int) -> int:
    """The width of a range: two's complement if it has negative values."""
    if lo >= 0:
        return max(1, hi.bit_length())
    return max((~lo).bit_length(), max(hi, 0).bit_length()) + 1


def range_of(bits: int, signed: bool) -> Range:
    """The values that a word of that width holds."""
    least = -(1 << (bits - 1)) if signed else 0
    return least, least + (1 << bits) - 1
