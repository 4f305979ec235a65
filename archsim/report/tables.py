"""A result's tables, as text that the terminal and the review page both show."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from archsim.results import figures as f
from archsim.results.figures import Document, Figure, look_up

_TONES = {1: "good", 0: "quiet", -1: "bad"}
_MOST_WITH_CHANGE_BESIDE = 3


@dataclass(frozen=True)
class TextCell:
    """`tone` is good, bad, quiet, heading or nothing. `bar` is a share to draw beside the text."""

    text: str
    tone: str = ""
    bar: float | None = None


@dataclass(frozen=True)
class TextTable:
    """A column whose heading ends in `>` holds numbers, and is set to the right."""

    title: str
    basis: str
    columns: Sequence[str]
    rows: Sequence[Sequence[TextCell]]
    notes: Sequence[str] = field(default_factory=tuple)

    @property
    def heads(self) -> list[tuple[str, bool]]:
        return [(column.removesuffix(">"), column.endswith(">")) for column in self.columns]


def table(
    title: str, basis: str, columns: Sequence[str], rows: Iterable[Iterable[Any]], notes: Sequence[str] = ()
) -> TextTable:
    cells = [[cell if isinstance(cell, TextCell) else TextCell(str(cell)) for cell in row] for row in rows]
    return TextTable(title, basis, columns, cells, notes)


def shown(value: float | None, write: Callable[[float], str] = f.count) -> TextCell:
    return TextCell(f.UNKNOWN, "quiet") if value is None else TextCell(write(value))


def load_cell(value: float | None) -> TextCell:
    return shown(None) if value is None else TextCell(f.share(value), "bad" if value > 1 else "", value)


def verdict_cell(result: Document) -> TextCell:
    return TextCell(result["verdict"], "good" if result["verdict"] == "pass" else "bad")


def label_of(result: Document) -> str:
    """What tells a point from the others."""
    varied = result.get("varied") or {"design": result["design"]}
    return ", ".join(str(value) if key == "design" else f"{key}={value}" for key, value in varied.items())


def short_labels(results: Sequence[Document]) -> list[str]:
    """The values alone, where one key is varied and they speak for themselves."""
    values = [[*result.get("varied", {}).values()] for result in results]
    speak = all(len(each) == 1 and isinstance(each[0], str) for each in values)
    return [each[0] for each in values] if speak else [label_of(result) for result in results]


def figure_cell(figure: Figure, result: Document) -> TextCell:
    span = look_up(result, f"{figure.path}_range")
    if span and figure.write(span[0]) != figure.write(span[1]):
        low, high = (figure.write(end).partition(" ")[0] for end in span)
        return TextCell(f"{figure.text(result)} ({low} to {high})")
    return TextCell(figure.text(result), "quiet" if figure.value(result) is None else "")


def change_cell(figure: Figure, first: Document, other: Document) -> TextCell:
    return TextCell(figure.change(first, other), _TONES[figure.gain(first, other)])


def _with_headings(
    figures: Iterable[Figure], width: int, rows_of: Callable[[Figure], list[list[Any]]]
) -> list[list[Any]]:
    rows: list[list[Any]] = []
    for section, members in itertools.groupby(figures, lambda figure: figure.section):
        rows += [
            [TextCell(f.SECTIONS[section], "heading"), *[""] * (width - 1)],
            *itertools.chain(*map(rows_of, members)),
        ]
    return rows


def summary(result: Document) -> TextTable:
    def rows_of(figure: Figure) -> list[list[Any]]:
        cells = figure.label, figure_cell(figure, result), against(figure, result), figure.basis(result)
        return [[*cells[:2], *(TextCell(text, "quiet") for text in cells[2:])]]

    rows = _with_headings(f.figures_of([result]), 4, rows_of)
    return table("Figures", "", ["Figure", "Value>", "Against", "Basis"], rows, cost_notes([result]))


def against(figure: Figure, result: Document) -> str:
    """What a figure should be read against."""
    key, value = figure.path.partition(".")[2], figure.value(result)
    if value is None:
        return ""
    if figure.section == "cost" and (whole := look_up(result, f"cost.capacity.{key}")):
        return f"{f.share(value / whole)} of {whole:,}"
    if key == "fmax_hz":
        return f"core at {f.hertz(result['clocks']['core'])}"
    if key == "max_fps" and (needed := look_up(result, "timing.fps")):
        return f"needs {f.frame_rate(needed)}" + (" (upper bound)" if result["kind"] == "check" else "")
    if key == "headroom" and (neck := look_up(result, "timing.bottleneck")):
        return f"bottleneck: {neck['kind']} {neck['name']}"
    if key.endswith("bytes_per_frame") and (video := result.get("video")):
        pixels = video["width"] * video["height"] / (2 if video["interlaced"] else 1)
        return f"{value / pixels:.3g} B a pixel"
    if figure.section == "probes" and look_up(result, figure.path.removesuffix("mean") + "unit") == "sigma":
        return f"noise added: {result['input']['noise']:g}"
    return ""


def side_by_side(results: Sequence[Document]) -> TextTable:
    """Each change stands beside its figure; where there are many points, below it."""
    first, *others = results
    labels, beside = short_labels(results), len(results) <= _MOST_WITH_CHANGE_BESIDE

    def laid(values: Sequence[Any], changes: Iterable[Any]) -> list[Any]:
        return [values[0], *itertools.chain(*zip(values[1:], changes, strict=False))] if beside else [*values]

    def rows_of(figure: Figure) -> list[list[Any]]:
        changes = [change_cell(figure, first, each) for each in others]
        basis = TextCell(next(filter(None, map(figure.basis, results)), ""), "quiet")
        row = [figure.label, *laid([figure_cell(figure, each) for each in results], changes), basis]
        return [row] if beside or all(each.text in ("", "=") for each in changes) else [row, ["", "", *changes, ""]]

    columns = ["Figure", *laid([f"{label}>" for label in labels], itertools.repeat("Change>")), "Basis"]
    verdicts = ["Verdict", *laid([verdict_cell(each) for each in results], itertools.repeat("")), ""]
    rows = [verdicts, *_with_headings(f.figures_of(results), len(columns), rows_of)]
    return table("Side by side", "", columns, rows, cost_notes(results))


def cost_notes(results: Sequence[Document]) -> list[str]:
    left_out = dict.fromkeys(text for result in results for text in look_up(result, "cost.not_included") or ())
    return [f"Cost leaves out: {'; '.join(left_out)}."] if left_out else []


def blocks(result: Document) -> TextTable:
    costs = look_up(result, "cost.blocks") or {}
    keys = [key for key in f.SHORT if look_up(result, f"cost.{key}")]
    area = f.area_of(result)
    area_key, whole = area.path.removeprefix("cost."), area.value(result)
    rows = [
        [
            f"{name} (declared)" if cost.get("declared") else name,
            *(shown(cost.get(key)) for key in keys),
            load_cell((cost.get(area_key) or 0) / whole if whole else None),
        ]
        for name, cost in sorted(costs.items(), key=lambda item: -(item[1].get(area_key) or 0))
        if cost.get("declared") or any(cost.get(key) for key in keys)
    ]
    columns = ["Block", *(f"{f.SHORT[key]}>" for key in keys), f"{f.SHORT[area_key]} share>"]
    return table("Cost by block", "estimated", columns, rows)


def fifos(result: Document) -> TextTable:
    simulated = result["kind"] != "check"
    rows = []
    for name, fifo in result.get("fifos", {}).items():
        depth, peak = fifo.get("depth"), fifo.get("peak")
        filled = [shown(peak), load_cell(peak / depth if depth and peak is not None else None)] if simulated else []
        rows.append([name, shown(fifo.get("bits")), shown(depth) if depth else "unlimited", *filled])
    columns = ["FIFO", "Bits>", "Depth>", *(["Peak>", "Filled>"] if simulated else [])]
    return table("FIFOs", _basis(result), columns, rows)


def ports(result: Document) -> TextTable:
    waits = ["longest_wait_s"] if result["kind"] != "check" else []
    rows, notes = [], []
    for name, memory in result.get("memories", {}).items():
        for port_name, port in memory.get("ports", {}).items():
            rates = [shown(port.get(key), f.bandwidth) for key in ("frame_bytes_per_s", "line_bytes_per_s")]
            rows.append([port_name, name, port["direction"], *rates, *(shown(port.get(k), f.seconds) for k in waits)])
        for master_name, master in memory.get("masters", {}).items():
            rate = shown(master.get("bytes_per_s"), f.bandwidth)
            rows.append([master_name, name, "other master", rate, "", *("" for _ in waits)])
        notes.append(f"{name} peaks at {f.bandwidth(memory['peak_bytes_per_s'])}.")
    columns = ["Port", "Memory", "Direction", "Over a frame>", "Over a line>", *("Longest wait>" for _ in waits)]
    return table("Bandwidth", _basis(result, "waits and other masters"), columns, rows, notes)


def bus(result: Document) -> TextTable:
    rows = [
        [name, cause.replace("_", " "), load_cell(part)]
        for name, memory in result.get("memories", {}).items()
        if "lost" in memory
        for cause, part in {"moving data": memory["bus_busy"], **(memory["lost"] or {})}.items()
        if part
    ]
    return table("Where the bus's cycles go", _basis(result), ["Memory", "Use", "Share>"], rows)


def islands(result: Document) -> TextTable:
    simulated = result["kind"] != "check"
    rows = []
    for name, island in (look_up(result, "timing.islands") or {}).items():
        stalls = sorted((island.get("stalls") or {}).items(), key=lambda item: -item[1]["cycles"])
        waits = [f"{fifo} {stall['cause']}: {stall['cycles']:,}" for fifo, stall in stalls if stall["cycles"]]
        loads = [load_cell(island.get(key)) for key in ("load", "line_load")]
        clock = f"{island['clock']}, {f.hertz(island['clock_hz'])}"
        rows.append([name, clock, *loads, *(["\n".join(waits) or "none"] if simulated else [])])
    columns = ["Island", "Clock", "Over a frame>", "Over a line>", *(["Stall cycles"] if simulated else [])]
    return table("Load on the logic", _basis(result, "stalls"), columns, rows)


def displays(result: Document) -> TextTable:
    keys = ("frames", "repeated", "dropped", "torn", "missed_pixels", "repeats_per_s", "drops_per_s")
    heads = ("Frames", "Repeated", "Dropped", "Torn", "Pixels missed", "Repeats a second", "Drops a second")
    found = look_up(result, "timing.displays") or {}
    kept = [(key, head) for key, head in zip(keys, heads, strict=True) if any(each.get(key) for each in found.values())]
    rows = [[name, *(shown(each.get(key), f.number) for key, _ in kept)] for name, each in found.items()]
    eventful = {key for key, _ in kept} - {"frames"}
    return table("Displays", _basis(result), ["Display", *(f"{head}>" for _, head in kept)], rows if eventful else [])


def latency(result: Document) -> TextTable:
    stages = [stage for stage in look_up(result, "timing.latency_stages") or () if stage["seconds"]]
    whole = sum(stage["seconds"] for stage in stages)
    rows = [
        [each["name"], each["kind"], f.seconds(each["seconds"]), load_cell(each["seconds"] / whole)] for each in stages
    ]
    return table("Where the latency goes", _basis(result), ["Stage", "Kind", "Time>", "Share>"], rows)


def requirements(result: Document) -> TextTable:
    words = {True: TextCell("holds", "good"), False: TextCell("fails", "bad"), None: TextCell("not checked", "quiet")}
    rows = [
        [each["text"], words[each["holds"]], each["message"].rpartition(": ")[2]]
        for each in result.get("requirements", ())
    ]
    return table("Requirements", "", ["Condition", "Outcome", "Because"], rows)


def details(result: Document) -> list[TextTable]:
    made = (make(result) for make in (blocks, islands, latency, ports, bus, fifos, displays, requirements))
    return [each for each in made if each.rows]


def _basis(result: Document, only: str = "") -> str:
    """`only` names what a simulation adds to a table that is otherwise arithmetic."""
    basis = str(result.get("basis", {}).get("timing", ""))
    return f"calculated; {only} are simulated" if only and basis == "simulated" else basis
