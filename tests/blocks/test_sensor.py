"""Defect correction against a NumPy model, and auto white balance by what its loop does."""

import numpy as np
import pytest
from designing import chain, outputs, refusal

import archsim
from archsim.design import load_design

SIZE = (24, 32)


def without_defects(picture, threshold, down, across):
    """The neighbours are `down` rows and `across` columns away. One beyond the edge is the one on the other side."""

    def sides(count, step):
        own = np.arange(count)
        return np.where(own >= step, own - step, own + step), own, np.where(own + step < count, own + step, own - step)

    rows, columns = sides(picture.shape[0], down), sides(picture.shape[1], across)
    taps = [picture[np.ix_(y, x)] for y in rows for x in columns]
    ring, (above, left, right, below) = np.delete(taps, 4, 0), taps[1::2]
    mean = (np.where(abs(left - right) <= abs(above - below), left + right, above + below) + 1) // 2
    margin = threshold + np.ptp(ring, axis=0) // 2
    return np.where((picture > ring.max(0) + margin) | (picture < ring.min(0) - margin), mean, picture)


@pytest.mark.parametrize(
    ("format", "bits", "steps"),
    [("bayer12", 12, {"raw": (2, 2)}), ("y8", 8, {"y": (1, 1)}), ("ycbcr422p10", 10, {"y": (1, 1), "c": (1, 2)})],
)
def test_defect_correction_matches_its_model(tmp_path, format, bits, steps):
    picture = np.random.default_rng(1).laplace(0.5, 0.08, (33, 38))
    picture = (picture.clip(0, 1) * ((1 << bits) - 1)).astype(int)
    design = load_design(chain(tmp_path, "type: defect_correction, in: camera", source=f"format: {format}"))
    for name, found in outputs(design, [picture]).items():
        expected = without_defects(picture, 1 << (bits - 3), *steps[name])
        assert (expected != picture).any()
        np.testing.assert_array_equal(found[0], expected)


def test_defects_go_even_at_the_edges_and_nothing_else_changes(tmp_path):
    y, x = np.indices((22, 22))
    clean = 600 + 900 * (x & 1) + 500 * (y & 1) + 600 * (x > 11)  # three colours, and a vertical edge
    design = load_design(
        chain(tmp_path, "type: defect_correction, in: camera, threshold: 100", source="format: bayer12")
    )
    broken = [np.where((x % 5 == k) & (y % 5 == k), 4095 * ((x + y) & 1), clean) for k in range(5)]
    np.testing.assert_array_equal(outputs(design, broken)["raw"], [clean] * 5)


def test_defect_correction_does_not_mix_bayer_colours(tmp_path):
    path = chain(tmp_path, "type: defect_correction, in: camera", source="format: bayer12", top="video: 480p59.94")
    assert archsim.check(path).to_json()["warnings"] == []


def test_a_threshold_beyond_full_scale_is_refused(tmp_path):
    assert "0..255" in refusal(chain(tmp_path, "type: defect_correction, in: camera, threshold: 256")).message


def lit(lights, level=1200):
    """A grey texture, as 12-bit RGB, under each (red, blue) light in turn."""
    grey = np.kron(np.random.default_rng(2).uniform(0.2, 1, (SIZE[0] // 2, SIZE[1] // 2)), np.ones((2, 2))) * level
    strengths = {"r": [red for red, _ in lights], "g": [1] * len(lights), "b": [blue for _, blue in lights]}
    return {name: np.rint(np.multiply.outer(each, grey)).clip(0, 4095) for name, each in strengths.items()}


def balance(folder, clip, pattern="rggb", keys=""):
    """Each frame's red and blue gains, and the output. A `pattern` of None keeps the clip as RGB."""
    source = f"format: bayer12, pattern: {pattern}" if pattern else "format: rgb36"
    design = load_design(chain(folder, f"type: auto_white_balance, in: camera, {keys}", source=source))
    if pattern:
        y, x = np.indices(SIZE)
        clip = np.choose(2 * (y & 1) + (x & 1), [clip[colour] for colour in pattern])
    gains = [outputs(design, clip, ("b0", name))["y"].ravel() / 256 for name in ("red", "blue")]
    return np.transpose(gains), outputs(design, clip)


@pytest.mark.parametrize("pattern", ["rggb", "grbg", "gbrg", "bggr", None])
def test_white_balance_settles_within_ten_frames_of_a_change_of_light(tmp_path, pattern):
    lights = [(1.7, 0.45)] * 16 + [(0.55, 1.5)] * 16
    clip = lit(lights)
    gains, out = balance(tmp_path, clip, pattern)
    assert gains[0].tolist() == [1, 1]
    for settled in (slice(10, 16), slice(26, 32)):
        assert abs((gains * lights)[settled] - 1).max() < 0.02
    assert all(abs(part[-1] - clip["g"][-1]).max() <= 0.012 * 1200 for part in out.values())


@pytest.mark.parametrize(("speed", "level"), [("1", 1200), ("1", 40), ("1/2", 1200), ("1/4", 200)])
def test_white_balance_comes_to_rest_without_overshoot(tmp_path, speed, level):
    for light in np.random.default_rng(3).uniform(0.3, 2.5, (3, 2)):
        gains, _ = balance(tmp_path, lit([light] * 40, level), keys=f"speed: {speed}")
        assert (np.diff(gains, axis=0) * np.sign(1 - light) >= 0).all()
        assert (gains[-5:] == gains[-1]).all()
        assert abs(gains[-1] * light - 1).max() < 0.025


@pytest.mark.parametrize("pattern", ["rggb", None])
def test_white_balance_leaves_out_clipped_pixels(tmp_path, pattern):
    clip = lit([(0.5, 0.7)] * 12)
    for name, level in zip("rgb", (3500, 4095, 3600), strict=True):
        clip[name][:, :10] = level  # a highlight in which only green clips
    assert abs(balance(tmp_path, clip, pattern)[0][-1] * (0.5, 0.7) - 1).max() < 0.02
    assert abs(balance(tmp_path, clip, pattern, "clipped: 0")[0] - 1).max() == 0


def test_white_balance_recovers_when_its_own_gain_saturates_the_output(tmp_path):
    gains, out = balance(tmp_path, lit([(0.15, 1)] * 12 + [(2.9, 1)] * 14), None)
    assert (out["r"][12] == 4095).all()
    assert gains[-1, 0] * 2.9 == pytest.approx(1, abs=0.02)


def test_white_balance_holds_its_gains_in_the_dark_and_keeps_them_in_bounds(tmp_path):
    clip = lit([(0.05, 9)] * 16, level=400)
    for part in clip.values():
        part[12:] = 0
    assert balance(tmp_path, clip)[0][-5:].tolist() == [[8 - 1 / 256, 0.25]] * 5


@pytest.mark.parametrize(("format", "keys", "words"), [("y8", "", "rgb or bayer"), ("rgb24", "speed: 2", "speed is 2")])
def test_white_balance_refusals(tmp_path, format, keys, words):
    path = chain(tmp_path, f"type: auto_white_balance, in: camera, {keys}", source=f"format: {format}")
    assert words in refusal(path).message
