"""Hong, Kim and Kang's adaptive mean: its two changes for hardware, and its SAD threshold."""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from reports.studies import plots
from reports.studies.measure import CLIPS, Clips, Figures, Hardware, Runs, Settings, hardware
from reports.studies.page import Page
from reports.studies.words import difference, gain, listed, number, possible, span, verdict

DESIGN = "adaptive-mean"
NOISE = 10
NOISES = (1, 2, 5, 10, 20)
THRESHOLDS = (25, 50, 100, 200, 400, 800, 1600, 3200)
ANY_SAD = 25 * 255 + 1
SETTLED = 2  # the first frame with a noise estimate and two frames before it
SLIGHT = 0.1  # dB
PAPER_THRESHOLD, PAPER_SLICES, PAPER_BRAMS, PAPER_MHZ = 50, 17_697, 142, 80
NOISE_SAD = 2 / math.sqrt(math.pi)  # the mean absolute difference of two samples of unit Gaussian noise
SAD_A_TAP = 16  # for the variants: somewhat above what the noise alone gives

CURRENT, CENTRE = {"estimate": "current"}, {"anchor": "centre"}
STRUCTURES = {
    "conventional": CURRENT | CENTRE,
    "previous frame's estimate": CENTRE,
    "causal window": CURRENT,
    "both, as in the paper": {},
}


def study(clips: Clips) -> Page:
    page = Page(DESIGN, "adaptive-mean: a spatio-temporal adaptive mean")
    page.text(f"""H. Hong, H. Kim and S. Kang, "Implementation of a Real-Time Spatio-Temporal Noise Reduction System",
        2008. The paper changes a three-frame adaptive mean in two ways to suit an FPGA. It reports the FPGA's
        utilisation. Its only evidence of quality is one picture with "10% noise", which we take as Gaussian noise of
        sigma {NOISE}.""")
    _findings(page, clips)
    _changes(page, clips)
    _threshold(page, clips)
    variants = _variants(page, clips)
    page.method(clips, variants, f"The figures leave out the first {SETTLED} frames, in which the filter starts up.")
    return page


def _psnr(clips: Clips, settings: Settings, noise: float = NOISE) -> Figures:
    return clips.run(DESIGN, settings, noise).from_frame(SETTLED)


def _probe(runs: Runs, name: str) -> Figures:
    return runs.from_frame(SETTLED, f"probes.{name}.by_frame")


def _findings(page: Page, clips: Clips) -> None:
    runs, built = clips.run(DESIGN, {}, NOISE), hardware(DESIGN, {})
    removed = _psnr(clips, {}) - runs.from_frame(SETTLED, "quality.by_frame.psnr_in")
    by_estimate, by_window = (_psnr(clips, {}) - _psnr(clips, other) for other in (CURRENT, CENTRE))
    temporal, sigma = 1 - _probe(runs, "one_frame"), _probe(runs, "estimated_sigma")
    fewest, most = built.result["cost.slices_range"]
    slowest, fastest = (hertz / 1e6 for hertz in built.result["cost.fmax_hz_range"])
    page.findings([
        ("It removes noise", f"PSNR changes by {span(removed)} dB", verdict(removed > 0)),
        (f"The previous frame's estimate changes little (our limit: {SLIGHT} dB)", f"{span(by_estimate)} dB",
         verdict(abs(by_estimate) < SLIGHT)),
        ("It reports no loss from the causal window (the same limit)", f"{span(by_window)} dB",
         verdict(by_window > -SLIGHT)),
        (f"Still areas use earlier frames, with a SAD threshold of {PAPER_THRESHOLD} (our limit: 1% of pixels)",
         f"{span(temporal, '.2%')} of pixels do", verdict(temporal >= 0.01)),
        ("The flattest tile gives the noise (our limit: 10%)", f"it reads {span(sigma, '.1f')} for {NOISE}",
         verdict(abs(sigma / NOISE - 1) < 0.1)),
        ("It runs in real time", f"at most {number(built.result['timing.max_fps'] or np.nan, '.0f')} frames a second, "
         f"for {built.result['timing.fps']:.0f}", verdict(built.result.passed)),
        (f"{PAPER_MHZ} MHz on an XC4VLX60", f"an estimated {slowest:.0f} to {fastest:.0f} MHz",
         possible(PAPER_MHZ, 0, fastest)),
        (f"{PAPER_SLICES:,} slices", f"an estimated {fewest:,} to {most:,}", possible(PAPER_SLICES, fewest, most)),
        (f"{PAPER_BRAMS} BRAMs (our limit: 25%)", f"{built['bram']:.0f}",
         verdict(abs(built["bram"] / PAPER_BRAMS - 1) < 0.25)),
    ])  # fmt: skip
    page.text("""We build what the paper's text describes, without an SDRAM controller. The paper does not say what its
        slices and BRAMs are spent on, so those two rows compare two different designs, and do not test our cost
        estimate.""")


def _changes(page: Page, clips: Clips) -> None:
    page.heading("The two changes for hardware")
    page.text("""The conventional filter stores each frame until that frame's noise estimate is ready, and centres its
        window on the pixel. The paper uses the previous frame's estimate instead. It also uses a causal window, in
        which the pixel is the last tap.""")
    rows = {name: (_psnr(clips, each).mean(), hardware(DESIGN, each)) for name, each in STRUCTURES.items()}
    page.costs(rows, ("lut", "ff", "bram", "ram", "line_memories", "traffic", "latency"))

    def effect(without: Settings) -> str:
        ours, other = hardware(DESIGN, {}), hardware(DESIGN, without)
        costs = [
            difference(ours["latency"] - other["latency"], "latency", "µs"),
            difference(ours["traffic"] - other["traffic"], "DRAM traffic", "MB/s"),
            difference(ours["ram"] - other["ram"], "RAM", "kbit"),
            difference(ours["lut"] - other["lut"], "LUTs"),
        ]
        return f"{gain((_psnr(clips, {}) - _psnr(clips, without)).mean())}, for {listed(costs)}"

    page.bullets([
        f"**The previous frame's estimate** {effect(CURRENT)}. Frame 0 has no estimate, and is not filtered.",
        f"**The causal window** {effect(CENTRE)}.",
    ])  # fmt: skip


