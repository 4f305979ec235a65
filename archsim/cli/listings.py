"""Tables that only the terminal shows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from archsim.report.tables import TextCell, TextTable, shown, table
from archsim.results import figures as f
from archsim.results.figures import Document


def sizes(result: Document) -> TextTable:
    rows = [
        [name, *(shown(fifo.get(key)) for key in ("bits", "was", "least", "depth")), fifo.get("smaller") or ""]
        for name, fifo in result["fifos"].items()
    ]
    columns = ["FIFO", "Bits>", "Was>", "Least>", "With margin>", "With one entry less than the least"]
    note = f"The margin is {result['margin']:.0%}. Tried over {result['phases']} phases of {result['frames']} frames."
    return table("FIFO depths", "simulated", columns, rows, [note])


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
        [name, f"{m['width']}x{m['height']}", f"{m['total_width']}x{m['total_height']}", f.hertz(m["pixel_clock_hz"])]
        for name, m in document.get("modes", {}).items()
    ]
    yield table("Video modes", "", ["Mode", "Width x height>", "With blanking>", "Pixel clock>"], rows)
    keys = ("lut", "ff", "slices", "bram", "dsp")
    rows = [
        [name, device["family"], *(f.count(device[key]) if key in device else "" for key in keys)]
        for name, device in document.get("devices", {}).items()
    ]
    yield table("Devices", "", ["Target", "Family", *(f"{f.figure_at(f'cost.{key}').label}>" for key in keys)], rows)
    rows = [
        [name, p["bits"], f.hertz(p["clock_hz"]), f"{p['bytes'] >> 20:,} MiB", f.bandwidth(p["peak_bytes_per_s"])]
        for name, p in document.get("parts", {}).items()
    ]
    yield table("DRAM parts", "", ["Part", "Bits>", "Clock>", "Size>", "Peak>"], rows)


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
        rows.append([name, "parameter", param["type"], default])
    rows += [[name, "output", kind, ""] for name, kind in block["outputs"].items()]
    return table(block["name"], block["family"], ["Name", "Is a", "Type", "Default"], rows, [block["description"]])


def exported(result: Document) -> TextTable:
    kinds = {"rtl": "Verilog; the top module is `top`", "tb": "test benches", "vectors": "golden vectors"}
    counts = Counter(name.partition("/")[0] for name in result["files"])
    rows = [[Path(result["folder"], name), counts[name], what] for name, what in kinds.items() if counts[name]]
    notes = [f"Not included: {'; '.join(result['not_included'])}."] if result["not_included"] else []
    return table("Written", "", ["Folder", "Files>", "Holds"], rows, [*notes, "manifest.json lists ports and files."])


def verified(result: Document) -> TextTable:
    labels = {
        "frames": "Frames",
        "pixels_compared": "Pixels compared",
        "pixel_mismatches": "Pixels that differ",
        "requests_compared": "Memory requests compared",
        "cycle_mismatches": "Outputs and requests on another cycle",
        "cycles_simulated": "Core cycles in archsim",
        "cycles_rtl": "Core cycles in Verilator",
    }
    rows = [[label, shown(result[key])] for key, label in labels.items()]
    return table(f"{result['verilator']} at {result['video']}", "simulated", ["Figure", "Value>"], rows)


def synthesised(result: Document) -> TextTable:
    rows = [
        [figure.label, shown(result["estimated"].get(key), figure.write), shown(value, figure.write), _off(result, key)]
        for key, value in result["synthesised"].items()
        for figure in [f.figure_at(f"cost.{key}")]
        if value is not None
    ]
    columns = ["Figure", "Estimated>", "Synthesised>", "Estimate is off by>"]
    return table(result["device"], result["tool"], columns, rows)


def _off(result: Document, key: str) -> TextCell:
    return shown(result["error"].get(key), lambda share: f"{share:+.1%}")


def fitted(result: Document) -> TextTable:
    rows = [
        [
            name,
            fit["tool"],
            shown(fit["circuits"]),
            *(shown(fit[key], f.share) for key in ("mean_error", "worst_error")),
        ]
        for name, fit in result["fits"].items()
    ]
    return table(result["device"], "", ["Table", "Fitted to", "Circuits>", "Mean error>", "Worst error>"], rows)
