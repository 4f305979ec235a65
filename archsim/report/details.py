"""A result's tables of detail: cost by block, utilisation, latency, bandwidth, caches, FIFOs and the like."""

from __future__ import annotations

from archsim.report.faults import failing_fifos
from archsim.report.power_tables import power_tables
from archsim.report.tables import island_words
from archsim.report.text_table import ColumnHead, TextCell, TextTable, cells_of, heads_of, load_cell, numbers, table
from archsim.results.figures import registry, units
from archsim.results.figures.figure import Document, Figure, look_up
from archsim.results.figures.registry import CALCULATED, SIMULATED, figures_under
from archsim.results.figures.summary import area_of


def all_details(result: Document) -> list[TextTable]:
    made = (make(result) for make in (blocks, islands, latency, ports, caches, bus, fifos, displays, requirements))
    return [*(each for each in made if each.rows), *power_tables(result)]


def blocks(result: Document) -> TextTable:
    costs = look_up(result, "cost.blocks") or {}
    used = [figure for figure in (*registry.RESOURCES, *registry.AREAS) if figure.short and figure.value(result)]
    area = area_of(result)
    whole = area.value(result)
    rows = [
        [
            f"{name} (declared)" if cost.get("declared") else name,
            *cells_of(used, cost),
            load_cell((cost.get(area.key) or 0) / whole if whole else None),
        ]
        for name, cost in sorted(costs.items(), key=lambda item: -(item[1].get(area.key) or 0))
        if cost.get("declared") or any(cost.get(figure.key) for figure in used)
    ]
    heads = numbers(*(figure.short for figure in used), f"{area.short} share")
    return table("Cost by block", area.basis, ["Block", *heads], rows)


def fifos(result: Document) -> TextTable:
    columns, simulated = _columns(result, "fifos.*", "bits", "depth", "peak"), _is_simulated(result)
    rows, failing = [], failing_fifos(result)
    for name, fifo in result.get("fifos", {}).items():
        depth, peak = fifo.get("depth"), fifo.get("peak")
        bits, stated_depth, *measured = cells_of(columns, fifo)
        filled = [load_cell(peak / depth if depth and peak is not None else None)] if simulated else []
        label = TextCell(f"{name} ({failing[name]})", "bad") if name in failing else name
        rows.append([label, bits, stated_depth if depth else "unlimited", *measured, *filled])
    heads = heads_of(columns) + (numbers("Filled") if simulated else [])
    return table("FIFOs", _basis(result), ["FIFO", *heads], rows)


def ports(result: Document) -> TextTable:
    columns = _columns(result, "memories.*.ports.*", "frame_bytes_per_s", "line_bytes_per_s", "longest_wait_s")
    bandwidth, *latencies = figures_under("memories.*.masters.*").values()
    if not any(memory.get("masters") for memory in result.get("memories", {}).values()):
        latencies = []
    rows, notes = [], []
    for name, memory in result.get("memories", {}).items():
        for port_name, port in memory.get("ports", {}).items():
            rows.append([port_name, name, port["direction"], *cells_of(columns, port), *[""] * len(latencies)])
        for master_name, master in memory.get("masters", {}).items():
            moved, *waited = cells_of([bandwidth, *latencies], master)
            rows.append([master_name, name, "other master", moved, *[""] * (len(columns) - 1), *waited])
        notes.append(f"{name} peaks at {units.bandwidth(memory['peak_bytes_per_s'])}.")
    heads: list[str | ColumnHead] = ["Port", "Memory", "Direction", *heads_of([*columns, *latencies])]
    return table("Bandwidth", _basis(result, "waits and other masters"), heads, rows, notes)


def caches(result: Document) -> TextTable:
    found = look_up(result, "timing.caches") or {}
    figures = figures_under("timing.caches.*")
    columns = [figure for key, figure in figures.items() if any(key in each for each in found.values())]
    rows = [[name, each["tile"], each["layout"], *cells_of(columns, each)] for name, each in found.items()]
    heads = numbers(*(figure.label.capitalize() for figure in columns))
    return table("Caches", _basis(result), ["Cache", "Tile", "Layout", *heads], rows)


