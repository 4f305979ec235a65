"""Sources and sinks in a memory, and sources that are out of phase."""

import pytest
from designing import write

import archsim

TOP = """
    video: {size: 128x64, total: 160x70, pixel_clock: 20 MHz}
    clocks: {core: 100 MHz}
    memories: {ddr: {part: mt41k256m16, port_bits: 128}}
    blocks:
"""
PICTURE = 128 * 64


def timed(folder, *blocks, **settings):
    path = write(folder, TOP + "".join(f"      {block}\n" for block in blocks))
    return archsim.run(path, settings=settings, only="timing")


def traffic(result):
    return result["memories.ddr.read_bytes_per_frame"], result["memories.ddr.write_bytes_per_frame"]


def test_an_overlay_costs_its_reads_alone(tmp_path):
    blocks = "camera: {type: video_in}", "menu: {type: memory_in}", "mix: {type: blend, a: camera, b: menu}"
    result = timed(tmp_path, *blocks, "display: {type: video_out, in: mix}")
    assert result.passed and traffic(result) == (PICTURE, 0)
    assert result["memories.ddr.bus_busy"] == pytest.approx(PICTURE * result["timing.fps"] / 3.2e9, rel=0.01)


def test_a_capture_needs_no_display_and_overflows_if_its_memory_is_held(tmp_path):
    blocks = "camera: {type: video_in}", "capture: {type: memory_out, in: camera}"
    result = timed(tmp_path, *blocks)
    assert result.passed and traffic(result) == (0, PICTURE) and result["timing.displays"] == {}
    held = {"masters.cpu": "{kind: block, duration: 100 us, period: 1 ms}", "fifos.capture_write": 32}
    assert timed(tmp_path, *blocks, **held)["problems"][0]["kind"] == "overflow"


def test_from_memory_to_memory_goes_as_fast_as_its_logic(tmp_path):
    blocks = "picture: {type: memory_in}", "blur: {type: box, in: picture}", "result: {type: memory_out, in: blur}"
    result = timed(tmp_path, *blocks)
    assert result.passed and traffic(result) == (PICTURE, PICTURE)
    assert result["timing.max_fps"] == pytest.approx(100e6 / result["timing.cycles_per_frame"], rel=0.002)
    assert result["timing.bottleneck.kind"] == "island"


@pytest.mark.parametrize("late", ["left", "right"])
def test_the_earlier_of_two_cameras_waits_in_its_fifo_for_their_offset(tmp_path, late):
    blocks = "left: {type: video_in}", "right: {type: video_in}", "mix: {type: blend, a: left, b: right}"
    result = timed(tmp_path, *blocks, "display: {type: video_out, in: mix}", **{f"blocks.{late}.offset": "40 us"})
    early = ({"left", "right"} - {late}).pop()
    assert result.passed
    assert result[f"fifos.{early}.peak"] == pytest.approx(5 * 128, abs=8) and result[f"fifos.{late}.peak"] < 16


def test_latency_counts_from_the_earlier_camera_in_check_too(tmp_path):
    blocks = "left: {type: video_in}", "right: {type: video_in, offset: 40 us}", "mix: {type: blend, a: left, b: right}"
    simulated = timed(tmp_path, *blocks, "display: {type: video_out, in: mix}")["timing.latency_s"]
    assert 40e-6 < simulated < 41e-6
    assert archsim.check(tmp_path / "design.yaml")["timing.latency_s"] == pytest.approx(simulated, rel=0.02)
