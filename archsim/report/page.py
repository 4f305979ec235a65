"""The review page: one HTML file that needs nothing else."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import jinja2
from markupsafe import Markup, escape

from archsim.errors import ArchsimError
from archsim.report import charts, details, drawing, sentence, tables
from archsim.report.headline import headline_of
from archsim.report.power_tables import power_tables
from archsim.report.saved import showing
from archsim.report.sweep_view import SweepView, script_data
from archsim.report.tables import MOST_KEYS_IN_FULL
from archsim.report.text_table import TextCell
from archsim.results.figures import registry, units
from archsim.results.figures.figure import Basis, Document, Figure, look_up
from archsim.results.figures.registry import entry_for
from archsim.results.figures.summary import figures_of, metrics_of, sizes_of
from archsim.storage import write_atomically

if TYPE_CHECKING:
    from archsim.results.result import Comparison, Result
    from archsim.sweeps.sweep import Sweep

# The headline figures, most important first. Area or gates stand in for LUTs on a target that has none.
_TILES = (
    registry.PSNR_OUT, registry.LINE_MEMORIES, registry.LUTS, registry.TOTAL_POWER, registry.BLOCK_RAMS,
    registry.LATENCY, registry.HEADROOM, registry.SSIM_OUT, registry.DSP_BLOCKS, registry.FMAX,
)  # fmt: skip
_MOST_TILES, _MOST_METRIC_TILES, _MOST_ON_A_TILE = 6, 2, 8


def review(result: Result | Comparison | Sweep | Mapping[str, Any] | str | Path, html: str | Path) -> None:
    """Writes the page of a result, or of one that was saved. Nothing is run again."""
    if isinstance(result, str | Path):
        with showing(result) as document:
            text = render(document)
    else:
        text = render(result if isinstance(result, Mapping) else result.to_json())
    write_atomically(html, text.encode(errors="replace"))


def render(document: Document) -> str:
    kind = document["kind"]
    if kind not in ("run", "check", "compare", "sweep"):
        raise ArchsimError(f"a result of `{kind}` has no review page", fix="use one of run, check, compare or sweep")
    sweep = SweepView(document, document["points"], keep_all=True) if kind == "sweep" else None
    if sweep:
        results = [document["featured"]] if "evaluated" in document.get("featured", ()) else []
        headline, passed = sweep.headline, "pass" in document["verdicts"]
    else:
        results = document["points"] if kind == "compare" else [document]
        headline, passed = headline_of(results), all(each["verdict"] == "pass" for each in results)
    labels = tables.short_labels(results) if len(results) > 1 else [tables.label_of(each) for each in results]
    names = dict.fromkeys(each["design"] for each in ([document] if sweep else results))
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("archsim.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.globals["bases"] = get_args(Basis)
    environment.filters["with_code"] = _with_code
    return environment.get_template("page.html.j2").render(
        asset=_asset,
        title=", ".join(names),
        subtitle=_subtitle(document, results),
        headline=headline,
        passed=passed,
        context=[("Design", document["description"])] if sweep else _design_and_conditions(results),
        featured_context=_conditions(results),
        points=[_point(index, *each) for index, each in enumerate(zip(labels, results, strict=True))],
        remarks=sentence.remarks(results),
        tiles=_tiles(results),
        figures=tables.side_by_side(results) if len(results) > 1 else next(map(tables.summary, results), None),
        resources=_resources(results),
        latency=_latency(results),
        quality=charts.quality(results, labels if len(results) > 1 else ["output"]),
        pictures=_pictures(results, labels),
        has_pixels=any("quality" in each for each in results),
        power=_power(results),
        cost_basis=[*_bases(results, "cost"), *_bases(results, "power")],
        sweep=sweep,
        sweep_data=script_data(sweep) if sweep else None,
        reproduce=_reproduce([document] if sweep else results),
        colours=charts.COLOURS,
        box_height=drawing.BOX_HEIGHT,
    )


def _asset(name: str) -> Markup:
    return Markup(resources.files("archsim.report").joinpath("templates", name).read_text(encoding="utf-8"))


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


def _point(index: int, label: str, result: Document) -> dict[str, Any]:
    tables = details.ports, details.bus, details.caches, details.islands, details.fifos, details.displays
    timing = (make(result) for make in tables)
    return {
        "index": index,
        "label": label,
        "colour": charts.colour(index),
        "drawing": drawing.draw(result),
        "blocks": details.blocks(result),
        "latency": details.latency(result),
        "over_time": charts.over_time(result),
        "timing": [each for each in timing if each.rows],
        "power": power_tables(result),
        "timing_basis": result["basis"].get("timing", ""),
        "requirements": details.requirements(result),
    }


def _tiles(results: Sequence[Document]) -> list[dict[str, Any]]:
    if not 0 < len(results) <= _MOST_ON_A_TILE:
        return []
    first = results[0]
    metrics = metrics_of(results)[:_MOST_METRIC_TILES]
    figures = [*metrics, *(each for tile in _TILES for each in (sizes_of(first) if tile is registry.LUTS else [tile]))]
    figures += [each for each in figures_of(results) if entry_for(each.path) in (registry.BUS_BUSY, registry.ROW_HITS)]
    return [
        {
            "label": figure.label,
            "basis": figure.basis_in(first),
            "values": [figure.text(each) for each in results],
            "note": _tile_note(figure, results),
        }
        for figure in [each for each in figures if _is_worth_a_tile(each, results)][:_MOST_TILES]
    ]


def _is_worth_a_tile(figure: Figure, results: Sequence[Document]) -> bool:
    """A resource of 0 is not, but a metric of 0 is."""
    values = [figure.value(each) for each in results]
    return any(values) or (entry_for(figure.path) is registry.METRIC and 0 in values)


def _tile_note(figure: Figure, results: Sequence[Document]) -> TextCell:
    if figure is registry.TOTAL_POWER and (lacking := _distinct(map(tables.power_lacks, results))):
        return TextCell(lacking, "warning")
    if len(results) != 2:
        return TextCell(tables.against(figure, results[0]) if len(results) == 1 else "", "quiet")
    return TextCell("no change", "quiet") if figure.is_unchanged(*results) else tables.change_cell(figure, *results)


def _resources(results: Sequence[Document]) -> list[dict[str, Any]]:
    """For each kind that the device has, each point's use of it."""
    rows = []
    for figure in registry.RESOURCES:
        wholes = [tables.capacity_of(figure, each) for each in results]
        bars = [
            {"point": index, "share": value / whole, "text": f"{figure.text(each)} of {whole:,}"}
            for index, (each, whole) in enumerate(zip(results, wholes, strict=True))
            if whole and (value := figure.value(each)) is not None
        ]
        if any(bar["share"] for bar in bars) or (bars and results[0]["video"]):
            rows.append(
                {"label": figure.label, "basis": next(filter(None, map(figure.basis_in, results))), "bars": bars}
            )
    return rows


