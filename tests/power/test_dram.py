"""DRAM power against DRAMsim3's table and the `energydram` package."""

import csv

import pytest
from designing import refusal, write

import archsim
from archsim.design import load_design
from archsim.platform.catalogue import shipped
from archsim.power.dram import dram_power
from archsim.results.power import DramCommands
from reports.dram_energy import energydram_watts

TRAFFIC = """
    video: {size: 64x32, total: 80x40, pixel_clock: 20 MHz}
    memories:
      sdram: {part: mt41k256m16, bus_bits: 32}
    blocks:
      camera:  {type: video_in, format: y8}
      held:    {type: frame_store, in: camera, memory: sdram}
      display: {type: video_out, in: held}
"""


def power_of(path, **settings):
    return archsim.run(path, settings=settings, only="timing", power=True)


def test_the_runs_of_dramsim3_take_the_same_energy(shared, tmp_path):
    part = load_design(write(tmp_path, TRAFFIC)).memories["sdram"].part
    rows = list(csv.DictReader((shared / "facts/power/ddr3-energy.csv").read_text().splitlines()))
    assert len(rows) == 7
    for row in rows:
        clocks = int(row["clocks"])
        rates = (int(row[key]) * float(part.clock) / clocks for key in ("act", "read", "write", "ref"))
        power = dram_power(part, 1, DramCommands(*rates, int(row["clocks_any_bank_open"]) / clocks))
        assert 1000 * power.total_w == pytest.approx(float(row["dramsim3_mw"]), rel=0.001)


@pytest.mark.parametrize("part", shipped("dram.yaml", "parts").entries)
def test_every_part_agrees_with_energydram_on_the_simulated_commands(tmp_path, part):
    path, settings = write(tmp_path, TRAFFIC), {"sdram.part": part}
    result, dram = power_of(path, **settings), load_design(path, settings).memories["sdram"].part
    memory = result["power.memories.sdram"]
    assert result["power.dram_w"] == pytest.approx(energydram_watts(dram, memory), rel=1e-6)
    accesses = 64 * 32 * result["timing.fps"] / (4 * dram.burst_length)
    assert (memory["reads_per_s"], memory["writes_per_s"]) == pytest.approx((accesses, accesses), rel=0.02)
    is_own = part in ("mt47h64m16", "mt41k256m16", "mt40a512m16")
    assert (memory["devices"], "borrowed" in result["power.basis.dram_w"]) == (2, not is_own)


def test_a_design_that_runs_flat_out_is_charged_at_the_video_s_rate(tmp_path):
    path = write(tmp_path, TRAFFIC)
    paced, waiting = power_of(path), power_of(path, **{"camera.pace": 1, "display.pace": 1, "clocks.core": "80 MHz"})
    assert waiting["timing.headroom"] > 2
    assert waiting["power.blocks.held.dram_w"] == pytest.approx(paced["power.blocks.held.dram_w"], rel=0.15)
    reads = (each["power.memories.sdram.reads_per_s"] for each in (waiting, paced))
    assert next(reads) == pytest.approx(next(reads), rel=0.1)


def test_a_part_of_one_s_own_takes_its_own_currents_or_is_marked(tmp_path):
    path = write(tmp_path, TRAFFIC)
    rail = {"volts": 1, "IDD0": 10, "IDD2N": 10, "IDD3N": 10, "IDD4R": 10, "IDD4W": 10, "IDD5": 10}
    own = power_of(path, **{"sdram.part": {"like": "mt48lc16m16a2", "supplies": {"VDD": rail}}})
    assert own["power.dram_w"] == pytest.approx(2 * 0.010)
    assert own["power.memories.sdram.currents_borrowed_from"] is None
    for part in ({"like": "mt41k256m16", "rows": 65536}, "mt41k256m16-107"):
        assert power_of(path, **{"sdram.part": part})["power.memories.sdram.currents_borrowed_from"] == "mt41k256m16"
    wrong = {"like": "mt41k256m16", "supplies": {"VDD": rail | {"IDD4R": 5}}}
    assert "IDD4R of the supply 'VDD' is below its IDD3N" in refusal(path, {"sdram.part": wrong}).message


def test_an_ideal_memory_has_no_power_and_the_total_says_so(tmp_path):
    result = power_of(write(tmp_path, TRAFFIC.replace("part: mt41k256m16, bus_bits: 32", "bandwidth: 1 GB/s")))
    assert (result["power.dram_w"], result["power.unknown"]) == (None, ["dram_w"])
    assert any("'sdram', which has no part with currents" in text for text in result["power.not_included"])
    both = power_of(write(tmp_path, TRAFFIC), **{"memories.spare": {"bandwidth": "1 GB/s"}})
    assert both["power.dram_w"] is None and both["power.total_w"] > both["power.memories.sdram.total_w"]
