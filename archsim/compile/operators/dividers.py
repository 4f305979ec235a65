"""Division and square roots."""

from __future__ import annotations

from functools import lru_cache

from archsim.compile.builder import XOR, Builder
from archsim.compile.operators.choices import absolute, rom
from archsim.compile.operators.iterations import TrialSubtraction, trial_subtraction
from archsim.compile.operators.sums import product
from archsim.errors import ArchsimError, Location
from archsim.hw.cells import Cell
from archsim.integers import Range, ceil_div
from archsim.platform.devices import Family

_MOST_RECIPROCALS = 1 << 16


@lru_cache(maxsize=256)
def reciprocal_bits(divisors: range, numerator: int, quotient: int) -> int:
    """The least `s` for which `n * ceil(2**s / d) >> s` is `n // d`, for all operands within these limits."""

    def exact(divisor: int, shift: int) -> bool:
        excess = -(1 << shift) % divisor
        most = min(numerator, (quotient + 1) * divisor - 1)
        worst = (most, max(0, most - most % divisor - 1))  # the largest, and the largest with the largest remainder
        return all(((n % divisor) << shift) + n * excess < divisor << shift for n in worst)

    shift = 0
    while not all(exact(divisor, shift) for divisor in reversed(divisors)):
        shift += 1
    return shift


def _by_reciprocal(build: Builder, family: Family, n: Cell, d: Cell, most: int, where: Location | None) -> Cell:
    if not d.is_const and d.hi >= _MOST_RECIPROCALS:
        fix = "use the pipelined divider, or shift the divisor down to 16 bits or fewer"
        raise ArchsimError(f"a ROM of reciprocals would need {d.hi + 1:,} entries", where, fix)
    shift = reciprocal_bits(range(max(d.lo, 1), d.hi + 1), n.hi, most)
    if d.is_const:
        factor = build.const(ceil_div(1 << shift, d.lo))
    else:
        table = tuple(ceil_div(1 << shift, value) if value >= max(d.lo, 1) else 0 for value in range(d.hi + 1))
        factor = rom(build, family, d, table)
    return build.fit(build.shr(product(build, family, n, factor), shift), (0, most))


def _trial(build: Builder, rest: Cell, low: Cell, shift: int, amount: Cell, most: int) -> tuple[Cell, Cell]:
    """Whether `amount` goes into `rest` above the `shift` bits of `low`, and what is then left: at most `most`."""
    whole = build.concat(rest, low, shift)
    if build.interval == 1 or whole.hi < amount.lo or whole.lo >= amount.hi:
        return trial_subtraction(build, whole, amount, most)
    both = build.make(TrialSubtraction(shift), [rest, low, amount], (0, 2 * min(most, whole.hi) + 1))
    return build.bits(both, 0), build.shr(both, 1)


def _restoring(build: Builder, n: Cell, d: Cell, most: int) -> Cell:
    stages = max(1, most.bit_length())
    rest, result = build.fit(build.shr(n, stages), (0, d.hi - 1)), build.const(0)
    for bit in reversed(range(stages)):
        goes, rest = _trial(build, rest, build.bits(n, bit), 1, d, d.hi - 1)
        result = build.concat(result, goes, 1)
    if d.lo == 0:
        result = build.mux(build.eq(d, build.const(0)), build.const(0), result)
    return build.fit(result, (0, most))


def quotient(
    build: Builder, family: Family, n: Cell, d: Cell, bounds: Range, structure: str, where: Location | None
) -> Cell:
    """Rounds down. A negative numerator is complemented before and after, as ~(~n // d) is n // d."""
    zero = build.const(0)
    if d.signed:
        n, d = build.mux(build.lt(d, zero), build.sub(zero, n), n), absolute(build, d)
    if d.hi == 0:
        return zero
    negative = build.lt(n, zero)
    n = build.fit(_complemented(build, n, negative), (0, max(n.hi, ~n.lo)))
    most = min(max(bounds[1], ~bounds[0]), n.hi // max(d.lo, 1))
    if structure == "rom" or d.is_const:
        result = _by_reciprocal(build, family, n, d, most, where)
    else:
        result = _restoring(build, n, d, most)
    return _complemented(build, result, build.all(negative, build.invert(build.eq(d, zero))))


def _complemented(build: Builder, value: Cell, flag: Cell) -> Cell:
    return build.bitwise(XOR, value, build.slice(flag, 0, (-1, 0)))


def square_root(build: Builder, value: Cell) -> Cell:
    zero = build.const(0)
    value = build.fit(build.mux(build.lt(value, zero), zero, value), (0, value.hi))
    rest = root = zero
    for pair in reversed(range((value.bits + 1) // 2)):
        low = build.bits(value, 2 * pair, 2)
        goes, rest = _trial(build, rest, low, 2, build.concat(root, build.const(1), 2), 4 * root.hi + 2)
        root = build.concat(root, goes, 1)
    return root
