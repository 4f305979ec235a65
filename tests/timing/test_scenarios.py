"""Faults that real video hardware has, through whole designs. The expected figures are worked out by arithmetic."""

import re
from dataclasses import replace

import pytest
from timing.designs import BUFFERED, first, netlist_of

from archsim import ArchsimError
from archsim.timing.analysis.rates import rates
from archsim.timing.analysis.trials import with_depths
from archsim.timing.simulation import simulate
from archsim.timing.sizing import size_fifos

TWO_READERS = """
    video: 720p60
    clocks: {core: 150 MHz}
    memories:
      sdram: {bandwidth: 340 MB/s, arbitration: priority}
    blocks:
      camera:  {type: video_in, format: y16}
      one:     {type: frame_store, in: camera, memory: sdram, write_priority: 1, depth: 4096 B}
      two:     {type: frame_store, in: camera, frames: 2, memory: sdram, write_priority: 1, depth: 4096 B}
      mix:     {type: blend, a: one, b: two, weight: 0.5}
      display: {type: video_out, in: mix}
"""
SLOW_CORE = """
    video: 1080p60
    clocks: {core: 140 MHz}
    blocks:
      camera:  {type: video_in, format: y8}
      core:    {type: saturate, in: camera, bits: 7}
      display: {type: video_out, in: core, pace: 1}
"""
BYPASS = """
    video: {size: 1920x8, rate: 1000}
    clocks: {core: 150 MHz}
    blocks:
      camera:  {type: video_in, format: y8}
      blur:    {type: box, in: camera, size: 5x5}
      bypass:  {type: fifo, in: camera, depth: 2048}
      detail:  {type: subtract, a: bypass, b: blur}
      clipped: {type: saturate, in: detail, bits: 8}
      display: {type: video_out, in: clipped}
"""
ALIGNED = "\n".join(line for line in BYPASS.splitlines() if "type: fifo" not in line).replace("a: bypass", "a: camera")
FEW_LINES = "{size: 1920x24, total: 2200x25, pixel_clock: 148.5 MHz}"  # the line timing and blanking share of 1080p60


def test_a_memory_that_suffices_over_a_frame_but_not_over_a_line(tmp_path):
    netlist = netlist_of(tmp_path, TWO_READERS)
    calculated = rates(netlist).to_json()
    ports = calculated["memories"]["sdram"]["ports"].values()
    assert calculated["problems"] == []
    assert sum(port["frame_bytes_per_s"] for port in ports) == pytest.approx(331.8e6, rel=1e-3)
    assert sum(port["line_bytes_per_s"] for port in ports) == pytest.approx(345.6e6)
    problem = first(simulate(netlist, 4))
    assert (problem["frame"], 45 <= problem["line"] <= 55) == (2, True)
    assert "345.6 MB/s of its 340.0 MB/s" in problem["message"] and "_read'" in problem["message"]
    assert "deepen" in problem["fix"]
    assert simulate(netlist, 4).to_json()["timing"]["max_fps"] == pytest.approx(60 * 340 / 331.776, rel=0.005)
    assert simulate(netlist_of(tmp_path, TWO_READERS, video="720p50"), 4).passed


@pytest.mark.parametrize(("clock", "backlog"), [("140 MHz", 110), ("130 MHz", 240)])
def test_a_core_slower_than_the_pixel_clock_needs_a_line_s_backlog(tmp_path, clock, backlog):
    netlist = netlist_of(tmp_path, SLOW_CORE, video=FEW_LINES, **{"clocks.core": clock})
    sizing = size_fifos(netlist, margin=0.1)
    camera = sizing.to_json()["fifos"]["camera"]
    assert backlog < camera["least"] <= backlog + 8
    assert camera["least"] * 1.1 <= camera["depth"] < camera["least"] * 1.1 + 1
    assert "'camera' overflows" in camera["smaller"] and sizing.passed
    problem = first(simulate(with_depths(netlist, {"camera": backlog}), 2))
    assert (problem["kind"], problem["where"], problem["frame"], problem["line"]) == ("overflow", "camera", 0, 0)
    assert f"'camera' to {1 << backlog.bit_length()} entries" in problem["fix"]
    assert simulate(netlist, 2).passed  # the automatic depth


def test_no_depth_makes_up_for_a_core_that_is_too_slow(tmp_path):
    netlist = netlist_of(tmp_path, SLOW_CORE, **{"clocks.core": "124 MHz", "fifos.camera": "unlimited"})
    problem = first(simulate(netlist, 2))
    assert problem["kind"] == "backlog"
    assert re.search(r"at least 129.6 MHz.*over a line.*124.42 MHz works only with deep FIFOs", problem["fix"])
    sizing = size_fifos(netlist)
    assert sizing.depths == {} and "no FIFO depth works" in first(sizing)["message"]


