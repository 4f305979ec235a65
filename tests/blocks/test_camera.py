"""Colour, camera and geometry blocks against OpenCV, SciPy and real-number formulas."""

from fractions import Fraction

import cv2
import numpy as np
import pytest
from designing import chain, outputs, refusal
from scipy import ndimage

from archsim.design import load_design

depths = pytest.mark.parametrize("bits", [8, 12, 16])


def noise(bits, planes=1, shape=(18, 24)):
    return (
        np.random.default_rng(bits)
        .integers(0, 1 << bits, (planes, *shape))
        .astype(np.uint8 if bits == 8 else np.uint16)
    )


def run(folder, source, clip, *blocks, watch=None):
    """One frame. `clip` is a picture for every component, or a dict of them."""
    frames = {part: [plane] for part, plane in clip.items()} if isinstance(clip, dict) else [clip]
    found = outputs(load_design(chain(folder, *blocks, source=f"format: {source}")), frames, watch)
    return np.stack([plane[0] for plane in found.values()])


def saturated(value, bits):
    return np.clip(np.floor(value + 0.5), 0, (1 << bits) - 1)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("matrix: bt601, range: limited", (81, 90, 240)),
        ("matrix: bt709, range: limited", (63, 102, 240)),
        ("range: full", (76, 85, 255)),
    ],
)
def test_red_in_each_matrix_and_range(tmp_path, keys, expected):
    found = run(tmp_path, "rgb24", {"r": [[255]], "g": [[0]], "b": [[0]]}, f"type: rgb_to_ycbcr, in: camera, {keys}")
    assert tuple(found.ravel()) == expected


def test_ycbcr_to_rgb_saturates_and_never_wraps(tmp_path):
    clip = {"y": [[235, 236, 16, 15]], "cb": [[128] * 4], "cr": [[240, 128, 16, 128]]}
    found = run(tmp_path, "ycbcr444, matrix: bt709, range: limited", clip, "type: ycbcr_to_rgb, in: camera")
    assert found[0, 0].tolist() == [255, 255, 0, 0]


def test_rgb_to_ycbcr_is_within_one_of_opencv(tmp_path):
    rgb = noise(8, 3)
    found = run(tmp_path, "rgb24", dict(zip("rgb", rgb, strict=True)), "type: rgb_to_ycbcr, in: camera")
    expected = cv2.cvtColor(np.dstack(rgb), cv2.COLOR_RGB2YCrCb).transpose(2, 0, 1)[[0, 2, 1]]
    assert abs(found - expected).max() <= 1


def test_grey_passes_both_ways_unchanged(tmp_path):
    grey = np.arange(256)[None]
    found = run(tmp_path, "rgb24", grey, "type: rgb_to_ycbcr, in: camera", "type: ycbcr_to_rgb, in: b0")
    np.testing.assert_array_equal(found, [grey] * 3)


@pytest.mark.parametrize(
    "second",
    [
        "type: ycbcr_to_rgb, in: b0, matrix: bt601",
        "type: ycbcr_to_rgb, in: b0, range: full",
        "type: rgb_to_ycbcr, in: b0",
    ],
)
def test_a_colour_mismatch_is_an_error_before_the_run(tmp_path, second):
    first = "type: rgb_to_ycbcr, in: camera, matrix: bt709, range: limited"
    error = refusal(chain(tmp_path, first, second, source="format: rgb24"))
    assert "gets ycbcr444 bt709 limited" in error.message
    assert error.where.line == 4


def test_a_display_refuses_another_format(tmp_path):
    error = refusal(chain(tmp_path, source="format: ycbcr422"), {"display.matrix": "bt709"})
    assert "takes ycbcr422 bt709 full, and gets ycbcr422 bt601 full" in error.message


@depths
def test_chroma_resampling(tmp_path, bits):
    y, cb, cr = noise(bits, 3).astype(float)
    down, up = "type: chroma_resample, in: camera, to: 4:2:2", "type: chroma_resample, in: b0, to: 444"
    halved = [
        saturated(ndimage.correlate1d(plane, [0.25, 0.5, 0.25], mode="nearest"), bits)[:, ::2] for plane in (cb, cr)
    ]
    clip = {"y": y, "cb": cb, "cr": cr}
    found = run(tmp_path, f"ycbcr444p{bits}", clip, down)[1]
    np.testing.assert_array_equal([found[:, ::2], found[:, 1::2]], halved)
    places = np.indices(y.shape) / [[[1]], [[2]]]
    doubled = [saturated(ndimage.map_coordinates(plane, places, order=1, mode="nearest"), bits) for plane in halved]
    np.testing.assert_array_equal(run(tmp_path, f"ycbcr444p{bits}", clip, down, up), [y, *doubled])


