"""Tables that only the terminal shows."""

from __future__ import annotations

from collections.abc import Iterator

from archsim.report import figures as f
from archsim.report.figures import Document
from archsim.report.tables import Cell, Table, shown, table


def sizes(result: Document) -> Table:
    rows = [
        [name, *(shown(fifo.get(key)) for key in ("bits", "was", "least", "depth")), fifo.get("smaller") or ""]
        for name, fifo in result["fifos"].items()
    ]
    columns = ["FIFO", "Bits>", "Was>", "Least>", "With margin>", "With one entry less than the least"]
    note = f"The margin is {result['margin']:.0%}. Tried over {result['phases']} phases of {result['frames']} frames."
    return table("FIFO depths", "simulated", columns, rows, [note])


def catalogue(document: Document) -> Iterator[Table | Cell]:
    for name, design in document.get("designs", {}).items():
        rows = [[key, _choices(param), Cell(param["description"], "quiet")] for key, param in design["params"].items()]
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


def _block(block: Document) -> Table:
    rows = [
        [name, "port", port["type"] + (", one or more" if port["many"] else ""), "required" if port["required"] else ""]
        for name, port in block["ports"].items()
    ]
    for name, param in block["params"].items():
        default = "required" if param["required"] else "" if param["default"] is None else param["default"]
        rows.append([name, "parameter", param["type"], default])
    rows += [[name, "output", kind, ""] for name, kind in block["outputs"].items()]
    return table(block["name"], block["family"], ["Name", "Is a", "Type", "Default"], rows, [block["description"]])
