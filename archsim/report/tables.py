"""The table of a result's main figures, alone or beside those of other results."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from archsim.report.text_table import BASIS_COLUMN, TextCell, TextTable, numbers, table
from archsim.results.figures import registry, units
from archsim.results.figures.figure import Document, Figure, look_up
from archsim.results.figures.registry import entry_for
from archsim.results.figures.summary import figures_of, parts_lacking

_TONES = {1: "good", 0: "quiet", -1: "bad"}
_MOST_WITH_CHANGE_BESIDE = 3
_BLOCKS_NAMED = 4


def verdict_cell(result: Document) -> TextCell:
    return TextCell(result["verdict"], "good" if result["verdict"] == "pass" else "bad")


MOST_KEYS_IN_FULL = 6  # that a point's label has all of, and a table gives a column each


def label_of(result: Document) -> str:
    """What tells a point from the others."""
    varied = result.get("varied") or {"design": result["design"]}
    if len(varied) > MOST_KEYS_IN_FULL:  # a word length that is null is the block's own
        varied = {key: value for key, value in varied.items() if value != "null"} or {"design": result["design"]}
    return ", ".join(str(value) if key == "design" else f"{key}={value}" for key, value in varied.items())


def short_labels(results: Sequence[Document]) -> list[str]:
    """Labels for compared points. If one key is varied and its values are words, such as 3x3, those alone will do."""
    values = [[*result.get("varied", {}).values()] for result in results]
    are_words = all(len(each) == 1 and isinstance(each[0], str) for each in values)
    return [each[0] for each in values] if are_words else [label_of(result) for result in results]


def figure_cell(figure: Figure, result: Document) -> TextCell:
    span = look_up(result, f"{figure.path}_range")
    if span and (value := figure.value(result)) is not None and figure.unit(span[0]) != figure.unit(span[1]):
        return TextCell(figure.unit.span(value, *span))
    return TextCell(figure.text(result), "quiet" if figure.value(result) is None else "")


def change_cell(figure: Figure, first: Document, other: Document) -> TextCell:
    if power_lacks(first, figure) != power_lacks(other, figure):
        return TextCell("")  # the two totals are not of the same parts
    return TextCell(figure.change(first, other), _TONES[figure.gain(first, other)])


def _with_headings(
    figures: Iterable[Figure], width: int, rows_of: Callable[[Figure], list[list[Any]]]
) -> list[list[Any]]:
    rows: list[list[Any]] = []
    for section, members in itertools.groupby(figures, lambda figure: figure.section):
        rows += [
            [TextCell(registry.SECTIONS[section].title, "heading"), *[""] * (width - 1)],
            *itertools.chain(*map(rows_of, members)),
        ]
    return rows


def summary(result: Document) -> TextTable:
    def rows_of(figure: Figure) -> list[list[Any]]:
        cells = figure.label, figure_cell(figure, result), against(figure, result), figure.basis_in(result)
        return [[*cells[:2], *(TextCell(text, "quiet") for text in cells[2:])]]

    rows = _with_headings(figures_of([result]), 4, rows_of)
    return table("Figures", "", ["Figure", *numbers("Value"), "Against", BASIS_COLUMN], rows, cost_notes([result]))


def against(figure: Figure, result: Document) -> str:
    """What a figure should be read against."""
    entry, value = entry_for(figure.path), figure.value(result)
    if value is None:
        return ""
    if entry in registry.DEVICE_LIMITS and (whole := capacity_of(figure, result)):
        return f"{units.share(value / whole)} of {whole:,}"
    if entry in registry.POWER_TOTALS:
        return power_lacks(result, figure)
    if entry is registry.DATA_POWER:
        return "unchecked" if registry.LUTS.value(result) is not None else "the range is that of glitches"
    if entry is registry.FMAX:
        return f"core at {units.hertz(result['clocks']['core'])}"
    if entry is registry.MAX_FPS and (needed := registry.NEEDED_FPS.value(result)):
        return f"needs {figure.unit(needed)}" + (" (upper bound)" if result["kind"] == "check" else "")
    if entry is registry.HEADROOM and (slowest := look_up(result, "timing.bottleneck")):
        name = island_words(slowest["name"], result) if slowest["kind"] == "island" else slowest["name"]
        return f"bottleneck: {slowest['kind']} {name}"
    if entry is registry.LATENCY and (least := least_latency(result)):
        return f"at worst; {least} at best"
    if entry in (registry.READ_BYTES, registry.WRITE_BYTES, registry.BUS_BYTES) and (video := result.get("video")):
        pixels = video["width"] * video["height"] / (2 if video["interlaced"] else 1)
        return f"{value / pixels:.3g} B a pixel"
    if entry is registry.PROBE_MEAN and look_up(result, f"{figure.parent}.unit") == units.NOISE_SIGMA:
        return f"noise added: {result['input']['noise']:g}"
    return ""


def power_lacks(result: Document, total: Figure = registry.TOTAL_POWER) -> str:
    """The parts that a sum of power is without, as in `without SRAM power`; empty if it has them all."""
    parts = parts_lacking(total, look_up(result, "power.unknown") or ())
    names = [part.short if part.short.isupper() else part.short.lower() for part in parts]
    return f"without {' or '.join(names)} power" if names else ""


def least_latency(result: Document) -> str:
    """Empty unless it reads differently from the longest."""
    least, most = (figure.value(result) for figure in (registry.LEAST_LATENCY, registry.LATENCY))
    return units.seconds(least) if least and most and units.seconds(least) != units.seconds(most) else ""


def island_words(name: str, result: Document) -> str:
    """An island's name, with its blocks if the diagram has no block of that name. Any other name stays as it is."""
    blocks = (look_up(result, "timing.islands") or {}).get(name, {}).get("blocks")
    if not blocks or name in blocks:
        return name
    return f"{name} ({', '.join(blocks[:_BLOCKS_NAMED])}{', ...' * (len(blocks) > _BLOCKS_NAMED)})"


