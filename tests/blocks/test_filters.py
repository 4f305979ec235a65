"""The filters against OpenCV and SciPy, bit for bit."""

import cv2
import numpy as np
import pytest
from designing import chain, outputs, refusal
from scipy import ndimage

from archsim.design import load_design

OPENCV_BORDERS = {
    "replicate": cv2.BORDER_REPLICATE,
    "mirror": cv2.BORDER_REFLECT_101,
    "reflect": cv2.BORDER_REFLECT,
    "constant": cv2.BORDER_CONSTANT,
}
SCIPY_BORDERS = {"replicate": "nearest", "mirror": "mirror", "reflect": "reflect", "constant": "constant"}
borders = pytest.mark.parametrize("border", OPENCV_BORDERS)


@pytest.fixture(params=[8, 12, 16], ids="{}-bit".format)
def bits(request):
    return request.param


@pytest.fixture
def picture(bits):
    values = np.random.default_rng(bits).integers(0, 1 << bits, (17, 23))
    values[:7, :7], values[-7:, -7:] = (1 << bits) - 1, 0
    return values.astype(np.uint8 if bits == 8 else np.uint16)


@pytest.fixture
def filtered(tmp_path, bits, picture):
    def run(*blocks, watch=None):
        return outputs(load_design(chain(tmp_path, *blocks, source=f"format: y{bits}")), picture[None], watch)["y"][0]

    return run


@borders
@pytest.mark.parametrize(("rows", "columns"), [(3, 3), (5, 5), (1, 7), (4, 4)])
def test_box(filtered, picture, rows, columns, border):
    sums = cv2.boxFilter(picture, cv2.CV_32S, (columns, rows), normalize=False, borderType=OPENCV_BORDERS[border])
    found = filtered(f"type: box, in: camera, size: {rows}x{columns}, border: {border}")
    np.testing.assert_array_equal(found, np.floor(sums / (rows * columns) + 0.5))
    if rows & columns & 1:
        np.testing.assert_array_equal(found, cv2.blur(picture, (columns, rows), borderType=OPENCV_BORDERS[border]))


@borders
@pytest.mark.parametrize("side", [3, 5])
def test_binomial_gaussian(filtered, picture, side, border):
    expected = cv2.GaussianBlur(picture, (side, side), 0, borderType=OPENCV_BORDERS[border])
    np.testing.assert_array_equal(filtered(f"type: gaussian, in: camera, size: {side}, border: {border}"), expected)


@pytest.mark.parametrize("bits", [8])
@pytest.mark.parametrize(("side", "sigma"), [(3, 0.6), (5, 1.1), (7, 1.5), (9, 3)])
def test_gaussian_of_a_sigma(filtered, picture, side, sigma):
    expected = cv2.GaussianBlur(picture, (side, side), sigma, borderType=cv2.BORDER_REPLICATE)
    np.testing.assert_array_equal(filtered(f"type: gaussian, in: camera, size: {side}, sigma: {sigma}"), expected)


@borders
@pytest.mark.parametrize("side", [3, 5, 7])
def test_sobel(filtered, picture, bits, side, border):
    blocks = (
        f"type: sobel, in: camera, size: {side}, border: {border}",
        f"type: magnitude, x: b0.x, y: b0.y, bits: {bits}",
    )
    expected = [
        cv2.Sobel(picture.astype(float), cv2.CV_64F, dx, 1 - dx, ksize=side, borderType=OPENCV_BORDERS[border])
        for dx in (1, 0)
    ]
    np.testing.assert_array_equal([filtered(*blocks, watch=("b0", axis)) for axis in "xy"], expected)
    np.testing.assert_array_equal(filtered(*blocks), np.minimum(np.abs(expected).sum(0), (1 << bits) - 1))


