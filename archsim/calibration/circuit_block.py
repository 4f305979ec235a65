"""The block of a calibration circuit: a few operators, chosen by a seed."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce as fold
from operator import xor
from random import Random

from archsim import lang
from archsim.lang import Context, Stream, Window, block

OPERATORS = (
    "add", "weigh", "multiply", "square", "distance", "clamp", "order", "choose", "table", "divide", "root", "vote",
    "nearest", "lines", "tiles", "position",
)  # fmt: skip
_WIDEST = 18


@block
def circuit(context: Context, in_: Stream, seed: int, steps: int, operator: str = "any") -> Stream:
    """`steps` uses of one operator on neighbouring pixels; with `any`, of any operators on one another's results."""
    maker = _Maker(context, in_, Random(seed), chained=operator == "any")
    for _ in range(steps):
        maker.step(operator if operator in OPERATORS else maker.random.choice(OPERATORS))
    return maker.result()


class _Maker:
    def __init__(self, context: Context, source: Stream, random: Random, chained: bool) -> None:
        self.random, self._source, self._chained = random, source, chained
        self._setting = context.register("setting", 1, random.randint(4, 8))
        self._pool = list(lang.window(source, (1, random.randint(4, 9)), anchor="last", border="constant"))
        self._unused: list[Stream] = []

    def step(self, operator: str) -> None:
        make: Callable[[], Stream] = getattr(self, f"_{operator}")
        value = make()
        self._unused.append(value >> max(0, value.bits - _WIDEST))
        if self._chained:
            self._pool.append(self._unused[-1])

    def result(self) -> Stream:
        """Every bit that nothing else has used, folded into one pixel."""
        bits = self._source.bits
        parts = [(value >> shift).wrap(bits) for value in self._unused for shift in range(0, value.bits, bits)]
        return fold(xor, parts) if len(parts) < 3 else lang.total(parts).wrap(bits)

    def _one(self, most: int = _WIDEST) -> Stream:
        fresh = self._chained and self._unused and self.random.random() < 0.5
        value = self._unused.pop() if fresh else self.random.choice(self._pool)
        return value >> max(0, value.bits - most)

    def _some(self, least: int, most: int) -> list[Stream]:
        count = min(self.random.randint(least, most), len(self._pool))
        return [
            self._one(12),
            *(value >> max(0, value.bits - 12) for value in self.random.sample(self._pool, count - 1)),
        ]

    def _window(self, rows: int, columns: int) -> Window:
        size = self.random.randint(1, rows), self.random.randint(2, columns)
        return lang.window(self._one(10), size, border=self.random.choice(("replicate", "mirror", "constant")))

    def _add(self) -> Stream:
        values = self._some(2, 6)
        return lang.total(values, [self.random.choice((1, 1, 2, -1)) for _ in values])

    def _weigh(self) -> Stream:
        values = self._some(1, 3)
        most = self.random.choice((20, 300, 70_000))
        weights = [self.random.randint(3, most) * self.random.choice((1, 1, -1)) for _ in values]
        return lang.total(values, weights).round(self.random.randint(1, 6))

    def _multiply(self) -> Stream:
        product = self._one() * (self._one(self.random.randint(2, 12)) - self.random.choice((0, 0, 100)))
        return product + self._one() if self.random.random() < 0.4 else product

    def _square(self) -> Stream:
        return (self._one(9) - self.random.choice((0, self._setting))) ** 2

    def _distance(self) -> Stream:
        first, *others = self._some(2, 5)
        return lang.total([abs(first - other) for other in others])

    def _clamp(self) -> Stream:
        value = 2 * self._one() - self._one()
        return value.saturate(self.random.randint(6, 10)) if self.random.random() < 0.6 else value.clamp(16, 235)

    def _order(self) -> Stream:
        values = self._some(2, 7)
        return lang.rank(values, self.random.choice((0, len(values) // 2, len(values) // 2)))

    def _choose(self) -> Stream:
        if self.random.random() < 0.5:
            return lang.select(self._one(2).wrap(2), [self._one(10) for _ in range(4)])
        chosen: Stream = lang.where(self._one() < self._one() + self._setting, self._one(), self._one())
        return chosen

    def _table(self) -> Stream:
        bits, top = self.random.randint(3, 8), 1 << self.random.randint(4, 14)
        power = self.random.choice((-1.0, 0.45, 2.2))
        curve = [(index + 1) ** power for index in range(1 << bits)]
        return lang.lookup([round((top - 1) * y / max(curve)) for y in curve], self._one(bits).wrap(bits))

    def _divide(self) -> Stream:
        numerator, divisor = self._one(self.random.randint(6, 12)), self._one(self.random.randint(4, 7))
        return lang.divide(abs(numerator), abs(divisor) + 1, structure=self.random.choice(("rom", "pipelined")))

    def _root(self) -> Stream:
        return lang.isqrt(abs(self._one(14)))

    def _vote(self) -> Stream:
        taps = self._window(1, 9)
        near = abs(taps - taps.centre) <= self._setting
        kept: Window = lang.where(near, taps, 0)
        return kept.sum() + near.sum()

    def _nearest(self) -> Stream:
        values = self._some(2, 5)
        return lang.select(lang.argmin(values), [self._one(10) for _ in values])

    def _lines(self) -> Stream:
        taps = self._window(4, 4)
        return taps.max() if len(taps) < 7 and self.random.random() < 0.4 else taps.sum()

    def _tiles(self) -> Stream:
        tile = self.random.choice(((4, 4), (8, 8), (2, 6), (1, 16)))
        tiles = lang.reduce(self._one(10), self.random.choice(("sum", "min", "max")), tile, partial=True)
        return lang.hold(tiles, tile, self._source)

    def _position(self) -> Stream:
        source = self._source
        inside = (source.x < self.random.randrange(source.width)) & (source.y >= self.random.randrange(source.height))
        chosen: Stream = lang.where(inside, self._one(), self._one())
        return chosen
