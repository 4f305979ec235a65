from dataclasses import replace

import numpy as np
import pytest
from designing import chain, write
from random_designs import random_design
from random_socs import random_soc
from rtl.frame_buffer_designs import DESIGNS, LIVE_BESIDE_ITS_OWN_BUFFER, PIP_MONITOR, TWO_MODES
from rtl.sabotage import sabotage

from archsim import ArchsimError
from archsim.commands.point import Source
from archsim.commands.verilog.verify import verify
from archsim.timing import simulation

ODD = Source(input_size="45x22")


@pytest.fixture(autouse=True)
def verilator(tool):
    tool("verilator")


def agrees(result):
    assert result["problems"] == []
    assert result["pixels_compared"] > 0
    assert (result["pixel_mismatches"], result["cycle_mismatches"]) == (0, 0)
    assert result["cycles_rtl"] == result["cycles_simulated"]


@pytest.mark.parametrize(
    ("design", "settings", "stalls"),
    [
        ("adaptive-mean", {"sad_threshold": 400}, None),
        ("adaptive-mean", {"window": "3x3", "anchor": "centre", "estimate": "current", "pixels_per_clock": 2}, 1),
        ("joint-nr", {}, 2),
        ("joint-nr", {"temporal_window": "3x3", "divider": "pipelined"}, None),
        ("joint-nr", {"clocks.core": "108 MHz", "clocks_per_pixel": 4}, 8),
        ("prefilter", {"kind": "bsf", "adapt": "frame"}, None),
        ("prefilter", {"adapt": "motion"}, 3),
        ("order-statistic", {}, 4),
        ("deinterlace", {"limit": "vertical"}, None),
        ("denoise-1080p", {"window": "3x3"}, 5),
        ("camera-isp", {}, None),
        ("camera-auto", {}, 7),
        ("stereo-depth", {"disparities": 20, "aggregation": "3x5"}, 6),
    ],
)
def test_shipped_designs_agree_to_the_pixel_and_the_cycle(design, settings, stalls):
    source = Source(input_size="46x22") if design == "camera-isp" else ODD
    agrees(verify(design, settings=settings, source=source, stalls=stalls))


@pytest.mark.parametrize("seed", [0, 1, 4, 7, 10, 21])
def test_random_designs_agree(tmp_path, seed):
    path, size = random_design(tmp_path, seed, steps=4)
    agrees(verify(path, source=Source(input_size=size, frames=4), stalls=seed if seed % 2 else None))


def test_odd_depths_and_bursts_that_meet_page_ends(tmp_path):
    path = write(
        tmp_path,
        """
        memories: {sdram: {part: mt41k256m16, port_bits: 64, burst: 56 B}}
        blocks:
          camera: {type: video_in, format: rgb24, depth: 5}
          queue: {type: fifo, in: camera, depth: 1}
          frames: {type: frame_buffer, in: queue, memory: sdram, buffers: 2, base: 4000, stride: 200, depth: 11}
          display: {type: video_out, in: frames}
        """,
    )
    result = verify(path, source=Source(input_size="43x30", frames=5), stalls=6)
    agrees(result)
    assert result["requests_compared"] > 5 * 30 * 3  # the writer alone has three bursts a line


@pytest.mark.parametrize(
    ("text", "size", "pixels"),
    [(PIP_MONITOR, "16x8", {"display": 256, "monitor": 256}), (TWO_MODES, "96x48", {"display": 2 * 48 * 24})],
    ids=["a monitor beside picture-in-picture", "an overlay of another size"],
)
def test_every_pixel_is_compared_where_a_frame_buffer_meets_live_video(tmp_path, text, size, pixels):
    result = verify(write(tmp_path, text), source=Source(input_size=size))
    agrees(result)
    assert (result["pixels_by_output"], result["pixels_compared"]) == (pixels, sum(pixels.values()))


@pytest.mark.parametrize("name", DESIGNS)
def test_repeated_dropped_and_torn_frames_agree_to_the_pixel(tmp_path, name):
    case = DESIGNS[name]
    result = verify(write(tmp_path, case.text), source=Source(frames=7), stalls=case.stalls)
    agrees(result)
    assert result["pixels_by_output"] == case.pixels
    assert (result["torn_frames"] > 0) == case.tears


def test_a_wrong_pixel_is_found_by_frame_x_and_y(tmp_path, monkeypatch):
    clip = np.zeros((3, 6, 9), np.uint8)
    clip[2, 4, 7] = 200
    sabotage(monkeypatch, "top.v", "= s_axis_camera_tdata;", "= {1'b0, s_axis_camera_tdata[6:0]};")
    result = verify(chain(tmp_path, top="clocks: {core: 1 MHz}"), source=Source(clip))
    (problem,) = result["problems"]
    assert (result.verdict, result["pixel_mismatches"]) == ("fail", 1)
    assert (problem["frame"], problem["x"], problem["y"]) == (2, 7, 4)
    assert "frame 2, x 7, y 4" in problem["message"]


