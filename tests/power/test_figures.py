"""Area and power as a user meets them: in results, requirements, sweeps, device files and the page."""

import csv
import subprocess
import sys

import numpy as np
import pytest
from designing import chain, write

import archsim
from archsim import ArchsimError, Source
from archsim.platform.devices import load_device
from archsim.report.headline import headline_of
from archsim.report.page import render

PARTS = ("clock_w", "data_w", "sram_w", "static_w", "dram_w")
TOP = """
    video: {size: 96x32, total: 120x40, pixel_clock: 25 MHz}
    target: asic-130nm
    clocks: {core: 100 MHz}
    memories: {sdram: {part: mt48lc16m16a2, burst: 32 B}}
"""


@pytest.fixture
def design(tmp_path):
    store, mix = "type: frame_store, in: b0, memory: sdram", "type: blend, a: b0, b: b1, weight: 0.5"
    return chain(tmp_path, "type: gaussian, in: camera", store, mix, top=TOP)


def powered(design, source=Source(), **settings):  # noqa: B008
    return archsim.run(design, settings=settings, source=source, only="timing,cost", power=True)


def test_the_parts_and_the_blocks_add_up(design):
    result = powered(design)
    power, blocks = result["power"], result["power.blocks"].values()
    assert all(power[key] > 0 for key in PARTS)
    assert power["total_w"] == pytest.approx(sum(power[key] for key in PARTS))
    for key in (*PARTS, "total_w"):
        assert sum(block[key] for block in blocks) == pytest.approx(power[key])
    assert power["energy_per_pixel_j"] == pytest.approx(power["total_w"] / (96 * 32 * result["timing.fps"]))
    assert power["chip_w"] == pytest.approx(power["total_w"] - power["dram_w"])
    assert power["data_w_range"][0] == power["data_w"] < power["data_w_range"][1]
    for key in ("logic_mm2", "sram_mm2", "area_mm2"):
        assert sum(block[key] for block in result["cost.blocks"].values()) == pytest.approx(result[f"cost.{key}"])
    assert "--power" in result["reproduce.command"]


def test_flat_real_and_random_clips_come_in_order_and_change_only_the_data(design):
    shape = 4, 32, 96
    clips = (np.full(shape, 99, np.uint8), None, np.random.default_rng(0).integers(0, 256, shape, np.uint8))
    flat, real, noise = (powered(design, Source(clip, noise=0))["power"] for clip in clips)
    assert flat["data_w"] < real["data_w"] < noise["data_w"]
    assert flat["clock_w"] == noise["clock_w"] and flat["sram_w"] == noise["sram_w"]


def test_a_faster_clock_costs_clock_power_that_gating_wins_back(design):
    slow, fast = (powered(design, **{"clocks.core": hertz})["power"] for hertz in ("30 MHz", "60 MHz"))
    for name, island in slow["islands"].items():
        assert fast["islands"][name]["duty"] == pytest.approx(island["duty"] / 2)
        assert island["gated_clock_w"] == pytest.approx(island["duty"] * island["clock_w"])
    assert fast["clock_w"] - slow["clock_w"] > fast["gated_clock_w"] - slow["gated_clock_w"] > 0


def test_each_flip_flop_is_charged_at_its_own_clock(tmp_path):
    """One FIFO joins a slow raster to a fast core, and has registers on both."""
    path = chain(tmp_path, top=TOP.replace("25 MHz", "1 MHz"))
    result = powered(path, **{"display.pace": 1, "camera.depth": 4})
    cycles = result["power.clock_w"] / (load_device("asic-130nm").cells.clock_pj * 1e-12)
    on_core = (cycles - result["cost.ff"] * 1e6) / 99e6
    assert on_core == pytest.approx(round(on_core)) and 0 < on_core < result["cost.ff"] - 4 * 8


def test_without_sram_data_the_area_is_unknown_and_the_total_says_what_it_lacks(design):
    result = archsim.run(
        design, settings={"target": "asic-350nm"}, require=["power.total_w < 2 W", "power.blocks.b0.total_w < 2 W"]
    )
    assert result["cost.logic_mm2"] > 0 and result["cost.sram_mm2"] is result["cost.area_mm2"] is None
    assert (result["power.sram_w"], result["power.unknown"]) == (None, ["sram_w"])
    assert "(without SRAM power)" in headline_of([result.to_json()])
    warned = " ".join(each["message"] for each in result["warnings"])
    assert "lacks power.sram_w" in warned and "lacks power.blocks.b0.sram_w" in warned


