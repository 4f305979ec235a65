"""A block diagram as a schematic's sheets: the top level with its sub-graphs folded, then one for each of those."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from archsim.frozen import record
from archsim.report.diagram.layout import Edge
from archsim.results.figures.figure import Document

Trail = tuple[str, ...]  # the sub-graphs that hold something, from the outermost
_MOST_WIDTHS = 2  # that are spelt out on a wire that stands for several


@record
class SheetNode:
    name: str
    kind: str
    blocks: Sequence[Document] = ()  # none, if it stands for something on another sheet
    is_folded: bool = False


@record
class Sheet:
    title: str  # the sub-graph's name; empty for the top level
    nodes: dict[str, SheetNode]
    bits: dict[Edge, str]


def sheets_of(diagram: Document) -> Iterator[Sheet]:
    """A sub-graph of one block is not worth a sheet."""
    blocks = {block["name"]: block for block in diagram["blocks"]}
    sizes = Counter(name for block in blocks.values() for name, _ in block.get("within", ()))
    types = {name: kind for block in blocks.values() for name, kind in block.get("within", ())}
    trails = {name: tuple(n for n, _ in block.get("within", ()) if sizes[n] > 1) for name, block in blocks.items()}
    for level in dict.fromkeys(trail[:depth] for trail in trails.values() for depth in range(len(trail) + 1)):
        members: dict[str, list[Document]] = {}
        for name, trail in trails.items():
            if trail[: len(level)] == level:
                members.setdefault(_seen_from(level, trail, name), []).append(blocks[name])
        nodes = {
            name: SheetNode(name, types[name], own, True) if len(own) > 1 else SheetNode(name, _kind(own[0]), own)
            for name, own in members.items()
        }
        widths: dict[Edge, dict[tuple[str, str], None]] = {}
        for edge in diagram["edges"]:
            ends = {end: _seen_from(level, trails[edge[end]], edge[end]) for end in ("from", "to")}
            if members.keys().isdisjoint(ends.values()) or (ends["from"] == ends["to"] and edge["from"] != edge["to"]):
                continue
            for end, name in ends.items():
                if name not in members:
                    ends[end] = f"{end} {name}"
                    nodes[ends[end]] = SheetNode(ends[end], "outside this sheet")
            widths.setdefault((ends["from"], ends["to"]), {})[edge["from"], edge["bits"]] = None
        bits = {edge: _label([bits for _, bits in carried]) for edge, carried in widths.items()}
        yield Sheet(level[-1] if level else "", nodes, bits)


def _seen_from(level: Trail, trail: Trail, block: str) -> str:
    """The outermost sub-graph round a block that is not also round this sheet; else the block itself."""
    return next((name for name in trail if name not in level), block)


def _kind(block: Document) -> str:
    return f"{block['type']} in {block['memory']}" if block["memory"] else str(block["type"])


def _label(widths: Sequence[str]) -> str:
    return ", ".join(widths) if len(widths) <= _MOST_WIDTHS else f"{len(widths)} wires"
