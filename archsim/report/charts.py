"""The page's plots over time and frames, as SVG from Matplotlib."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from archsim.report.faults import failing_fifos
from archsim.report.sweep_view import SweepView
from archsim.results.figures.figure import Document, look_up
from archsim.results.figures.registry import PSNR_OUT, SSIM_OUT
from archsim.results.figures.summary import metrics_of

# Told apart with the common kinds of colour blindness, and in grey.
COLOURS = ("#1f5fbf", "#e08214", "#1b9e77", "#a23b8f", "#56a6d9", "#8c6d31", "#c2364a", "#66707f")
_INK, _RULE, _RED, _NIGHT = "#4a5465", "#dfe3ea", "#c2364a", "#12213a"
_MOST_FIFOS = 24
_LABEL_INCHES = 2.5
_MOST_DOTS = 3000
_STYLE: Any = {
    "svg.fonttype": "none", "svg.hashsalt": "archsim", "text.parse_math": False, "font.size": 10.5,
    "axes.spines.top": False, "axes.spines.right": False, "axes.edgecolor": _RULE, "axes.facecolor": "none",
    "axes.labelcolor": _INK, "xtick.color": _RULE, "ytick.color": _RULE, "xtick.labelcolor": _INK,
    "ytick.labelcolor": _INK, "grid.color": _RULE, "axes.axisbelow": True, "axes.formatter.useoffset": False,
}  # fmt: skip


@dataclass
class Chart:
    title: str
    legend: list[tuple[str, str]]  # text and colour
    svg: Markup = Markup()  # noqa: RUF009


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


@contextmanager
def _drawing(chart: Chart, width: float, height: float, left: float = 0.75) -> Iterator[Axes]:
    """Sizes are in inches. The margins are fixed, so that plots of one width share their time axis."""
    with matplotlib.rc_context({**matplotlib.rcParamsDefault, **_STYLE}), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about glyphs that the browser, not Matplotlib, will draw
        figure = Figure((width, height), facecolor="none")
        yield figure.add_axes((left / width, 0.5 / height, 1 - (left + 0.2) / width, 1 - 0.62 / height))
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    svg = re.sub(r'(?<= d=")[^"]*', _shortened, svg)
    chart.svg = Markup(re.sub(r' (?:xmlns(?::\w+)?|width|height)="[^"]*"', "", svg, count=4))


def _shortened(path: re.Match[str]) -> str:
    """An outline to a tenth of a point, with each level stretch as one line."""
    text = re.sub(r"\s*([A-Za-z])\s*", r"\1", re.sub(r"-?\d+\.\d+", lambda number: f"{float(number[0]):.1f}", path[0]))
    return re.sub(r"(L[-.\d]+ ([-.\d]+))(?:L[-.\d]+ \2(?=L))+(?=L[-.\d]+ \2[LMz])", r"\1", text)


def _numbers(values: Sequence[float | None]) -> Any:
    return np.array(values, dtype=float)


def quality(results: Sequence[Document], labels: Sequence[str]) -> list[Chart]:
    charts = []
    for figure, title in (
        *((each, each.label) for each in metrics_of(results)),
        (PSNR_OUT, "PSNR"),
        (SSIM_OUT, "SSIM"),
    ):
        series = [_numbers(look_up(result, f"quality.by_frame.{figure.key}") or []) for result in results]
        if not any(np.isfinite(each).any() for each in series):
            continue
        chart = Chart(title, [(label, colour(index)) for index, label in enumerate(labels)])
        with _drawing(chart, 5.8, 2.7) as axes:
            for index, values in enumerate(series):
                axes.plot(values, color=colour(index), marker="o" if len(values) < 40 else "", markersize=4)
            noisy = _numbers(look_up(results[0], "quality.by_frame.psnr_in") or [])
            if figure is PSNR_OUT and not look_up(results[0], "input.reference") and np.isfinite(noisy).any():
                axes.plot(noisy, color="#9aa3b2", linestyle="--", marker="o" if len(noisy) == 1 else "")
                chart.legend.append(("noisy input", "#9aa3b2"))
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            axes.yaxis.set_major_locator(MaxNLocator(5))
            axes.set(xlabel="frame", ylabel=figure.unit.axis[0])
            axes.grid(axis="y")
        charts.append(chart)
    return charts


def front(sweep: SweepView) -> Chart | None:
    """A sweep's points by its first two objectives, where no script can run to draw them."""
    if len(sweep.goals) < 2:
        return None
    up, across = sweep.goals[:2]
    groups = {"fails": _RED, "passes": "#9aa3b2", "on the front": colour(0)}
    dots: dict[str, set[tuple[float, float]]] = {group: set() for group in groups}
    for row in sweep.values:
        x, y = (row["cells"][each.path][0] for each in (across, up))
        if x is not None and y is not None:
            group = "on the front" if row["pareto"] else "passes" if row["verdict"] == "pass" else "fails"
            dots[group].add((x / across.unit.axis[1], y / up.unit.axis[1]))
    chart = Chart("The Pareto front", [(group, shade) for group, shade in groups.items() if dots[group]])
    with _drawing(chart, 7, 3.4, 0.95) as axes:
        for group, shade in chart.legend:
            xs, ys = np.transpose(sorted(dots[group]))
            axes.scatter(xs, ys, color=shade, s=28, rasterized=len(dots[group]) > _MOST_DOTS)
        titles = (", ".join(filter(None, [each.label, each.unit.axis[0]])) for each in (across, up))
        axes.set(xlabel=next(titles), ylabel=next(titles))
        axes.grid()
    return chart


