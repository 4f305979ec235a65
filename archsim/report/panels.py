"""The page's tiles of headline figures, and its bars of resources, latency and power."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from archsim.report import tables
from archsim.report.faults import misses_timing
from archsim.report.text_table import TextCell
from archsim.results.figures import registry, units
from archsim.results.figures.figure import Document, Figure, look_up
from archsim.results.figures.registry import entry_for
from archsim.results.figures.summary import figures_of, metrics_of, sizes_of

# The headline figures, most important first. Area or gates stand in for LUTs on a target that has none.
_TILES = (
    registry.PSNR_OUT, registry.LINE_MEMORIES, registry.LUTS, registry.TOTAL_POWER, registry.BLOCK_RAMS,
    registry.LATENCY, registry.HEADROOM, registry.SSIM_OUT, registry.DSP_BLOCKS, registry.FMAX,
)  # fmt: skip
_MOST_TILES, _MOST_METRIC_TILES, _MOST_ON_A_TILE = 6, 2, 8


def tiles(results: Sequence[Document]) -> list[dict[str, Any]]:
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
    if figure is registry.TOTAL_POWER and (
        lacking := "; ".join(dict.fromkeys(filter(None, map(tables.power_lacks, results))))
    ):
        return TextCell(lacking, "warning")
    if figure.section == registry.PSNR_OUT.section and any(map(misses_timing, results)):
        return TextCell("if timing were met", "warning")
    if len(results) != 2:
        return TextCell(tables.against(figure, results[0]) if len(results) == 1 else "", "quiet")
    return TextCell("no change", "quiet") if figure.is_unchanged(*results) else tables.change_cell(figure, *results)


def resources(results: Sequence[Document]) -> list[dict[str, Any]]:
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


def latency(results: Sequence[Document]) -> dict[str, Any]:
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


def power(results: Sequence[Document]) -> dict[str, Any]:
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
