"""Census stereo, against a NumPy model and against known disparities."""

import numpy as np
import pytest
from archsim.designs.stereo_depth import share_wrong
from designing import refusal, write
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

import archsim
from archsim.design import elaborate, load_design
from archsim.pixels.evaluate import evaluate


def two_cameras(folder, *blocks, format="y8"):
    """The last of `blocks` is named depth."""
    cameras = [f"{side}: {{type: video_in, format: {format}}}" for side in ("left", "right")]
    return write(folder, "\n  ".join(["blocks:", *cameras, *blocks, "display: {type: video_out, in: depth}"]))


def matcher(keys):
    return f"depth: {{type: census_stereo, left: left, right: right, {keys}}}"


def disparities(folder, left, right, keys, engine="numpy"):
    graph = elaborate(load_design(two_cameras(folder, matcher(keys))), size=left.shape[::-1])
    node = graph.sinks["display"].nodes["y"]
    return next(evaluate(graph, [{("left", "y"): left, ("right", "y"): right}], [node], engine))[node]


def model(left, right, count, size, aggregation):
    def darker(picture):
        taps = sliding_window_view(np.pad(picture, [(side // 2,) * 2 for side in size], "edge"), size)
        return taps < picture[..., None, None]

    costs = np.full((count, *left.shape), size[0] * size[1] - 1)
    for d in range(min(count, left.shape[1])):
        costs[d, :, d:] = (darker(left)[:, d:] != darker(right)[:, : left.shape[1] - d]).sum(axis=(2, 3))
    best = sliding_window_view(costs, aggregation, axis=(1, 2)).sum(axis=(3, 4)).argmin(axis=0)
    return np.pad(best, [(side // 2,) * 2 for side in aggregation])


def texture(shape, seed=8):
    return ndimage.gaussian_filter(np.random.default_rng(seed).uniform(0, 255, shape), 0.6).astype(np.int64)


@pytest.mark.parametrize(
    ("count", "size", "aggregation", "engine"),
    [(12, (5, 5), (3, 5), "compiled"), (5, (7, 9), (1, 1), "numpy"), (70, (1, 3), (5, 3), "numpy")],
)
def test_it_matches_its_model(tmp_path, count, size, aggregation, engine):
    left, right = texture((14, 50)), texture((14, 50), 9)
    keys = "disparities: {}, size: {}x{}, aggregation: {}x{}".format(count, *size, *aggregation)
    found = disparities(tmp_path, left, right, keys, engine)
    np.testing.assert_array_equal(found, model(left, right, count, size, aggregation))


@pytest.mark.parametrize(("count", "shift"), [(16, 0), (16, 7), (256, 255)])
def test_it_finds_a_shift_whatever_the_cameras_gains(tmp_path, count, shift):
    wall = texture((12, 60 + 2 * shift))
    left, right = wall[:, : 60 + shift], wall[:, shift:] * 3 // 4 + 20
    assert (disparities(tmp_path, left, right, f"disparities: {count}")[1:-1, shift + 4 : -4] == shift).all()


@pytest.mark.parametrize(
    ("keys", "format", "words"),
    [
        ("disparities: 257", "y8", "257"),
        ("size: 9x9", "y8", "80 bits"),
        ("size: 1x1", "y8", "0 bits"),
        ("aggregation: 4x4", "y8", "aggregation is 4x4"),
        ("", "rgb24", "takes luma"),
    ],
)
def test_refusals(tmp_path, keys, format, words):
    assert words in refusal(two_cameras(tmp_path, matcher(keys), format=format)).message


def test_codes_of_different_windows_are_refused(tmp_path):
    codes = ("a: {type: census, in: left}", "b: {type: census, in: right, size: 3x3}")
    path = two_cameras(tmp_path, *codes, "depth: {type: disparity_search, left: a, right: b}")
    assert "24 and 8 bits" in refusal(path).message


def test_a_pixel_is_wrong_if_it_is_more_than_one_off():
    assert share_wrong(np.array([[3, 4, 5, 6, 7]]), np.full((1, 5), 5)) == 2 / 5


@pytest.mark.parametrize(("count", "passes"), [(24, True), (10, False)])
def test_the_shipped_design_passes_only_if_its_search_reaches_the_scenes_disparities(count, passes):
    source = archsim.Source(input_size="320x180", frames=2)  # its disparities reach 20
    result = archsim.run("stereo-depth", settings={"disparities": count}, source=source, only="pixels")
    assert result.passed is passes
    assert (result["quality.bad_pixels"] < 0.1) is passes
