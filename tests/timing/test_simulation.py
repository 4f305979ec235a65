"""The shipped designs' timing, and what a run hands on."""

import json
import pickle
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest
from timing.designs import first, shipped
from timing.systems import random_system
from vcd.reader import TokenKind, tokenize

from archsim import ArchsimError
from archsim.results.records import to_json
from archsim.timing.search import least_that_passes
from archsim.timing.simulation import simulate


def waves_in(path):
    names, scope, waves, time = {}, [], defaultdict(list), 0
    with path.open("rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.SCOPE:
                scope.append(token.data.ident)
            elif token.kind is TokenKind.UPSCOPE:
                scope.pop()
            elif token.kind is TokenKind.VAR:
                names[token.data.id_code] = ".".join([*scope, token.data.reference])
            elif token.kind is TokenKind.CHANGE_TIME:
                time = token.data
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
                waves[names[token.data.id_code]].append((time * 1e-12, int(token.data.value)))
    return waves


def test_adaptive_mean_keeps_up():
    timing = pickle.loads(pickle.dumps(simulate(shipped("adaptive-mean"), 1)))
    figures, memory, pixels = timing.to_json()["timing"], timing.to_json()["memories"]["sdram"], 1366 * 768
    assert timing.passed and figures["frames"] == 4
    assert figures["max_fps"] == pytest.approx(80e6 / pixels, rel=0.01)
    assert (memory["write_bytes_per_frame"], memory["read_bytes_per_frame"]) == (3 * pixels, 4 * pixels)
    assert memory["bus_busy"] == pytest.approx(memory["load"], rel=0.002)
    series = to_json(timing.report.timing.series)
    moved = np.sum(series["memories"]["sdram"]["write_bytes_per_s"]) * 2 * series["time_s"][0]
    assert moved == pytest.approx(4 * 3 * pixels, rel=0.005)
    for name, fifo in timing.to_json()["fifos"].items():
        assert max(series["fifos"][name]["high"]) == fifo["peak"] <= fifo["depth"]


def test_a_slow_core_fails_with_a_place_a_cause_and_waves(tmp_path):
    netlist = shipped("adaptive-mean", **{"clocks.core": "60 MHz", "fifos.camera": 64})
    timing = simulate(netlist, 4, vcd=tmp_path / "failure.vcd")
    problem = first(timing)
    assert (problem["kind"], problem["where"], problem["frame"], problem["line"]) == ("overflow", "camera", 0, 0)
    assert "60 MHz" in problem["message"] and "62.95 MHz" in problem["fix"]
    assert timing.to_json()["timing"]["headroom"] < 0 and timing.shown["display"][0].misses
    waves = waves_in(tmp_path / "failure.vcd")
    rise = next(time for time, late in waves["rasters.camera.late"] if late)
    assert rise == pytest.approx(problem["time_s"], abs=1e-12)
    level = [level for time, level in waves["fifos.camera.level"] if time <= rise][-1]
    assert 58 <= level <= 64  # the writer sees pops late, so it finds the FIFO full a little early
    assert all(any(high for _, high in waves[f"memories.sdram.{name}"]) for name in ("write_data", "refresh"))


def test_waves_cover_the_chosen_span(tmp_path):
    netlist = shipped("joint-nr")
    simulate(netlist, 3, vcd=tmp_path / "span.vcd", span=(0.025, 0.0251))
    times = [time for time, _ in waves_in(tmp_path / "span.vcd")["memories.sdram.read_data"]]
    assert len(times) > 10 and times[0] == pytest.approx(0.025) and times[-1] <= 0.0251
    for span in ((0.002, 0.001), (0, 10)):
        with pytest.raises(ArchsimError, match="span"):
            simulate(netlist, 3, vcd=tmp_path / "bad.vcd", span=span)
    assert not (tmp_path / "bad.vcd").exists()


@pytest.mark.parametrize("seed", range(12))
def test_any_system_gives_strict_json_and_a_fix_for_each_problem(seed):
    timing = simulate(random_system(seed), 4)
    json.dumps(timing.to_json(), allow_nan=False)
    assert all(problem["message"] and problem["fix"] for problem in timing.to_json()["problems"])
    missed = any(screen.misses or (screen.torn and frame) for frame, screen in enumerate(timing.shown["display"]))
    assert not (missed and timing.passed)


def test_stalls_are_seeded_and_no_failure():
    netlist = shipped("joint-nr", video="{size: 16x6, rate: 60}")
    moved = [simulate(netlist, 2, trace=True, stalls=seed) for seed in (1, 1, 2)]
    edges = [timing.trace.endpoints["display"].moved.tolist() for timing in moved]
    assert all(timing.passed for timing in moved) and edges[0] == edges[1] != edges[2]
    assert len(edges[0]) == 2 * 16 * 6


def test_progress_can_stop_a_run():
    def stop(done, total):
        assert total == 1000
        if done >= 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(shipped("joint-nr"), 1000, progress=stop)


def test_a_warm_start_needs_no_numba():
    simulate(shipped("memory-traffic"), 2)
    code = "import archsim, sys; archsim.run('memory-traffic', only='timing'); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("guess", [None, 1, 40, 99])
def test_the_search_ends_between_a_failure_and_a_pass(guess):
    for least in range(1, 101):
        assert least_that_passes(least.__le__, 0, 100, guess) == least