def test_an_unknown_area_still_fails_a_limit_that_the_logic_alone_breaks(design):
    texts = ["cost.area_mm2 < 1000 um2", "cost.area_mm2 < 100 mm2", "cost.area_mm2 > 100 mm2"]
    result = archsim.check(design, settings={"target": "asic-350nm"}, require=texts)
    assert [each["holds"] for each in result["requirements"]] == [False, None, None]
    assert "the logic alone is" in render(result.to_json())


def test_a_point_does_not_win_a_sweep_by_lacking_a_part_of_its_power(design, tmp_path):
    vary = {"memories.sdram": ["{bandwidth: 1 GB/s}", "{part: mt48lc16m16a2}"]}
    aims = {"minimise": ["power.total_w"], "cheapest": "power.total_w", "only": "timing", "jobs": 1}
    sweep = archsim.sweep(design, tmp_path / "out", vary=vary, **aims)
    ideal, real = sweep.points
    assert ideal.passed and ideal["power.total_w"] < real["power.total_w"]
    assert (sweep.summary["front"], sweep.summary["cheapest"]) == ([1], 1)


def test_an_fpga_has_static_power_and_an_unchecked_range(design):
    power = powered(design, target="xc7a100t")["power"]
    assert power["static_w"] == 0.098 and power["gated_total_w"] is None
    assert power["data_w_range"] == pytest.approx([power["data_w"] / 2, power["data_w"] * 2])
    assert power["basis"]["data_w"].startswith("Unchecked")
    assert powered(design, target="ecp5-45")["power.unknown"] == ["static_w"]


def test_power_is_neither_run_nor_imported_unless_it_is_asked_for(design):
    code = f"import archsim, sys; r = archsim.run({str(design)!r}); print('power' in r.to_json(), *sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert printed[0] == "False" and "archsim.timing.simulation" in printed
    assert [name for name in printed if name.startswith(("archsim.power", "archsim.gatelevel"))] == []


@pytest.mark.parametrize(
    ("text", "holds"),
    [("power.total_w < 1 W", True), ("power.clock_w < 20 uW", False), ("power.energy_per_pixel_j > 1 pJ", True),
     ("cost.area_mm2 < 5 mm2", True), ("cost.logic_mm2 < 0.001 mm²", False)],
)  # fmt: skip
def test_requirements_take_units_and_imply_power(design, text, holds):
    result = archsim.run(design, only="timing,cost", require=[text])
    assert (result.passed, "power" in result.to_json()) == (holds, text.startswith("power"))


def test_power_needs_timing(design):
    with pytest.raises(ArchsimError, match="--power needs the timing part"):
        archsim.run(design, only="cost", power=True)
    assert archsim.check(design, require=["power.total_w < 1 nW"])["requirements"][0]["holds"] is None


def test_a_sweep_prices_by_area_and_an_objective_implies_power(design, tmp_path):
    options = {
        "vary": {"b0.size": "3x3,5x5"},
        "minimise": ["power.total_w"],
        "maximise": ["quality.psnr_out"],
        "jobs": 1,
    }
    sweep = archsim.sweep(design, tmp_path / "out", **options)
    assert (sweep.summary["price"], sweep.computed["power"]) == ("cost.area_mm2", 2)
    assert [point["power"] for point in sweep.points][1] == powered(design, **{"b0.size": "5x5"})["power"]
    assert {"cost.area_mm2", "power.total_w"} <= set(next(csv.reader((tmp_path / "out/results.csv").open())))
    assert not any(archsim.sweep(design, tmp_path / "out", **options).computed.values())
    mixed = archsim.sweep(design, tmp_path / "out", vary={"target": "asic-130nm,asic-350nm"}, only="cost", jobs=1)
    assert mixed.summary["price"] == "cost.gates"


def test_the_page_shows_power_and_compares_only_like_totals(design):
    page = render(
        archsim.compare(design, vary={"target": "asic-130nm,asic-350nm"}, only="timing,cost", power=True).to_json()
    )
    assert all(text in page for text in ("Where the power goes", "Power by block", "without SRAM power", "mm²"))
    assert "of power" not in page and "of logic" in page


