"""Which of the registry's figures one result has, and the basis of each."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from archsim.results.figures import registry, units
from archsim.results.figures.figure import Document, Figure, look_up
from archsim.results.figures.registry import CALCULATED, FIGURES, SECTIONS, figure_at

_SUMMARY = tuple(figure for figure in FIGURES if figure.summary)


def figures_of(results: Sequence[Document]) -> list[Figure]:
    """The summary figures that any of the results has a place for, in the order in which they are shown."""
    found = {figure.path: figure for result in results for figure in _figures_of(result)}
    return sorted(found.values(), key=lambda figure: [*SECTIONS].index(figure.section))


def _figures_of(result: Document) -> Iterator[Figure]:
    holders = [(section, "", result.get(section) or ()) for section in SECTIONS if section != "memories"]
    for group in ("memories", "timing.caches", "timing.processes"):
        holders += [(f"{group}.*", name, each) for name, each in (look_up(result, group) or {}).items()]
    for parent, name, holder in holders:
        for figure in _SUMMARY:
            if figure.parent == parent and figure.key in holder:
                named = figure_at(figure.path.replace("*", name))
                if not _is_meaningless(named, result):
                    yield named
    yield from metrics_of([result])
    for name, probe in result.get("probes", {}).items():
        mean = registry.PROBE_MEAN
        unit = units.PROBE_UNITS.get(probe["unit"], mean.unit)
        yield replace(mean, path=mean.path.replace("*", name), label=name.replace("_", " "), unit=unit)


def metrics_of(results: Sequence[Document]) -> list[Figure]:
    """The figures that the results' designs define for themselves."""
    names = dict.fromkeys(name for result in results for name in result.get("quality") or ())
    return [figure_at(f"quality.{name}") for name in names if name not in registry.QUALITY_KEYS]


def _is_meaningless(figure: Figure, result: Document) -> bool:
    """Whether a figure does not apply to this result, as opposed to being unknown."""
    if figure is registry.NMSE and look_up(result, "input.reference"):
        return figure.value(result) is None
    if figure is registry.PSNR_IN or figure is registry.NMSE:
        return not look_up(result, "input.noise")
    if not result.get("video"):  # a design of bus masters alone
        return not figure.value(result)
    if figure in registry.AREAS:
        return look_up(result, "cost.lut") is not None  # an FPGA
    if figure in (registry.GATED_POWER, registry.GATED_CLOCK_POWER):
        return figure.value(result) is None
    return figure.section == "cost" and figure is not registry.FMAX and figure.value(result) is None


def area_of(result: Document) -> Figure:
    """What size is measured in on this result's target. Area comes before gates, which leave the RAM out."""
    if registry.AREA.value(result):
        return registry.AREA
    return registry.LUTS if registry.LUTS.value(result) or not registry.GATES.value(result) else registry.GATES


def sizes_of(result: Document) -> list[Figure]:
    """That figure; and the logic's area, where only the SRAM's is unknown."""
    size = area_of(result)
    return [size, registry.LOGIC_AREA] if size is registry.GATES and registry.LOGIC_AREA.value(result) else [size]


def parts_lacking(total: Figure, unknown: Collection[str]) -> list[Figure]:
    """Of one of the sums of power. `unknown` has the keys of a result's unknown parts."""
    parts = registry.POWER_PARTS if total in registry.POWER_TOTALS else ()
    on_chip = total is registry.CHIP_POWER
    return [part for part in parts if part.key in unknown and not (on_chip and part is registry.DRAM_POWER)]


def basis_words(sections: Collection[str], cost_keys: Iterable[str], *, simulated: bool) -> dict[str, str]:
    """The JSON's `basis`: a word for each of `sections`, then one for each main figure that is always calculated.

    `cost_keys` are the cost figures that the target has. Without `simulated`, timing comes from arithmetic.
    """
    words: dict[str, str] = {}
    for name, section in sorted(SECTIONS.items(), key=lambda item: item[1].part == "timing"):
        if name in sections and section.basis:
            words[name] = section.basis if simulated or section.part != "timing" else CALCULATED
    main = [each for each in FIGURES if each.section != "cost" and (each.summary or each.promised)]
    for figure in (*main, *(figure_at(f"cost.{key}") for key in cost_keys)):
        if figure.section in sections and figure.basis == CALCULATED:
            words[f"{figure.section}.{figure.key}"] = CALCULATED
    return words
