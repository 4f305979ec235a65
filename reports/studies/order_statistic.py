"""Park's order-statistic filters: NMSE by frame, the moving step edge, and what adcwm costs beside os-awah."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from reports.studies import plots
from reports.studies.measure import ASIC, CLIPS, Clips, Figures, Hardware, Runs, filtered, hardware
from reports.studies.page import Page
from reports.studies.words import gain, listed, span, verdict

DESIGN = "order-statistic"
METHODS = ("os-awah", "adcwm", "wm7", "bmmf", "ummf")
NOISE = 20
PAPER_CLIP = CLIPS.index("mobile")
ARITHMETIC = ("spatial", "filter")  # the blocks between the three windows and the output
SEVERAL = 2

RUNS = 5000
UNIT = 10  # sample values in one of the paper's, so that rounding is small beside the noise
LOW, HEIGHT = 108, 4 * UNIT
SIGMAS, SPEEDS = (10, 14), (1, 2)
PLACES = np.arange(-6, 6)  # the edge lies between -1 and 0
AT, NEAR, FLAT = abs(PLACES + 0.5) < 1, abs(PLACES + 0.5) < 2, abs(PLACES + 0.5) > 4


@dataclass(frozen=True)
class Profile:
    """The output across the edge, in the paper's units."""

    mean: Figures
    variance: Figures

    @property
    def step(self) -> float:
        """The share of the edge's height that is left between its two pixels."""
        return float(np.diff(self.mean)[PLACES[1:] == 0][0] * UNIT / HEIGHT)


@cache
def edge_profile(method: str, sigma: int, speed: int) -> Profile:
    """A run is three rows of a tall picture, so that no two runs share a noise sample."""
    columns = np.arange(PLACES[0] - 1, PLACES[-1] + 2)
    rows = np.array([LOW + HEIGHT * (columns >= speed * frame) for frame in (-1, 0, 1)], np.uint8)
    output = filtered(DESIGN, {"method": method, "sigma": sigma}, np.repeat(rows[:, None], 3 * RUNS, axis=1), sigma)
    runs = (output[1, 1::3, 1:-1].astype(float) - LOW) / UNIT
    return Profile(runs.mean(axis=0), runs.var(axis=0))


def study(clips: Clips) -> Page:
    page = Page(DESIGN, "order-statistic: medians over three frames")
    page.text("""S. Y. Park, "Enhancement of Noisy Image Sequence Using Order Statistic-Adaptive Weighted Average Hybrid
        Filters", 1997. The paper compares its `os-awah` filter with four median filters, on Mobile & Calendar at
        720x480 and on a moving step edge. Its results are plots, which are missing from our copy, so we check what its
        text says about them.""")
    _findings(page, clips)
    _by_frame(page, clips)
    _step_edge(page)
    variants = _variants(page, clips)
    choices = "The paper only sketches the four baselines, so their forms are ours. `sigma` is set to the true noise."
    page.method(clips, variants, choices)
    return page


def _runs(clips: Clips, method: str) -> Runs:
    return clips.run(DESIGN, {"method": method, "sigma": NOISE}, NOISE)


def _nmse(clips: Clips, method: str, clip: int = PAPER_CLIP) -> Figures:
    """As in the paper, without the first and last frames, which lack a neighbour."""
    return np.array(_runs(clips, method).results[clip]["quality.by_frame.nmse"][1:-1])


def _gates(method: str) -> float:
    return hardware(DESIGN, {"method": method, "target": ASIC}).of_blocks("gates", *ARITHMETIC)


def _times(figure: str) -> float:
    """The arithmetic of adcwm over that of os-awah, on the FPGA."""
    other, ours = (hardware(DESIGN, {"method": m}).of_blocks(figure, *ARITHMETIC) for m in ("adcwm", "os-awah"))
    return other / (ours or np.nan)


def _case(sigma: int, speed: int) -> str:
    return f"{HEIGHT / sigma:.1f} sigma, speed {speed}"


def _findings(page: Page, clips: Clips) -> None:
    nmse = np.array([_nmse(clips, method) for method in METHODS])
    ranked = np.array(METHODS)[nmse.argsort(axis=0)]
    rows = []
    for claim, rank, method in (("lowest", 0, "adcwm"), ("next lowest", 1, "os-awah"), ("highest", -1, "ummf")):
        holds = ranked[rank] == method
        here = f"in {holds.sum()} of {holds.size} frames; its mean is {_nmse(clips, method).mean():.3f}"
        rows.append((f"`{method}` has the {claim} NMSE", here, verdict(holds.all())))

    slow = {method: edge_profile(method, SIGMAS[0], SPEEDS[0]) for method in METHODS}
    steps = np.array([profile.step for profile in slow.values()])
    claim = f"All keep the edge of {_case(SIGMAS[0], SPEEDS[0])} (our limit: half its step)"
    rows.append((claim, f"{span(steps, '.0%')} of the step is left", verdict(steps >= 0.5, METHODS)))
    order = sorted(METHODS, key=lambda method: slow[method].variance.mean())
    here = ", ".join(f"{method} {slow[method].variance.mean():.2f}" for method in order)
    claim = "Across that edge `adcwm` leaves the least variance, then `os-awah`"
    rows.append((claim, here, verdict(order[:2] == ["adcwm", "os-awah"])))
    zones = {f"in the nearest {zone.sum()} pixels": zone for zone in (AT, NEAR)}
    for sigma in SIGMAS:
        profiles = [edge_profile(method, sigma, SPEEDS[-1]) for method in ("os-awah", "adcwm")]
        pairs = {name: [each.variance[zone].mean() for each in profiles] for name, zone in zones.items()}
        claim = f"Near the edge of {_case(sigma, SPEEDS[-1])}, `os-awah` leaves less than `adcwm`"
        here = "; ".join(f"{ours:.2f} against {other:.2f} {name}" for name, (ours, other) in pairs.items())
        rows.append((claim, here, verdict([ours < other for ours, other in pairs.values()], list(zones))))

    ratios = {"in gates": _gates("adcwm") / _gates("os-awah"), "in LUTs": _times("lut")}
    claim = f"`adcwm` takes several times the arithmetic of `os-awah` (our limit: {SEVERAL} times)"
    here = "an estimated " + listed(f"{ratio:.1f} times {name}" for name, ratio in ratios.items())
    rows.append((claim, here, verdict([ratio >= SEVERAL for ratio in ratios.values()], list(ratios))))
    page.findings(rows)