def test_the_sram_is_that_of_the_kit_s_two_port_macros(shared):
    sram = load_device("asic-130nm").sram
    rows = csv.DictReader((shared / "facts/power/sg13g2-sram.csv").read_text().splitlines())
    macros = [row for row in rows if row["ports"] == "2"]
    assert len(macros) == 10
    for row in macros:
        cost = sram.cost(int(row["words"]), int(row["bits"]))._asdict()
        assert cost == pytest.approx({key: float(row[key]) for key in cost}, rel=0.07)
    whole, array = sram.cost(1024, 32), sram.cost(3072, 64)
    assert (array.area_um2, array.read_pj) == pytest.approx((6 * whole.area_um2, 2 * whole.read_pj))


def test_a_device_file_gives_its_own_sram(design, tmp_path):
    sram = "{area_um2: {bit: 100}, read_pj: {macro: 50}, write_pj: {macro: 60}}"
    result = powered(design, target=str(write(tmp_path, f"like: asic-350nm\nsram: {sram}", "mine.yaml")))
    assert result["cost.sram_mm2"] == pytest.approx(result["cost.ram_bits"] * 100e-6)
    assert result["power.sram_w"] > 0 and "the SRAM's leakage" in result["power.not_included"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("like: xc7a100t\nsram: {}", "'sram' does not apply to an FPGA"),
        ("like: asic-130nm\nstatic_w: 1", "'static_w' does not apply to an ASIC"),
        ("like: asic-130nm\nsram: {words: [512, 64]}", "the least 'words' is above the most"),
        ("like: asic-130nm\nsram: {area_um2: {bits: 3}}", "has no key 'bits'"),
        ("family: gates\ncells: {library: mine}", "'cells' needs 'liberty'"),
    ],
)
def test_a_wrong_device_file_is_refused_with_its_line(tmp_path, text, words):
    with pytest.raises(ArchsimError) as caught:
        load_device(str(write(tmp_path, text, "mine.yaml")))
    assert words in caught.value.message and caught.value.where.line == 2 and caught.value.fix


def test_a_device_with_no_library_has_gates_and_nothing_else(design, tmp_path):
    result = powered(design, target=str(write(tmp_path, "family: gates", "mine.yaml")))
    assert result["cost.gates"] > 0 and result["cost.logic_mm2"] is result["power.clock_w"] is None
    assert result["power.total_w"] == pytest.approx(result["power.dram_w"])


@pytest.mark.parametrize("target", ["asic-350nm", "asic-130nm"])
@pytest.mark.parametrize("mhz", [50, 100])
def test_an_asic_is_pipelined_for_its_clock(target, mhz):
    settings = {"target": target, "clocks.core": f"{mhz} MHz", "divider": "pipelined"}
    assert 1.1 < archsim.check("joint-nr", settings=settings)["cost.fmax_hz"] / (mhz * 1e6) < 1.8


def test_the_slices_and_delays_of_the_7_series_are_those_of_vivado_s_reports(shared):
    family, folder = load_device("xc7a100t").family, shared / "facts/power"
    designs, paths = (
        list(csv.DictReader((folder / f"vivado-7series-{name}.csv").read_text().splitlines()))
        for name in ("designs", "paths")
    )
    fills = [
        max(int(row["lut"]) / 4, int(row["ff"]) / 8) / int(row["slices"]) for row in designs if int(row["lut"]) >= 500
    ]
    assert family.slice_fill == pytest.approx((max(fills), np.median(fills), min(fills)), abs=0.006)
    delays, ratios = family.delays, []
    for row in (row for row in paths if row["source"][:2] == row["sink"][:2] == "FD" and row["other"] == "0"):
        carries = int(row["carry4"]) * 4 * delays["carry"] + (row["carry4"] != "0") * (delays["chain"] - delays["lut"])
        ours = delays["register"] + int(row["luts"]) * delays["lut"] + carries
        ratios.append((float(row["logic_ns"]) + float(row["route_ns"])) / ours)
    assert f"{min(ratios):.2f} to {sorted(ratios)[-2]:.2f} times" in family.delay_basis
    assert f"{len(ratios) - 1} of {len(ratios)}" in family.delay_basis