def bus(result: Document) -> TextTable:
    causes = figures_under("memories.*.lost")
    rows = [
        [name, causes[cause].label if cause in causes else cause, load_cell(part)]
        for name, memory in result.get("memories", {}).items()
        if "lost" in memory
        for cause, part in {"moving data": memory["bus_busy"], **(memory["lost"] or {})}.items()
        if part
    ]
    heads: list[str | ColumnHead] = ["Memory", "Use", *numbers("Share")]
    return table("Where the bus's cycles go", _basis(result), heads, rows)


def islands(result: Document) -> TextTable:
    loads, simulated = _columns(result, "timing.islands.*", "load", "line_load"), _is_simulated(result)
    rows = []
    for name, island in (look_up(result, "timing.islands") or {}).items():
        stalls = sorted((island.get("stalls") or {}).items(), key=lambda item: -item[1]["cycles"])
        waits = [f"{fifo} {stall['cause']}: {stall['cycles']:,}" for fifo, stall in stalls if stall["cycles"]]
        clock = f"{island['clock']}, {units.hertz(island['clock_hz'])}"
        clock += f", {interval} a pixel" if (interval := island.get("clocks_per_pixel", 1)) > 1 else ""
        cells = [load_cell(island.get(figure.key)) for figure in loads]
        rows.append([island_words(name, result), clock, *cells, *(["\n".join(waits) or "none"] if simulated else [])])
    stall_heads = [figure.label for figure in _columns(result, "timing.islands.*.stalls.*", "cycles")]
    return table(
        "Load on the logic", _basis(result, "stalls"), ["Island", "Clock", *heads_of(loads), *stall_heads], rows
    )


def displays(result: Document) -> TextTable:
    """Empty unless a display repeats, drops, tears or misses something."""
    found = look_up(result, "timing.displays") or {}
    keys = ("frames", "repeated", "dropped", "torn", "missed_pixels", "repeats_per_s", "drops_per_s")
    columns = _columns(result, "timing.displays.*", *keys)
    columns = [figure for figure in columns if any(each.get(figure.key) for each in found.values())]
    rows = [[name, *cells_of(columns, each)] for name, each in found.items()]
    eventful = any(figure.better for figure in columns)
    return table("Displays", _basis(result), ["Display", *heads_of(columns)], rows if eventful else [])


def latency(result: Document) -> TextTable:
    stages = [stage for stage in look_up(result, "timing.latency_stages") or () if stage["seconds"]]
    whole, time = sum(stage["seconds"] for stage in stages), figures_under("timing.latency_stages.*")["seconds"]
    rows = [
        [_stage_name(each, result), each["kind"], time.unit(each["seconds"]), load_cell(each["seconds"] / whole)]
        for each in stages
    ]
    return table("Where the latency goes", _basis(result), ["Stage", "Kind", *numbers(time.label, "Share")], rows)


def _stage_name(stage: Document, result: Document) -> str:
    return island_words(stage["name"], result) if stage["kind"] in ("lines", "pipeline") else str(stage["name"])


def requirements(result: Document) -> TextTable:
    words = {True: TextCell("holds", "good"), False: TextCell("fails", "bad"), None: TextCell("not checked", "quiet")}
    rows = [[each["text"], words[each["holds"]], _reason(each, result)] for each in result.get("requirements", ())]
    return table("Requirements", "", ["Condition", "Outcome", "Because"], rows)


def _reason(requirement: Document, result: Document) -> str:
    """The JSON has the reason only inside a sentence, so the condition is checked against the figures again."""
    from archsim.results.requirements import reason_for

    reason = reason_for(requirement["text"], result)
    if requirement["holds"] is False and registry.AREA.path in reason and registry.AREA.value(result) is None:
        return f"the logic alone is {registry.LOGIC_AREA.text(result)}"
    return reason


def _is_simulated(result: Document) -> bool:
    return bool(result["kind"] != "check")


def _columns(result: Document, parent: str, *keys: str) -> list[Figure]:
    """These figures of a record, less those that need a simulation if the result has had none."""
    figures = figures_under(parent)
    return [figures[key] for key in keys if figures[key].basis == CALCULATED or _is_simulated(result)]


def _basis(result: Document, only: str = "") -> str:
    """`only` names what a simulation adds to a table that is otherwise arithmetic."""
    basis = str(result.get("basis", {}).get("timing", ""))
    return f"{CALCULATED}; {only} are {SIMULATED}" if only and basis == SIMULATED else basis