def _by_frame(page: Page, clips: Clips) -> None:
    page.heading("NMSE by frame")
    page.text(f"""NMSE is the output's error energy divided by the input's. Here the input has Gaussian noise of
        variance {NOISE**2}. The plot shows each frame of {CLIPS[PAPER_CLIP]}, and the table gives each clip's mean.""")
    figure, (axes,) = plots.panels(1, height=2.8)
    for method in METHODS:
        nmse = _nmse(clips, method)
        axes.plot(np.arange(len(nmse)) + 2, nmse, ".-", label=method)
    axes.set(xlabel="Frame, from 1 as in the paper", ylabel="NMSE (simulated)")
    page.picture("nmse", "NMSE by frame", plots.png(figure))
    rows = [(method, *(f"{_nmse(clips, method, clip).mean():.3f}" for clip in range(len(CLIPS)))) for method in METHODS]
    page.table(("Method", *CLIPS), rows)


def _step_edge(page: Page) -> None:
    page.heading("The moving step edge")
    variances = " or ".join(f"{(sigma / UNIT) ** 2:.3g}" for sigma in SIGMAS)
    page.text(f"""A step of height {HEIGHT // UNIT} moves right at a speed of {SPEEDS[0]} or {SPEEDS[1]} pixels a frame,
        in noise of variance {variances}. These are in the paper's units, each of which is {UNIT} sample values here.
        The paper's variances are 1 and 2, but our `sigma` register holds only integers. Each point is simulated over
        the paper's {RUNS:,} independent runs, so a variance is accurate to about {(2 / RUNS) ** 0.5:.0%}.""")
    cases = list(product(SIGMAS, SPEEDS))
    figure, grid = plots.panels(len(cases), 2, height=4.8, share_y=True)
    for (sigma, speed), means, spreads in zip(cases, grid, grid[len(cases) :], strict=False):
        for method in METHODS:
            profile = edge_profile(method, sigma, speed)
            means.plot(PLACES, profile.mean, ".-", lw=1, label=method)
            spreads.plot(PLACES, profile.variance, ".-", lw=1)
        means.plot(PLACES, (PLACES >= 0) * HEIGHT / UNIT, ":", color=plots.GREY, label="clean")
        means.set_title(_case(sigma, speed), fontsize=10)
        spreads.set_xlabel("Pixels from the edge")
    grid[0].set_ylabel("Mean")
    grid[len(cases)].set(ylabel="Variance", ylim=(0, None))
    page.picture("edge", "The output's mean and variance across a moving edge", plots.png(figure))
    page.text(f"""Each cell gives the output's variance far from the edge, and then its variance in the {NEAR.sum()}
        pixels nearest the edge. The percentage is the share of the step's height that remains between the two pixels at
        the edge.""")
    rows = []
    for method in METHODS:
        profiles = (edge_profile(method, *case) for case in cases)
        cells = (f"{p.variance[FLAT].mean():.2f} / {p.variance[NEAR].mean():.2f}, {p.step:.0%}" for p in profiles)
        rows.append((method, *cells))
    page.table(("Method", *(_case(*case) for case in cases)), rows)


def _variants(page: Page, clips: Clips) -> dict[str, Hardware]:
    page.heading("Quality against cost")
    built = {method: hardware(DESIGN, {"method": method}) for method in METHODS}
    psnr = {method: _runs(clips, method).psnr.mean() for method in METHODS}
    plot = plots.trade_off((plots.Dot(m, "", psnr[m], built[m]) for m in METHODS), ("lut", "dsp", "ram", "traffic"))
    page.picture("cost", "PSNR against LUTs, DSPs, RAM and DRAM traffic", plot)
    page.costs({m: (psnr[m], built[m]) for m in METHODS}, ("lut", "ff", "dsp", "bram", "traffic", "latency"))
    whole = [hardware(DESIGN, {"method": method, "target": ASIC})["gates"] for method in ("adcwm", "os-awah")]
    page.text(f"""Compared with `os-awah`, `adcwm` {gain(psnr["adcwm"] - psnr["os-awah"])}. Its arithmetic, which is
        everything between the windows and the output, takes {_times("lut"):.1f} times the LUTs and {_times("dsp"):.1f}
        times the DSPs. A gate count puts comparators and multipliers on one scale. On {ASIC}, that arithmetic takes
        {_gates("adcwm"):,.0f} gates in `adcwm` and {_gates("os-awah"):,.0f} in `os-awah`. The whole designs take
        {whole[0]:,.0f} and {whole[1]:,.0f}.""")
    return built
