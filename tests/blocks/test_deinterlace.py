"""Motion-adaptive deinterlacing, against a NumPy model and against line averaging."""

import numpy as np
import pytest
from designing import chain, outputs, refusal
from scipy import ndimage

import archsim
from archsim.design import load_design

BLOCK = "type: motion_adaptive_deinterlace, in: camera"
STORES = ("type: frame_store, in: camera", "type: frame_store, in: camera, frames: 2")
FIELDS = "video: 480i59.94"


def deinterlaced(folder, clip, *blocks, format="y8", first_field=0):
    design = load_design(chain(folder, *blocks, source=f"format: {format}", top=FIELDS))
    return outputs(design, clip, first_field=first_field)


def model(clip, first_field, threshold, ramp):
    """On whole frames, of which frame t gives the rows of one parity."""
    result = {name: frames.copy() for name, frames in clip.items()}
    count, height, _ = clip["y"].shape
    for t in range(count):
        for row in range(1 - (t + first_field) % 2, height, 2):
            near = [row - 1 if row else 1, row + 1 if row + 1 < height else row - 1]
            change = np.max([abs(frames[t, near] - frames[t - 2, near]) for frames in clip.values()], axis=(0, 1))
            weight = np.clip((ndimage.maximum_filter1d(change, 3) - threshold) * 16 // ramp, 0, 16) if t > 1 else 16
            for name, frames in clip.items():
                mean = (frames[t, near].sum(0) + 1) // 2
                result[name][t, row] = (weight * mean + (16 - weight) * frames[t - 1, row] + 8) // 16
    return result


@pytest.mark.parametrize("first_field", [0, 1])
@pytest.mark.parametrize(("format", "parts", "scale"), [("y8", "y", 1), ("ycbcr422p10", "yc", 4)])
@pytest.mark.parametrize("ports", ["", "previous: b0", "previous: b0, before: b1"])
def test_it_matches_its_model_wherever_the_fields_come_from(tmp_path, first_field, format, parts, scale, ports):
    random = np.random.default_rng(4)
    clip = {
        name: random.integers(0, 200 * scale, (12, 16)) + random.integers(0, 24 * scale, (5, 12, 16)) for name in parts
    }
    blocks = (*STORES, f"{BLOCK}, method: average, {ports}")
    found = deinterlaced(tmp_path, clip, *blocks, format=format, first_field=first_field)
    for name, expected in model(clip, first_field, 2 * scale, 32 * scale).items():
        np.testing.assert_array_equal(found[name], expected)


@pytest.mark.parametrize("format", ["y8", "ycbcr422", "ycbcr444", "rgb24"])
def test_a_still_picture_is_whole_from_the_third_field(tmp_path, format):
    picture = np.random.default_rng(5).integers(0, 256, (12, 16))
    for frames in deinterlaced(tmp_path, [picture] * 4, BLOCK, format=format).values():
        np.testing.assert_array_equal(frames[2:], [picture] * 2)


def test_a_moving_bar_leaves_no_comb(tmp_path):
    clip = np.full((6, 12, 40), 30)
    for t, frame in enumerate(clip):
        frame[:, 3 * t : 3 * t + 12] = 220
    found = deinterlaced(tmp_path, clip, BLOCK)["y"]
    np.testing.assert_array_equal(found, clip)


def test_the_edge_method_follows_a_moving_diagonal(tmp_path):
    t, y, x = np.indices((4, 16, 24))
    clip = np.clip((x - y) * 60, 0, 120) + 40 * t  # all of it brightens, and so all of it moves
    errors = [abs(deinterlaced(tmp_path, clip, f"{BLOCK}, method: {m}")["y"] - clip).sum() for m in ("edge", "average")]
    assert errors[0] < errors[1]


@pytest.mark.parametrize(("clip", "gain"), [("akiyo", 6), ("foreman", 2)])
def test_it_beats_line_averaging_on_real_clips(tmp_path, shared, clip, gain):
    source = archsim.Source(input=shared / "clips" / f"{clip}.y4m")
    adaptive = archsim.run(chain(tmp_path, BLOCK, top=FIELDS), source=source, only="pixels")
    averaged = archsim.run("deinterlace", settings={"method": "average"}, source=source, only="pixels")
    assert adaptive["quality.psnr_out"] > averaged["quality.psnr_out"] + gain


def test_refusals(tmp_path):
    assert "takes fields" in refusal(chain(tmp_path, BLOCK, top="video: 480p59.94")).message
    assert "bayer8" in refusal(chain(tmp_path, BLOCK, source="format: bayer8", top=FIELDS)).message
    luma_only = ("type: frame_store, in: camera.y", f"{BLOCK}, previous: b0")
    assert "'previous' is y8" in refusal(chain(tmp_path, *luma_only, source="format: ycbcr422", top=FIELDS)).message
