"""Mean luma PSNR on real clips, against figures from a separate NumPy model."""

import pytest

from archsim.design import load_design
from archsim.pixels.run import run_pixels
from archsim.video.convert import luma_of
from archsim.video.files import open_clip
from archsim.video.noise import Noise

CLIPS = ("akiyo", "foreman", "mobile", "mother-daughter")
ROWS = [
    ("adaptive-mean", {}, 10, (32.08, 31.57, 29.38, 31.95)),
    ("adaptive-mean", {"sad_threshold": 400}, 10, (32.62, 31.84, 29.49, 32.44)),
    ("adaptive-mean", {"sad_threshold": 400, "anchor": "centre"}, 10, (33.70, 32.84, 29.92, 33.45)),
    ("joint-nr", {"temporal_window": "3x3"}, 10, (36.09, 33.42, 30.49, 35.44)),
    ("joint-nr", {"temporal_window": "1x8"}, 10, (35.36, 33.30, 30.44, 34.84)),
    ("prefilter", {"kind": "lpf"}, 1, (46.81, 33.12, 25.47, 45.07)),
    ("prefilter", {"kind": "bsf"}, 1, (47.77, 37.34, 29.67, 47.02)),
    ("prefilter", {"adapt": "frame"}, 1, (46.83, 39.51, 34.02, 45.41)),
    ("prefilter", {"adapt": "8x8"}, 1, (48.33, 40.16, 33.92, 46.52)),
    ("prefilter", {"adapt": "motion"}, 1, (48.23, 42.54, 37.44, 46.68)),
    ("order-statistic", {"method": "os-awah"}, 20, (27.07, 26.83, 25.17, 27.10)),
    ("order-statistic", {"method": "wm7"}, 20, (26.47, 26.23, 24.86, 26.50)),
    ("order-statistic", {"method": "ummf"}, 20, (23.26, 23.24, 23.07, 23.27)),
    ("order-statistic", {"method": "bmmf"}, 20, (26.05, 25.81, 24.66, 26.07)),
    ("order-statistic", {"method": "adcwm"}, 20, (30.78, 29.70, 26.00, 30.90)),
    ("deinterlace", {"method": "double"}, 0, (34.03, 29.17, 21.48, 32.57)),
    ("deinterlace", {"method": "average"}, 0, (39.75, 31.86, 25.56, 36.67)),
    ("deinterlace", {"method": "ela"}, 0, (38.02, 32.82, 23.50, 36.14)),
    ("deinterlace", {"method": "e-ela"}, 0, (39.56, 32.88, 24.43, 36.39)),
    ("deinterlace", {"method": "median"}, 0, (39.80, 32.47, 25.21, 36.65)),
    ("deinterlace", {"method": "ela7"}, 0, (33.39, 32.16, 21.30, 34.44)),
    ("deinterlace", {"method": "refined"}, 0, (35.78, 33.04, 22.90, 35.85)),
    ("deinterlace", {"limit": "vertical"}, 0, (39.41, 33.21, 24.61, 36.43)),
]


@pytest.mark.parametrize(("name", "settings", "sigma", "expected"), ROWS, ids=[f"{row[0]} {row[1]}" for row in ROWS])
def test_known_answer(shared, name, settings, sigma, expected):
    design = load_design(name, settings)
    clips = (luma_of(open_clip(shared / "clips" / f"{clip}.y4m")) for clip in CLIPS)
    found = [run_pixels(design, clip, noise=Noise(sigma)).quality.psnr_out for clip in clips]
    # The noise differs from the model's, and adaptive-mean's estimate, being a minimum, feels that most.
    assert found == pytest.approx(expected, abs=0.3 if name == "adaptive-mean" else 0.06 if sigma else 0.006)