@pytest.mark.parametrize(("depth", "holds"), [(256, False), (512, True)])
def test_a_memory_that_is_away_for_two_microseconds(tmp_path, depth, holds):
    text = BUFFERED + "    masters:\n      cpu: {kind: block, duration: 2 us, period: 1.0003 ms}\n"
    netlist = netlist_of(tmp_path, text, **{"fifos.frames_read": f"{depth} B"})
    timing = simulate(netlist, 3)
    assert timing.passed == holds
    assert timing.to_json()["memories"]["sdram"]["lost"]["held"] == pytest.approx(0.002, rel=0.1)
    if not holds:
        problem = first(timing)
        assert problem["kind"] == "underflow" and "another master held 'sdram' for 2 us" in problem["message"]
        assert timing.shown["display"][problem["frame"]].misses[0].row == problem["line"]


def test_one_buffer_between_two_rates_tears(tmp_path):
    netlist = netlist_of(tmp_path, BUFFERED, **{"blocks.camera.video": "1080p50", "blocks.frames.buffers": 1})
    timing = simulate(netlist, 10)
    problem, screens = first(timing), timing.shown["display"]
    assert problem["kind"] == "tearing" and problem["line"] == screens[problem["frame"]].bands[1].row
    assert 0 < sum(screen.torn for screen in screens) < len(screens)
    # Where the faster reader overtakes the writer in mid-picture, the older picture is below the tear.
    overtaken = [screen.bands[-2:] for screen in screens if screen.bands[-1].row > 10]
    assert overtaken and all(above.picture == below.picture + 1 for above, below in overtaken)
    assert first(rates(netlist))["kind"] == "tearing"


@pytest.mark.parametrize(
    ("camera", "display", "key", "shown"), [("1080p50", "1080p60", "repeat", 12), ("1080p60", "1080p50", "drop", 10)]
)
def test_three_buffers_repeat_or_drop_and_never_tear(tmp_path, camera, display, key, shown):
    netlist = netlist_of(tmp_path, BUFFERED, **{"blocks.camera.video": camera, "blocks.display.video": display})
    timing = simulate(netlist, 22 - shown)
    figures = timing.to_json()["timing"]["displays"]["display"]
    assert timing.passed and (figures["frames"], figures["torn"], figures[f"{key}s_per_s"]) == (shown, 0, 10)
    assert figures["repeated" if key == "repeat" else "dropped"] in (1, 2)
    assert figures["dropped" if key == "repeat" else "repeated"] == 0


@pytest.mark.parametrize("buffers", [1, 2, 3, 4])
def test_at_equal_rates_every_picture_is_shown_once(tmp_path, buffers):
    timing = simulate(netlist_of(tmp_path, BUFFERED, video="480p60", **{"blocks.frames.buffers": buffers}), 5)
    pictures = [screen.bands[0].picture for screen in timing.shown["display"]]
    assert timing.passed and pictures == [0, 1, 2, 3, 4]


def test_the_rare_repeat_of_59_94_into_60_follows_from_the_clocks(tmp_path):
    netlist = netlist_of(tmp_path, BUFFERED, **{"blocks.camera.video": "1080p59.94"})
    assert rates(netlist).to_json()["timing"]["displays"]["display"]["frames_per_repeat"] == 1001
    tiny = {"video": "{size: 32x8, total: 64x12, rate: 60}", "blocks.camera.video": "{rate: 60000/1001}"}
    screens = simulate(netlist_of(tmp_path, BUFFERED, **tiny), 2400).shown["display"]
    repeats = [n for n in range(1, len(screens)) if screens[n].bands == screens[n - 1].bands]
    assert len(repeats) >= 2 and repeats[-1] - repeats[-2] == 1001


def test_a_short_bypass_deadlocks_and_the_depth_that_works_is_named(tmp_path):
    netlist = netlist_of(tmp_path, BYPASS)
    problem = first(simulate(netlist, 2))
    assert (problem["kind"], problem["where"]) == ("deadlock", "bypass")
    assert all(word in problem["message"] for word in ("'blur'", "'detail'", "room in the FIFO 'bypass'"))
    assert "at least 3843 entries" in problem["fix"]
    assert first(simulate(with_depths(netlist, {"bypass": 3842}), 2))["kind"] == "deadlock"
    assert 3843 <= size_fifos(netlist).to_json()["fifos"]["bypass"]["least"] <= 3900
    assert simulate(netlist_of(tmp_path, ALIGNED), 2).passed


