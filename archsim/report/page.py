"""The review page: one HTML file that needs nothing else."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archsim.commands.arguments import WrongArgument, checked
from archsim.errors import ArchsimError
from archsim.report import charts, details, panels, sentence, tables
from archsim.report.diagram import drawing
from archsim.report.faults import misses_timing
from archsim.report.headline import doubts_of, headline_of
from archsim.report.pictures import pictures_of
from archsim.report.power_tables import power_tables
from archsim.report.saved import showing
from archsim.report.sweep_view import SweepView, script_data
from archsim.report.tables import MOST_KEYS_IN_FULL
from archsim.report.templating import template
from archsim.results.figures.figure import Document, look_up
from archsim.results.figures.registry import entry_for
from archsim.storage import write_atomically

if TYPE_CHECKING:
    from archsim.results.result import Comparison, Result
    from archsim.sweeps.sweep import Sweep

_MAILABLE, _LEAST_ROOM = 4_800_000, 1_000_000  # bytes of a page, and of its pictures
_LONGEST_LABEL = 20  # characters; points with longer labels are called A, B and so on


@checked
def review(result: Result | Comparison | Sweep | Mapping[str, Any] | str | Path, html: str | Path) -> None:
    """Writes the page of a result, or of one that was saved. Nothing is run again."""
    if not isinstance(result, str | os.PathLike | Mapping) and not hasattr(result, "to_json"):
        raise WrongArgument(f"a {type(result).__name__} is not a result", fix="give what `run` or the like returned")
    if isinstance(result, str | os.PathLike):
        with showing(result) as document:
            text = render(document)
    else:
        text = render(result if isinstance(result, Mapping) else result.to_json())
    write_atomically(html, text.encode(errors="replace"))


def render(document: Document) -> str:
    kind = document.get("kind")
    if kind not in ("run", "check", "compare", "sweep"):
        raise ArchsimError(f"a result of `{kind}` has no review page", fix="use one of run, check, compare or sweep")
    sweep = SweepView(document, document["points"], keep_all=True) if kind == "sweep" else None
    if sweep:
        results = [document["featured"]] if "evaluated" in document.get("featured", ()) else []
        headline, passed = sweep.headline, "pass" in document["verdicts"]
    else:
        results = document["points"] if kind == "compare" else [document]
        headline, passed = headline_of(results), all(each["verdict"] == "pass" for each in results)
    in_full = tables.short_labels(results) if len(results) > 1 else [tables.label_of(each) for each in results]
    is_lettered = len(results) > 1 and any(len(label) > _LONGEST_LABEL or ", " in label for label in in_full)
    labels = [chr(ord("A") + index) for index in range(len(results))] if is_lettered else in_full
    trades = sentence.trades(results, labels) if is_lettered or len(results) > 2 else []
    if trades:  # too much for a sentence, so each point gets a line
        headline = sentence.verdicts(results, labels) + doubts_of(results, labels)
    points = [_point(index, *each) for index, each in enumerate(zip(labels, in_full, results, strict=True))]
    names = dict.fromkeys(each["design"] for each in ([document] if sweep else results))
    filled = partial(
        template("page.html.j2").render,
        title=", ".join(names),
        subtitle=_subtitle(document, results),
        headline=headline,
        passed=passed,
        context=[("Design", document["description"])] if sweep else _design_and_conditions(results),
        featured_context=_conditions(results),
        points=points,
        trades=trades,
        remarks=sentence.remarks(results, labels),
        late=[label for label, each in zip(labels, results, strict=True) if misses_timing(each)],
        tiles=panels.tiles(results),
        figures=tables.side_by_side(results, labels) if len(results) > 1 else next(map(tables.summary, results), None),
        resources=panels.resources(results),
        latency=panels.latency(results),
        quality=charts.quality(results, labels if len(results) > 1 else ["output"]),
        has_pixels=any("quality" in each for each in results),
        power=panels.power(results),
        cost_basis=[*_bases(results, "cost"), *_bases(results, "power")],
        sweep=sweep,
        sweep_data=script_data(sweep) if sweep else None,
        reproduce=_reproduce([document] if sweep else results),
        colours=charts.COLOURS,
        box_height=drawing.BOX_HEIGHT,
        pitch=drawing.PITCH,
    )
    room = max(_MAILABLE - len(filled(pictures=None).encode(errors="replace")), _LEAST_ROOM)
    return filled(pictures=pictures_of(results, labels, room))


def _subtitle(document: Document, results: Sequence[Document]) -> str:
    axes = {key: values for key, values in document.get("axes", {}).items() if key != "design"}
    if document["kind"] == "sweep":
        keys = sentence.listed(axes) if len(axes) <= MOST_KEYS_IN_FULL else f"{len(axes)} keys"
        return f"a {'search' if sentence.search_scope(document) else 'sweep'} over {keys}" if axes else ""
    return "; ".join(
        f"{key} {(' against ' if len(values) == 2 else ', ').join(map(str, values))}" for key, values in axes.items()
    )


def _design_and_conditions(results: Sequence[Document]) -> list[tuple[str, str]]:
    return [("Design", _distinct(result["description"] for result in results)), *_conditions(results)]


def _conditions(results: Sequence[Document]) -> list[tuple[str, str]]:
    """What the results hold for, each with its heading."""
    windows = f" ({spelt})" if (spelt := sentence.windows(results)) else ""
    texts = {
        "Parameters": _distinct(map(sentence.parameters, results)) + windows,
        "Hardware": _distinct(map(sentence.setting, results)),
        "Input": _distinct(map(sentence.stimulus, results)),
    }
    return [(name, text) for name, text in texts.items() if text]


def _distinct(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(filter(None, texts)))


def _point(index: int, label: str, in_full: str, result: Document) -> dict[str, Any]:
    tables = details.ports, details.bus, details.caches, details.islands, details.fifos, details.displays
    timing = (make(result) for make in tables)
    return {
        "index": index,
        "label": label,
        "in_full": in_full,
        "colour": charts.colour(index),
        "sheets": drawing.draw(result),
        "blocks": details.blocks(result),
        "latency": details.latency(result),
        "over_time": charts.over_time(result),
        "timing": [each for each in timing if each.rows],
        "power": power_tables(result),
        "timing_basis": result["basis"].get("timing", ""),
        "requirements": details.requirements(result),
    }


def _bases(results: Sequence[Document], section: str) -> list[tuple[str, str]]:
    """How a section's figures were got. Points on different targets each add their own."""
    return list(dict.fromkeys(pair for result in results for pair in _basis(result, section)))


def _basis(result: Document, section: str) -> list[tuple[str, str]]:
    stated = look_up(result, f"{section}.basis")
    if not isinstance(stated, Mapping):
        return [("Cost", str(stated))] if stated else []
    by_text: dict[str, list[str]] = {}
    for key, text in stated.items():
        by_text.setdefault(str(text), []).append(entry.label if (entry := entry_for(f"{section}.{key}")) else key)
    return [(", ".join(labels), text) for text, labels in by_text.items()]


def _reproduce(documents: Sequence[Document]) -> dict[str, Any]:
    records = [each["reproduce"] for each in documents]
    return {
        "version": records[0]["version"],
        "commands": [each["command"] for each in records],
        **{
            key: [*{tuple(item.items()): item for each in records for item in each[key]}.values()]
            for key in ("files", "inputs")
        },
    }
