"""The bilateral filter, corners, edges and pyramids, against OpenCV."""

import cv2
import numpy as np
import pytest
from designing import chain, outputs, refusal
from scipy import ndimage

from archsim.design import load_design


def shapes(seed=0, size=(61, 83)):
    """Overlapping discs and boxes, a little blurred and noisy."""
    random, picture = np.random.default_rng(seed), np.full(size, 128, np.uint8)
    for _ in range(12):
        x, y, left, top = (int(value) for value in random.integers(0, max(size), 4))
        cv2.circle(picture, (x, y), int(random.integers(4, 20)), int(random.integers(256)), -1)
        cv2.rectangle(picture, (left, top), (left + 17, top + 11), int(random.integers(256)), -1)
    return (ndimage.gaussian_filter(picture * 1.0, 0.6) + random.normal(0, 5, size)).clip(0, 255).astype(np.uint8)


def noise(size=(31, 42), bits=8):
    return np.random.default_rng(6).integers(0, 1 << bits, size).astype(np.uint8 if bits == 8 else np.uint16)


def run(folder, picture, keys, format="y8", output="out"):
    design = load_design(chain(folder, f"in: camera, type: {keys}", source=f"format: {format}"))
    return outputs(design, [picture], ("b0", output))["y"][0]


pictures = pytest.mark.parametrize("picture", [shapes(), noise(), noise() // 128 * 255], ids=["discs", "noise", "dots"])


@pictures
@pytest.mark.parametrize(("size", "space", "spread"), [(3, 1, 5), (5, 2, 16), (7, 3, 40), (9, 0.8, 25), (5, 50, 300)])
def test_bilateral_is_within_one_of_opencv(tmp_path, picture, size, space, spread):
    found = run(tmp_path, picture, f"bilateral, size: {size}, sigma_space: {space}, sigma_range: {spread}, bits: 8")
    assert abs(found - cv2.bilateralFilter(picture, size, spread, space)).max() <= 1


@pytest.mark.parametrize("bits", [8, 12, 24])
def test_bilateral_by_default_is_within_a_256th_of_opencv_at_any_depth(tmp_path, bits):
    scale = 1 << (bits - 8)
    picture = shapes().astype(np.float32) * scale
    found = run(tmp_path, picture, "bilateral", f"y{bits}")
    assert abs(found - cv2.bilateralFilter(picture, 5, 16 * scale, 2)).max() <= scale


def test_bilateral_removes_noise_and_keeps_an_edge(tmp_path):
    clean = np.tile(np.repeat([60, 190], 16), (24, 1))
    noisy = clean + np.random.default_rng(7).normal(0, 6, clean.shape).round()
    assert (run(tmp_path, noisy, "bilateral") - clean).std() < 3


@pictures
@pytest.mark.parametrize(("size", "k"), [(3, 0.04), (5, 0.06), (7, 0.04)])
def test_the_harris_response_is_within_half_a_percent_of_opencvs_largest(tmp_path, picture, size, k):
    found = run(tmp_path, picture, f"harris, size: {size}, k: {k}", output="response") * 2**22 / (1020 * size) ** 4
    expected = cv2.cornerHarris(picture, size, 3, k)
    assert abs(found - expected).max() < 0.005 * abs(expected).max()


def test_harris_marks_the_peaks_of_opencvs_response(tmp_path):
    response = cv2.cornerHarris(shapes(), 3, 3, 0.04)
    peaks = (response > 1e-4) & (response == ndimage.maximum_filter(response, 3))
    assert peaks.sum() > 10
    np.testing.assert_array_equal(run(tmp_path, shapes(), "harris"), 255 * peaks)


@pytest.mark.parametrize("bits", [4, 8, 12])
def test_harris_marks_each_corner_of_a_square_and_a_dot_once(tmp_path, bits):
    picture = np.zeros((24, 32), int)
    picture[5:15, 6:16] = picture[18:20, 24:26] = 200 << bits >> 8
    marked = np.argwhere(run(tmp_path, picture, "harris", f"y{bits}")).tolist()
    assert marked[:4] == [[5, 6], [5, 15], [14, 6], [14, 15]] and len(marked) == 5


@pictures
@pytest.mark.parametrize(("low", "high", "steps"), [(50, 150, 0), (30, 300, 1), (20, 400, 4), (300, 900, 7)])
def test_canny_is_opencvs_strong_edges_grown_along_its_weak_ones(tmp_path, picture, low, high, steps):
    strong, whole = cv2.Canny(picture, high, high) > 0, cv2.Canny(picture, low, high) > 0
    expected = ndimage.binary_dilation(strong, np.ones((3, 3)), steps, whole) if steps else strong
    found = run(tmp_path, picture, f"canny, low: {low}, high: {high}, steps: {steps}")
    np.testing.assert_array_equal(found, 255 * expected)


@pytest.mark.parametrize("bits", [8, 10])
def test_canny_equals_opencv_when_it_has_steps_enough(tmp_path, bits):
    picture, expected = shapes().astype(int) << (bits - 8), cv2.Canny(shapes(), 50, 150)
    np.testing.assert_array_equal(run(tmp_path, picture, "canny, steps: 32", f"y{bits}"), expected)
    assert (run(tmp_path, picture, "canny, steps: 1", f"y{bits}") != expected).any()


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("size", [(12, 16), (13, 17), (3, 2)])
@pytest.mark.parametrize(("name", "reference"), [("pyramid_down", cv2.pyrDown), ("pyramid_up", cv2.pyrUp)])
def test_pyramids_equal_opencv(tmp_path, name, reference, size, bits):
    picture = noise(size, bits)
    np.testing.assert_array_equal(run(tmp_path, picture, name, f"y{bits}"), reference(picture))


@pytest.mark.parametrize("name", ["pyramid_down", "pyramid_up", "bilateral"])
def test_cb_and_cr_stay_apart(tmp_path, name):
    design = load_design(chain(tmp_path, f"type: {name}, in: camera", source="format: ycbcr422"))
    chroma = outputs(design, {"y": [noise((8, 16))], "c": [np.tile([120, 136], (8, 8))]})["c"]
    assert (chroma[..., ::2] == 120).all() and (chroma[..., 1::2] == 136).all()


@pytest.mark.parametrize(
    ("keys", "format", "words"),
    [
        ("bilateral", "bayer8", "Bayer"),
        ("bilateral, sigma_range: 0", "y8", "sigma_range is 0"),
        ("harris", "rgb24", "takes luma"),
        ("harris, k: 1", "y8", "k is 1"),
        ("harris, threshold: 100", "y8", "threshold is 100"),
        ("canny", "bayer8", "takes luma"),
        ("canny, low: 200", "y8", "above high"),
        ("canny, high: 5000", "y8", "0..2047"),
        ("pyramid_down", "bayer8", "Bayer"),
        ("pyramid_up", "y8, video: 480i59.94", "gets fields"),
    ],
)
def test_refusals(tmp_path, keys, format, words):
    assert words in refusal(chain(tmp_path, f"in: camera, type: {keys}", source=f"format: {format}")).message