@pytest.mark.parametrize("text", [PIP_MONITOR, DESIGNS["a tear within a sample"].text], ids=["mixed", "torn"])
def test_a_wrong_pixel_behind_a_frame_buffer_is_found_in_every_frame(tmp_path, monkeypatch, text):
    sabotage(monkeypatch, "top.v", "= m_axi_frames_read_rdata;", "= ~m_axi_frames_read_rdata;")
    result = verify(write(tmp_path, text), source=Source(frames=7))
    assert [(problem["kind"], problem["where"]) for problem in result["problems"]] == [("pixel_mismatch", "display")]
    assert result["pixel_mismatches"] > 0.9 * result["pixels_by_output"]["display"]


def test_an_output_that_gives_no_pixel_fails_by_name(tmp_path, monkeypatch):
    sabotage(monkeypatch, "top.v", "m_axis_monitor_tvalid = monitor_valid;", "m_axis_monitor_tvalid = 0;")
    result = verify(write(tmp_path, PIP_MONITOR))
    assert (result.verdict, result["pixels_by_output"]) == ("fail", {"display": 256, "monitor": 0})
    assert [problem["message"] for problem in result["problems"]] == [
        "the Verilog stops after 0 of the 256 pixels of 'monitor'"
    ]


@pytest.mark.parametrize("diagnosed", [True, False])
def test_a_design_that_never_gives_its_frames_does_not_pass(tmp_path, monkeypatch, diagnosed):
    simulate = simulation.simulate

    def with_no_problems(*arguments, **options):
        timing = simulate(*arguments, **options)
        return replace(timing, report=replace(timing.report, problems=[]))

    monkeypatch.setattr(simulation, "simulate", simulate if diagnosed else with_no_problems)
    result = verify(write(tmp_path, LIVE_BESIDE_ITS_OWN_BUFFER))
    assert (result.verdict, result["pixels_compared"]) == ("fail", 0)
    assert "deadlock" in {problem["kind"] for problem in result["problems"]}


def test_right_pixels_a_cycle_late_are_found(monkeypatch):
    sabotage(monkeypatch, "top.v", ".ASYNC(0)", ".ASYNC(1)")
    result = verify("prefilter", settings={"adapt": "4x4"}, source=ODD)
    assert result.verdict == "fail"
    assert result["pixel_mismatches"] == 0
    assert {problem["kind"] for problem in result["problems"]} == {"cycle_mismatch"}


def test_a_wrong_address_is_found(monkeypatch):
    sabotage(monkeypatch, "archsim_reader.v", "target | START[AW-1:0] :", "target + 1 :")
    result = verify("prefilter", source=ODD)
    assert any("'previous_read', burst 0" in problem["message"] for problem in result["problems"])


def test_verilog_that_hangs_fails_and_ends(monkeypatch):
    sabotage(monkeypatch, "archsim_writer.v", "assign wvalid = beats != 0 && valid;", "assign wvalid = 0;")
    result = verify("prefilter", source=ODD)
    assert "deadlock" in {problem["kind"] for problem in result["problems"]}


def test_without_verilator_it_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ArchsimError, match="apt-get install verilator"):
        verify("prefilter")


def test_a_design_that_works_only_at_its_own_size_is_verified_at_that(tmp_path):
    result = verify(chain(tmp_path, "type: crop, in: camera, left: 360, width: 24", top="video: 400x260p60"))
    agrees(result)
    assert result["video"] == "400x260p60"


@pytest.mark.parametrize("seed", [1, 2, 5, 6, 7])
def test_gathers_memory_ends_and_process_blocks_do_what_was_simulated(tmp_path, tool, seed):
    tool("verilator")
    path, size = random_soc(tmp_path, seed)
    result = verify(path, source=Source(input_size=size, frames=4, noise=10), stalls=seed if seed % 2 else None)
    assert result["problems"] == [] and result["pixels_compared"] > 0
    assert result["cycles_rtl"] == result["cycles_simulated"]


@pytest.mark.parametrize(
    "stored", ["remap, dx: move, dy: move, frames: 1", "frame_store, start: move, pixels_per_clock: 1"]
)
def test_a_loop_through_a_block_of_fewer_lanes_keeps_its_inputs_apart(tmp_path, tool, stored):
    tool("verilator")
    text = f"""
        pixels_per_clock: 2
        memories: {{sdram: {{part: mt41k256m16}}}}
        blocks:
          camera:  {{type: video_in}}
          move:    {{type: weighted_sum, in: [camera], weights: [1], shift: 6}}
          before:  {{type: {stored}, in: mix}}
          mix:     {{type: blend, a: camera, b: before}}
          display: {{type: video_out, in: mix}}
    """
    assert verify(write(tmp_path, text), source=Source(input_size="32x12", frames=3), stalls=1)["problems"] == []
