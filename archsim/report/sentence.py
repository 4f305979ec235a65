"""The verdict and the trade-off in words, made from the figures."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import PurePath

from archsim.report.tables import island_words, label_of, least_latency, power_lacks, short_labels
from archsim.report.text_table import TextCell
from archsim.results.figures import registry, units
from archsim.results.figures.figure import Document, Figure, look_up
from archsim.results.figures.registry import figure_at
from archsim.results.figures.summary import area_of, metrics_of, sizes_of

_MOST_SPELT_OUT = 4
_COVERAGE = {
    "periodic": "timing holds for a run of any length, as it repeats within the frames that were simulated",
    "bound": "timing holds for a run of any length: it also passes with every wait for a memory at its longest, and"
    " every clock crossing at its worst phase",
    "sampled": "timing also passes {frames:,} frames at {alignments} alignments of the rasters, the refresh and the"
    " other masters; those were picked as the worst, but are no proof for all",
    "limited": "timing is known to hold only for {frames:,} frames, or for those asked for: a process may do anything"
    " later, whereas a `block` master is tried at its worst moments",
}
_NEGLIGIBLE = 0.01  # a smaller change in latency or logic is not worth a mention


def listed(items: Iterable[str]) -> str:
    *others, last = [*items] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def amount(figure: Figure, value: float) -> str:
    """`2 line memories`, or `0.12 dB of PSNR`."""
    text = figure.unit(value)
    if figure.singular:
        return f"{text} {figure.singular if value == 1 else figure.plural}"
    return f"{text} of {figure.quantity}" if figure.quantity else f"{figure.label} at {text}"


def parameters(result: Document) -> str:
    """The design's parameters that are not varied."""
    return ", ".join(f"{key}={value}" for key, value in result["params"].items() if key not in result.get("varied", ()))


def windows(results: Sequence[Document]) -> str:
    """Spells out each parameter that is a window's size, as 1x8 could be read either way."""
    texts = dict.fromkeys(str(value) for result in results for value in result["params"].values())
    sizes = [size for text in texts if (size := re.fullmatch(r"([0-9]{1,2})x([0-9]{1,2})", text))]
    return "; ".join(
        f"{size[0]} is {size[1]} row{'s' * (size[1] != '1')} by {size[2]} column{'s' * (size[2] != '1')}"
        for size in sizes
    )


def setting(result: Document) -> str:
    """The mode, device and clock."""
    video = result.get("video")
    if not video:
        return ""
    lanes = f", {result['pixels_per_clock']} pixels a clock" if result["pixels_per_clock"] > 1 else ""
    if (interval := result.get("clocks_per_pixel", 1)) == "auto":  # that of the island with the most steps
        islands = result.get("timing", {}).get("islands", {}).values()
        _, interval = max(((each["steps_per_frame"], each["clocks_per_pixel"]) for each in islands), default=(0, 1))
    if interval > 1:
        lanes = (
            f", {result['pixels_per_clock']} pixels in {interval} clocks" if lanes else f", {interval} clocks a pixel"
        )
    return f"{video['name']} on {PurePath(result['target']).stem} at {units.hertz(result['clocks']['core'])}{lanes}"


def stimulus(result: Document) -> str:
    if not (given := result.get("input")):
        return ""
    noise = f"{given['noise_kind']} noise of {given['noise']:g}, seed {given['seed']}" if given["noise"] else "no noise"
    first = f"{given['name']}, {given['frames']} frame{'s' * (given['frames'] != 1)} of {given['layout']}"
    others = [f"{clip} for '{name}'" for name, clip in given.get("others", {}).items()]
    judged = [f"judged against {given['reference']}"] if "reference" in given else []
    return ", ".join([first, *others, noise, *judged])


def limitation(result: Document) -> str:
    """What a pass does not cover."""
    evaluated = result.get("evaluated", ())
    if "rates" in evaluated:
        return "by arithmetic; nothing was simulated"
    missing = [part for part in ("pixels", "timing", "cost") if part not in evaluated]
    return f"{listed(missing)} not run" if missing and evaluated else ""


def coverage(result: Document) -> str:
    """For how long a pass of timing holds."""
    if not (covered := look_up(result, "timing.coverage")):
        return ""
    return _COVERAGE[covered["method"]].format(**covered)


def place(problem: Document, result: Document) -> str:
    where = island_words(problem["where"], result) if problem["kind"] == "backlog" else problem.get("where")
    moment = [f"{key} {problem[key]}" for key in ("frame", "line") if problem.get(key) is not None]
    return ", ".join([*filter(None, [where]), *moment])


def in_full(problem: Document, result: Document) -> str:
    at = f" at {words}" if (words := place(problem, result)) else ""
    fix = f"\n  fix: {problem['fix']}" if problem.get("fix") else ""
    return f"{problem['kind']}{at}: {problem['message']}{fix}"