def _threshold(page: Page, clips: Clips) -> None:
    page.heading("The SAD threshold against the noise")
    page.text(f"""In a still 5x5 window, noise alone gives a mean sum of absolute differences (SAD) of
        {25 * NOISE_SAD:.0f} sigma. So the paper's fixed threshold of {PAPER_THRESHOLD} classes most still pixels as
        moving, once sigma exceeds about {PAPER_THRESHOLD / (25 * NOISE_SAD):.1f}. The gains below are relative to the
        spatial filter alone.""")
    figure, (shares, gains) = plots.panels(2)
    rows, undetected = [], []
    for noise in NOISES:
        runs = {limit: clips.run(DESIGN, {"sad_threshold": limit}, noise) for limit in THRESHOLDS}
        spatial = _psnr(clips, {"sad_threshold": 0}, noise)
        gained = {limit: (each.from_frame(SETTLED) - spatial).mean() for limit, each in runs.items()}
        undetected.append((_psnr(clips, {"sad_threshold": ANY_SAD}, noise) - spatial).mean() - max(gained.values()))
        used = [100 * (1 - _probe(each, "one_frame").mean()) for each in runs.values()]
        shares.plot(THRESHOLDS, used, ".-", label=f"sigma {noise}")
        gains.plot(THRESHOLDS, list(gained.values()), ".-")
        row = [str(noise), number(_probe(runs[PAPER_THRESHOLD], "estimated_sigma").mean(), ".1f")]
        # Beyond the knee the gain is flat, and the exact best would be chance.
        enough = next(limit for limit in THRESHOLDS if gained[limit] > max(gained.values()) - 0.02)
        for limit in (PAPER_THRESHOLD, enough):
            modes = (_probe(runs[limit], name).mean() for name in ("one_frame", "two_frames", "three_frames"))
            row += [" / ".join(f"{100 * share:.0f}" for share in modes), number(gained[limit], "+.2f")]
        rows.append([*row[:4], str(enough), *row[4:]])
    for axes, label in ((shares, "Pixels that use an earlier frame, %"), (gains, "Gain in PSNR, dB")):
        plots.ticks_at(axes, THRESHOLDS)
        axes.axvline(PAPER_THRESHOLD, color=plots.GREY, ls=":", label="the paper's")
        axes.set(xlabel="SAD threshold", ylabel=label)
    page.picture("threshold", "Use of earlier frames, and its gain, against the SAD threshold", plots.png(figure))
    frames = "1 / 2 / 3 frames, %"
    headings = ("Sigma", "Estimated", f"At {PAPER_THRESHOLD}: {frames}", "Gain, dB", "Best threshold", frames)
    page.table((*headings, "Gain, dB"), rows, words=0)
    page.text(f"""The figures are means over the {len(CLIPS)} clips. The best threshold is the smallest plotted one
        whose gain is within 0.02 dB of the maximum. Compared with that maximum, removing the motion detector at worst
        {gain(min(undetected))}. However, a mean PSNR does not show the trails behind moving objects.""")


def _variants(page: Page, clips: Clips) -> dict[str, Hardware]:
    page.heading("Quality against cost")
    dots: dict[str, plots.Dot] = {}

    def add(name: str, colour: str, side: int, settings: Settings) -> None:
        settings = {**settings, "window": f"{side}x{side}"}
        psnr = _psnr(clips, {**settings, "sad_threshold": SAD_A_TAP * side * side}).mean()
        dots[name] = plots.Dot(colour, settings["window"], psnr, hardware(DESIGN, settings))

    for anchor, history, side in product(("last", "centre"), (0, 1, 2), (3, 5, 7)):
        colour = f"{anchor}, history {history}"
        add(f"{side}x{side}, {colour}", colour, side, {"anchor": anchor, "history": history})
    paper = "5x5, last, history 2"
    others = {"estimate": "current", "divider": "rom", "chroma": "onchip"}
    for key, value in others.items():
        add(f"{paper}, {key} {value}", "the paper's, with\nanother structure", 5, {key: value})
    page.text(f"""The plot shows every combination of window, anchor and history. It also shows the paper's combination
        with each alternative structure. The noise has sigma {NOISE}. The SAD threshold is {SAD_A_TAP} for each tap,
        which is high enough for earlier frames to be used.""")
    plot = plots.trade_off(dots.values(), ("lut", "ram", "traffic"))
    page.picture("cost", "PSNR against LUTs, RAM and DRAM traffic", plot)
    as_good = [name for name, dot in dots.items() if dot.psnr >= dots[paper].psnr]
    best, cheapest = max(dots, key=lambda name: dots[name].psnr), min(as_good, key=lambda n: dots[n].hardware["lut"])
    shown = {f"the paper's: {paper}": paper}
    shown |= {f"... with `{key}={value}`": f"{paper}, {key} {value}" for key, value in others.items()}
    shown |= {f"the fewest LUTs at no lower PSNR: {cheapest}": cheapest, f"the highest PSNR: {best}": best}
    rows = {label: (dots[name].psnr, dots[name].hardware) for label, name in shown.items()}
    page.costs(rows, ("lut", "dsp", "bram", "traffic"))
    return {name: dot.hardware for name, dot in dots.items()}
