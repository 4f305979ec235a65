import operator
import os
import random
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
from random_graphs import meeting, random_inputs, random_stream, source_stream

from archsim import lang
from archsim.errors import ArchsimError
from archsim.handlers import kinds_of
from archsim.ir import primitives as p
from archsim.pixels.evaluate import evaluate

ENGINES = ["numpy", "compiled"]


def pictures(stream, inputs, engine="compiled"):
    node = stream.placed()
    return np.array([planes[node] for planes in evaluate(stream.graph, inputs, [node], engine)])


def given(*frames):
    return [{("in", "y"): np.array(frame)} for frame in frames]


def agree(stream, inputs):
    return np.array_equal(pictures(stream, inputs), pictures(stream, inputs, "numpy"))


def random_case(seed):
    choose = random.Random(seed)
    size = choose.choice([1, 2, 7, 33, 64, 131]), choose.choice([1, 2, 5, 19, 40])
    source = source_stream(*size, choose.choice([8, 8, 12, 16]), first_field=seed % 2)
    result = random_stream(source, choose, widest=choose.choice([8, 16, 24, 60]))
    return result, random_inputs(source, choose.choice([1, 2, 5]), seed)


@pytest.mark.parametrize("seed", range(80))
def test_random_graphs_give_the_reference_pixels(processor, seed):
    assert agree(*random_case(seed))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("copy", [lang.buffer, lang.hand_over, lambda stream: lang.delay(stream, 0)])
def test_a_stream_may_meet_its_own_copy(copy, seed):
    source = source_stream(37, 5)
    assert agree(meeting(source, copy(source), random.Random(seed)), random_inputs(source, 2, seed))


def test_the_mean_of_two_upscaled_pictures_compiles(tmp_path):
    """In a process of its own, as nothing can interrupt LLVM if it does not finish."""
    code = """
        from archsim import lang
        from archsim.pixels.evaluate import evaluate
        from random_graphs import random_inputs, source_stream

        for tile in (2, 4):
            source = source_stream(128, 8)
            high, low = (lang.hold(lang.reduce(source, kind, tile), tile, source) for kind in ("max", "min"))
            node, inputs = ((high + low) >> 1).node, random_inputs(source, 1, 0)
            a, b = (next(evaluate(source.graph, inputs, [node], engine))[node] for engine in ("compiled", "numpy"))
            assert (a == b).all()
    """
    command = [sys.executable, "-c", textwrap.dedent(code)]
    environment = {**os.environ, "ARCHSIM_CACHE": str(tmp_path)}
    subprocess.run(command, cwd=Path(__file__).parents[1], env=environment, check=True, timeout=120)


def test_the_random_graphs_use_every_operation():
    used = {type(node.op) for seed in range(80) for node in random_case(seed)[0].graph.nodes}
    assert used >= {*kinds_of(p.Pointwise), p.Tap, p.Delay, p.Ahead, p.Reduce, p.Pick, p.Hold, p.Interleave} - {
        p.Spread
    }