def spoken_labels(results: Sequence[Document]) -> list[str]:
    """A label of several keys is bracketed, so that its commas are not taken for the sentence's."""
    return [f"({label})" if ", " in label else label for label in short_labels(results)]


def remarks(results: Sequence[Document], labels: Sequence[str] = ()) -> list[TextCell]:
    """Notes, warnings and problems. What every point shares is said once."""
    labels = labels or spoken_labels(results)
    said: dict[TextCell, list[str]] = {}
    for label, result in zip(labels, results, strict=True):
        cells = [TextCell(f"note: {note}", "quiet") for note in (*result.get("notes", ()), coverage(result)) if note]
        cells += [TextCell(f"warning: {each['message']}", "warning") for each in result.get("warnings", ())]
        cells += [TextCell(in_full(problem, result), "bad") for problem in result.get("problems", ())]
        for cell in cells:
            said.setdefault(cell, []).append(label)
    return [
        cell if len(owners) >= len(results) else TextCell(f"[{', '.join(owners)}] {cell.text}", cell.tone)
        for cell, owners in said.items()
    ]


def _fault(result: Document) -> str:
    first = result["problems"][0]
    if first.get("fix") and first.get("where"):
        return f"{first['kind']} at {place(first, result)} (fix: {first['fix']})"
    return str(first["message"]).rstrip(".")


def of_run(result: Document) -> str:
    scope = f" ({limit})" if (limit := limitation(result)) else ""
    where = f" for {words}" if (words := setting(result)) and result["evaluated"] != ["pixels"] else ""
    if result["verdict"] != "pass":
        return f"{result['design']} fails{where}: {_fault(result)}."
    before, after = registry.PSNR_IN.value(result), registry.PSNR_OUT.value(result)
    if look_up(result, "input.reference"):  # the two are then measured against different clips
        before = None
    own = [(each, each.value(result)) for each in metrics_of([result])[:_MOST_SPELT_OUT]]
    clauses = [f"has {amount(figure, value)}" for figure, value in own if value is not None]
    if after is not None:
        clauses.append(
            f"takes PSNR from {before:.2f} to {units.decibels(after)}" if before else f"gives {units.decibels(after)}"
        )
    used = [(each, each.value(result)) for each in (*sizes_of(result), registry.BLOCK_RAMS, registry.DSP_BLOCKS)]
    if costs := [amount(figure, value) for figure, value in used if value]:
        clauses.append(f"uses {listed(costs)}")
    if (watts := registry.TOTAL_POWER.value(result)) is not None:
        clauses.append(f"draws {units.watts(watts)}" + (f" ({lacking})" if (lacking := power_lacks(result)) else ""))
    if (late := registry.LATENCY.value(result)) is not None:
        from_least = f"{least} to " if (least := least_latency(result)) else ""
        clauses.append(f"has a latency of {from_least}{units.seconds(late)}")
    if (room := registry.HEADROOM.value(result)) is not None:
        clauses.append(f"leaves {room:.0%} headroom" if room > -0.005 else f"reaches only {1 + room:.0%} of the rate")
    for name, memory in () if result.get("video") else result.get("memories", {}).items():
        if memory.get("bus_busy") is not None:
            clauses.append(f"keeps the bus of {name} {units.share(memory['bus_busy'])} busy")
    return f"{result['design']} passes{where}{scope}" + (f": it {listed(clauses)}." if clauses else ".")


def verdicts(results: Sequence[Document], labels: Sequence[str]) -> str:
    """Which of several points fail."""
    failing = [(label, each) for label, each in zip(labels, results, strict=True) if each["verdict"] != "pass"]
    scope = f" ({limit})" if (limit := limitation(results[0])) else ""
    opening = f"{'Both' if len(results) == 2 else f'All {len(results)}'} pass{scope}."
    if failing:
        names = listed(label for label, _ in failing)
        first = f"; {failing[0][0]} because" if len(failing) > 1 else ":"
        opening = f"{names} fail{'s' * (len(failing) == 1)}{first} {_fault(failing[0][1])}."
    judges = registry.PSNR_OUT, registry.SSIM_OUT, *metrics_of(results)
    if any("quality" in each and all(figure.value(each) is None for figure in judges) for each in results):
        opening += " Picture quality is not measured, so the outputs may differ."
    return opening


def trades(results: Sequence[Document], labels: Sequence[str]) -> list[str]:
    """How each point differs from the first."""
    return [
        "is the point that the others are compared with",
        *(f"against {labels[0]}, {_trade(results[0], each)}" for each in results[1:]),
    ]


def of_comparison(results: Sequence[Document]) -> str:
    if len(results) == 1:
        return of_run(results[0])
    labels = spoken_labels(results)
    opening = verdicts(results, labels)
    others = list(zip(labels[1:], results[1:], strict=True))
    if len(results) > _MOST_SPELT_OUT:
        others = _extremes([(label, each) for label, each in others if each["verdict"] == "pass"])
    changes = [f"{label} {_trade(results[0], each)}" for label, each in others]
    return f"{opening} Against {labels[0]}, {'; '.join(changes)}." if changes else opening


