"""The studies' plots, as small PNG files."""

from __future__ import annotations

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter
from PIL import Image

from reports.studies.measure import HEADINGS, Hardware

COLOURS = ("#1f5fbf", "#e08214", "#1b9e77", "#a23b8f", "#56a6d9", "#8c6d31", "#c2364a", "#222222")
GREY = "#66707f"
_MARKERS = "os^DvPX*"
_LOGARITHMIC_FROM = 12  # the ratio of the largest figure to the least
_BASIS = {"lut": "estimated", "gates": "estimated", "latency": "simulated"}


def panels(columns: int, rows: int = 1, *, height: float = 3.2, share_y: bool = False) -> tuple[Figure, list[Axes]]:
    """With `share_y`, the panels of a row have one scale."""
    figure = Figure((min(9.6, 3.2 + 3.2 * columns), height), dpi=100, layout="constrained")
    grid = figure.subplots(rows, columns, sharey="row" if share_y else False, squeeze=False)
    for axes in grid.flat:
        axes.set_prop_cycle(color=COLOURS)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e9ee")
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=9)
    return figure, list(grid.flat)


def ticks_at(axes: Axes, values: Sequence[float]) -> None:
    """A logarithmic x axis with these ticks alone."""
    axes.set_xscale("log")
    axes.set_xticks(values, [f"{value:g}" for value in values])
    axes.xaxis.set_minor_locator(NullLocator())


def png(figure: Figure, keys: Sequence[Line2D] = ()) -> bytes:
    """The legend has `keys`, or else the labels of the first panel."""
    handles = keys or figure.axes[0].get_legend_handles_labels()[0]
    figure.legend(handles=handles, loc="outside right center", frameon=False, fontsize=9)
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png")
    Image.open(full).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(small, "PNG", optimize=True)
    return small.getvalue()


@dataclass(frozen=True)
class Dot:
    """A variant, under the two names that the legend gives its colour and its shape."""

    colour: str
    shape: str
    psnr: float
    hardware: Hardware


def trade_off(dots: Iterable[Dot], figures: Sequence[str], unfiltered: float | None = None) -> bytes:
    """Quality against each of the hardware's `figures`."""
    dots = list(dots)
    colours = dict(zip(dict.fromkeys(dot.colour for dot in dots), cycle(COLOURS)))
    shapes = dict(zip(dict.fromkeys(dot.shape for dot in dots), cycle(_MARKERS)))
    keys = [Line2D([], [], color=colour, linewidth=4, label=name) for name, colour in colours.items()]
    if len(shapes) > 1:
        keys += [Line2D([], [], color=GREY, marker=m, mfc="none", ls="", label=name) for name, m in shapes.items()]
    if unfiltered is not None:
        keys.append(Line2D([], [], color=GREY, ls=":", label="no filter"))
    figure, row = panels(len(figures), height=3.6, share_y=True)
    for axes, name in zip(row, figures, strict=True):
        values = [dot.hardware[name] for dot in dots]
        for dot, value in reversed(list(zip(dots, values, strict=True))):
            colour = colours[dot.colour]
            axes.plot(value, dot.psnr, shapes[dot.shape], color=colour, mfc="none", mew=1.4, ms=7, clip_on=False)
        if unfiltered is not None:
            axes.axhline(unfiltered, color=GREY, ls=":")
        if 0 < _LOGARITHMIC_FROM * min(values) <= max(values):
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator())
            axes.xaxis.set_minor_locator(NullLocator())
        else:
            if name not in ("lut", "gates"):
                axes.set_xlim(0, 1.08 * max(values) or 1)
            axes.xaxis.set_major_locator(MaxNLocator(4 if name == "gates" else 5, steps=[1, 2, 5, 10], integer=True))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.set_xlabel(f"{HEADINGS[name]} ({_BASIS.get(name, 'calculated')})")
    row[0].set_ylabel("PSNR, dB (simulated)")
    return png(figure, keys)
