"""The whole designs on which area, Fmax and power are judged. None of them is in the fit."""

from __future__ import annotations

from typing import Any

from calibration_cases import Case, pipeline

_DDR3 = {"sdram": {"part": "mt41k256m16", "clock": "400 MHz"}}


def _stock(name: str, format: str, mhz: int, *blocks: dict[str, Any], **top: Any) -> Case:
    return Case(name, pipeline(format, mhz, *blocks, **{"video": "720p60", **top}))


# These are also simulated gate by gate.
SIMULATED = [
    Case("joint-nr", "joint-nr"),
    Case("joint-nr", "joint-nr", "temporal_window=3x3 divider=pipelined"),
    Case("order-statistic", "order-statistic"),
    Case("prefilter", "prefilter", "adapt=pixel clocks.core=100MHz"),
    Case("deinterlace", "deinterlace"),
    _stock("edges", "y8", 100, {"type": "gaussian", "size": "5x5"}, {"type": "sobel"},
           {"type": "magnitude", "x": "b1.x", "y": "b1.y", "norm": "l2"}),
    _stock("despeckle", "y10", 80, {"type": "median_filter", "size": "3x5"},
           {"type": "morphology", "operation": "open"}),
    _stock("turn", "y8", 125, {"type": "warp", "matrix": [[0.98, -0.17, 3], [0.17, 0.98, -2]]}, memories=_DDR3),
]  # fmt: skip
OTHERS = [
    Case("adaptive-mean", "adaptive-mean"),
    Case("order-statistic", "order-statistic", "method=bmmf"),
    Case("denoise-1080p", "denoise-1080p"),
    Case("dashcam", "dashcam"),
    Case("tv-backend", "tv-backend"),
    _stock("raw-camera", "bayer10", 100, {"type": "demosaic"}, {"type": "white_balance", "red": 1.7},
           {"type": "gamma", "bits": 8}, {"type": "sharpen"}),
]  # fmt: skip
# These were first synthesised after the model of the paths had been chosen.
FRESH = [
    Case("deinterlace", "deinterlace", "method=ela7"),
    Case("order-statistic", "order-statistic", "method=wm7"),
    _stock("soften", "rgb30", 120, {"type": "gaussian", "size": "5x5", "sigma": 1.2}, {"type": "gain"}),
    _stock("equalise", "y10", 80, {"type": "lens_shading"}, {"type": "equalise"}, pixels_per_clock=2),
    _stock("lanczos", "y8", 80, {"type": "scale", "factor": "3/4", "method": "lanczos"}),
    _stock("replay", "rgb24", 80, {"type": "convert", "format": "ycbcr422"}, {"type": "sharpen", "amount": 0.75},
           {"type": "frame_store", "frames": 2, "memory": "sdram"}, memories=_DDR3),
]  # fmt: skip
