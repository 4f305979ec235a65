"""The tables of the commands that have no review page."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from archsim.report.text_table import ColumnHead, TextCell, TextTable, cells_of, heads_of, numbers, shown, table
from archsim.results.figures import registry, units
from archsim.results.figures.figure import Document
from archsim.results.figures.registry import figures_under


def sizes(result: Document) -> TextTable:
    figures = figures_under("fifos.*", registry.SIZE_FIGURES).values()
    rows = [[name, *cells_of(figures, fifo), fifo.get("smaller") or ""] for name, fifo in result["fifos"].items()]
    columns: list[str | ColumnHead] = ["FIFO", *heads_of(figures), "With one entry less than the least"]
    phases = f"{result['phases']} phase{'s' * (result['phases'] > 1)}"
    note = f"The margin is {result['margin']:.0%}. Tried over {phases} of {result['frames']} frames or more."
    return table("FIFO depths", registry.SIMULATED, columns, rows, [note])


def catalogue(document: Document) -> Iterator[TextTable | TextCell]:
    for name, design in document.get("designs", {}).items():
        rows = [
            [key, _choices(param), TextCell(param["description"], "quiet")] for key, param in design["params"].items()
        ]
        about = f"{design['description']} ({design['video']}, {design['target']})"
        yield table(name, about, ["Parameter", "Values, the default first", "Meaning"], rows or [["none", "", ""]])
    blocks = document.get("blocks", {})
    if len(blocks) == 1:
        yield _block(*blocks.values())
    else:
        by_family = sorted(blocks.values(), key=lambda block: block["family"])
        rows = [
            [each["name"], each["family"], *(", ".join(each[key]) for key in ("ports", "params"))] for each in by_family
        ]
        yield table(
            "Blocks", "", ["Block", "Family", "Ports", "Parameters"], rows, ["`archsim list NAME` describes one."]
        )
    rows = [
        [
            name,
            f"{m['width']}x{m['height']}",
            f"{m['total_width']}x{m['total_height']}",
            units.hertz(m["pixel_clock_hz"]),
        ]
        for name, m in document.get("modes", {}).items()
    ]
    yield table("Video modes", "", ["Mode", *numbers("Width x height", "With blanking", "Pixel clock")], rows)
    held = [figure for figure in registry.DEVICE_LIMITS if figure is not registry.GATES]
    rows = [
        [name, device["family"], *(each.unit(device[each.key]) if each.key in device else "" for each in held)]
        for name, device in document.get("devices", {}).items()
    ]
    yield table("Devices", "", ["Target", "Family", *heads_of(held)], rows)
    rows = [
        [
            name,
            p["bits"],
            units.hertz(p["clock_hz"]),
            f"{p['bytes'] >> 20:,} MiB",
            units.bandwidth(p["peak_bytes_per_s"]),
            p["currents_borrowed_from"] or "",
        ]
        for name, p in document.get("parts", {}).items()
    ]
    yield table(
        "DRAM parts", "", ["Part", *numbers("Bits", "Clock", "Size", "Peak"), "Currents are borrowed from"], rows
    )


def _choices(param: Document) -> str:
    others = [each for each in param["choices"] if each != param["default"]]
    return ", ".join(map(str, (param["default"], *others)))


def _block(block: Document) -> TextTable:
    rows = [
        [name, "port", port["type"] + (", one or more" if port["many"] else ""), "required" if port["required"] else ""]
        for name, port in block["ports"].items()
    ]
    for name, param in block["params"].items():
        default = "required" if param["required"] else "" if param["default"] is None else param["default"]
        rows.append([name, "precision" if param["precision"] else "parameter", param["type"], default])
    rows += [[name, "output", kind, ""] for name, kind in block["outputs"].items()]
    return table(block["name"], block["family"], ["Name", "Is a", "Type", "Default"], rows, [block["description"]])


def exported(result: Document) -> TextTable:
    kinds = {"rtl": f"Verilog; the top module is `{result['top']}`", "constraints": "SDC and XDC"}
    kinds |= {"include": "the register map, as a C header", "tb": "test benches", "vectors": "golden vectors"}
    counts = Counter(name.partition("/")[0] for name in result["files"])
    rows = [[Path(result["folder"], name), counts[name], what] for name, what in kinds.items() if counts[name]]
    notes = [f"Not included: {'; '.join(result['not_included'])}."] if result["not_included"] else []
    return table(
        "Written", "", ["Folder", *numbers("Files"), "Holds"], rows, [*notes, "manifest.json lists ports and files."]
    )


def verified(result: Document) -> TextTable:
    figures = (each for each in registry.VERIFY_FIGURES if each.summary and each.key in result)
    rows = [[each.label, shown(result[each.key], each.unit)] for each in figures]
    title = f"{result['verilator']} at {result['video']}"
    return table(title, registry.SIMULATED, ["Figure", *numbers("Value")], rows)


def _compared(result: Document, prefix: str) -> list[list[Any]]:
    sides = [figures_under(prefix + side, registry.SYNTH_FIGURES) for side in ("estimated", "synthesised", "error")]
    return [
        [figure.label, *(shown(figures[key].value(result), figures[key].unit) for figures in sides)]
        for key, figure in sides[1].items()
        if figure.value(result) is not None
    ]


def synthesised(result: Document) -> TextTable:
    rows, notes = _compared(result, ""), []
    if power := result.get("power"):
        rows += _compared(result, "power.")
        notes.append(f"Power is that of the design rebuilt at {power['video']}, on {power['input']}.")
        notes.append("With glitches, the estimate is the top of its range.")
    columns: list[str | ColumnHead] = ["Figure", *numbers("Estimated", "Synthesised", "Estimate is off by")]
    return table(result["device"], result["tool"], columns, rows, notes)


def fitted(result: Document) -> TextTable:
    rows = [[name, fit["tool"], *cells_of(registry.CALIBRATE_FIGURES, fit)] for name, fit in result["fits"].items()]
    return table(result["device"], "", ["Table", "Fitted to", *heads_of(registry.CALIBRATE_FIGURES)], rows)
