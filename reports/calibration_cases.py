"""The designs on which the cost estimate is judged. None of them is in the fit."""

from __future__ import annotations

from typing import Any, NamedTuple

from archsim.calibration.circuits import Circuit, arithmetic, netlist_of
from archsim.commands.back_ends import hardware
from archsim.design import load_design
from archsim.hw.netlist import Netlist

TARGETS = ("xc7a100t", "xc4vlx60", "xczu7ev", "ecp5-85", "asic-350nm")
ROUTED = "ecp5-85"

# Each design's defaults come first, and go to every family; the variants stay on the design's own target.
SHIPPED = {
    "adaptive-mean": ["window=3x3", "anchor=centre chroma=onchip", "history=0", "estimate=current divider=rom"],
    "joint-nr": ["temporal_window=3x3", "divider=pipelined"],
    "prefilter": ["kind=bsf", *(f"adapt={kind}" for kind in ("frame", "16x16", "8x8", "4x4", "pixel", "motion"))],
    "order-statistic": [f"method={method}" for method in ("wm7", "ummf", "bmmf", "adcwm")],
    "deinterlace": [
        *(f"method={method}" for method in ("double", "average", "ela", "e-ela", "median", "ela7")), "limit=vertical",
    ],
    "denoise-1080p": [],
    "camera-isp": [],
}  # fmt: skip

# LUTs, flip-flops and block RAMs in the API reference of AMD's Vitis Vision library, for 1920x1080 grey at 300 MHz.
VITIS_VISION = {
    "box 3x3": (519, 545, 3), "box 5x5": (870, 876, 5), "box 7x7": (1506, 1539, 7),
    "sobel 3x3": (616, 609, 3), "sobel 5x5": (1499, 1133, 5), "sobel 7x7": (3334, 2658, 7),
    "median 3x3": (1197, 771, 3), "median 5x5": (5860, 1886, 5),
}  # fmt: skip


class Case(NamedTuple):
    name: str
    design: str | Circuit
    settings: str = ""
    target: str | None = None

    def netlist(self) -> Netlist:
        if not isinstance(self.design, str):
            return netlist_of(self.design, self.target or TARGETS[0])
        settings = dict(setting.split("=") for setting in self.settings.split())
        return hardware(load_design(self.design, settings | ({"target": self.target} if self.target else {})))[1]


def pipeline(format: str, mhz: int, *blocks: dict[str, Any], waits: bool = False, **top: Any) -> Circuit:
    """Blocks b0, b1 and so on, in a row. With `waits` the ports are streams that can wait, and not rasters."""
    pace = {"pace": 1, "depth": 32} if waits else {}
    named = {"camera": {"type": "video_in", "format": format, **pace}}
    for index, block in enumerate(blocks):
        named[f"b{index}"] = block if "x" in block else {"in": list(named)[-1], **block}
    named["display"] = {"type": "video_out", "in": f"b{len(blocks) - 1}", **pace}
    return {"video": "1080p60", "clocks": {"core": f"{mhz} MHz"}, **top, "blocks": named}


def shipped() -> list[Case]:
    cases = []
    for name, variants in SHIPPED.items():
        own = load_design(name).target
        cases += [Case(name, name, settings) for settings in ("", *variants)]
        cases += [Case(name, name, "", target) for target in TARGETS if target != own]
    return cases


def others() -> list[Case]:
    """Pipelines of stock blocks, and random graphs several times the size of those in the fit, on three targets."""
    edges = {"type": "magnitude", "x": "b1.x", "y": "b1.y", "norm": "l2"}
    kernel = [[1, -3, 7, -3, 1], [-3, 11, 29, 11, -3], [7, 29, 88, 29, 7], [-3, 11, 29, 11, -3], [1, -3, 7, -3, 1]]
    memory = {"sdram": {"part": "mt41k256m16", "clock": "400 MHz"}}
    designs = {
        "edges": pipeline("y8", 150, {"type": "gaussian", "size": "5x5"}, {"type": "sobel"}, edges),
        "despeckle": pipeline(
            "y10", 80, {"type": "median_filter", "size": "3x5"}, {"type": "morphology", "operation": "open"},
            video="720p60",
        ),
        "convolve": pipeline("y12", 100, {"type": "convolve", "kernel": kernel}, pixels_per_clock=2),
        "scaler": pipeline(
            "rgb24", 80, {"type": "scale", "factor": 0.75}, {"type": "rgb_to_ycbcr"},
            {"type": "frame_buffer", "buffers": 3, "memory": "sdram"}, video="720p60", memories=memory,
        ),
        "raw-camera": pipeline(
            "bayer10", 150, {"type": "demosaic"}, {"type": "white_balance", "red": 1.7}, {"type": "gamma", "bits": 8},
            {"type": "sharpen"},
        ),
        **{f"random-{steps}": arithmetic(1000 + steps, steps) for steps in (20, 30, 40)},
    }  # fmt: skip
    return _on_three_targets(designs)


def fresh() -> list[Case]:
    """As `others`, with three shipped designs, but first synthesised after the estimator's features were chosen."""
    memory = {"sdram": {"part": "mt47h64m16"}}
    designs = {
        "soften": pipeline("rgb30", 160, {"type": "gaussian", "size": "5x5", "sigma": 1.2}, {"type": "gain"}),
        "open-close": pipeline(
            "y8", 75, {"type": "morphology", "operation": "close", "size": "5x5", "shape": "cross"},
            {"type": "median_filter"}, video="720p60",
        ),
        "thumbnail": pipeline(
            "ycbcr422", 100, {"type": "crop", "left": 160, "right": 160}, {"type": "box", "size": "3x5"},
            {"type": "scale", "factor": "2/5"}, video="720p50",
        ),
        "replay": pipeline(
            "rgb24", 80, {"type": "convert", "format": "ycbcr422"}, {"type": "sharpen", "amount": 0.75},
            {"type": "frame_store", "frames": 2, "memory": "sdram"}, pixels_per_clock=2, memories=memory,
        ),
        "random-25": arithmetic(2025, 25),
    }  # fmt: skip
    addressed = {
        "clahe": pipeline("y8", 150, {"type": "clahe"}),
        "diffusion": pipeline("rgb24", 80, {"type": "dither", "method": "diffusion"}, video="720p60"),
        "equalise": pipeline("y10", 80, {"type": "lens_shading"}, {"type": "equalise"}, pixels_per_clock=2),
        "lanczos": pipeline("y8", 80, {"type": "scale", "size": "1366x768", "method": "lanczos"}, pixels_per_clock=2),
    }
    whole = [("tv-backend", ""), ("tv-backend", "panel=3840x2160"), ("camera-auto", ""), ("stereo-depth", "")]
    return [*_on_three_targets(designs | addressed), *(Case(name, name, settings) for name, settings in whole)]


def _on_three_targets(designs: dict[str, Circuit]) -> list[Case]:
    return [
        Case(name, design, "", TARGETS[(index + step) % len(TARGETS)])
        for index, (name, design) in enumerate(designs.items())
        for step in (0, 2, 3)
    ]


def kernel(name: str) -> Case:
    """As the vendor measured it. Our Sobel gives one output, so it carries a magnitude as well."""
    kind, size = name.split()
    blocks: dict[str, list[dict[str, Any]]] = {
        "box": [{"type": "box", "size": size}],
        "median": [{"type": "median_filter", "size": size}],
        "sobel": [{"type": "sobel", "size": int(size[0])}, {"type": "magnitude", "x": "b0.x", "y": "b0.y"}],
    }
    return Case(name, pipeline("y8", 300, *blocks[kind], waits=True), "", "xczu9eg")
