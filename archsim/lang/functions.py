"""Pointwise functions of streams and windows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Literal, get_args

from archsim.errors import suggest
from archsim.ir import primitives as p
from archsim.ir.author import mistake
from archsim.ir.graph import Probe
from archsim.lang.stream import Stream, apply, combine, whole
from archsim.lang.window import Window, elementwise

Divider = Literal["pipelined", "rom"]
MAX_TABLE = 1 << 16


def where(condition: Any, a: Any, b: Any) -> Any:
    """`a` where the condition is not 0, else `b`. A window among the operands gives a window."""

    def choose(test: Stream | int, yes: Stream | int, no: Stream | int) -> Stream:
        if isinstance(test, Stream) and (test.lo < 0 or test.hi > 1):
            test = test != 0
        return apply(p.Where(), [test if isinstance(test, Stream) else bool(test), yes, no])

    return elementwise(choose, condition, a, b)


def minimum(*values: Any) -> Any:
    """The least of the operands; tap by tap if one is a window."""
    return elementwise(lambda *operands: apply(p.Minimum(), operands), *values)


def maximum(*values: Any) -> Any:
    """The greatest of the operands; tap by tap if one is a window."""
    return elementwise(lambda *operands: apply(p.Maximum(), operands), *values)


def total(values: Iterable[Stream | int], weights: Iterable[int] | None = None) -> Stream:
    """The sum of the values, each times its constant weight."""
    terms = list(values)
    factors = [1] * len(terms) if weights is None else [whole(weight, "a weight") for weight in weights]
    if len(factors) != len(terms):
        raise mistake(f"there are {len(terms)} values and {len(factors)} weights", "give one weight for each")
    return combine(terms, factors)


def rank(values: Iterable[Stream | int], position: int) -> Stream:
    """The value at `position` in sorted order; 0 is the least."""
    operands = list(values)
    if not 0 <= whole(position, "the rank") < len(operands):
        raise mistake(f"{len(operands)} values have no rank {position}", "count from 0")
    return apply(p.Rank(int(position)), operands)


def median(values: Iterable[Stream | int]) -> Stream:
    """Of an even number of values, the upper of the middle two."""
    operands = list(values)
    return rank(operands, len(operands) // 2)


def argmin(values: Iterable[Stream | int]) -> Stream:
    """The position of the least value; the first, if several are."""
    return apply(p.ArgMin(), list(values))


def _check_index(index: Stream, count: int, what: str) -> None:
    if not isinstance(index, Stream):
        raise mistake(f"the index must be a Stream, not a {type(index).__name__}", "check the order of the arguments")
    if index.lo < 0 or index.hi >= count:
        raise mistake(
            f"the index can be {index.lo}..{index.hi}, but there are {count} {what}",
            f"narrow it with clamp(0, {count - 1}) or assume(0, {count - 1})",
        )


def select(index: Stream, options: Iterable[Stream | int]) -> Stream:
    """`options[index]`."""
    choices = list(options)
    _check_index(index, len(choices), "options")
    choices = choices[: index.hi + 1]
    if not any(isinstance(choice, Stream) for choice in choices):
        return lookup([whole(choice) for choice in choices], index)
    return apply(p.Select(), [index, *choices])


def lookup(table: Sequence[int], index: Stream) -> Stream:
    """`table[index]`, from a ROM."""
    _check_index(index, len(table), "entries")
    if index.hi >= MAX_TABLE:
        raise mistake(f"a table has {index.hi + 1:,} entries", f"keep it within {MAX_TABLE:,}, by shifting the index")
    return apply(p.Lookup(tuple(whole(entry, "a table's entry") for entry in table[: index.hi + 1])), [index])


def divide(
    numerator: Stream | int, denominator: Stream | int, *, structure: Divider = "pipelined", rounded: bool = True
) -> Stream:
    """The quotient, to nearest or rounded down; 0 for a denominator of 0. Both structures give the same values.

    Follow it with assume() to state the quotient's range: a pipelined divider has a stage for each of its bits.
    """
    if structure not in get_args(Divider):
        raise mistake(f"there is no divider '{structure}'", suggest(str(structure), get_args(Divider)))
    if rounded:
        numerator = numerator + (denominator >> 1 if isinstance(denominator, Stream) else whole(denominator) >> 1)
    return apply(p.Divide(structure), [numerator, denominator])


def isqrt(value: Stream) -> Stream:
    """The square root, rounded down; 0 for a negative value."""
    return apply(p.SquareRoot(), [value])


def bit_count(value: Stream) -> Stream:
    """The number of bits that are set. That of `a ^ b` is a Hamming distance."""
    if isinstance(value, Stream) and value.lo < 0:
        raise mistake(f"the bits of a value in {value.lo}..{value.hi} are counted", "take its low bits with wrap()")
    return apply(p.BitCount(), [value])


def probe(name: str, value: Stream, *, scale: float = 1.0, unit: str = "") -> None:
    """Reports `scale` times the value's mean. It costs no hardware."""
    if isinstance(value, Window) or not isinstance(value, Stream):
        raise mistake(f"a probe takes a Stream, not a {type(value).__name__}")
    node = value.placed() if value.grid else value.node
    value.graph.probes.append(Probe(value.graph.block, name, node, float(scale), unit))
