"""The scaler at any size, against Pillow and OpenCV, and at several pixels a clock."""

import functools

import cv2
import numpy as np
import pytest
from designing import chain, outputs, refusal
from PIL import Image

import archsim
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
    top = f"video: 38x6p100000\npixels_per_clock: {lanes}"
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


@pytest.mark.parametrize("method", [*FILTERS, "bilinear", "nearest"])
@pytest.mark.parametrize("height", [32, 70, 240])
def test_scaled_fields_weave_into_the_scaled_frame(tmp_path, method, height):
    ramp = np.broadcast_to(2 * np.arange(96)[:, None] + 20, (2, 96, 8))
    path = chain(tmp_path, f"type: scale, in: camera, size: 8x{height}, method: {method}", top="video: 480i60")
    top, bottom = outputs(load_design(path), ramp)["y"][..., 0]
    woven, expected = np.stack([top, bottom], 1).ravel(), 2 * ((np.arange(height) + 0.5) * 96 / height - 0.5) + 20
    inner = slice(height // 5, -height // 5)
    assert abs(woven - expected)[inner].max() <= (2.01 if method == "nearest" else 0.75)


@pytest.mark.parametrize(("format", "method"), [("422", "lanczos"), ("420", "bicubic"), ("420", "bilinear")])
def test_a_ramp_in_subsampled_chroma_stays_smooth(tmp_path, format, method):
    keys = f"type: scale, in: camera, factor: 4, method: {method}"
    design = load_design(chain(tmp_path, keys, source=f"format: ycbcr{format}"))
    ramp = np.broadcast_to(np.arange(24) // 2 * 16 + 20, (1, 8, 24))
    cb = outputs(design, ramp)["c"][0, 16, ::2]
    assert set(np.diff(cb[12:-12])) <= {3, 4, 5}


def test_subsampled_chroma_takes_less_memory_to_scale(tmp_path):
    def ram_bits(format):
        keys = "type: scale, in: camera, size: 1280x720, method: lanczos"
        return archsim.check(chain(tmp_path, keys, source=f"format: ycbcr{format}"))["cost.blocks.b0.ram_bits"]

    assert max(ram_bits(420), ram_bits(422)) < 0.8 * ram_bits(444)
