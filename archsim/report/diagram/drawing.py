"""The block diagram's shapes, for its template to draw."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from archsim.frozen import record
from archsim.report.diagram.layout import Edge, GraphLayout, lay_out
from archsim.report.diagram.sheets import Sheet, SheetNode, sheets_of
from archsim.report.faults import failing_blocks
from archsim.results.figures import registry, units
from archsim.results.figures.figure import Document, Figure, look_up
from archsim.results.figures.summary import area_of

MOST_BLOCKS = 200
BOX_HEIGHT, PITCH, _MARGIN = 52, 92, 14
_TITLE_LETTER, _LETTER = 8.2, 6.6  # widths, in the diagram's pixels
_FAN_OUT = 3  # the wires of a block that feeds so many get a colour of their own


@record
class DiagramBox:
    name: str
    kind: str
    cost: str
    clock: int  # its place in the legend
    share: float  # of the design's logic
    styles: str  # of external, folded and outside
    fault: str
    x: float
    y: float
    width: float


@record
class DiagramWire:
    source: str
    target: str
    path: str
    bits: str
    x: float
    y: float
    backward: bool
    hue: int | None


@record
class Drawing:
    title: str
    boxes: list[DiagramBox]
    wires: list[DiagramWire]
    clocks: list[str]
    width: float
    height: float


def draw(result: Document) -> list[Drawing]:
    """One for each sheet."""
    diagram = look_up(result, "review.diagram")
    if not diagram or not 0 < len(diagram["blocks"]) <= MOST_BLOCKS:
        return []
    rates = diagram["clocks"]
    names = sorted(dict.fromkeys(block["clock"] for block in diagram["blocks"]), key=lambda clock: clock != "core")
    clocks = {name: f"{name} {units.hertz(rates[name])}" if name in rates else name for name in names}
    return [_drawing(sheet, result, clocks) for sheet in sheets_of(diagram)]


def _drawing(sheet: Sheet, result: Document, clocks: Mapping[str, str]) -> Drawing:
    area, faults = area_of(result), failing_blocks(result)
    costs = {name: _summed(node, look_up(result, "cost.blocks") or {}) for name, node in sheet.nodes.items()}
    lines, widths = {}, {}
    for name, node in sheet.nodes.items():
        kind = f"{node.kind}: {len(node.blocks)} blocks" if node.is_folded else node.kind
        lines[name] = name, kind, _cost(costs[name], area)
        labels = [len(label) for (_, target), label in sheet.bits.items() if target == name]
        inputs = len(labels) * (16 + _TITLE_LETTER * max(labels, default=0)) - 26
        texts = _TITLE_LETTER * len(name), *(_LETTER * len(line) for line in lines[name][1:])
        widths[name] = 26 + max(84, *texts, min(inputs, 340))
    delays = [name for name, node in sheet.nodes.items() if any(block["delays"] for block in node.blocks)]
    layout = lay_out(widths, list(sheet.bits), delays)
    boxes = [
        DiagramBox(
            *lines[name],
            [*clocks].index(Counter(block["clock"] for block in node.blocks).most_common(1)[0][0])
            if node.blocks
            else 0,
            costs[name].get(area.key, 0) / (area.value(result) or 1),
            _styles(node),
            next((fault for block, fault in faults.items() if any(each["name"] == block for each in node.blocks)), ""),
            round(_MARGIN + layout.centres[name] - widths[name] / 2, 1),
            _top(layout.rows[name]),
            round(widths[name], 1),
        )
        for name, node in sheet.nodes.items()
    ]
    size = round(layout.width + 3 * _MARGIN), _top(max(layout.rows.values())) + BOX_HEIGHT + _MARGIN
    return Drawing(sheet.title, boxes, _wires(layout, widths, sheet.bits), [*clocks.values()], *size)


def _styles(node: SheetNode) -> str:
    has = {
        "external": any(each["memory"] for each in node.blocks),
        "folded": node.is_folded,
        "outside": not node.blocks,
    }
    return " ".join(style for style, applies in has.items() if applies)


def _summed(node: SheetNode, costs: Document) -> Document:
    own: Sequence[Document] = [costs.get(block["name"]) or {} for block in node.blocks]
    keys = (*(figure.key for figure in (*registry.RESOURCES, *registry.AREAS)), "declared")
    return {key: sum(each.get(key) or 0 for each in own) for key in keys}


def _cost(cost: Document, area: Figure) -> str:
    """A block's logic, RAM and multipliers; or its flip-flops, if it has nothing else."""
    used = [each for each in (area, registry.BLOCK_RAMS, registry.DSP_BLOCKS) if cost.get(each.key)]
    parts = [
        each.unit(cost[each.key]) + ("" if each is registry.AREA else f" {each.short}")
        for each in used or [registry.FLIP_FLOPS]
        if cost.get(each.key)
    ]
    return ", ".join(parts) + (" (declared)" if cost.get("declared") else "")


def _top(row: int) -> float:
    return _MARGIN + row * PITCH


def _wires(layout: GraphLayout, widths: dict[str, float], bits: dict[Edge, str]) -> list[DiagramWire]:
    rows, centres = layout.rows, layout.centres
    arrivals: dict[str, list[tuple[float, Edge]]] = {}  # at the top of a box, with the x that each comes from
    for edge in bits:
        top, bottom = sorted(edge, key=rows.__getitem__)
        arrivals.setdefault(bottom, []).append(([centres[top], *layout.routes[edge]][-1], edge))
    fan_outs = Counter(source for source, _ in bits)
    hues = {source: hue for hue, (source, count) in enumerate(fan_outs.most_common()) if count >= _FAN_OUT}
    wires = []
    for bottom, arriving in arrivals.items():
        for index, (_, edge) in enumerate(sorted(arriving)):
            top, backward = min(edge, key=rows.__getitem__), rows[edge[0]] >= rows[edge[1]]
            end = centres[bottom] + widths[bottom] * ((index + 0.5) / len(arriving) - 0.5) * 0.92
            aside = widths[top] / 3 * (1 if [*layout.routes[edge], end][0] > centres[top] else -1) if backward else 0
            xs = [_MARGIN + x for x in (centres[top] + aside, *layout.routes[edge], end)]
            label = bits[edge], round(xs[-1] + 5, 1), _top(rows[bottom]) - 4
            path = _path(xs, rows[top], backward)
            wires.append(DiagramWire(edge[0], edge[1], path, *label, backward, hues.get(edge[0])))
    return wires


def _path(xs: list[float], row: int, backward: bool) -> str:
    """Down from a box in `row`, straight past each row between and curved in the gaps, with room for the arrow."""
    steps = [f"M{xs[0]:.1f} {_top(row) + BOX_HEIGHT}"]
    for index in range(1, len(xs)):
        start, stop = _top(row + index - 1) + BOX_HEIGHT + 8 * (backward and index == 1), _top(row + index)
        stop -= 13 * (index == len(xs) - 1)
        middle = (start + stop) / 2
        steps.append(f"V{start}C{xs[index - 1]:.1f} {middle} {xs[index]:.1f} {middle} {xs[index]:.1f} {stop}")
    return "".join(steps) + f"V{_top(row + len(xs) - 1)}"
