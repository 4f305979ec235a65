"""Jang, Kim and Hong's deinterlacer: the PSNR table, with and without a vertical limit."""

from __future__ import annotations

from itertools import product

import numpy as np

from reports.studies import plots
from reports.studies.measure import CLIPS, Clips, Figures, Hardware, hardware
from reports.studies.page import Page
from reports.studies.words import gain, number, span, verdict

DESIGN = "deinterlace"
METHODS = ("double", "average", "ela", "e-ela", "median", "ela7", "refined")
LIMITS = ("none", "vertical")
PAPER = {
    "double": np.array([33.58, 29.53, 20.95, 34.46]),
    "ela": np.array([37.55, 34.13, 23.14, 38.27]),
    "e-ela": np.array([39.02, 34.28, 23.59, 38.70]),
    "median": np.array([39.16, 34.13, 23.67, 38.91]),
    "refined": np.array([39.09, 35.02, 23.79, 39.40]),
}
# Pairs of the better method and the worse.
ORDERINGS = (
    ("ela", "double"), ("e-ela", "ela"), ("refined", "ela7"), ("refined", "ela"), ("refined", "e-ela"),
    ("refined", "median"),
)  # fmt: skip


def study(clips: Clips) -> Page:
    page = Page(DESIGN, "deinterlace: edge directions refined by a weighted median")
    page.text("""S. M. Jang, Y. C. Kim and S. H. Hong, "Deinterlacing Method Based on Edge Direction Refinement Using
        Weighted Median Filter", 2009. The paper's method, `refined`, finds the best of seven edge directions, as `ela7`
        does. It then corrects that direction by a median of the neighbouring pixels' directions. The paper gives PSNR
        over 200 frames of seven CIF clips, and we have parts of four of them. The **limit** is our addition: it clamps
        a new pixel between the pixels above and below.""")
    _findings(page, clips)
    _table(page, clips)
    variants = _variants(page, clips)
    choices = "No noise is added. Frame t gives its rows of parity t, and is the reference for the whole output frame."
    page.method(clips, variants, choices)
    return page


def _psnr(clips: Clips, method: str, limit: str = "none") -> Figures:
    return clips.run(DESIGN, {"method": method, "limit": limit}, 0).psnr


def _findings(page: Page, clips: Clips) -> None:
    rows = []
    for better, worse in ORDERINGS:
        stated = number((PAPER[better] - PAPER[worse]).mean(), "+.2f") if worse in PAPER else "a picture"
        lead = _psnr(clips, better) - _psnr(clips, worse)
        rows.append((f"`{better}` beats `{worse}`", stated, number(lead.mean(), "+.2f"), _holds(lead)))
    page.heading("What reproduces")
    page.table(("The paper", "By, dB", "Here, dB", "Reproduces"), rows, words=4)
    limited = _psnr(clips, "refined", "vertical")
    plain_ela, limited_ela = (_psnr(clips, "ela", limit) for limit in LIMITS)
    page.text(f"""The leads are means over the {len(CLIPS)} clips. With the limit, `refined`
        {gain((limited - plain_ela).mean())} against `ela`, where the paper's `refined`
        {gain((PAPER["refined"] - PAPER["ela"]).mean())}. When `ela` has the limit too, `refined`
        {gain((limited - limited_ela).mean())}. Against the plain `average`, `refined` with the limit
        {gain((limited - _psnr(clips, "average")).mean())}.""")


def _holds(lead: Figures) -> str:
    """The paper's claim is of the mean, so that comes first."""
    wins = int((lead > 0).sum())
    return f"{verdict(lead.mean() > 0)}; it leads on {wins} of {len(lead)} clips"


def _table(page: Page, clips: Clips) -> None:
    page.heading("The PSNR table")
    page.text("Each cell is our PSNR in dB, with the paper's in brackets.")
    rows = []
    for method, limit in [*((method, "none") for method in METHODS), ("ela", "vertical"), ("refined", "vertical")]:
        ours = _psnr(clips, method, limit)
        cells = [number(psnr) for psnr in (*ours, ours.mean())]
        if method in PAPER and limit == "none":
            stated = (*PAPER[method], PAPER[method].mean())
            cells = [f"{cell} ({psnr:.2f})" for cell, psnr in zip(cells, stated, strict=True)]
        rows.append((_name(method, limit), *cells))
    page.table(("Method", *CLIPS, "Mean"), rows)
    page.text(f"""Our frames and our copies of the clips are not the paper's: even `double` differs from its figures by
        {span(_psnr(clips, "double") - PAPER["double"])} dB. So the plot compares gains over `ela`. The paper's table
        heads its baseline column "Line double", though its text says "Line Average". We follow the table.""")
    figure, row = plots.panels(len(CLIPS), height=2.9, share_y=True)
    shown = ("e-ela", "median", "refined")
    places = np.arange(len(shown))
    bars = {
        "the paper": [PAPER[method] - PAPER["ela"] for method in shown],
        "here": [_psnr(clips, method) - _psnr(clips, "ela") for method in shown],
        "here, with\nthe limit": [_psnr(clips, method, "vertical") - _psnr(clips, "ela") for method in shown],
    }
    for clip, axes in enumerate(row):
        for index, (label, gains) in enumerate(bars.items()):
            axes.bar(places + 0.27 * (index - 1), np.array(gains)[:, clip], 0.25, label=label)
        axes.axhline(0, color=plots.GREY, lw=1)
        axes.set_xticks(places, shown)
        axes.xaxis.grid(False)
        axes.set_title(CLIPS[clip], fontsize=10)
    row[0].set_ylabel("Gain over ela, dB")
    page.picture("gains", "Each method's gain over ela, in the paper and here", plots.png(figure))


def _name(method: str, limit: str) -> str:
    return method if limit == "none" else f"{method} + limit"


def _variants(page: Page, clips: Clips) -> dict[str, Hardware]:
    page.heading("Quality against cost")
    dots = {
        _name(method, limit): plots.Dot(
            method,
            "no limit" if limit == "none" else "with the limit",
            _psnr(clips, method, limit).mean(),
            hardware(DESIGN, {"method": method, "limit": limit}),
        )
        for method, limit in product(METHODS, LIMITS)
    }
    plot = plots.trade_off(dots.values(), ("lut", "ram", "latency"))
    page.picture("cost", "PSNR against LUTs, RAM and latency", plot)
    shown = (*METHODS, _name("refined", "vertical"))
    page.costs({n: (dots[n].psnr, dots[n].hardware) for n in shown}, ("lut", "ff", "bram", "line_memories", "latency"))
    best, refined = max(dots, key=lambda name: dots[name].psnr), dots["refined"]
    traffic = max(dot.hardware["traffic"] for dot in dots.values())
    bandwidth = f"DRAM traffic is at most {traffic:.1f} MB/s" if traffic else "No variant has any DRAM traffic"
    page.text(f"""{bandwidth}. The highest mean PSNR is that of {best}, at
        {dots[best].hardware["lut"] / refined.hardware["lut"]:.0%} of the LUTs of `refined`. PSNR does not show how
        jagged an edge looks, which the paper judges from pictures.""")
    return {name: dot.hardware for name, dot in dots.items()}
