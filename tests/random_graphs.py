"""Random algorithms, for comparing back ends with one another."""

import operator

import numpy as np

from archsim import lang
from archsim.ir.graph import Graph
from archsim.ir.types import Grid
from archsim.lang.context import input_stream

_BINARY = [
    operator.add, operator.sub, operator.mul, operator.floordiv, operator.and_, operator.or_, operator.xor,
    operator.lt, operator.le, operator.eq, operator.ne, lang.minimum, lang.maximum, lambda a, b: abs(a - b),
]  # fmt: skip
POINTWISE = ("binary", "binary", "binary", "unary", "weighted", "choice", "order", "table", "divide", "counter")
SPATIAL = ("window", "tiles", "resample", "interleave")
ADDRESSED = ("scan", "scan", "histogram", "host_table", "near", "far")
TEMPORAL = ("delay", "loop", "ahead", "statistic")


def random_stream(source, random, *, steps=12, kinds=POINTWISE + SPATIAL + ADDRESSED + TEMPORAL, widest=24):
    """An 8-bit stream of `source`'s size that depends on every step. No step's result is wider than `widest` bits."""
    maker = _Maker(source, random)
    for _ in range(steps):
        value = getattr(maker, random.choice(kinds))()
        maker.pool.append(value.wrap(widest, signed=value.lo < 0) if value.bits > widest else value)
    return _folded(maker.pool)


def meeting(a, b, random):
    """An 8-bit stream that depends on several ways of combining two streams, which may well be equal."""
    ways = [
        lambda: random.choice(_BINARY)(a, b),
        lambda: lang.total([a, b], [random.choice([-3, -1, 1, 2, 128]) for _ in range(2)]),
        lambda: abs(a - b + random.choice([0, 5])),
        lambda: lang.median([a, b, 100]) + lang.argmin([b, a, 100]),
        lambda: lang.select(a % 3, [a, b, a - b]),
        lambda: lang.where(a <= b, a + b, 7),
        lambda: lang.tap(a, 0, 1) + lang.tap(b, 0, 1) + lang.tap(b, -1, 0, "mirror") + lang.tap(a, -1, 0),
        lambda: lang.reduce(a, "max") + lang.reduce(b, "max") + a,
        lambda: lang.delay(a) + lang.delay(b),
        lambda: lang.tap(a.constant(9), 1, 0, "constant") + b,
        lambda: (a > 9) + (b > 9) + a * a + a * b + (a | b >> 1),
    ]
    return _folded([a + b, *(way() for way in random.sample(ways, 3))])


def _folded(values):
    """Every bit of every value counts."""
    return lang.total([value >> shift for value in values for shift in range(0, value.bits, 8)]).wrap(8)


def source_stream(width, height, bits=8, first_field=0):
    return input_stream(Graph(first_field=first_field), "in", "y", bits, Grid(width, height))