@depths
def test_gain_and_black_level(tmp_path, bits):
    (picture,) = noise(bits)
    found = run(
        tmp_path, f"y{bits}", picture, "type: black_level, in: camera, level: 16", "type: gain, in: b0, factor: 1.75"
    )
    np.testing.assert_array_equal(found[0], saturated(cv2.subtract(picture, 16) * 1.75, bits))


@depths
def test_white_balance(tmp_path, bits):
    (picture,), keys = noise(bits), "type: white_balance, in: camera, red: 1.5, green: 0.75, blue: 2.25"
    rgb = [saturated(picture * factor, bits) for factor in (1.5, 0.75, 2.25)]
    np.testing.assert_array_equal(run(tmp_path, f"rgb{3 * bits}", picture, keys), rgb)
    mosaic = saturated(picture * np.tile([[0.75, 1.5], [2.25, 0.75]], (9, 12)), bits)
    np.testing.assert_array_equal(run(tmp_path, f"bayer{bits}, pattern: grbg", picture, keys)[0], mosaic)


@depths
def test_colour_matrix(tmp_path, bits):
    rgb, matrix = noise(bits, 3), [[1.625, -0.375, -0.25], [-0.125, 1.5, -0.375], [0, -0.5625, 1.5625]]
    found = run(
        tmp_path,
        f"rgb{3 * bits}",
        dict(zip("rgb", rgb, strict=True)),
        f"type: colour_matrix, in: camera, matrix: {matrix}",
    )
    expected = saturated(cv2.transform(np.dstack(rgb).astype(float), np.array(matrix)), bits)
    np.testing.assert_array_equal(np.dstack(found), expected)


@depths
def test_gamma(tmp_path, bits):
    (picture,) = noise(bits)
    expected = saturated(255 * cv2.pow(picture / ((1 << bits) - 1), 1 / 2.2), 8)
    np.testing.assert_array_equal(run(tmp_path, f"y{bits}", picture, "type: gamma, in: camera, bits: 8")[0], expected)


def test_table(tmp_path):
    (picture,), entries = noise(8), np.random.default_rng(1).permutation(256).astype(np.uint8)
    found = run(tmp_path, "y8", picture, f"type: table, in: camera, entries: {entries.tolist()}")
    np.testing.assert_array_equal(found[0], cv2.LUT(picture, entries))


@depths
@pytest.mark.parametrize("pattern", ["rggb", "grbg", "gbrg", "bggr"])
def test_bilinear_demosaic(tmp_path, bits, pattern):
    (raw,) = noise(bits)
    found = run(tmp_path, f"bayer{bits}, pattern: {pattern}", raw, "type: demosaic, in: camera, method: bilinear")
    expected = cv2.cvtColor(raw, getattr(cv2, f"COLOR_Bayer{pattern.upper()}2RGB"))
    np.testing.assert_array_equal(np.dstack(found)[1:-1, 1:-1], expected[1:-1, 1:-1])


@depths
def test_malvar_demosaic(tmp_path, bits):
    (raw,) = noise(bits, shape=(17, 23)).astype(float)
    at_colour = [[0, 0, -1, 0, 0], [0, 0, 2, 0, 0], [-1, 2, 4, 2, -1], [0, 0, 2, 0, 0], [0, 0, -1, 0, 0]]
    in_row = [[0, 0, 0.5, 0, 0], [0, -1, 0, -1, 0], [-1, 4, 5, 4, -1], [0, -1, 0, -1, 0], [0, 0, 0.5, 0, 0]]
    opposite = [[0, 0, -1.5, 0, 0], [0, 2, 0, 2, 0], [-1.5, 0, 6, 0, -1.5], [0, 2, 0, 2, 0], [0, 0, -1.5, 0, 0]]
    green, row, column, corners = (
        saturated(ndimage.correlate(raw, kernel, mode="mirror") / 8, bits)
        for kernel in (at_colour, in_row, np.transpose(in_row), opposite)
    )
    site = np.tile([[0, 1], [2, 3]], (9, 12))[:17, :23]
    expected = [
        site.choose(options)
        for options in ([raw, row, column, corners], [green, raw, raw, green], [corners, column, row, raw])
    ]
    np.testing.assert_array_equal(run(tmp_path, f"bayer{bits}", raw, "type: demosaic, in: camera"), expected)


