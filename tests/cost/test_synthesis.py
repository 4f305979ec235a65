"""The estimate against Yosys, on designs small enough for a test. reports/calibration.md has the large ones."""

import pytest
import yaml
from designing import chain, write

import archsim
from archsim import ArchsimError
from archsim.calibration.circuits import arithmetic, calibration_circuits, netlist_of
from archsim.calibration.fitting import FitSample, fit_delays, fit_weights
from archsim.commands.verilog.synth import side_by_side
from archsim.cost.parts import break_down
from archsim.cost.tools import programs, yosys
from archsim.platform.devices import load_device
from archsim.results.records import to_json

PRODUCTS = """
from archsim import Stream, block, lookup, tap

@block
def products(in_: Stream) -> Stream:
    a, b, c = (tap(in_, dy, dx) for dy, dx in ((0, 0), (0, -1), (-1, 0)))
    energy = a * a + b * b
    curve = lookup([round(4000 * (x / 1023) ** 0.45) for x in range(1024)], c)
    return ((energy * (curve - 2000)) >> 20).saturate(10)
"""


@pytest.fixture(autouse=True)
def fresh_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ARCHSIM_CACHE", str(tmp_path / "cache"))


def assert_within_bounds(figures):
    bounds = {"lut": 0.2, "gates": 0.2, "ff": 0.05, "bram": 0, "dsp": 0}
    measured = {key: value for key, value in figures["synthesised"].items() if value is not None}
    assert len(measured) >= 2
    for key, value in measured.items():
        assert figures["estimated"][key] == pytest.approx(value, rel=bounds[key]), key


@pytest.mark.parametrize("target", ["xc7a100t", "xc4vlx60", "ecp5-85"])
def test_multipliers_tables_and_lines_come_out_as_estimated(tool, tmp_path, target):
    tool("yosys")
    write(tmp_path, PRODUCTS, "mine.py")
    path = chain(tmp_path, "type: products, in: camera", source="format: y10", top="import: mine.py")
    result = archsim.synth(path, settings={"target": target})
    assert result.passed
    assert (result["synthesised.dsp"], result["synthesised.gates"]) == (3 if target == "xc7a100t" else 4, None)
    assert_within_bounds(result.to_json())


def test_a_design_with_dma_ports_comes_out_as_estimated_in_luts_and_gates(tool):
    tool("yosys")
    figures = archsim.synth("prefilter", gates=True).to_json()
    assert figures["synthesised"]["gates"] > 0
    assert figures["error"]["lut"] == figures["estimated"]["lut"] / figures["synthesised"]["lut"] - 1
    assert_within_bounds(figures)


def test_a_warp_through_a_cache_comes_out_as_estimated(tool, tmp_path):
    tool("yosys")
    warp = "type: warp, in: camera, matrix: [[0.98, -0.17, 30], [0.17, 0.98, -20]]"
    path = chain(tmp_path, warp, top="video: 720p60\nmemories: {ddr: {part: mt41k256m16}}")
    assert_within_bounds(archsim.synth(path).to_json())


def test_a_random_graph_outside_the_fit_comes_out_as_estimated(tool):
    tool("yosys")
    assert_within_bounds(to_json(side_by_side(netlist_of(arithmetic(7, 8), "asic-350nm"))))


def test_a_median_is_smaller_than_the_vendor_s(tool, tmp_path):
    tool("yosys")
    text = """
        video: 1080p60
        target: xczu9eg
        clocks: {core: 300 MHz}
        blocks:
          camera: {type: video_in, pace: 1}
          median: {type: median_filter, in: camera}
          display: {type: video_out, in: median, pace: 1, depth: 32}
    """
    figures = archsim.synth(write(tmp_path, text)).to_json()
    assert_within_bounds(figures)
    assert figures["synthesised"]["lut"] < 1197
    assert figures["synthesised"]["bram"] < 3


def test_what_is_declared_is_on_neither_side_but_counts_against_the_device(tool, tmp_path):
    tool("yosys")
    write(tmp_path, "def flip(picture):\n    return 255 - picture\n", "mine.py")
    box = "type: black_box, in: [camera], function: flip, dsp: 29, lut: 9000"
    result = archsim.synth(chain(tmp_path, box, top="import: mine.py\ntarget: ecp5-25"))
    assert (result["estimated.dsp"], result["synthesised.dsp"]) == (0, 0)
    assert result["estimated.lut"] < 1000
    assert "b0" in result["notes"][-1]
    assert result.verdict == "fail"
    assert "29 DSP blocks and ecp5-25 has 28" in result["problems"][0]["message"]


