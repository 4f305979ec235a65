"""The estimates against Yosys, OpenSTA and Icarus, on a small design. reports/silicon.md has the large ones."""

from dataclasses import replace
from pathlib import Path

import pytest
from designing import chain

import archsim
from archsim import ArchsimError, Source
from archsim.commands.point import prepare
from archsim.commands.verilog import gate_level
from archsim.gatelevel.liberty import read_liberty
from archsim.platform.devices import load_device

TOP = "video: {size: 48x16, total: 60x20, pixel_clock: 40 MHz}\nclocks: {core: 100 MHz}"


@pytest.fixture
def design(tmp_path):
    return chain(tmp_path, "type: sharpen, in: camera", top=f"{TOP}\ntarget: asic-350nm")


@pytest.fixture
def osu035(tool):
    for program in ("yosys", "sta", "iverilog"):
        tool(program)
    return Path(tool(load_device("asic-350nm").cells.liberty))


def assert_within_aims(result):
    errors = {**result["error"], **result["power.error"]}
    for key, aim in {"logic_mm2": 0.1, "fmax_hz": 0.15, "clock_w": 0.05, "data_w": 0.25}.items():
        assert abs(errors[key]) < aim, key
    assert result["power.synthesised.glitching_data_w"] > 1.05 * result["power.synthesised.data_w"]


def test_a_design_outside_the_fit_comes_out_as_estimated_on_osu035(osu035, design):
    assert_within_aims(archsim.synth(design, power=True))


def test_the_same_on_sg13g2_and_real_video(osu035, design, shared, monkeypatch):
    monkeypatch.setenv(gate_level.LIBERTY_PATH, str(shared / "facts/power"))
    source = Source(shared / "clips/foreman.y4m")
    assert_within_aims(archsim.synth(design, settings={"target": "asic-130nm"}, source=source, power=True))


def test_gates_that_do_something_else_are_noticed(osu035, design):
    library = read_liberty(osu035)
    gate = library.nand2
    wrong = replace(gate, pins={**gate.pins, "Y": replace(gate.pins["Y"], function="~({A} | {B})")})
    with pytest.raises(ArchsimError, match="the gates do not do what was simulated"):
        gate_level.gate_power(
            gate_level.small_run(prepare(design)), replace(library, cells={**library.cells, gate.name: wrong})
        )


def test_a_library_of_one_s_own_is_fitted_and_used(osu035, design, tmp_path):
    """It is osu035 with every flip-flop twice the size."""
    (own := tmp_path / "own.lib").write_text(osu035.read_text().replace("area : 384;", "area : 768;"))
    result = archsim.calibrate(str(own), tmp_path / "own.yaml", circuits=2)
    assert set(result["fits"]) == {"area", "delays", "power"}
    mine, shipped = (archsim.run(design, settings=s, power=True) for s in ({"target": str(tmp_path / "own.yaml")}, {}))
    assert mine["cost.logic_mm2"] == pytest.approx(shipped["cost.logic_mm2"] + mine["cost.ff"] * 384e-6, rel=0.1)
    assert mine["power.data_w"] == pytest.approx(shipped["power.data_w"], rel=0.3)
    assert load_device(str(tmp_path / "own.yaml")).cells.liberty == str(own)


@pytest.mark.parametrize(
    ("target", "options", "words"),
    [
        ("xc7a100t", {"power": True}, "no open tool can check the power"),
        ("xc7a100t", {"liberty": "x.lib"}, "has no cell library"),
        ("asic-130nm", {"power": True}, "was not found"),
        ("asic-130nm", {"liberty": "x.lib"}, "there is no such file"),
    ],
)
def test_what_cannot_be_checked_is_refused_by_name(design, monkeypatch, target, options, words):
    monkeypatch.delenv(gate_level.LIBERTY_PATH, raising=False)
    with pytest.raises(ArchsimError, match=words):
        archsim.synth(design, settings={"target": target}, **options)


def test_without_the_library_synth_still_counts_gates(tool, tmp_path, monkeypatch):
    tool("yosys")
    monkeypatch.delenv(gate_level.LIBERTY_PATH, raising=False)
    result = archsim.synth(chain(tmp_path, top=f"{TOP}\ntarget: asic-130nm"))
    assert result["synthesised.gates"] > 0 and result["synthesised.logic_mm2"] is None
    assert "--liberty" in result["notes"][0]
