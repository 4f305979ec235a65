"""The shipped designs keep up and fit, as they come."""

import pytest

import archsim
from archsim.compile.build import build_netlist
from archsim.design import elaborate, load_design, shipped_designs
from archsim.design.authoring.describe import describe

UHD = {
    "video": "2160p60",
    "target": "xczu7ev",
    "clocks.core": "300MHz",
    "memories.sdram.part": "mt40a512m16",
    "memories.sdram.bus_bits": 32,
}


@pytest.mark.parametrize("name", shipped_designs())
def test_a_design_passes_with_its_own_clocks_and_memories(name):
    assert archsim.run(name, only="timing").to_json()["problems"] == []


@pytest.mark.parametrize("name", shipped_designs())
def test_every_choice_of_a_parameter_passes_the_arithmetic(name):
    points = [{key: choice} for key, param in describe(name)["params"].items() for choice in param["choices"][1:]]
    assert [point for point in points if not archsim.check(name, settings=point).passed] == []


@pytest.mark.parametrize("name", ["adaptive-mean", "joint-nr", "order-statistic", "prefilter"])
def test_the_default_port_is_wide_enough_for_eight_pixels_a_clock(name):
    design = load_design(name, {"pixels_per_clock": 8})
    assert build_netlist(design, elaborate(design)).stores


@pytest.mark.parametrize(("lanes", "passes"), [(2, True), (1, False)])
def test_adaptive_mean_reaches_2160p60_at_two_pixels_a_clock(lanes, passes):
    assert archsim.run("adaptive-mean", settings={**UHD, "pixels_per_clock": lanes}, only="timing").passed is passes
