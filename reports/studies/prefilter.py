"""Kwon and Cho's pre-filters: both tables after MPEG-2 and without it, and LPF against BSF as the noise grows."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from reports.studies import plots
from reports.studies.measure import CLIPS, Clips, Figures, Hardware, Runs, Settings, hardware
from reports.studies.page import Page
from reports.studies.words import gain, listed, number, span, verdict

DESIGN = "prefilter"
BIT_RATE = 2e6
SPECKLE = 0.05
NOISES = (0, 1, 2, 3, 5, 8, 12)
SEEDS = 4
POLES = (0.2, 0.5)
CODED, PLAIN = "quality.psnr_mpeg2", "quality.psnr_out"

CLEAN, GAUSSIAN, SPECKLED = "clean", "Gaussian, variance 1", "speckle"
INPUTS = {CLEAN: (0, "gaussian"), GAUSSIAN: (1, "gaussian"), SPECKLED: (SPECKLE, "speckle")}
FIXED: dict[str, Settings] = {f"{kind.upper()} {a}": {"kind": kind, "a": a} for a in POLES for kind in ("lpf", "bsf")}
ADAPTIVE: dict[str, Settings] = {how: {"adapt": how} for how in ("frame", "16x16", "8x8", "4x4", "pixel", "motion")}
FILTERS: dict[str, Settings] = {"none": {"a": 0}, **FIXED, **ADAPTIVE}
_PAPER_ROWS = {
    CLEAN: (45.21, 46.16, 41.13, 43.29, 40.67, 45.06, 45.11, 45.14, 45.13, 44.11),
    GAUSSIAN: (42.80, 43.34, 40.18, 41.58, 41.54, 43.12, 43.15, 43.15, 42.79, 42.28),
    SPECKLED: (35.61, 34.51, 36.61, 35.59),
}
PAPER = {
    (given, name): psnr for given, row in _PAPER_ROWS.items() for name, psnr in zip(FIXED | ADAPTIVE, row, strict=False)
}

_BSF_FIRST = [(f"BSF {a}", f"LPF {a}") for a in POLES]
# What the paper says, on which inputs, as pairs of the better filter and the worse.
ORDERINGS = (
    ("BSF beats LPF on a clean clip", [CLEAN], _BSF_FIRST),
    ("... and with Gaussian noise", [GAUSSIAN], _BSF_FIRST),
    ("LPF beats BSF with speckle", [SPECKLED], [(worse, better) for better, worse in _BSF_FIRST]),
    ("`16x16` beats `frame`", [CLEAN, GAUSSIAN], [("16x16", "frame")]),
    ("`4x4` beats `16x16`", [CLEAN, GAUSSIAN], [("4x4", "16x16")]),
    ("`4x4` beats `pixel`", [CLEAN, GAUSSIAN], [("4x4", "pixel")]),
    ("`motion` beats `frame`", [CLEAN, GAUSSIAN], [("motion", "frame")]),
    ("`16x16` beats `motion`", [CLEAN, GAUSSIAN], [("16x16", "motion")]),
)


def study(clips: Clips) -> Page:
    page = Page(DESIGN, "prefilter: temporal filters before an encoder")
    page.text(f"""H.-S. Kwon and N.-I. Cho, "Pre-filtering of Images Considering Human Visual Perception", 1997. The
        paper compares a recursive band-stop filter (BSF) with the usual low-pass filter (LPF), and adapts the filter's
        strength for each tile. It gives PSNR on the Claire clip after MPEG-2 at {BIT_RATE / 1e6:g} Mbit/s. We have
        neither Claire nor the paper's encoder, so we check only how the filters rank. We do not repeat its viewing
        tests.""")
    _findings(page, clips)
    page.heading("The two tables")
    page.text("Each cell is the PSNR in dB after MPEG-2, and in brackets without it. The paper has no unfiltered rows.")
    _table(page, clips, list(INPUTS), ["none", *FIXED])
    _table(page, clips, [CLEAN, GAUSSIAN], list(ADAPTIVE))
    _against_none(page, clips)
    _growing_noise(page, clips)
    variants = _variants(page, clips)
    spent = [_runs(clips, given, name)["quality.mpeg2_bit_rate"] / 1e6 for given, name in PAPER]
    choices = f"""The encoder is FFmpeg's, and codes luma alone at 30 frames a second. In the rows that the paper also
        has, it used {span(spent, ".2f")} Mbit/s. We chose to model speckle as `x * (1 + {SPECKLE} z)`, with `z`
        standard normal, and to adapt the LPF in the second table. With no noise and no codec, a frame that passes
        unchanged has no PSNR, and is left out of the mean."""
    page.method(clips, variants, choices)
    return page


def _runs(clips: Clips, given: str, name: str) -> Runs:
    return clips.run(DESIGN, FILTERS[name], *INPUTS[given], BIT_RATE)


def _lead(clips: Clips, pole: float, noise: float, path: str = CODED, lpf_pole: float | None = None) -> Figures:
    """Of BSF over LPF."""
    filters = {"kind": "bsf", "a": pole}, {"kind": "lpf", "a": lpf_pole or pole}
    bsf, lpf = (clips.run(DESIGN, settings, noise, mpeg2=BIT_RATE)[path] for settings in filters)
    return bsf - lpf


def _findings(page: Page, clips: Clips) -> None:
    rows = []
    for claim, inputs, pairs in ORDERINGS:
        cases = [(given, *pair) for given, pair in product(inputs, pairs)]
        coded, plain = (
            np.array([_runs(clips, given, a)[path] - _runs(clips, given, b)[path] for given, a, b in cases])
            for path in (CODED, PLAIN)
        )
        stated = span([PAPER[given, a] - PAPER[given, b] for given, a, b in cases])
        rows.append((claim, stated, span(coded), *(verdict((lead > 0).all(axis=0)) for lead in (coded, plain))))
    coded, plain = (
        np.array([_lead(clips, pole, NOISES[0], path) - _lead(clips, pole, NOISES[-1], path) for pole in POLES])
        for path in (CODED, PLAIN)
    )
    claim = f"BSF's lead shrinks as noise grows (here to sigma {NOISES[-1]})"
    rows.append((claim, "a plot", span(coded), *(verdict((fall > 0).all(axis=0)) for fall in (coded, plain))))
    page.heading("What reproduces")
    page.table(("The paper", "By, dB", "Here, dB", "Reproduces", "Without the codec"), rows, words=5)
    seeds = [clips.run(DESIGN, ADAPTIVE["4x4"], *INPUTS[GAUSSIAN], BIT_RATE, seed)[CODED] for seed in range(SEEDS)]
    page.text(f"""A ranking reproduces on a clip if it holds in every case that the paper's tables give for it. A small
        lead may be chance: over {SEEDS} noise seeds, the PSNR of `4x4` varies by up to
        {np.ptp(seeds, axis=0).max():.2f} dB.""")


def _table(page: Page, clips: Clips, inputs: Sequence[str], names: Sequence[str]) -> None:
    rows = []
    for given, name in product(inputs, names):
        runs = _runs(clips, given, name)
        cells = (f"{number(coded)} ({number(plain)})" for coded, plain in zip(runs[CODED], runs[PLAIN], strict=True))
        rows.append((given if name == names[0] else "", name, number(PAPER.get((given, name), np.nan)), *cells))
    page.table(("Input", "Filter", "Paper", *CLIPS), rows, words=2)


def _against_none(page: Page, clips: Clips) -> None:
    phrases = []
    for given, words in ((CLEAN, "without noise"), (GAUSSIAN, "with Gaussian noise"), (SPECKLED, "with speckle")):
        best = np.max([_runs(clips, given, name)[CODED] for each, name in PAPER if each == given], axis=0)
        phrases.append(f"{span(best - _runs(clips, given, 'none')[CODED])} dB {words}")
    page.text(f"Compared with no filter, each clip's best filter changes PSNR after MPEG-2 by {listed(phrases)}.")


def _growing_noise(page: Page, clips: Clips) -> None:
    page.heading("LPF against BSF as the noise grows")
    figure, row = plots.panels(len(POLES), height=3.0, share_y=True)
    for axes, pole in zip(row, POLES, strict=True):
        axes.plot(NOISES, [_lead(clips, pole, noise) for noise in NOISES], ".-", label=CLIPS)
        axes.axhline(0, color=plots.GREY, lw=1)
        axes.set(xlabel="Sigma of the Gaussian noise", title=f"a = {pole}")
    row[0].set_ylabel("BSF less LPF after MPEG-2, dB")
    page.picture("noise", "The lead of BSF over LPF against the noise", plots.png(figure))
    pole = POLES[-1]
    page.text(f"""For the same `a`, BSF is also the weaker filter: it gives the earlier frame a weight of `a^2`, where
        LPF gives it `a`. On the clean clips, BSF {pole} leads LPF {pole} by {span(_lead(clips, pole, 0))} dB. LPF
        {pole**2} has the same weight as that BSF, and leaves the same noise in a still picture. The lead of BSF over
        that filter is {span(_lead(clips, pole, 0, lpf_pole=pole**2))} dB.""")


def _variants(page: Page, clips: Clips) -> dict[str, Hardware]:
    page.heading("Quality against cost")
    page.text(
        "The plot shows every variant after MPEG-2, with Gaussian noise of variance 1. The table lists the LPF's."
    )
    strengths: dict[str, Settings] = {f"a = {pole}": {"a": pole} for pole in POLES}
    dots = {}
    for kind, (name, each) in product(("lpf", "bsf"), (strengths | ADAPTIVE).items()):
        settings = {"kind": kind, **each}
        psnr = clips.run(DESIGN, settings, *INPUTS[GAUSSIAN], BIT_RATE)[CODED].mean()
        dots[f"{kind}, {name}"] = plots.Dot(name, kind, psnr, hardware(DESIGN, settings))
    unfiltered = _runs(clips, GAUSSIAN, "none")[CODED].mean()
    plot = plots.trade_off(dots.values(), ("lut", "ram", "traffic"), unfiltered)
    page.picture("cost", "PSNR against LUTs, RAM and DRAM traffic", plot)
    rows = {dot.colour: (dot.psnr, dot.hardware) for dot in dots.values() if dot.shape == "lpf"}
    page.costs(rows, ("lut", "ff", "bram", "traffic", "latency"))
    motion, tiles, lpf, bsf = (dots[name] for name in ("lpf, motion", "lpf, 16x16", "lpf, a = 0.5", "bsf, a = 0.5"))
    page.text(f"""Compared with `16x16`, the motion search {gain(motion.psnr - tiles.psnr)} with
        {motion.hardware["lut"] / tiles.hardware["lut"]:.0f} times the LUTs. BSF keeps {bsf.hardware["footprint"]:,.0f}
        kB in DRAM and moves {bsf.hardware["traffic"]:.1f} MB/s, where LPF keeps {lpf.hardware["footprint"]:,.0f} kB and
        moves {lpf.hardware["traffic"]:.1f} MB/s.""")
    return {name: dot.hardware for name, dot in dots.items()}