def test_calibration_writes_a_device_file_that_a_design_can_use(tool, tmp_path):
    tool("yosys")
    seen = []
    result = archsim.calibrate("ECP5-25", tmp_path / "mine.yaml", circuits=3, progress=lambda *step: seen.append(step))
    assert result["fits.lut.circuits"] == result["fits.gates.circuits"] == seen[-1][2] == 3
    assert result["fits.lut.worst_error"] < 0.1
    weights = yaml.safe_load((tmp_path / "mine.yaml").read_text())["fit"]["weights"]
    mine, stock = load_device(str(tmp_path / "mine.yaml")), load_device("ecp5-25")
    assert mine.family.fit.weights == {**stock.family.fit.weights, **weights} != stock.family.fit.weights
    assert (mine.capacity, mine.family.delays) == (stock.capacity, stock.family.delays)
    assert archsim.check("prefilter", settings={"target": str(tmp_path / "mine.yaml")}).passed


def test_an_answer_is_remembered_and_a_damaged_one_is_not_believed(tool, tmp_path, monkeypatch):
    tool("yosys")
    files = {"top.v": "module top(input c, d, output reg q); always @(posedge c) q <= d; endmodule"}
    assert yosys.synthesise(files, "gates").counts == {"ff": 1, "gates": 4}
    with monkeypatch.context() as patch:
        patch.setattr(yosys, "_run", None)
        assert yosys.synthesise(files, "gates").counts == {"ff": 1, "gates": 4}
    (kept,) = (tmp_path / "cache" / "synthesis").iterdir()
    kept.write_text('{"$_DFF')
    assert yosys.synthesise(files, "gates").counts == {"ff": 1, "gates": 4}


def test_yosys_s_own_error_is_passed_on(tool):
    tool("yosys")
    with pytest.raises(ArchsimError, match=r"yosys failed: .*syntax error"):
        yosys.synthesise({"top.v": "module top(; endmodule"}, "gates")


def test_without_yosys_the_commands_say_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setattr(programs.shutil, "which", lambda *_, **__: None)
    for command in (lambda: archsim.synth("prefilter"), lambda: archsim.calibrate("xc7a35t", tmp_path / "a.yaml")):
        with pytest.raises(ArchsimError, match="apt install yosys"):
            command()
    assert not list(tmp_path.glob("*.yaml"))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda _: archsim.synth("prefilter", place=True), "ECP5"),
        (lambda _: archsim.synth("memory-traffic"), "no video output"),
        (lambda folder: archsim.calibrate("xc7a35", folder / "a.yaml"), "xc7a35t"),
        (lambda folder: archsim.calibrate("xc7a35t", folder / "a.json"), "ends in .yaml"),
        (lambda folder: archsim.calibrate("xc7a35t", folder / "a.yaml", place=True), "ECP5"),
    ],
)
def test_a_call_that_cannot_work_is_refused_at_once(tmp_path, call, words):
    with pytest.raises(ArchsimError, match=words):
        call(tmp_path)


def test_the_fit_finds_the_weights_behind_exact_samples():
    amounts = [(a, b) for a in (100, 400, 900) for b in (0, 50, 700)]
    fitted = fit_weights([FitSample({"a": a, "b": b, "unused": 0}, 30, 30 + 2 * a + b // 2) for a, b in amounts])
    assert fitted.values == pytest.approx({"a": 2, "b": 0.5}, rel=0.02)


def test_the_delay_fit_follows_a_slower_device():
    netlists = [netlist_of(circuit, "ecp5-25") for circuit in calibration_circuits()[:3]]
    family, parts = netlists[0].device.family, [break_down(netlist) for netlist in netlists]
    slower = [{clock: 1e9 / max(times.values()) / 1.3 for clock, times in part.paths.items()} for part in parts]
    fitted = fit_delays(list(zip(parts, slower, strict=True)), family)
    assert max(map(abs, fitted.errors)) < 0.03
    assert fitted.values["lut"] > 1.1 * family.delays["lut"]
