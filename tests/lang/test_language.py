import inspect
import itertools
import random

import numpy as np
import pytest
from random_graphs import random_inputs, random_stream, source_stream

from archsim import ArchsimError, Feedback, Format, Video, convert, delay, hold, lang, lookup, reduce, where, window
from archsim.ir.dump import graph_text
from archsim.ir.networks import selection_network
from archsim.ir.primitives import Delay
from archsim.pixels.evaluate import evaluate


@pytest.mark.parametrize("seed", range(12))
def test_every_value_stays_within_its_range(seed):
    source = source_stream(9, 6)
    nodes = source.graph.reachable([random_stream(source, random.Random(seed)).node])
    for picture in evaluate(source.graph, random_inputs(source, 3, seed), nodes, "numpy"):
        for node in nodes:
            assert isinstance(node.op, Delay) or node.lo <= picture[node].min() <= picture[node].max() <= node.hi


def test_folding_keeps_the_meaning():
    x = source_stream(256, 1)
    formulas = [
        lambda v, pick: (4 * v + 8 * (v - 3) + 5) >> 2,
        lambda v, pick: abs(-v - 1) // 8 + (v > 300) + (v & 511) * (v < 7),
        lambda v, pick: pick(v >= 0, (v >> 1) >> 2, 9) - v % 5 + (v ^ v),
    ]
    numbers = np.arange(256)[None]
    for formula in formulas:
        node = formula(x, where).node
        (picture,) = evaluate(x.graph, [{("in", "y"): numbers}], [node], "numpy")
        assert (picture[node] == formula(numbers, np.where)).all()


def test_grey_passes_both_conversions_as_the_same_wire():
    y = source_stream(4, 4)
    rgb = convert(Video(Format(), y=y), Format.parse("rgb24"))
    assert convert(convert(rgb, Format.parse("ycbcr444")), rgb.format).g.node is y.node


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda x: 1 if x > 3 else 0, "where(condition"),
        (lambda x: x * 0.5, "whole numbers"),
        (lambda x: x / 2, "use //"),
        (lambda x: x**8, "overflow"),
        (lambda x: x + reduce(x, "sum", 2), "different sizes meet: 8x4 and 4x2"),
        (lambda x: window(x, 3) + window(x, 5), "3x3 and 5x5"),
        (lambda x: Video(Format(), y=x + 1), "saturate(8)"),
        (lambda x: lookup([1, 2], x), "clamp(0, 1)"),
        (lambda x: [1, 2][x], "lookup("),
        (lambda x: Feedback(x).stream + 1, "no delay"),
        (lambda x: (loop := Feedback(x)).close(delay(loop.stream) + x), "stores 0..255"),
    ],
)
def test_a_mistake_points_at_the_author_s_line(mistake, words):
    with pytest.raises(ArchsimError) as caught:
        mistake(source_stream(8, 4))
    assert words in str(caught.value)
    assert (caught.value.where.file, caught.value.where.line) == (__file__, inspect.getsourcelines(mistake)[1])


@pytest.mark.parametrize("count", range(2, 12))
def test_networks_find_their_ranks(count):
    ranks = frozenset({count // 2, count - 2})
    for bits in itertools.product((0, 1), repeat=count):
        wires = list(bits)
        for i, j in selection_network(count, ranks):
            wires[i], wires[j] = sorted((wires[i], wires[j]))
        assert all(wires[rank] == sorted(bits)[rank] for rank in ranks)


def test_the_median_of_nine_takes_the_known_least_of_19_comparators():
    assert len(selection_network(9, frozenset({4}))) == 19


def test_tiles_are_held_only_at_the_size_that_they_were_made_at():
    x = source_stream(40, 32)
    assert hold(reduce(x, "max", 16, partial=False), 16, x).grid == x.grid
    for tile in (8, 32):
        with pytest.raises(ArchsimError, match="the reduction's tile"):
            hold(reduce(x, "max", 16), tile, x)


def looped(x, whole):
    loop = lang.Feedback(x, (whole(0), whole(255)))
    loop.close(value := lang.delay(loop.stream, whole(1), start=whole(3)) ^ x)
    return value


@pytest.mark.parametrize(
    "make",
    [
        lambda x, n: lang.pick(x, (n(2), n(2)), (n(1), n(0))).x,
        lambda x, n: lang.resample(x, n(12), n(3)).x,
        lambda x, n: lang.crop(x, n(1), n(1), n(4), n(2)).x,
        lambda x, n: lang.window(x, n(3), anchor=(n(0), n(2)), border="pass").sum(),
        lambda x, n: lang.hold(lang.reduce(x, "sum", n(2)), n(2), x) + x.age(n(2)),
        looped,
    ],
)
def test_numpy_integers_build_the_same_graph(make):
    assert graph_text(make(source_stream(8, 6), np.int64).graph) == graph_text(make(source_stream(8, 6), int).graph)
