"""The scaler at any size, against Pillow and OpenCV, and at several pixels a clock."""

import functools

import cv2
import numpy as np
import pytest
from designing import chain, outputs, refusal
from PIL import Image

from archsim.commands.back_ends import hardware
from archsim.design import load_design
from archsim.hw.simulator.run import simulate_cells
from archsim.video.scenes import natural_scene

FILTERS = {"bicubic": Image.Resampling.BICUBIC, "lanczos": Image.Resampling.LANCZOS}


def scaled(folder, keys, picture):
    return outputs(load_design(chain(folder, f"type: scale, in: camera, {keys}")), [picture], engine="compiled")["y"][0]


def psnr(a, b):
    return 10 * np.log10(255**2 / max(np.mean((a - np.asarray(b, float)) ** 2), 1e-9))


@pytest.mark.parametrize("method", FILTERS)
@pytest.mark.parametrize("size", [(137, 77), (384, 216), (250, 61), (96, 54), (25, 301), (192, 109), (14, 14)])
def test_polyphase_is_within_48_db_of_pillow(tmp_path, method, size):
    (natural, *_) = next(iter(natural_scene(192, 108, 1).frames()))
    text = np.random.default_rng(1).choice([0, 255], (27, 48)).repeat(4, 0).repeat(4, 1).astype(np.uint8)
    # On saturated edges the order of the two passes matters, and that depends on Pillow's version.
    half_way = (192, size[1]) if size[0] > 192 and size[1] < 108 else (size[0], 108)
    for picture, steps in ((natural, [size]), (text, [half_way, size])):
        image = functools.reduce(
            lambda image, step: image.resize(step, FILTERS[method]), steps, Image.fromarray(picture)
        )
        expected = np.asarray(image)
        out = scaled(tmp_path, f"size: {size[0]}x{size[1]}, method: {method}", picture)
        assert psnr(out[6:-6, 6:-6], expected[6:-6, 6:-6]) > 48


@pytest.mark.parametrize("size", [(1366, 7), (683, 31), (2731, 9)])
def test_bilinear_takes_any_size(tmp_path, size):
    picture = np.random.default_rng(2).integers(0, 256, (12, 1920), np.uint8)
    assert abs(scaled(tmp_path, f"size: {size[0]}x{size[1]}", picture) - cv2.resize(picture, size)).max() <= 2


@pytest.mark.parametrize("method", [*FILTERS, "bilinear", "nearest"])
@pytest.mark.parametrize("size", ["1x1", "7x40", "31x3"])
def test_a_flat_picture_stays_flat_to_its_edges(tmp_path, method, size):
    assert (scaled(tmp_path, f"size: {size}, method: {method}", np.full((9, 13), 201)) == 201).all()


@pytest.mark.parametrize("lanes", [2, 4, 8])
@pytest.mark.parametrize("keys", ["size: 27x9, method: bicubic", "size: 59x4, method: bicubic", "factor: 3/2"])
def test_the_hardware_scales_at_several_pixels_a_clock(tmp_path, lanes, keys):
    top = f"video: 38x6p1000\npixels_per_clock: {lanes}"
    design = load_design(chain(tmp_path, f"type: scale, in: camera, {keys}", "type: crop, in: b0, left: 3", top=top))
    clip = np.random.default_rng(3).integers(0, 256, (2, 6, 38))
    run = simulate_cells(hardware(design)[1], [{("camera", "y"): frame} for frame in clip])
    np.testing.assert_array_equal(run.pictures["display"]["y"], outputs(design, clip)["y"])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("method: bicubic", "exactly one of"),
        ("size: 640x480, factor: 2", "exactly one of"),
        ("size: 720p", "the size is '720p'"),
        ("size: 20000x4", "the size is '20000x4'"),
        ("size: 16x16, method: lanczos", "shrink by"),
    ],
)
def test_mistakes_are_refused(tmp_path, keys, words):
    assert words in refusal(chain(tmp_path, f"type: scale, in: camera, {keys}")).message