def test_peak_fill_is_not_the_depth_needed(tmp_path):
    settings = {
        "video": "{size: 160x120, rate: 6000}",
        "blocks.camera.pace": 1,
        "blocks.display.pace": 2,
        "fifos.display": "unlimited",
    }
    netlist = netlist_of(tmp_path, SLOW_CORE, **settings)
    for frames in (2, 4):
        timing = simulate(netlist, frames)
        assert timing.passed
        assert timing.to_json()["fifos"]["display"]["peak"] == pytest.approx(frames * 160 * 120 / 2, abs=8)
        assert timing.to_json()["timing"]["max_fps"] == pytest.approx(140e6 / 2 / (160 * 120))
    assert size_fifos(netlist).to_json()["fifos"]["display"]["least"] <= 4


def test_stride_bus_bytes_and_payload_are_kept_apart(tmp_path):
    text = BUFFERED.replace("y8", "rgb24").replace("bandwidth: 3 GB/s, burst: 64 B", "part: mt41k256m16")
    netlist = netlist_of(tmp_path, text, video="1366x768p60", **{"blocks.frames.align": 64})
    memory = simulate(netlist, 3).to_json()["memories"]["sdram"]
    assert (memory["stores"]["frames"]["stride"], memory["stores"]["frames"]["frame_bytes"]) == (4160, 3_194_880)
    assert memory["read_bytes_per_frame"] == memory["write_bytes_per_frame"] == 4098 * 768
    assert memory["bus_bytes_per_frame"] == 2 * 4112 * 768  # in requests of 16 bytes
    assert memory["bus_busy"] == pytest.approx(2 * 4112 * 768 * float(netlist.mode.rate) / 3.2e9, rel=0.002)
    with pytest.raises(ArchsimError, match="stride"):
        netlist_of(tmp_path, text, video="1366x768p60", **{"blocks.frames.stride": 4096})


def test_the_offset_found_is_the_least_that_passes(tmp_path):
    netlist = netlist_of(tmp_path, ALIGNED)
    figures = simulate(netlist, 3).to_json()["timing"]
    (display,), clock = netlist.sinks, netlist.mode.pixel_clock
    edges = round(figures["displays"]["display"]["offset_s"] * clock)
    assert figures["latency_s"] == pytest.approx(float(edges / clock))
    assert sum(stage["seconds"] for stage in figures["latency_stages"]) == pytest.approx(figures["latency_s"])
    assert simulate(netlist.with_changed(replace(display, offset=edges / clock)), 3).passed
    problem = first(simulate(netlist.with_changed(replace(display, offset=(edges - 1) / clock)), 3))
    assert problem["kind"] == "underflow" and "offset of 'display'" in problem["fix"]


@pytest.mark.parametrize(("camera", "display", "tears"), [(50, 60, False), (60, 50, True)])
def test_two_buffers_tear_only_when_the_source_is_faster(tmp_path, camera, display, tears):
    settings = {"video": f"320x240p{camera}", "blocks.display.video": f"320x240p{display}", "blocks.frames.buffers": 2}
    netlist = netlist_of(tmp_path, BUFFERED, **settings, **{"fifos.frames_read": 16})
    assert any(screen.torn for screen in simulate(netlist, 30).shown["display"]) == tears
    assert bool(rates(netlist).problems) == tears


@pytest.mark.parametrize("order", [1, -1])
def test_a_live_source_waits_for_the_first_picture_of_a_buffered_one(tmp_path, order):
    sources = ["live: {type: video_in, format: y8}", "inset: {type: video_in, format: y8, video: 320x240p50}"][::order]
    text = f"""
        video: 320x240p60
        memories: {{sdram: {{part: mt41k256m16}}}}
        blocks:
          {sources[0]}
          {sources[1]}
          frames:  {{type: frame_buffer, in: inset, memory: sdram}}
          mix:     {{type: blend, a: live, b: frames, weight: 0.25}}
          display: {{type: video_out, in: mix}}
    """
    timing = simulate(netlist_of(tmp_path, text), 12)
    figures = timing.to_json()["timing"]
    assert timing.passed and figures["latency_s"] == figures["displays"]["display"]["offset_s"] < 5e-6
    assert figures["displays"]["display"]["repeated"] >= 1 and figures["max_fps"] > 60
    assert simulate(netlist_of(tmp_path, text, **{"blocks.display.offset": "5 us"}), 3).passed
