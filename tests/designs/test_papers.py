"""Each shipped paper against its plain reference."""

import numpy as np
import papers
import pytest
from designing import outputs

from archsim.design import load_design

SIZES = [(37, 26), (5, 4), (1, 2)]


def scene(width, height, sigma, frames=5):
    """A still ramp and a moving patchwork, with black and white in it, under noise."""
    rng = np.random.default_rng(width)
    patches = rng.choice([0, 40, 128, 200, 255], (height // 5 + 4, width // 6 + 4)).repeat(5, 0).repeat(6, 1)
    ramp = np.add.outer(np.arange(height), np.arange(width)) // 2 + 90
    clean = [
        np.where(np.arange(width) < width // 2, ramp, patches[t : t + height, 2 * t : 2 * t + width])
        for t in range(frames)
    ]
    noisy = np.clip(np.rint(clean + rng.normal(0, sigma, (frames, height, width))), 0, 255)
    return np.array(clean), noisy.astype(np.int64)


def psnr(a, b):
    return 10 * np.log10(255**2 / max(np.mean((np.asarray(a) - b) ** 2.0), 1e-9))


def luma(name, settings, clip):
    planes = outputs(load_design(name, settings), clip)
    return planes["g" if "g" in planes else "y"]


def assert_exact(name, reference, settings, sigma, sizes=SIZES, mapping=None):
    for size in sizes:
        _, noisy = scene(*size, sigma)
        expected = np.array(list(reference(noisy, **settings)))
        np.testing.assert_array_equal(luma(name, settings | (mapping or {}), noisy), expected)


def assert_close(name, reference, settings, sigma):
    for size in [(61, 45), *SIZES[1:]]:
        clean, noisy = scene(*size, sigma)
        expected, found = np.array(list(reference(noisy, **settings))), luma(name, settings, noisy)
        assert psnr(found, expected) >= 48
        if size[0] > 5:
            assert abs(psnr(found, clean) - psnr(expected, clean)) <= 0.05


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"sad_threshold": 120},
        {"sad_threshold": 120, "anchor": "centre", "estimate": "current"},
        {"sad_threshold": 40, "window": "3x3", "history": 1},
        {"sad_threshold": 9000, "window": "7x7", "anchor": "centre"},
        {"history": 0},
    ],
    ids=str,
)
def test_adaptive_mean_is_exact(settings):
    assert_exact("adaptive-mean", papers.adaptive_mean, settings, sigma=4, sizes=[(37, 27), (8, 9), (5, 4), (1, 1)])


def test_adaptive_mean_has_the_same_pixels_under_every_mapping():
    mapping = {"divider": "rom", "chroma": "onchip"}
    assert_exact("adaptive-mean", papers.adaptive_mean, {"sad_threshold": 120}, 4, SIZES[:1], mapping)


@pytest.mark.parametrize("window", ["1x8", "3x3"])
@pytest.mark.parametrize("sigma", [0, 2, 10, 40, 255])
def test_joint_nr_is_close(window, sigma):
    assert_close("joint-nr", papers.joint_nr, {"temporal_window": window, "sigma": sigma}, sigma or 3)


def test_joint_nr_filters_cb_and_cr_apart():
    _, noisy = scene(22, 6, 10)
    found = outputs(load_design("joint-nr"), noisy)["c"]
    for phase in (0, 1):
        expected = [papers.amean(plane, papers.taps(plane, 1, 5), 10) for plane in noisy[:, :, phase::2]]
        np.testing.assert_array_equal(found[:, :, phase::2], expected)


def test_joint_nr_has_the_same_pixels_with_either_divider():
    _, noisy = scene(21, 9, 10)
    np.testing.assert_array_equal(*(luma("joint-nr", {"divider": kind}, noisy) for kind in ("rom", "pipelined")))


@pytest.mark.parametrize("kind", ["lpf", "bsf"])
@pytest.mark.parametrize("adapt", ["none", "frame", "16x16", "8x8", "4x4", "pixel", "motion"])
def test_prefilter_is_exact(kind, adapt):
    assert_exact("prefilter", papers.prefilter, {"kind": kind, "adapt": adapt}, sigma=3, sizes=SIZES[:2])


@pytest.mark.parametrize(
    "settings", [{"a": 0.2}, {"a": 1}, {"a": 0}, {"adapt": "frame", "still": 9, "moving": 70}], ids=str
)
def test_prefilter_follows_its_parameters(settings):
    assert_exact("prefilter", papers.prefilter, settings, sigma=3)


@pytest.mark.parametrize("method", ["wm7", "ummf", "bmmf"])
def test_median_filters_are_exact(method):
    assert_exact("order-statistic", papers.order_statistic, {"method": method}, sigma=20)


@pytest.mark.parametrize("method", ["os-awah", "adcwm"])
@pytest.mark.parametrize("sigma", [0, 3, 20, 255])
def test_adaptive_order_statistics_are_close(method, sigma):
    assert_close("order-statistic", papers.order_statistic, {"method": method, "sigma": sigma}, sigma or 3)


@pytest.mark.parametrize("limit", ["none", "vertical"])
@pytest.mark.parametrize("method", ["refined", "double", "average", "ela", "e-ela", "median", "ela7"])
def test_deinterlace_is_exact(method, limit):
    assert_exact("deinterlace", papers.deinterlace, {"method": method, "limit": limit}, sigma=2)


def test_deinterlace_averages_chroma_rows():
    _, noisy = scene(12, 8, 30)
    found = outputs(load_design("deinterlace"), noisy)["c"]
    np.testing.assert_array_equal(found, list(papers.deinterlace(noisy, "average")))


def test_denoise_1080p_has_the_filter_of_adaptive_mean():
    assert_exact("denoise-1080p", papers.adaptive_mean, {"sad_threshold": 120}, sigma=4, sizes=SIZES[:1])