def random_inputs(source, frames, seed):
    """Pictures for `source_stream`, rich in extremes and ties."""
    random, shape = np.random.default_rng(seed), (frames, source.height, source.width)
    extremes = random.choice([0, 1, source.hi // 2, source.hi], shape)
    pictures = np.where(random.random(shape) < 0.3, extremes, random.integers(0, source.hi + 1, shape))
    return [{("in", "y"): picture} for picture in pictures]


class _Maker:
    def __init__(self, source, random):
        self.source, self.random, self.pool = source, random, [source]

    def any(self, bits=62):
        value = self.random.choice(self.pool[-4:] if self.random.random() < 0.6 else self.pool)
        return value.wrap(bits, signed=value.lo < 0) if value.bits > bits else value

    def some(self, least, most):
        return [self.any(56) for _ in range(self.random.randint(least, most))]

    def number(self):
        return self.random.choice([-300, -7, -1, 0, 1, 2, 3, 10, 127, 128, 255, 256, 1000])

    def size(self, most):
        return self.random.randint(1, most), self.random.randint(1, most)

    def binary(self):
        function = self.random.choice(_BINARY)
        bits = 30 if function is operator.mul else 60
        return function(self.any(bits), self.any(bits) if self.random.random() < 0.75 else self.number())

    def unary(self):
        value, bits, signed = self.any(52), self.random.randint(1, 9), self.random.random() < 0.5
        return self.random.choice(
            [
                lambda: abs(value - 100),
                lambda: -value,
                lambda: ~value,
                lambda: value >> bits,
                lambda: value << bits,
                lambda: value.round(bits),
                lambda: value % (bits + 2),
                lambda: value.wrap(bits, signed=signed),
                lambda: value.saturate(bits, signed=signed),
                lambda: lang.isqrt(value),
                lambda: lang.bit_count(abs(value)),
            ]
        )()

    def weighted(self):
        values = [self.any(48) for _ in range(self.random.randint(2, 5))]
        return lang.total(values, [self.number() or 1 for _ in values]) + self.number()

    def choice(self):
        options = self.some(2, 5)
        if self.random.random() < 0.5:
            return lang.where(self.any() < self.any(), options[0], options[1])
        return lang.select(self.any(56) % len(options), options)

    def order(self):
        values = self.some(2, 6)
        return (
            lang.argmin(values) if self.random.random() < 0.4 else lang.rank(values, self.random.randrange(len(values)))
        )

    def table(self):
        bits, span = self.random.randint(1, 7), self.random.choice([2, 256, 70_000])
        least = self.random.choice([0, -span // 2])
        return lang.lookup([least + self.random.randrange(span) for _ in range(1 << bits)], self.any().wrap(bits))

    def divide(self):
        if self.random.random() < 0.5:
            return lang.divide(self.any(60), self.any(60), rounded=self.random.random() < 0.5)
        return lang.divide(self.any().wrap(12), self.any().wrap(5), structure="rom")

    def counter(self):
        source, graph = self.source, self.source.graph
        register = lang.Context(graph, "random", source.grid).register(
            f"r{len(graph.registers)}", self.random.randrange(16), 4
        )
        return self.any(60) + self.random.choice([source.x, source.y, source.field, source.age(2), register])

    def window(self):
        border = self.random.choice(["replicate", "mirror", "reflect", "constant", "pass"])
        anchor, fill = self.random.choice(["centre", "last"]), self.random.choice([0, 77, -5])
        taps = lang.window(self.any(24), self.size(4), anchor=anchor, border=border, fill=fill)
        near = abs(taps - taps.centre) <= 40
        return self.random.choice(
            [
                taps.sum,
                taps.max,
                taps.median,
                lambda: lang.where(near, taps, 0).sum() + near.sum(),
                lambda: lang.total(taps, [self.number() for _ in taps]),
                lambda: lang.where(taps.inside, taps.min(), taps.centre),
            ]
        )()

    def tiles(self):
        tile, kind = self.size(self.random.choice([4, 8, 20])), self.random.choice(["sum", "min", "max", "argmin"])
        partial = self.random.random() < 0.7 or tile[0] > self.source.height or tile[1] > self.source.width
        return lang.hold(lang.reduce(self.any(40), kind, tile, partial=partial) + 1, tile, self.source)

    def statistic(self):
        value = lang.reduce(self.any(32), self.random.choice(["sum", "min", "max"]))
        return self.any() ^ (lang.delay(value) if self.random.random() < 0.7 else value)

    def resample(self):
        value, (width, height) = self.any(), (self.source.width, self.source.height)
        if self.random.random() < 0.5:
            every = self.size(3)
            return lang.hold(lang.pick(value, every), every, self.source)
        left, top = self.random.randrange(width), self.random.randrange(height)
        part = lang.crop(value, left, top, self.random.randint(1, width - left), self.random.randint(1, height - top))
        if self.random.random() < 0.4:
            left, top = self.random.randint(0, width - part.width), self.random.randint(0, height - part.height)
            return lang.pad(part, left, top, width, height)
        return lang.resample(part, width, height)

    def interleave(self):
        axis = self.random.choice(["rows", "columns"])
        woven = lang.interleave([self.any(60), self.any(60)], axis)
        return lang.pick(lang.tap(woven, 1, 1), (2, 1) if axis == "rows" else (1, 2))

    def delay(self):
        return lang.delay(self.any(60), self.random.randint(1, 2), start=self.random.choice([0, 9, self.source]))

    def ahead(self):
        return lang.ahead(self.any(), self.random.randint(1, 2))

    def loop(self):
        loop = lang.Feedback(self.source, (0, 255))
        earlier = lang.delay(loop.stream, self.random.randint(1, 2))
        value = (lang.tap(earlier, self.random.randint(-1, 1), self.random.randint(-1, 1)) + self.any(60)).wrap(8)
        loop.close(value)
        return value

    def scan(self):
        """One or two loops that feed each other, with a result that is not the value fed back."""
        random, least = self.random, self.random.choice([0, -128])
        loops = [lang.Feedback(self.source, (least, least + 255)) for _ in range(random.randint(1, 2))]
        offsets = [(0, -1), (0, -1), (0, -3), (-1, 0), (-1, 1), (-1, -1), (-2, 5), (-1, -2)]

        def earlier():
            loop = random.choice(loops).stream
            if random.random() < 0.1:
                return lang.delay(loop)
            return lang.tap(loop, *random.choice(offsets), "constant", random.choice([0, 0, 77, -5]))

        body = _Maker(self.source, random)
        body.pool = [self.any(14), *(earlier() for _ in range(random.randint(1, 3)))]
        for loop in loops:
            for _ in range(random.randint(0, 2)):
                value = getattr(body, random.choice(["binary", "unary", "weighted", "choice", "order", "table"]))()
                body.pool.append(value.wrap(10, signed=value.lo < 0))
            loop.close(lang.total(body.pool[-3:]).wrap(8, signed=least < 0))
        return lang.total(body.pool)

    def histogram(self):
        """Read back through a table, from this picture or the one before."""
        random, source = self.random, self.source
        bins = random.choice([1, 2, 5, 16, 40])
        tile = None if random.random() < 0.5 else (max(1, source.height // 2), max(1, source.width // 3 + 1))
        counts = lang.histogram(source.constant(0) + self.any(40) % bins, bins, tile)
        if random.random() < 0.4:
            running = lang.Feedback(counts, (0, 4095))
            counts = (lang.tap(running.stream, 0, -1, "constant") + counts).wrap(12)
            running.close(counts)
        contents = random.choice([counts, lang.delay(counts), lang.delay(counts, start=counts.x) - 3])
        rows = None if random.random() < 0.6 else random.sample(range(counts.height), random.randint(1, counts.height))
        table = lang.TableRam(contents, rows)
        return sum(table[self.any(40) % table.height, (self.any(40) + source.x) % bins] for _ in range(2))

    def host_table(self):
        graph, signed = self.source.graph, self.random.random() < 0.5
        entries = [self.random.randrange(512) - 256 * signed for _ in range(self.random.choice([1, 2, 9, 200]))]
        table = lang.Context(graph, "random", self.source.grid).table(
            f"t{len(graph.tables)}", entries, 9, signed=signed
        )
        return table[(self.any(40) + self.source) % len(entries)]

    def _gathered(self, value, x, y, **how):
        size, fill = self.size(2), self.random.choice([0, 0, 77, -5])
        taps = list(lang.gather(value, x, y, size, fill=fill, frames=self.random.choice([0, 0, 0, 1, 2]), **how))
        taps = self.random.sample(taps, self.random.randint(1, len(taps)))
        return lang.total(taps, range(1, len(taps) + 1))

    def _move(self, most):
        """By the pixels, or by the position alone."""
        source = self.source
        return self.random.choice([self.any(40), 3 * source.x + source.y]) % (2 * most + 1) - most

    def near(self):
        source, reach = self.source, self.random.choice([0, 1, 3])
        x, y = source.x + self._move(source.width), source.y + self._move(reach)
        return self._gathered(source.constant(0) + self.any(14), x, y, reach=reach)

    def far(self):
        """From a picture of the same size, or from a part of one."""
        source, value = self.source, self.source.constant(0) + self.any(14)
        if self.random.random() < 0.3:
            value = lang.crop(value, 0, 0, *(self.random.randint(1, side) for side in (source.width, source.height)))
        return self._gathered(value, source.x + self._move(4), source.y + self._move(3))


def random_arithmetic(stream, chance):
    """Products, quotients, roots and tables of each other's results, with a loop from pixel to pixel at times."""
    values = [stream, lang.tap(stream, 0, -1), lang.tap(stream, -1, 1), stream - lang.tap(stream, 0, 1)]
    table = [chance.randrange(1 << 18) for _ in range(256)]

    def worked(a, b):
        kind = chance.choice(["product", "product", "square", "quotient", "rom quotient", "root", "table", "sum"])
        if kind in ("product", "square"):
            return (a * (b if kind == "product" else a)) >> chance.choice([0, 3, 7])
        if kind.endswith("quotient"):
            divisor = b if kind == "quotient" else b.wrap(5)
            return lang.divide(a << chance.choice([0, 3]), divisor, structure="rom" if "rom" in kind else "pipelined")
        if kind == "root":
            return lang.isqrt(a)
        return lang.lookup(table, a.wrap(8)) if kind == "table" else a - b

    for _ in range(chance.randint(3, 7)):
        a, b = chance.choice(values), chance.choice(values)
        if chance.random() < 0.15:
            loop = lang.Feedback(like=stream, bounds=(0, 255))
            before = lang.tap(loop.stream, *chance.choice([(0, -1), (0, -1), (0, -2), (-1, 0)]), "constant")
            value = (worked(before, b) + a).wrap(8)
            loop.close(value)
        else:
            value = worked(a, b)
        values.append(value if value.bits <= 12 else value.wrap(chance.choice([7, 12])) - chance.choice([0, 50]))
    return lang.total(values[4:]).wrap(8)