@pytest.mark.parametrize("bits", [7, 8, 15, 16, 23, 24, 25, 31, 32, 52, 53, 54, 61])
def test_quotients_and_roots_are_exact_at_the_edge_of_each_width(processor, bits):
    choose, most = random.Random(bits), (1 << bits) - 1
    divisors = [max(1, choose.randrange(most) >> choose.randrange(bits)) for _ in range(300)]
    pairs = [(most // d * d - less, d) for d in divisors for less in (0, 1)] + [(most, 0), (most, 1), (0, most)]
    pairs += [(root * root - less, 1) for root in (int(most**0.5) - n for n in range(1, 9)) for less in (0, 1)]
    source = source_stream(len(pairs), 2, bits)
    a, b = lang.crop(source, 0, 0, len(pairs), 1), lang.crop(source, 0, 1, len(pairs), 1)
    results = [a // b, -a // b, a // -b, -a // -b, a // 7, -a // 7, a // -7, lang.isqrt(a), lang.isqrt(a - b)]
    assert agree(lang.interleave(results), given(np.transpose(pairs)))


@pytest.mark.parametrize("function", [operator.lt, operator.le, operator.xor, lang.minimum, lambda a, b: abs(a - b)])
def test_every_pair_of_signed_and_unsigned_bytes(function):
    source = source_stream(256, 256)
    operands = [(source.x - left, source.y - right) for left in (0, 128) for right in (0, 128)]
    assert agree(lang.interleave([function(a, b) for a, b in operands]), given(np.zeros((256, 256), int)))


def test_sums_of_more_terms_than_their_narrow_lanes_hold():
    source = source_stream(40, 20)
    taps = lang.window(source, 17)
    assert (pictures(taps.sum() + (taps > 3).sum(), given(np.full((20, 40), 255))) == 289 * 256).all()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("border", "expected"), [("replicate", 273), ("constant", 183), ("mirror", 276)])
def test_border_rules(engine, border, expected):
    frame = 10 * np.arange(1, 5)[:, None] + np.arange(5)
    first, second = pictures(lang.window(source_stream(5, 4), 3, border=border).sum(), given(frame, frame), engine)
    assert first[2, 0] == expected and np.array_equal(first, second)


@pytest.mark.parametrize("engine", ENGINES)
def test_earlier_and_later_pictures(engine):
    source = source_stream(1, 1)
    loop = lang.Feedback(source)
    running = (lang.delay(loop.stream) + lang.ahead(source)).wrap(8)
    loop.close(running)
    streams = [lang.delay(source, 2, start=9), lang.ahead(source, 2), lang.delay(lang.ahead(source)), running]
    results = pictures(lang.interleave(streams), given([[1]], [[2]], [[3]], [[4]]), engine)[..., 0].T
    assert results.tolist() == [[9, 9, 1, 2], [3, 4, 4, 4], [0, 2, 3, 4], [2, 5, 9, 13]]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_loop_that_waits_for_itself_is_refused(engine):
    source = source_stream(2, 2)
    loop = lang.Feedback(source)
    value = lang.ahead(lang.delay(loop.stream)) ^ source
    loop.close(value)
    with pytest.raises(ArchsimError, match="a loop looks as far ahead as it delays"):
        pictures(value, random_inputs(source, 3, 0), engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_broken_promise_names_the_authors_line_and_the_frame(engine):
    kept = source_stream(3, 1).assume(5, 250)  # lanes past the row's end hold 0, which must not count
    broken = (kept + 1).assume(0, 100)
    with pytest.raises(ArchsimError, match=r"assumes a value in 0\.\.100, but in frame 1") as caught:
        pictures(broken, given([[5, 6, 99]], [[5, 6, 100]]), engine)
    assert caught.value.where == broken.node.where and caught.value.where.file == __file__


@pytest.mark.parametrize("engine", ENGINES)
def test_a_black_box_runs_its_function(engine):
    flipped = lang.black_box(lambda picture: picture[:, ::-1] * 2, [source_stream(3, 1) + 1], bits=10)
    assert pictures(lang.tap(flipped, 0, 1), given([[1, 2, 255]]), engine).tolist() == [[[6, 4, 4]]]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (np.transpose, "shape"),
        (lambda p: p / 2, "not whole"),
        (lambda p: p - 9, "-8..-6"),
        (lambda p: p[5], "IndexError"),
    ],
)
def test_a_black_box_that_misbehaves(function, message):
    with pytest.raises(ArchsimError, match=message) as caught:
        pictures(lang.black_box(function, [source_stream(3, 1)]), given([[1, 2, 3]]))
    assert caught.value.where.file == __file__


def test_a_motion_search_shares_one_kernel_between_its_candidates(compiled):
    source = source_stream(40, 35)
    candidates = lang.window(lang.delay(source), 15)
    best = lang.argmin([lang.reduce(abs(tap - source), "sum", 16) for tap in candidates])
    assert agree(lang.select(lang.hold(best, 16, source), candidates), random_inputs(source, 2, 0))
    assert len(compiled) <= 5


def test_a_registers_value_is_not_compiled_in(compiled):
    for value in (3, 4):
        source = source_stream(1, 1)
        gain = lang.Context(source.graph, "block", source.grid).register("gain", value, 4)
        assert pictures(source * gain, given([[10]])).item() == 10 * value
    assert len(compiled) == 1
