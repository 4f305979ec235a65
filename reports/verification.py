"""Rebuilds verification.md: python reports/verification.py PROGRESSIVE_CLIP INTERLACED_CLIP"""

from __future__ import annotations

import sys
from pathlib import Path

import archsim
from archsim.storage import write_atomically

FRAMES = 4
POINTS = {
    "adaptive-mean": [
        "", "sad_threshold=400 anchor=centre chroma=onchip", "estimate=current window=3x3 history=1",
        "window=7x7 history=0 divider=rom", "pixels_per_clock=2 sad_threshold=400",
    ],
    "joint-nr": ["", "temporal_window=3x3", "divider=pipelined weight_bits=6", "pixels_per_clock=4 sdram.port_bits=32"],
    "prefilter": ["", "kind=bsf", *(f"adapt={adapt}" for adapt in ("frame", "16x16", "8x8", "4x4", "pixel", "motion"))],
    "order-statistic": [f"method={method}" for method in ("os-awah", "wm7", "ummf", "bmmf", "adcwm")],
    "deinterlace": [
        *(f"method={method}" for method in ("refined", "double", "average", "ela", "e-ela", "median", "ela7")),
        "limit=vertical pixels_per_clock=2",
    ],
    "denoise-1080p": [""],
    "camera-isp": ["", "pixels_per_clock=8"],
    "camera-auto": [""],
    "tv-backend": ["", "panel=3840x2160"],
    "dashcam": ["", "layout=tiled tile=4x16 policy=reorder", "tile=8x32 cache=16 denoise=false"],
    "stereo-depth": ["", "disparities=32 aggregation=3x5 pixels_per_clock=2"],
}  # fmt: skip
FOLDED = [
    ("joint-nr", "clocks_per_pixel=4 clocks.core=108MHz"),
    ("joint-nr", "clocks_per_pixel=16 clocks.core=432MHz divider=pipelined target=asic-130nm"),
    ("camera-isp", "clocks_per_pixel=3 video=1080p60 pixels_per_clock=2"),
    ("order-statistic", "clocks_per_pixel=auto"),
    ("adaptive-mean", "clocks_per_pixel=auto video=480p59.94"),
]
BOARD = "interface.registers=axi_lite interface.resync=true interface.video=amd"
ON_A_BOARD = [
    ("joint-nr", f"{BOARD} changes.sigma.1=30 changes.sigma.3=2"),
    ("camera-auto", f"{BOARD} changes.threshold.2=5"),
    ("dashcam", BOARD),
    ("denoise-1080p", f"{BOARD} clocks_per_pixel=2 clocks.core=300MHz"),
]
COUNTS = (
    "pixels_compared",
    "pixel_mismatches",
    "requests_compared",
    "cycle_mismatches",
    "cycles_simulated",
    "cycles_rtl",
)
HEADING = """# The Verilog against the simulation

Each row is one run of `archsim verify` on {frames} frames of `{progressive}`, or of `{interlaced}` for `deinterlace`.
The noise has sigma 10, and the RTL simulator is {verilator}. Every second row adds random stalls with `--stalls`.
[docs/verilog.md](../docs/verilog.md) says what is compared. The Verilog and the simulation agree in {passed} of {total}
rows. To rebuild this page:

```sh
python reports/verification.py {progressive} {interlaced}
```

| Design | Settings | Stalls | Pixels | Wrong | Memory requests | Off their cycle | Cycles simulated | Cycles in RTL |
|---|---|---|---:|---:|---:|---:|---:|---:|
"""


def main(progressive: Path, interlaced: Path) -> int:
    rows, results = [], []
    plain = [(design, text) for design, texts in POINTS.items() for text in texts]
    for index, (design, text) in enumerate(plain + FOLDED + ON_A_BOARD):
        source = archsim.Source(interlaced if design == "deinterlace" else progressive, noise=10, frames=FRAMES)
        settings = dict(setting.split("=") for setting in text.split())
        results.append(archsim.verify(design, settings=settings, source=source, stalls=index if index % 2 else None))
        figures = " | ".join(f"{results[-1][count]:,}" for count in COUNTS)
        rows.append(f"| {design} | {text or 'default'} | {'yes' if index % 2 else 'no'} | {figures} |\n")
        print(rows[-1], end="", flush=True)
    passed = sum(result.passed for result in results)
    names = {"progressive": progressive.name, "interlaced": interlaced.name, "frames": FRAMES}
    heading = HEADING.format(
        **names, verilator=" ".join(results[0]["verilator"].split()[:2]), passed=passed, total=len(rows)
    )
    write_atomically(Path(__file__).with_suffix(".md"), heading + "".join(rows))
    return int(passed < len(rows))


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])) if len(sys.argv) == 3 else __doc__)
