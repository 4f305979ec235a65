"""What `camera-auto` and `tv-backend` do to pictures, and that pipelines like them keep up with automatic depths."""

import cv2
import numpy as np
import pytest
from designing import chain, write
from timing.real_pipelines import real_pipeline

import archsim
from archsim.video.scenes import natural_scene

FRAMES = 16  # under each light


def grey_scene(width, height):
    return next(iter(natural_scene(width, height, 1).frames()))[0].astype(float)


def test_exposure_and_white_balance_settle_after_a_change_of_light(tmp_path):
    daylight, lamp = np.array([0.8, 0.9, 0.7]), np.array([0.36, 0.25, 0.15])
    clip = np.array([grey_scene(352, 288)[..., None] * light for light in (daylight, lamp) for _ in range(FRAMES)])
    source = archsim.Source(clip.round().astype(np.uint8))
    probes = archsim.run("camera-auto", source=source, only="pixels", output=tmp_path / "out.npy")["probes"]
    gain, level, red, blue = (
        np.array(probes[name]["by_frame"]) for name in ("exposure_gain", "exposure_level", "red_gain", "blue_gain")
    )
    assert level[FRAMES] < 0.2  # the change does upset it
    for light, settled in ((daylight, slice(FRAMES - 4, FRAMES)), (lamp, slice(-4, None))):
        assert level[settled] == pytest.approx(0.45, abs=0.01)
        assert np.ptp(gain[settled]) == 0
        assert red[settled] == pytest.approx(light[1] / light[0], rel=0.03)
        assert blue[settled] == pytest.approx(light[1] / light[2], rel=0.03)
    colours = np.load(tmp_path / "out.npy").mean(axis=(1, 2))
    assert np.ptp(colours[FRAMES]) > 20
    assert max(np.ptp(colours[FRAMES - 1]), np.ptp(colours[-1])) < 2  # grey under both lights
    assert colours[-1] == pytest.approx(colours[FRAMES - 1], rel=0.05)


@pytest.mark.parametrize(("panel", "size"), [("1366x768", (1366, 768)), ("3840x2160", (3840, 2160))])
def test_the_tv_shows_a_still_picture_scaled_under_a_clear_menu(tmp_path, panel, size):
    picture = np.repeat(grey_scene(480, 272)[..., None], 3, axis=2).astype(np.uint8)
    source = archsim.Source({"tuner": np.stack([picture] * 4), "menu": np.zeros((1, 68, 120, 4), np.uint8)})
    archsim.run("tv-backend", settings={"panel": panel}, source=source, only="pixels", output=tmp_path / "out.npy")
    shown = np.load(tmp_path / "out.npy")[-1]
    assert shown.max() < 64
    error = cv2.blur(4.0 * shown - cv2.resize(picture, size, interpolation=cv2.INTER_CUBIC), (4, 4))
    assert np.sqrt(np.mean(error**2)) < 1.5


@pytest.mark.parametrize("seed", range(12))
def test_scalers_histograms_and_gearboxes_keep_up_with_automatic_depths(tmp_path, seed):
    assert archsim.run(real_pipeline(tmp_path, seed), only="timing").to_json()["problems"] == []


def test_tables_that_outlast_the_frame_fail_for_time_and_do_not_deadlock():
    problems = archsim.run("camera-auto", settings={"video": "352x288p4500"}, only="timing").to_json()["problems"]
    assert "deadlock" not in [problem["kind"] for problem in problems]
    assert any("fewer bins or tiles" in problem["fix"] for problem in problems)


@pytest.mark.parametrize("top", [700, 780, 810])
def test_automatic_depths_allow_for_locked_sources_with_different_blanking(tmp_path, top):
    text = f"""
        video: 1080p60
        blocks:
          camera: {{type: video_in, format: rgb24}}
          small: {{type: video_in, format: rgb24, video: 480x270p60}}
          both: {{type: overlay, in: camera, picture: small, left: 1400, top: {top}}}
          display: {{type: video_out, in: both}}
    """
    assert archsim.run(write(tmp_path, text), only="timing").to_json()["problems"] == []


def test_a_loop_through_a_few_values_a_frame_needs_no_deep_fifo(tmp_path):
    mine = """
        from archsim import *
        @block
        def levelled(in_: Stream) -> Stream:
            loop = Feedback(reduce(in_, "max"))
            out = (in_ + delay(loop.stream)).wrap(8)
            both = interleave([reduce(out, "max"), reduce(out, "min")], "columns") * 3
            loop.close((crop(both, 0, 0, 1, 1) - crop(both, 1, 0, 1, 1)).wrap(8))
            return out
    """
    write(tmp_path, mine, "mine.py")
    result = archsim.run(chain(tmp_path, "type: levelled, in: camera", top="import: mine.py"), only="timing,cost")
    assert (result.verdict, result["cost.bram"]) == ("pass", 0)
