import hashlib
import math
from fractions import Fraction

import av
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from archsim.errors import ArchsimError
from archsim.video.metrics import mean, psnr, squared_error, ssim
from archsim.video.mpeg2 import Mpeg2Trial
from archsim.video.noise import Noise, PlaneNoise
from archsim.video.scenes import natural_scene, step_edge

GREY = (np.full((999, 1001), 128, np.uint8),)


def plain_ssim(a, b, peak):
    a, b = (sliding_window_view(plane.astype(float), (8, 8))[::4, ::4].reshape(-1, 64) for plane in (a, b))
    c1, c2 = (0.01 * peak) ** 2, (0.03 * peak) ** 2
    mean_a, mean_b = a.mean(1), b.mean(1)
    covariance = (a * b).mean(1) - mean_a * mean_b
    luminance = (2 * mean_a * mean_b + c1) / (mean_a**2 + mean_b**2 + c1)
    return (luminance * (2 * covariance + c2) / (a.var(1) + b.var(1) + c2)).mean()


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("shape", [(8, 8), (13, 31), (21, 77), (199, 40), (8, 16384)])
def test_figures_equal_their_definitions(processor, bits, shape):
    random = np.random.default_rng(0)
    a, b = random.integers(0, 1 << bits, (2, *shape), f"u{bits // 8}")
    b = (a // 2 + b // 2)[::-1].copy()[::-1]  # with a stride of its own
    assert squared_error(a, b) == ((a.astype(int) - b) ** 2).sum()
    assert squared_error(a * 0, ~(a * 0)) == a.size * ((1 << bits) - 1) ** 2
    assert ssim(a, b, bits) == pytest.approx(plain_ssim(a, b, (1 << bits) - 1), abs=1e-12)


def test_figures_that_do_not_exist():
    assert psnr(0, 100, 8) is None and psnr(100, 100, 8) == pytest.approx(48.1308, abs=1e-4)
    assert (mean([None, 30, 40]), mean([None])) == (35, None)
    assert ssim(GREY[0][:7], GREY[0][:7], 8) is None


@pytest.mark.parametrize("sigma", [1, 10])
def test_gaussian_noise_is_a_rounded_normal(sigma):
    noise = Noise(sigma).add_to(GREY, 0, 8)[0].astype(int) - 128
    edges = np.arange(-4 * sigma - 0.5, 4 * sigma + 1)
    expected = np.diff([0, *(0.5 * math.erfc(-edge / sigma / math.sqrt(2)) for edge in edges), 1]) * noise.size
    seen = np.histogram(noise, [-999, *edges, 999])[0]
    assert ((seen - expected) ** 2 / expected).sum() < len(seen) + 4 * math.sqrt(2 * len(seen))


def test_noise_is_independent_across_places_planes_frames_and_seeds():
    def draw(seed=0, index=0, plane=0):
        return Noise(10, seed=seed).add_to(GREY * 2, index, 8)[plane].ravel() - 128.0

    noise = draw()
    for other in [draw(seed=1), draw(index=1), draw(plane=1), *(np.roll(noise, lag) for lag in (1, 16, 32, 1001))]:
        assert abs(np.corrcoef(noise, other)[0, 1]) < 0.004
        assert abs(np.corrcoef(noise**2, other**2)[0, 1]) < 0.004


def test_noise_is_the_same_on_every_processor(processor, monkeypatch):
    here = Noise(10).add_to(GREY, 3, 8)
    monkeypatch.delenv("ARCHSIM_CPU")
    assert np.array_equal(here, Noise(10).add_to(GREY, 3, 8))


@pytest.mark.parametrize(
    ("kind", "level", "expected"),
    [("gaussian", 10, "37ab4e078713"), ("speckle", 0.3, "bdf4be95de4c"), ("impulse", 0.2, "c9f264ad2f7b")],
)
def test_a_seed_gives_the_noise_that_saved_results_had(processor, kind, level, expected):
    digest = hashlib.sha256()
    for rows, columns in [(1, 1), (9, 31), (5, 33), (3, 2500)]:
        for bits, dtype in ((8, np.uint8), (10, np.uint16)):
            clean = (np.arange(rows * columns) % 256).astype(dtype).reshape(rows, columns)
            padded = np.full((rows, columns + 70), 5, dtype)
            digest.update(PlaneNoise(Noise(level, kind, 7), 0, bits).add_to(clean, 3, padded[:, 2:-68]).tobytes())
            assert (padded[:, :2] == 5).all() and (padded[:, -68:] == 5).all()
    assert digest.hexdigest()[:12] == expected


def test_speckle_scales_impulses_hit_their_share_and_all_noise_clips():
    assert Noise(0.1, "speckle").add_to(GREY, 0, 8)[0].std() == pytest.approx(12.8, rel=0.01)
    [hit] = Noise(0.1, "impulse").add_to(GREY, 0, 8)
    assert [(hit == value).mean() for value in (0, 128, 255)] == pytest.approx([0.05, 0.9, 0.05], abs=0.002)
    [loud] = Noise(5000).add_to((np.full((9, 9), 500, np.uint16),), 0, 10)
    assert (loud.min(), loud.max()) == (0, 1023)


@pytest.mark.parametrize("arguments", [(-1,), (math.nan,), (2, "impulse"), (1, "gauss")])
def test_impossible_noise(arguments):
    with pytest.raises(ArchsimError, match="noise"):
        Noise(*arguments)


@pytest.mark.parametrize("size", [(1, 1), (7, 5), (300, 2), (96, 64)])
def test_the_scene_has_any_size_and_repeats_for_a_seed(size):
    clip = natural_scene(*size, 3, colour="420")
    assert [tuple(plane.shape for plane in frame) for frame in clip.frames()] == [clip.layout.shapes] * 3
    assert clip.digest() == natural_scene(*size, 3, colour="420").digest()


def test_the_scene_has_a_flat_still_sky_and_a_pan():
    clip = natural_scene(160, 120, 2, colour="mono")
    (first,), (second,) = clip.frames()
    assert np.array_equal(first[:20], second[:20]) and first[:8].std() < 2
    assert np.array_equal(first[90:, 2:], second[90:, :-2]) and first[90:].std() > 15
    assert clip.digest() != natural_scene(160, 120, 2, colour="mono", seed=1).digest()


def test_the_step_edge_moves():
    assert [int((y[0] == 168).sum()) for (y,) in step_edge(20, 2, 3, speed=2).frames()] == [8, 10, 12]


def test_more_bits_give_a_better_mpeg2_picture():
    clip, figures = natural_scene(175, 143, 26, colour="mono"), []
    for bit_rate in (2e5, 2e6):
        trial = Mpeg2Trial(clip.layout, Fraction(30), bit_rate)
        for (luma,) in clip.frames():
            trial.add(luma, luma)
        trial.finish()
        assert len(trial.psnr) == 26 and 0.4 < trial.bit_rate / bit_rate < 2.5
        figures.append(min(trial.psnr))
    assert 22 < figures[0] < figures[1] - 3


def test_mpeg2_holds_its_rate_on_a_short_noisy_clip():
    clip = natural_scene(352, 288, 15, colour="mono")
    trial = Mpeg2Trial(clip.layout, Fraction(30), 2e6)
    for index, frame in enumerate(clip.frames()):
        trial.add(Noise(8).add_to(frame, index, 8)[0], frame[0])
    trial.finish()
    assert 1.6e6 < trial.bit_rate <= 2.4e6


@pytest.mark.parametrize("sigma", [3, 10, 25])
def test_ssim_is_of_ffmpegs_kind(sigma):
    clean = next(natural_scene(176, 144, 1).frames())[0]
    noisy = np.clip(clean + np.random.default_rng(0).normal(0, sigma, clean.shape), 0, 255).round().astype(np.uint8)
    graph = av.filter.Graph()
    ends = [graph.add_buffer(width=176, height=144, format="gray", time_base=Fraction(1, 25)) for _ in range(2)]
    measure = graph.add("ssim")
    for index, end in enumerate(ends):
        end.link_to(measure, 0, index)
    graph.link_nodes(measure, graph.add("buffersink")).configure()
    for end, plane in zip(ends, (clean, noisy), strict=True):
        picture = av.VideoFrame.from_ndarray(np.ascontiguousarray(plane), format="gray")
        picture.pts = 0
        end.push(picture)
        end.push(None)
    assert ssim(clean, noisy, 8) == pytest.approx(float(graph.pull().metadata["lavfi.ssim.Y"]), abs=0.003)
