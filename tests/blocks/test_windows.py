"""Windows, fields, and the blocks that report."""

import numpy as np
import papers
import pytest
from designing import chain, outputs, refusal
from scipy import ndimage

from archsim import ArchsimError
from archsim.design import elaborate, load_design
from archsim.pixels.run import run_pixels
from archsim.video.noise import Noise
from archsim.video.npy import array_clip


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
@pytest.mark.parametrize(("border", "expected"), [("replicate", 273), ("constant", 183), ("mirror", 276)])
def test_a_sum_at_the_edge_and_the_same_frame_twice(tmp_path, border, expected, engine):
    keys = f"type: convolve, in: camera, kernel: {[[1] * 3] * 3}, divisor: 1, border: {border}"
    picture = np.add.outer(10 * np.arange(1, 5), np.arange(5))
    first, second = outputs(load_design(chain(tmp_path, keys, source="format: y10")), [picture] * 2, engine=engine)["y"]
    assert first[2, 0] == expected
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize(
    ("border", "mode"),
    [("replicate", "nearest"), ("mirror", "mirror"), ("reflect", "reflect"), ("constant", "constant")],
)
def test_sums_by_columns_keep_each_border_rule(tmp_path, border, mode):
    blocks = [f"type: line_buffer, in: camera.{part}, size: 3x5, border: {border}" for part in "rg"]
    design = load_design(
        chain(
            tmp_path, *blocks, "type: motion_detector, a: b0, b: b1, threshold: 1200, frames: 0", source="format: rgb24"
        )
    )
    clip = dict(zip("rgb", np.random.default_rng(0).integers(0, 256, (3, 1, 20, 9)), strict=True))
    sums = ndimage.correlate(abs(clip["r"] - clip["g"])[0], np.ones((3, 5), int), mode=mode)
    np.testing.assert_array_equal(outputs(design, clip)["y"][0], sums < 1200)


@pytest.mark.parametrize("divider", ["rom", "pipelined"])
def test_adaptive_mean_at_12_bits(tmp_path, divider):
    blocks = (
        "type: line_buffer, in: camera, size: 5x5",
        f"type: adaptive_mean, window: b0, threshold: 900, divider: {divider}",
    )
    clip = np.random.default_rng(0).integers(0, 4096, (1, 9, 11))
    found = outputs(load_design(chain(tmp_path, *blocks, source="format: y12")), clip)["y"][0]
    np.testing.assert_array_equal(found, papers.amean(clip[0], papers.taps(clip[0], 5, 5), 300))


def test_a_bottom_field_first_bar_moves_steadily():
    frames = np.zeros((4, 8, 20), int)
    for t in range(4):  # the fields of two woven frames, each frame given once for each of its fields
        frames[t // 2 * 2 : t // 2 * 2 + 2, 1 - t % 2 :: 2, 4 * t : 4 * t + 3] = 255
    found = outputs(load_design("deinterlace"), frames, first_field=1)["y"]
    assert [set(frame.argmax(axis=1)) for frame in found] == [{0}, {4}, {8}, {12}]


def test_deinterlacing_needs_fields_of_equal_height():
    assert "takes fields, and gets frames" in refusal("deinterlace", {"video": "480p59.94"}).message
    with pytest.raises(ArchsimError, match="a frame of 5 lines"):
        elaborate(load_design("deinterlace"), size=(8, 5))


@pytest.mark.parametrize("threshold", [50, 9000])
def test_adaptive_mean_reports_its_modes_and_estimate(threshold):
    design = load_design("adaptive-mean", {"sad_threshold": threshold})
    probes = run_pixels(design, array_clip(np.full((4, 36, 36), 128, np.uint8)), noise=Noise(10)).probes
    means = {name.rpartition(".")[2]: probe.mean for name, probe in probes.items()}
    inside = (32 / 36) ** 2  # of four frames, the second can use two and the last two three
    expected = (1, 0, 0) if threshold == 50 else (1 - 0.75 * inside, 0.25 * inside, 0.5 * inside)
    assert [means[name] for name in ("one_frame", "two_frames", "three_frames")] == pytest.approx(expected)
    assert 7 < means["estimated_sigma"] < 10