@depths
@pytest.mark.parametrize("alpha_bits", [4, 8, 16])
def test_alpha_blend(tmp_path, bits, alpha_bits):
    a, b, alpha = noise(bits, 3).astype(np.int64)
    opaque = (1 << alpha_bits) - 1
    keys = f"type: alpha_blend, a: camera.r, b: camera.g, alpha: camera.b, bits: {alpha_bits}"
    found = run(tmp_path, f"rgb{3 * bits}", {"r": a, "g": b, "b": alpha}, keys)
    share = np.minimum(alpha, opaque) / opaque
    np.testing.assert_array_equal(found[0], saturated(a * share + b * (1 - share), bits))


@depths
def test_frame_statistics(tmp_path, bits):
    (picture,) = noise(bits)
    blocks = "type: frame_statistics, in: camera, fraction: 4", "type: fifo, in: camera"
    found = [run(tmp_path, f"y{bits}", picture, *blocks, watch=("b0", name)).item() for name in ("min", "max", "mean")]
    assert found == [*cv2.minMaxLoc(picture)[:2], int(16 * cv2.mean(picture)[0])]


@pytest.mark.parametrize("keys", ["right: 5, bottom: 4", "width: 17, height: 11"])
def test_crop(tmp_path, keys):
    (picture,) = noise(12)
    found = run(tmp_path, "y12", picture, f"type: crop, in: camera, left: 2, top: 3, {keys}")
    np.testing.assert_array_equal(found[0], picture[3:14, 2:19])


@pytest.mark.parametrize("factor", ["1/2", "2/3", "3/2", "2", "1/3", "5/6", "3", "1"])
def test_scale_is_opencv_s_at_8_bits(tmp_path, factor):
    (picture,), size = noise(8), (int(24 * Fraction(factor)), int(18 * Fraction(factor)))
    found = run(tmp_path, "y8", picture, f"type: scale, in: camera, factor: {factor}")
    np.testing.assert_array_equal(found[0], cv2.resize(picture, size, interpolation=cv2.INTER_LINEAR_EXACT))


def test_scale_at_16_bits_with_a_ratio_for_each_axis(tmp_path):
    (picture,) = noise(16)
    found = run(tmp_path, "y16", picture, "type: scale, in: camera, factor: 2, factor_down: 2/3")
    np.testing.assert_array_equal(found[0], cv2.resize(picture, (48, 12), interpolation=cv2.INTER_LINEAR_EXACT))


def test_nearest_scaling(tmp_path):
    (picture,) = noise(8)
    found = run(tmp_path, "y8", picture, "type: scale, in: camera, factor: 5/3, method: nearest")
    np.testing.assert_array_equal(found[0], ndimage.zoom(picture, 5 / 3, order=0, mode="nearest", grid_mode=True))


@pytest.mark.parametrize(
    ("source", "keys", "words"),
    [
        ("ycbcr422", "type: crop, left: 1", "Cb from its Cr"),
        ("bayer12", "type: crop, top: 1", "Bayer pattern"),
        ("y8", "type: crop, left: 1000, right: 1000", "is not within"),
        ("y8", "type: scale, factor: 0", "the factor is 0"),
        ("y8", "type: gain, factor: 16", "'factor' is 16"),
        ("y8", "type: demosaic", "takes bayer"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, source, keys, words):
    assert words in refusal(chain(tmp_path, f"in: camera, {keys}", source=f"format: {source}")).message


def test_camera_isp_gives_a_flat_colour_its_ycbcr():
    raw = np.tile([[4095, 0], [0, 0]], (1, 5, 6))
    found = outputs(load_design("camera-isp"), raw)
    assert (found["y"] == 63).all()
    assert (found["c"].reshape(-1, 2) == (102, 240)).all()


def test_a_black_level_leaves_chroma_alone(tmp_path):
    clip = dict(zip(("y", "cb", "cr"), noise(8, 3), strict=True))
    y, cb, cr = run(tmp_path, "ycbcr444", clip, "type: black_level, in: camera, level: 16")
    assert np.array_equal([y, cb, cr], [np.maximum(clip["y"], 16) - 16, clip["cb"], clip["cr"]])


@pytest.mark.parametrize(
    ("source", "keys", "words"),
    [
        ("bayer8", "type: sharpen", "demosaic it first"),
        ("ycbcr422", "type: tile_mean", "mix the Cb and Cr"),
        ("y8", "type: box, size: 0x8", "keep each side from 1"),
        ("y8", "type: table, entries: [1, 2]", "give 256 entries"),
        ("y8", "type: convolve, kernel: [1, 2, 1]", "[[1, 2, 1], [2, 4, 2]"),
    ],
)
def test_what_would_give_wrong_colours_or_cannot_be_built_is_refused(tmp_path, source, keys, words):
    assert words in str(refusal(chain(tmp_path, f"{keys}, in: camera", source=f"format: {source}")))
