"""What is shown of a sweep, gathered in one pass over its points."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

from archsim.report import sentence
from archsim.report.headline import doubtful_clocks, sweep_doubt
from archsim.report.tables import MOST_KEYS_IN_FULL, figure_cell, label_of, power_lacks, verdict_cell
from archsim.report.text_table import TextCell, TextTable, numbers, table
from archsim.results.figures import registry
from archsim.results.figures.figure import UNKNOWN, Document, Figure
from archsim.results.figures.registry import figure_at
from archsim.results.figures.summary import figures_of

_MOST_LISTED = 24
# Shown beside the objectives.
_BESIDE = (registry.PSNR_OUT, registry.TOTAL_POWER, registry.BLOCK_RAMS, registry.LATENCY, registry.MAX_FPS)
# With the objectives, the columns of the page's table until all figures are asked for.
_LISTED = (
    registry.PSNR_OUT,
    registry.TOTAL_POWER,
    registry.BLOCK_RAMS,
    registry.LATENCY,
    registry.LINE_MEMORIES,
    registry.HEADROOM,
    registry.FLIP_FLOPS,
)


class SweepView:
    """With `keep_all`, `values` gets every point's figures, for the plot and the sortable table."""

    def __init__(self, summary: Document, points: Iterable[Document], *, keep_all: bool = False) -> None:
        self.summary, self.searched = summary, sentence.search_scope(summary)
        self.notes = [f"{note}." for note in summary.get("notes", ())]
        self.goals = [figure_at(each["figure"]) for each in summary["objectives"]]
        self.figures: dict[str, Figure] = {figure.path: figure for figure in self.goals}
        if summary["price"]:
            self.figures.setdefault(summary["price"], figure_at(summary["price"]))
        self.chosen = [*self.figures.values()]
        self.values: list[dict[str, Any]] = []
        self._small = sum(summary["verdicts"].values()) <= _MOST_LISTED
        self._listed: list[Document] = []
        # The first of the points that tie stands for them all on the front.
        self._ties = {points[0]: len(points) for points in summary.get("ties", ())}
        self._tied_with = {other: points[0] for points in summary.get("ties", ()) for other in points[1:]}
        self._ends: dict[tuple[str, int], Document] = {}  # the front's least and greatest in each objective
        self._faults: Counter[tuple[str, str]] = Counter()
        self._examples: dict[tuple[str, str], Document] = {}
        self.warnings: dict[str, str] = {}
        self._doubtful, self._doubt_of_cheapest = 0, ""
        for point in points:
            self._take(point)
            if keep_all:
                self._keep(point)
        if self.searched and not self._small:  # the order in which a search found them says nothing
            self._listed.sort(key=lambda point: [each.value(point) or 0 for each in reversed(self.goals)])

    def _heads_front(self, point: Document) -> bool:
        return bool(point["pareto"]) and point["point"] not in self._tied_with

    def _marks(self, point: Document) -> str:
        if point["point"] in self._tied_with:
            return "tie"
        ties = [f"{count:,} tie"] if (count := self._ties.get(point["point"])) else []
        return ", ".join([*(key for key in ("pareto", "cheapest") if point[key]), *ties])

    def _take(self, point: Document) -> None:
        if self._small or point["cheapest"] or (self._heads_front(point) and len(self._listed) < _MOST_LISTED):
            self._listed.append(point)
        for figure in self.goals if point["pareto"] else ():
            for sign in (-1, 1) if (value := figure.value(point)) is not None else ():
                held = self._ends.setdefault((figure.path, sign), point)
                if sign * (value or 0) > sign * (figure.value(held) or 0):
                    self._ends[figure.path, sign] = point
        if point["problems"]:
            fault = point["verdict"], point["problems"][0]["kind"]
            self._faults[fault] += 1
            self._examples.setdefault(fault, point)
        if clocks := doubtful_clocks(point):
            self._doubtful += 1
            self._doubt_of_cheapest = clocks if point["cheapest"] else self._doubt_of_cheapest
        if lacking := power_lacks(point):
            ranked = "it is not ranked against totals that have more parts"
            self.warnings.setdefault(lacking, f"at {label_of(point)}: the total is {lacking}; {ranked}")
        for warning in point["warnings"]:
            self.warnings.setdefault(warning["kind"], f"at {label_of(point)}: {warning['message']}")

    def _keep(self, point: Document) -> None:
        figures = {figure.path: figure for figure in figures_of([point])}
        self.figures = self.figures | figures
        kept = {key: point[key] for key in ("point", "verdict", "cheapest", "varied")}
        kept["command"] = point.get("command", "")
        kept["problems"] = [sentence.in_full(each, point) for each in point["problems"]]
        kept["warnings"] = [f"warning: {each['message']}" for each in point["warnings"]]
        kept["reason"] = ", ".join(dict.fromkeys(each["kind"] for each in point["problems"]))
        cells = {path: (figure.value(point), figure.text(point)) for path, figure in self.figures.items()}
        kept |= {"pareto": self._heads_front(point), "ties": self._ties.get(point["point"], 1)}
        kept["tied_with"] = self._tied_with.get(point["point"])
        self.values.append(kept | {"cells": cells})

    @property
    def headline(self) -> str:
        doubt = sweep_doubt(self._doubtful, self._doubt_of_cheapest)
        return sentence.of_sweep(self.summary, [*self._ends.values()]) + doubt

    @property
    def aims(self) -> str:
        goals = [f"{each['goal']} {each['figure']}" for each in self.summary["objectives"]]
        limits = self.summary["constraints"]
        return sentence.listed(goals) + (f", subject to {sentence.listed(limits)}" if limits else "")

    def basis(self, figure: Figure) -> str:
        return figure.basis_in(self.summary.get("featured") or {})

    def best(self) -> TextTable:
        featured = self.summary.get("featured") or {}
        beside = [figure for figure in _BESIDE if figure.value(featured)]
        figures = [*{figure.path: figure for figure in (*self.chosen, *beside)}.values()][:4]
        is_wide = len(self.summary["axes"]) > MOST_KEYS_IN_FULL
        rows = [
            [
                *([label_of(point)] if is_wide else point["varied"].values()),
                verdict_cell(point),
                *(figure_cell(figure, point) for figure in figures),
                TextCell(self._marks(point), "quiet" if point["point"] in self._tied_with else "good"),
            ]
            for point in self._listed
        ]
        columns = [
            *(["Point"] if is_wide else self.summary["axes"]),
            "Verdict",
            *numbers(*(f"{each.label}\n{self.basis(each)}" for each in figures)),
            "",
        ]
        more = len(self.summary["front"]) - len(self._tied_with) - sum(map(self._heads_front, self._listed))
        notes = [f"The front is that of: {self.aims}."] if self.goals else []
        notes += [f"{more:,} more points are on the front."] if more else []
        notes += ["Points that tie on every objective are counted at the first; results.csv has them all."] * bool(
            self._ties
        )
        notes += self.notes
        found = " found" * bool(self.searched)
        return table("Points" if self._small else f"Pareto front and cheapest point{found}", "", columns, rows, notes)

    def faults(self) -> TextTable:
        rows = [
            [TextCell(fault[0], "bad"), fault[1], f"{times:,}", label_of(point), _reason(point)]
            for fault, times in self._faults.most_common()
            for point in [self._examples[fault]]
        ]
        return table("Why points do not pass", "", ["Verdict", "Kind", *numbers("Points"), "The first", "Reason"], rows)