def test_euclidean_magnitude(filtered, picture, bits):
    found = filtered("type: sobel, in: camera", f"type: magnitude, x: b0.x, y: b0.y, norm: l2, bits: {bits}")
    length = np.hypot(*(ndimage.sobel(picture.astype(float), axis, mode="nearest") for axis in (0, 1)))
    np.testing.assert_array_equal(found, np.minimum(np.floor(length + 1e-9), (1 << bits) - 1))


@borders
@pytest.mark.parametrize(
    ("kernel", "keys", "divisor", "bias"),
    [
        ([[0, -1, 0], [-1, 5, -1], [0, -1, 0]], "", 1, 0),
        ([[1, 2, 3, 4, 5], [0, -3, 9, 1, 1]], "", 23, 0),
        ([[-1, 0, 1]], ", divisor: 4, bias: 128", 4, 128),
    ],
)
def test_convolve(filtered, picture, bits, kernel, keys, divisor, bias, border):
    sums = ndimage.correlate(picture.astype(np.int64), kernel, mode=SCIPY_BORDERS[border])
    expected = np.clip(np.floor(sums / divisor + 0.5) + bias, 0, (1 << bits) - 1)
    np.testing.assert_array_equal(
        filtered(f"type: convolve, in: camera, kernel: {kernel}, border: {border}{keys}"), expected
    )


@borders
@pytest.mark.parametrize("size", [(3, 3), (5, 5), (1, 5), (7, 3), (1, 1)])
def test_median(filtered, picture, size, border):
    found = filtered(f"type: median_filter, in: camera, size: {size[0]}x{size[1]}, border: {border}")
    np.testing.assert_array_equal(found, ndimage.median_filter(picture, size, mode=SCIPY_BORDERS[border]))


@pytest.mark.parametrize("operation", ["erode", "dilate", "open", "close"])
@pytest.mark.parametrize(("shape", "element"), [("rectangle", cv2.MORPH_RECT), ("cross", cv2.MORPH_CROSS)])
def test_morphology(filtered, picture, operation, shape, element):
    kind = getattr(cv2, f"MORPH_{operation.upper()}")
    expected = cv2.morphologyEx(picture, kind, cv2.getStructuringElement(element, (5, 3)))
    found = filtered(f"type: morphology, in: camera, operation: {operation}, size: 3x5, shape: {shape}")
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("coring", [0, 9])
def test_sharpen(filtered, picture, bits, coring):
    detail = picture.astype(int) - cv2.GaussianBlur(picture, (3, 3), 0, borderType=cv2.BORDER_REPLICATE)
    detail = np.sign(detail) * np.maximum(abs(detail) - coring, 0)
    expected = np.clip(picture + np.floor(1.5 * detail + 0.5), 0, (1 << bits) - 1)
    np.testing.assert_array_equal(filtered(f"type: sharpen, in: camera, amount: 1.5, coring: {coring}"), expected)


def test_a_filter_on_422_keeps_cb_and_cr_apart(tmp_path):
    clip = np.random.default_rng(0).integers(0, 256, (1, 6, 14))
    found = outputs(load_design(chain(tmp_path, "type: median_filter, in: camera", source="format: ycbcr422")), clip)[
        "c"
    ]
    for phase in (0, 1):
        expected = ndimage.median_filter(clip[0, :, phase::2], 3, mode="nearest")
        np.testing.assert_array_equal(found[0, :, phase::2], expected)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("type: median_filter, size: 4x4", "has no centre"),
        ("type: convolve, kernel: [[1, 2], [3]]", "the kernel is not 2x2"),
        ("type: convolve, kernel: []", "empty"),
        ("type: convolve, kernel: [[0.5]]", "whole number"),
        ("type: gaussian, sigma: 0", "sigma is 0"),
        ("type: median_filter, size: 17x3", "too large"),
        ("type: box, size: 999x999", "reaches"),
    ],
)
def test_a_bad_parameter_is_refused_at_the_block(tmp_path, keys, words):
    error = refusal(chain(tmp_path, f"in: camera, {keys}"))
    assert words in error.message
    assert (error.where.file, error.where.line) == (str(tmp_path / "design.yaml"), 3)