def capacity_of(figure: Figure, result: Document) -> int | None:
    """How many of a resource the result's device holds."""
    held: int | None = look_up(result, f"cost.capacity.{figure.key}")
    return held


def side_by_side(results: Sequence[Document], labels: Sequence[str] = ()) -> TextTable:
    """Each change stands beside its figure; where there are many points, below it."""
    first, *others = results
    labels, beside = labels or short_labels(results), len(results) <= _MOST_WITH_CHANGE_BESIDE

    def interleaved(values: Sequence[Any], changes: Iterable[Any]) -> list[Any]:
        return [values[0], *itertools.chain(*zip(values[1:], changes, strict=False))] if beside else [*values]

    def rows_of(figure: Figure) -> list[list[Any]]:
        changes = [change_cell(figure, first, each) for each in others]
        basis = TextCell(next(filter(None, map(figure.basis_in, results)), ""), "quiet")
        row = [figure.label, *interleaved([figure_cell(figure, each) for each in results], changes), basis]
        rows = [row] if beside or all(each.text in ("", "=") for each in changes) else [row, ["", "", *changes, ""]]
        if figure is registry.TOTAL_POWER and any(lacking := [power_lacks(each) for each in results]):
            rows.insert(
                1, ["", *interleaved([TextCell(text, "warning") for text in lacking], itertools.repeat("")), ""]
            )
        return rows

    columns = ["Figure", *interleaved(numbers(*labels), numbers("Change") * len(others)), BASIS_COLUMN]
    verdicts = ["Verdict", *interleaved([verdict_cell(each) for each in results], itertools.repeat("")), ""]
    rows = [verdicts, *_with_headings(figures_of(results), len(columns), rows_of)]
    return table("Side by side", "", columns, rows, cost_notes(results))


def cost_notes(results: Sequence[Document]) -> list[str]:
    notes = []
    for section in ("cost", "power"):
        texts = (text for result in results for text in look_up(result, f"{section}.not_included") or ())
        if left_out := dict.fromkeys(texts):
            notes.append(f"{registry.SECTIONS[section].title} leaves out: {'; '.join(left_out)}.")
    if any(registry.LUTS.value(each) is not None and "power" in each for each in results):
        notes.append("An FPGA's dynamic power is unchecked, and does not follow the pixels.")
    return notes