def _extremes(points: list[tuple[str, Document]]) -> list[tuple[str, Document]]:
    """Of many points, the best picture and the least logic."""
    if not points:
        return []
    best = max(points, key=lambda point: registry.PSNR_OUT.value(point[1]) or 0)
    least = min(points, key=lambda point: area_of(point[1]).value(point[1]) or 0)
    return [best] if best is least else [best, least]


def _traffic(result: Document) -> float | None:
    keys = registry.READ_BYTES.key, registry.WRITE_BYTES.key
    memories = result.get("memories")
    return None if memories is None else sum(memory.get(key) or 0 for memory in memories.values() for key in keys)


def _trade(first: Document, other: Document) -> str:
    sizes = sizes_of(other if area_of(first) is registry.AREA else first)  # the other may lack an area
    is_same_dram = registry.DRAM_POWER.change(first, other) in ("", "=")  # it would only dilute the chip's change
    power = registry.CHIP_POWER if is_same_dram else registry.TOTAL_POWER
    is_at_same_rate = look_up(first, "power.fps") == look_up(other, "power.fps")
    powers = [power] if is_at_same_rate and power_lacks(first, power) == power_lacks(other, power) else []
    compared = (
        registry.LINE_MEMORIES,
        *sizes,
        registry.BLOCK_RAMS,
        registry.DSP_BLOCKS,
        *powers,
        registry.LATENCY,
        registry.PSNR_OUT,
    )
    moves: dict[str, list[str]] = {"saves": [], "gains": [], "costs": []}
    for figure in compared:
        before, after = figure.value(first), figure.value(other)
        if before is not None and after is not None and (gain := figure.gain(first, other)):
            if figure in (registry.LATENCY, *sizes, power) and abs(after - before) < _NEGLIGIBLE * before:
                continue
            words = amount(figure, abs(after - before))
            if figure in (*sizes, power) and before:
                words += f" ({abs(after / before - 1):.0%})"
            moves["costs" if gain < 0 else "gains" if figure.better > 0 else "saves"].append(words)
    before, after = _traffic(first), _traffic(other)
    if before is not None and after is not None and before != after:
        moves["saves" if after < before else "costs"].append(
            f"{units.byte_count(abs(after - before))} of traffic a frame"
        )
    clauses = [f"{verb} {listed(words)}" for verb, words in moves.items() if words]
    for metric in metrics_of([first])[:_MOST_SPELT_OUT]:  # which way is better is the user's to say
        if metric.change(first, other) not in ("", "="):
            clauses.append(f"takes {metric.label} from {metric.text(first)} to {metric.text(other)}")
    if not clauses:
        return "makes no notable difference"
    return ", and ".join(clauses) + (", with the same frame traffic" if before and before == after else "")


def search_scope(summary: Document) -> str:
    """What a search has not seen; nothing if every point was evaluated."""
    search = summary.get("search")
    if not search or search["evaluated"] == search["space"]:
        return ""
    return f"{search['evaluated']:,} of the {search['space']:,} points were searched, with seed {search['seed']}"


def of_sweep(summary: Document, front: Sequence[Document]) -> str:
    counts, featured = summary["verdicts"], summary.get("featured")
    total, passing = sum(counts.values()), counts.get("pass", 0)
    scope = f" ({limit})" if featured and (limit := limitation(featured)) else ""
    opening = f"{passing:,} of {total:,} point{'s' * (total > 1)} pass{'es' * (passing == 1)}{scope}."
    searched = search_scope(summary)
    if not passing:
        opening = f"No point that passes was found: {searched}." if searched else "No point passes."
        return opening + (f" At {label_of(featured)}, {_fault(featured)}." if featured else "")
    objectives = [figure_at(each["figure"]) for each in summary["objectives"]]
    if summary["cheapest"] is not None and featured:
        figures = {each.path: each for each in (figure_at(summary["price"]), *objectives)}.values()
        has = [amount(each, value) for each in figures if (value := each.value(featured)) is not None]
        opening += f" The cheapest{' found' * bool(searched)} is {label_of(featured)}, with {listed(has)}."
    elif summary["price"] and summary["input_axes"]:
        opening += " No design passes on every input."
    spans = []
    for figure in objectives if not summary["input_axes"] else ():
        values = [value for row in front if (value := figure.value(row)) is not None]
        if values and figure.unit(min(values)) != figure.unit(max(values)):
            spans.append(f"{figure.label} from {figure.unit(min(values))} to {figure.unit(max(values))}")
    opening += f" The Pareto front spans {listed(spans)}." if spans else ""
    return opening + (f" This front is the best found, and there may be better: {searched}." if searched else "")
