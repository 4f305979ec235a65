"""What Python has no name for. Compiled, each is one processor instruction, or a constant; see `pointers`."""

from __future__ import annotations


def high_product(one: int, other: int) -> int:
    """The upper half of a 128-bit product."""
    return int(one) * int(other) >> 64


def prefetch(table: object, index: int) -> None:
    """Asks for a row or number to be brought into the cache, as it will be wanted soon. Any index will do."""


def in_full() -> bool:
    """Guards what only reordering, caches, memory ends and process blocks need. Compiled, it is a constant, so that
    the designs with none of those get a smaller and quicker stepper."""
    return True
