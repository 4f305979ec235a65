"""Cache keys: work is shared only where the answer must be the same."""

import functools
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from designing import chain, write

import archsim
from archsim import Source
from archsim.digest import digest
from archsim.sweeps.fingerprint import fingerprint


def key(value):
    return digest(fingerprint(value))


def closing_over(value):
    return lambda picture: picture * value


def with_default(value):
    return lambda picture, by=value: picture * by


def with_keyword(value):
    return lambda picture, *, by=value: picture * by


def of_a_local_class(value):
    class Scale:
        def __call__(self, picture):
            return picture * value

    return Scale()


def recursive(value):
    def again(picture):
        return again(picture - 1) if picture else value

    return again


class Gain:
    def __init__(self, by):
        self.by = by

    def apply(self, picture):
        return picture * self.by


def table_with(middle):
    table = np.zeros(5000, int)  # so long that NumPy would print it with its middle left out
    table[2500] = middle
    return table


MAKERS = {
    "closure": closing_over,
    "default": with_default,
    "keyword default": with_keyword,
    "local class": of_a_local_class,
    "recursive": recursive,
    "method": lambda n: Gain(n).apply,
    "partial": lambda n: functools.partial(np.multiply, n),
    "decorated": lambda n: functools.cache(closing_over(n)),
    "ufunc": lambda n: closing_over([np.sin, np.cos][n - 1]),
    "array": lambda n: closing_over(table_with(n)),
    "array's shape": lambda n: closing_over(np.zeros(4).reshape(n, -1)),
    "deep closure": lambda n: functools.reduce(lambda inner, _: closing_over(inner), range(8), n),
    "set": lambda n: closing_over({"a", "b", "c", n}),
    "type of a key": lambda n: closing_over({[1, "1"][n - 1]: 0}),
    "made by eval": lambda n: eval("lambda picture: picture * by", {"by": n}),
    "two lambdas on a line": lambda n: [lambda x: x + x, lambda x: x - x][n - 1],
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_functions_share_a_key_only_if_they_are_alike(make):
    assert key(make(1)) == key(make(1)) != key(make(2))


def test_what_cannot_be_looked_into_matches_only_itself():
    lock = threading.Lock()
    assert key(closing_over(lock)) == key(closing_over(lock)) != key(closing_over(threading.Lock()))


def test_a_key_is_the_same_in_every_process():
    code = "import test_keys as t; print([t.key(make(1)) for make in t.MAKERS.values()])"
    start = f"import sys; sys.path[:0] = {[str(folder) for folder in Path(__file__).parents[:2]]}; "
    first, second = (
        subprocess.run(
            [sys.executable, "-c", start + code], env={"PYTHONHASHSEED": seed}, capture_output=True, check=True
        )
        for seed in "12"
    )
    assert first.stdout == second.stdout != b""


TWINS = """
    video: {size: 32x16, rate: 60}
    clocks: {core: 20 MHz, other: 30 MHz}
    blocks:
      camera:  {type: video_in}
      one:     {type: box, in: camera}
      two:     {type: box, in: camera}
      display: {type: video_out, in: one}
      second:  {type: video_out, in: two}
"""


def test_a_clock_that_keeps_equal_blocks_apart_gets_its_own_graph_but_no_new_pixels(tmp_path):
    design, options = write(tmp_path, TWINS), {"source": Source(frames=1), "only": "pixels,cost"}
    swept = archsim.sweep(design, tmp_path / "out", vary={"two.clock": "core,other"}, jobs=1, **options)
    alone = [archsim.run(design, settings={"two.clock": clock}, **options)["cost"] for clock in ("core", "other")]
    assert [point["cost"] for point in swept.points] == alone
    assert alone[0]["line_memories"] < alone[1]["line_memories"]
    assert swept.computed["pixels"] == 1


def test_a_reused_graph_does_not_hide_a_mapping_key_that_has_no_effect(tmp_path):
    swept = archsim.sweep(write(tmp_path, TWINS), tmp_path / "out", vary={"one.buffers": "null,2"}, only="cost", jobs=1)
    assert [point.verdict for point in swept.points] == ["pass", "invalid"]


def test_a_black_box_may_hold_a_stream_and_a_lock(tmp_path):
    code = """
        import threading
        from archsim import Stream, black_box, block

        @block
        def scaled(in_: Stream, by: int) -> Stream:
            lock = threading.Lock()
            return black_box(lambda picture: lock and (picture >> by) % (in_.hi + 1), [in_])
    """
    write(tmp_path, code, "own.py")
    design = chain(tmp_path, "type: scaled, in: camera, by: 1", top="import: own.py\nvideo: 16x8p30")
    swept = archsim.sweep(design, tmp_path / "out", vary={"b0.by": "1,2"}, only="pixels", jobs=1)
    half, quarter = (point["quality.psnr_out"] for point in swept.points)
    assert half > quarter
