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
    _stock("despeckle", "y10", 80, {"type": "median_filter", "size": "3x5"}, {"type": "morphology", "operation": "open"}),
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
