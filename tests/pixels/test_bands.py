"""Bands of rows give the same results in any order and on any number of threads, and never leave a run hanging."""

import contextlib
import ctypes
import multiprocessing
import random
import threading

import numpy as np
import pytest
from random_graphs import random_inputs, random_stream, source_stream

from archsim import lang
from archsim.design import load_design
from archsim.errors import ArchsimError
from archsim.native import bands, cores
from archsim.pixels import program
from archsim.pixels.evaluate import evaluate
from archsim.pixels.run import run_pixels
from archsim.video.noise import Noise
from archsim.video.scenes import natural_scene

BAND_KERNEL = ctypes.CFUNCTYPE(None, ctypes.c_void_p, *[ctypes.c_int64] * 4)


@pytest.fixture
def unlucky_threads(monkeypatch):
    """Stands in for five threads, which the operating system switches between at random after every call."""
    choose = random.Random(0)

    def thread(calls, unclaimed):
        own = None
        for band in unclaimed:
            own = band if own is None else own
            for call in calls:
                yield True
                first, stop = band * call.band_rows, min((band + 1) * call.band_rows, call.rows)
                if first < stop:
                    ctypes.cast(call.kernel.call, BAND_KERNEL)(call.arguments, first, stop, band, own)

    def run(job):
        unclaimed = iter(range(max(call.rows for call in job._calls)))
        threads = [thread(job._calls, unclaimed) for _ in range(5)]
        while threads:
            if not next(chosen := choose.choice(threads), False):
                threads.remove(chosen)

    monkeypatch.setattr(bands.BandJob, "run", run)


@pytest.fixture
def eager_threads(monkeypatch):
    """Real threads, for however small a job."""
    monkeypatch.setenv("ARCHSIM_THREADS", "4")
    monkeypatch.setattr(bands, "_WORTH_A_THREAD", 1)
    monkeypatch.setattr("archsim.pixels.feed.design._WORTH_A_THREAD", 1)


def filtered(name="adaptive-mean", **options):
    result = run_pixels(load_design(name), natural_scene(202, 150, 5, colour="420"), noise=Noise(3), **options)
    return result.quality, result.probes


@pytest.mark.parametrize("seed", range(40))
def test_random_graphs_in_bands_that_run_in_any_order(unlucky_threads, check_pixels, seed):
    choose = random.Random(1000 + seed)
    source = source_stream(choose.choice([3, 40, 70]), choose.choice([17, 97, 160, 209]), choose.choice([8, 12]))
    check_pixels([random_stream(source, choose, widest=choose.choice([8, 16, 24]))], random_inputs(source, 4, seed))


@pytest.mark.parametrize("border", ["replicate", "mirror", "constant"])
def test_a_picture_that_is_used_up_in_its_band_is_not_kept_whole(unlucky_threads, check_pixels, monkeypatch, border):
    chosen, choose_stores = {}, program.with_band_stores
    monkeypatch.setattr(program, "with_band_stores", lambda *args: chosen.update(choose_stores(*args)) or chosen)
    source = value = source_stream(45, 150)
    for size in [(1, 3), (1, 5), (1, 3), (3, 1), (1, 3)]:
        value = (lang.window(value ^ source, size, border=border, fill=7).sum()).wrap(8)
    pairs = lang.reduce(value, "max", (1, 2)) + 1
    check_pixels([value, pairs, lang.reduce(pairs, "sum", 8)], random_inputs(source, 3, 0))
    assert any(ring.band_bytes for ring in chosen.values())


@pytest.mark.parametrize("threads", ["unlucky_threads", "eager_threads"])
@pytest.mark.parametrize("name", ["adaptive-mean", "joint-nr", "deinterlace"])
def test_figures_do_not_depend_on_the_threads(monkeypatch, request, threads, name):
    monkeypatch.setenv("ARCHSIM_THREADS", "1")
    alone = filtered(name)
    request.getfixturevalue(threads)
    assert filtered(name) == alone


@pytest.mark.parametrize("row", [0, 70, 149])
def test_a_promise_that_breaks_in_one_band_is_reported(eager_threads, row):
    source, pictures = source_stream(64, 150), np.zeros((3, 150, 64), int)
    pictures[2, row, 63] = 101
    with pytest.raises(ArchsimError, match=r"0\.\.100, but in frame 2"):
        list(evaluate(source.graph, [{("in", "y"): each} for each in pictures], [source.assume(0, 100).node]))


def test_an_interrupted_run_leaves_no_reader_and_the_next_run_works(eager_threads, monkeypatch):
    expected, claim_bands, calls = filtered(), bands.BandJob.claim_bands, iter(range(10))

    def interrupted(job):
        if threading.current_thread() is threading.main_thread() and next(calls, None) == 9:
            raise KeyboardInterrupt  # with the helpers at work
        claim_bands(job)

    monkeypatch.setattr(bands.BandJob, "claim_bands", interrupted)
    with pytest.raises(KeyboardInterrupt):
        filtered()
    assert "archsim-read" not in [thread.name for thread in threading.enumerate()]
    assert filtered() == expected


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_starts_helpers_of_its_own(eager_threads):
    expected = filtered()

    def child():
        assert filtered() == expected
        assert [thread.name for thread in threading.enumerate()].count("archsim-bands") == 3

    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join(120)
    assert process.exitcode == 0


def test_the_pixels_leave_a_core_to_timing_and_take_it_over_afterwards(eager_threads, monkeypatch):
    expected, readers = filtered(), []
    monkeypatch.delenv("ARCHSIM_THREADS")
    monkeypatch.setattr(cores, "cores", lambda: 2)

    def note(done, _):
        readers.append("archsim-read" in [thread.name for thread in threading.enumerate()])
        if done == 2:
            timing.close()

    with contextlib.ExitStack() as timing:
        timing.enter_context(cores.core_taken())
        assert filtered(progress=note) == expected
    assert readers[:2] == [False, False]
    assert readers[-2]


@pytest.mark.parametrize("text", ["0", "two", "-1"])
def test_an_impossible_number_of_threads(monkeypatch, text):
    monkeypatch.setenv("ARCHSIM_THREADS", text)
    with pytest.raises(ArchsimError, match="ARCHSIM_THREADS"):
        filtered()