def script_data(sweep: SweepView) -> dict[str, Any]:
    """Columns and rows for the page's script: the varied keys, then the figures that any point has."""
    known = {path for row in sweep.values for path, (value, _) in row["cells"].items() if value is not None}
    figures = [figure for path, figure in sweep.figures.items() if path in known]
    usual = {figure.path for figure in (*sweep.chosen, *_LISTED)}
    keys = list(sweep.summary["axes"])
    columns = [{"label": key, "basis": "", "unit": "", "scale": 1, "listed": True} for key in keys]
    for figure in figures:
        unit, scale = figure.unit.axis
        columns.append(
            {
                "label": figure.label,
                "basis": sweep.basis(figure),
                "unit": unit,
                "scale": scale,
                "listed": figure.path in usual,
            }
        )
    rows, texts = [], dict[str, int]()  # many points share a message
    for row in sweep.values:
        cells = [(row["varied"][key], str(row["varied"][key])) for key in keys]
        cells += [row["cells"].get(figure.path, (None, UNKNOWN)) for figure in figures]
        facts = {
            key: row[key]
            for key in ("point", "verdict", "pareto", "cheapest", "ties", "tied_with", "reason", "command")
        }
        facts |= {key: [texts.setdefault(text, len(texts)) for text in row[key]] for key in ("problems", "warnings")}
        rows.append(facts | {"values": [value for value, _ in cells], "texts": [text for _, text in cells]})
    goals = [len(keys) + figures.index(goal) for goal in sweep.goals if goal in figures]
    return {
        "columns": columns,
        "rows": rows,
        "messages": [*texts],
        "featured": (sweep.summary.get("featured") or {}).get("point"),
        "keys": len(keys),
        "goals": goals,
        "figuresFirst": len(keys) > MOST_KEYS_IN_FULL,
        "joined": not sweep.summary["input_axes"],
    }


def _reason(point: Document) -> str:
    problem = point["problems"][0]
    return ": ".join(filter(None, [sentence.place(problem, point), problem["message"]]))
