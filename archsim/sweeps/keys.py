"""Names for a sweep's work, made from all that its result depends on and nothing else."""

from __future__ import annotations

import functools
import hashlib
import re
from collections.abc import Iterable
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

from archsim.commands.provenance import file_digest
from archsim.design import Design
from archsim.ir.graph import Graph, Node


def digest(*items: object) -> str:
    return hashlib.sha256(repr(items).encode(errors="backslashreplace")).hexdigest()


def _lasting(value: Any, depth: int = 0) -> Any:
    """Tells one of the user's functions from another in a way that, unlike its address, holds in every process."""
    if not callable(value):
        return value
    held = [
        *(cell.cell_contents for cell in getattr(value, "__closure__", None) or ()),
        getattr(value, "__defaults__", 0),
    ]
    held += getattr(value, "__dict__", {}).values()
    line = getattr(getattr(value, "__code__", None), "co_firstlineno", None)
    return re.sub(r" at 0x\w+", "", repr((value, line, [_lasting(each, depth + 1) for each in held if depth < 3])))


def installed_folders() -> list[Path]:
    return [Path(str(resources.files(package))) for package in ("archsim", "archsim.blocks", "archsim.designs")]


@functools.cache
def program_digest() -> str:
    """Of archsim's own code and data, less what only shows results."""
    files = (
        (folder, path)
        for folder in installed_folders()
        for path in sorted(folder.rglob("*"))
        if path.suffix in (".py", ".yaml", ".json") and path.relative_to(folder).parts[0] not in ("cli", "report")
    )
    return digest(*((path.relative_to(folder).as_posix(), file_digest(path)) for folder, path in files))


def code_digest(design: Design, extra: Iterable[Path] = ()) -> str:
    """Of the code that runs for a design: archsim's, the user's, and that of installed blocks."""
    blocks = {each.block for each in design.instances.values()}
    foreign = {Path(each.where.file) for each in blocks if not each.function.__module__.startswith("archsim.")}
    files = {*(path for path in design.sources if path.suffix == ".py"), *extra, *filter(Path.is_file, foreign)}
    return digest(program_digest(), sorted(map(file_digest, files)))


def algorithm_key(design: Design) -> str:
    """Equal for designs whose blocks are run with the same arguments."""
    blocks = [
        (
            name,
            each.block.where,
            each.inputs,
            {key: _lasting(value) for key, value in each.params.items()},
            each.placement.video,
        )
        for name, each in design.instances.items()
    ]
    return digest(blocks, design.video)


def mapping_key(design: Design) -> str:
    """Of what turns a graph into a netlist."""
    device = Path(design.target)
    target = file_digest(device) if device in design.sources else design.target
    blocks = [(name, each.block.name, each.placement) for name, each in design.instances.items()]
    masters = [replace(each, process=_lasting(each.process)) for each in design.masters]
    platform = design.video, design.clocks, design.memories, design.fifos, design.pixels_per_clock
    return digest(design.name, target, blocks, masters, platform)


def graph_digest(graph: Graph) -> str:
    """Of every operation and connection. The registers' values are not in it."""

    def numbers(nodes: Iterable[Node]) -> list[int]:
        return [node.id for node in nodes]

    def attributes(node: Node) -> list[tuple[str, object]]:
        return [(key, _lasting(value)) for key, value in vars(node.op).items()]

    return digest(
        graph.first_field,
        [(type(n.op).__name__, numbers(n.args), attributes(n), n.rate, n.owners) for n in graph.nodes],
        [(placeholder.id, value.id) for placeholder, value in graph.loops.items()],
        [(node.id, margins) for node, margins in graph.interiors.items()],
        [(t.name, t.format, numbers(t.nodes.values())) for t in (*graph.sources.values(), *graph.sinks.values())],
        [(probe.block, probe.name, probe.node.id, probe.scale, probe.unit) for probe in graph.probes],
        [(c.source, c.target, numbers(c.nodes)) for c in graph.connections],
    )