def _latency(results: Sequence[Document]) -> dict[str, Any]:
    """Each point's stages, as shares of the longest latency."""
    stages = [
        [each for each in look_up(result, "timing.latency_stages") or () if each["seconds"] > 0] for result in results
    ]
    wholes = [sum(each["seconds"] for each in own) for own in stages]
    kinds = list(dict.fromkeys(each["kind"] for own in stages for each in own))
    bars = [
        {
            "point": index,
            "text": units.seconds(wholes[index]),
            "parts": [
                each
                | {
                    "text": units.seconds(each["seconds"]),
                    "share": each["seconds"] / max(wholes),
                    "shade": kinds.index(each["kind"]),
                }
                for each in own
            ],
        }
        for index, own in enumerate(stages)
        if own
    ]
    return {"kinds": kinds, "bars": bars}


def _power(results: Sequence[Document]) -> dict[str, Any]:
    """Each point's parts, as shares of the largest total."""
    wholes = [registry.TOTAL_POWER.value(result) or 0.0 for result in results]
    bars = [
        {
            "point": index,
            "text": f"{units.watts(whole)} {tables.power_lacks(result)}".strip(),
            "parts": [
                {"name": part.short, "text": part.text(result), "share": watts / max(wholes), "shade": shade}
                for shade, part in enumerate(registry.POWER_PARTS)
                if (watts := part.value(result))
            ],
        }
        for index, (result, whole) in enumerate(zip(results, wholes, strict=True))
        if whole
    ]
    return {"kinds": [part.short for part in registry.POWER_PARTS], "bars": bars}


def _pictures(results: Sequence[Document], labels: Sequence[str]) -> dict[str, Any] | None:
    """Each distinct input once, then every output."""
    kept = [
        (label, own) for label, each in zip(labels, results, strict=True) if (own := look_up(each, "review.pictures"))
    ]
    if not kept:
        return None
    inputs: dict[str, str] = {}
    references: dict[str, str] = {}
    for kind, named in (("clean", inputs), ("noisy", inputs), ("reference", references)):
        differ = len({own.get(kind) for _, own in kept}) > 1
        for label, own in kept:
            if kind in own:
                name = _brightened(kind, own) if named is references else kind
                named.setdefault(own[kind], f"{name}, {label}" if differ else name)
    given = [(name, png) for png, name in (*inputs.items(), *references.items())]
    outputs = [
        (_brightened(f"output of {label}" if len(kept) > 1 else "output", own), own["output"]) for label, own in kept
    ]
    first = kept[0][1]
    return {"images": [*given, *outputs], "left": len(given) - 1, "frame": first["frame"], "cropped": first["cropped"]}


def _brightened(name: str, pictures: Document) -> str:
    return f"{name} \N{MULTIPLICATION SIGN} {pictures['gain']}" if pictures.get("gain", 1) > 1 else name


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


def _with_code(text: str) -> Markup:
    """A message, with what it has in backticks set as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))
