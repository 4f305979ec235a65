"""The block diagram's shapes, for its template to draw."""

from __future__ import annotations

from archsim.frozen import record
from archsim.report.layout import Edge, GraphLayout, lay_out
from archsim.results.figures import registry, units
from archsim.results.figures.figure import Document, Figure, look_up
from archsim.results.figures.summary import area_of

MOST_BLOCKS = 200
BOX_HEIGHT, _PITCH, _MARGIN = 50, 84, 14


@record
class DiagramBox:
    name: str
    kind: str
    cost: str
    clock: int  # its place in the legend
    share: float  # of the design's logic
    external: bool
    x: float
    y: float
    width: float


@record
class DiagramWire:
    path: str
    bits: str
    x: float
    y: float
    backward: bool


@record
class Drawing:
    boxes: list[DiagramBox]
    wires: list[DiagramWire]
    clocks: list[str]
    width: float
    height: float


def draw(result: Document) -> Drawing | None:
    diagram = look_up(result, "review.diagram")
    if not diagram or not 0 < len(diagram["blocks"]) <= MOST_BLOCKS:
        return None
    blocks = {block["name"]: block for block in diagram["blocks"]}
    area = area_of(result)
    key, costs = area.key, look_up(result, "cost.blocks") or {}
    lines = {name: (name, _kind(block), _cost(costs.get(name) or {}, area)) for name, block in blocks.items()}
    bits = {(edge["from"], edge["to"]): edge["bits"] for edge in diagram["edges"]}
    widths = {}
    for name, (title, kind, cost) in lines.items():
        labels = [len(label) for (_, target), label in bits.items() if target == name]
        inputs = len(labels) * (13 + 6 * max(labels, default=0)) - 26
        widths[name] = 26 + max(84, 7.7 * len(title), 6 * len(kind), 6 * len(cost), min(inputs, 300))
    layout = lay_out(widths, list(bits), [name for name, block in blocks.items() if block["delays"]])
    clocks = sorted(dict.fromkeys(block["clock"] for block in blocks.values()), key=lambda clock: clock != "core")
    boxes = [
        DiagramBox(
            *lines[name],
            clocks.index(block["clock"]),
            (costs.get(name, {}).get(key) or 0) / (area.value(result) or 1),
            bool(block["memory"]),
            round(_MARGIN + layout.centres[name] - widths[name] / 2, 1),
            _top(layout.rows[name]),
            round(widths[name], 1),
        )
        for name, block in blocks.items()
    ]
    legend = [
        f"{name} {units.hertz(diagram['clocks'][name])}" if name in diagram["clocks"] else name for name in clocks
    ]
    height = _top(max(layout.rows.values())) + BOX_HEIGHT + _MARGIN
    return Drawing(boxes, _wires(layout, widths, bits), legend, round(layout.width + 3 * _MARGIN), height)


def _kind(block: Document) -> str:
    return f"{block['type']} in {block['memory']}" if block["memory"] else str(block["type"])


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
    return _MARGIN + row * _PITCH


def _wires(layout: GraphLayout, widths: dict[str, float], bits: dict[Edge, str]) -> list[DiagramWire]:
    rows, centres = layout.rows, layout.centres
    arrivals: dict[str, list[tuple[float, Edge]]] = {}  # at the top of a box, with the x that each comes from
    for edge in bits:
        top, bottom = sorted(edge, key=rows.__getitem__)
        arrivals.setdefault(bottom, []).append(([centres[top], *layout.routes[edge]][-1], edge))
    wires = []
    for bottom, arriving in arrivals.items():
        for index, (_, edge) in enumerate(sorted(arriving)):
            top, backward = min(edge, key=rows.__getitem__), rows[edge[0]] >= rows[edge[1]]
            end = centres[bottom] + widths[bottom] * ((index + 0.5) / len(arriving) - 0.5) * 0.92
            aside = widths[top] / 3 * (1 if [*layout.routes[edge], end][0] > centres[top] else -1) if backward else 0
            xs = [_MARGIN + x for x in (centres[top] + aside, *layout.routes[edge], end)]
            wires.append(
                DiagramWire(
                    _path(xs, rows[top], backward), bits[edge], round(xs[-1] + 5, 1), _top(rows[bottom]) - 4, backward
                )
            )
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