def over_time(result: Document) -> list[Chart]:
    series = look_up(result, "review.series")
    if not series or not series["time_s"]:
        return []
    times = _numbers(series["time_s"]) * 1e3
    charts = [_bandwidth(result, name, times, each) for name, each in series["memories"].items()]
    return charts + ([_levels(result, times, series["fifos"])] if series["fifos"] else [])


def _time_axis(axes: Axes, chart: Chart, result: Document, times: Any) -> None:
    failures = [each["time_s"] * 1e3 for each in result["problems"] if each.get("time_s") is not None]
    failures = [time for time in failures if time < 2 * times[-1]]  # one that only a longer run has is off the chart
    if failures:
        axes.axvline(min(failures), color=_NIGHT, linewidth=1.4)
        chart.legend.append(("first failure", _NIGHT))
    axes.set(xlabel="ms", xlim=(0, max(times[-1], *failures, 1e-6) * 1.003))


def _bandwidth(result: Document, name: str, times: Any, series: Document) -> Chart:
    chart = Chart(f"Bandwidth of {name}", [("read", colour(0)), ("written", colour(1)), ("the bus's peak", _INK)])
    peak = result["memories"][name]["peak_bytes_per_s"] / 1e6
    with _drawing(chart, 11.8, 2.3, _LABEL_INCHES) as axes:
        rates = [np.nan_to_num(_numbers(series[f"{way}_bytes_per_s"])) / 1e6 for way in ("read", "write")]
        axes.stackplot(times, *rates, colors=COLOURS[:2], alpha=0.85, linewidth=0)
        axes.axhline(peak, color=_INK, linestyle="--", linewidth=1)
        axes.set(ylabel="MB/s", ylim=(0, peak * 1.06))
        axes.yaxis.set_major_locator(MaxNLocator(4))
        axes.grid(axis="y")
        _time_axis(axes, chart, result, times)
    return chart


def _levels(result: Document, times: Any, series: Document) -> Chart:
    """A lane for each FIFO, from empty to its depth. The band is the least and greatest level at each time."""
    failing = failing_fifos(result)
    names = sorted(series, key=lambda name: name not in failing)[:_MOST_FIFOS]
    more = f" (the first {_MOST_FIFOS})" if len(series) > _MOST_FIFOS else ""
    chart = Chart(f"FIFO levels{more}", [("least to greatest level, from empty to full", colour(2))])
    chart.legend += [("a FIFO that fails", _RED)] * bool(failing)
    with _drawing(chart, 11.8, 0.65 + 0.5 * len(names), _LABEL_INCHES) as axes:
        labels = []
        for lane, name in enumerate(reversed(names)):
            fifo = result["fifos"][name]
            full = max(fifo["depth"] or 0, fifo["peak"] or 0, 1)
            low, high = (lane + 0.8 * _numbers(series[name][end]) / full for end in ("low", "high"))
            axes.axhspan(lane, lane + 0.8, color="#fcedef" if name in failing else "#f0f2f6", linewidth=0)
            shade = _RED if name in failing else colour(2)
            axes.fill_between(times, lane, low, step="mid", color=shade, alpha=0.18, linewidth=0)
            axes.fill_between(times, low, high, step="mid", color=shade, alpha=0.7, linewidth=0.8)
            fault = f"{failing[name]}; " if name in failing else ""
            labels.append(
                f"{name if len(name) < 29 else name[:26] + '...'}\n{fault}peak {fifo['peak'] or 0:,} of {full:,}"
            )
        axes.set_yticks(np.arange(len(names)) + 0.4, labels)
        for label, name in zip(axes.get_yticklabels(), reversed(names), strict=True):
            if name in failing:
                label.set(color=_RED, fontweight="bold")
        axes.set(ylim=(-0.1, len(names) - 0.1))
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        _time_axis(axes, chart, result, times)
    return chart
