"""The cache keys of a sweep's jobs. Each is made from all that its job's answer depends on, and nothing else."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from archsim.commands.provenance import file_digest
from archsim.design import Design
from archsim.design.own_modules import installed_folders
from archsim.digest import digest
from archsim.ir.graph import Graph, Node
from archsim.sweeps.fingerprint import fingerprint

Describe = Callable[[object], object]  # turns a user's value into plain data


@functools.cache
def program_digest() -> str:
    """Of archsim's own code and data, less what only shows results."""
    files = (
        (folder, path)
        for folder in installed_folders()
        for path in sorted(folder.rglob("*"))
        if path.suffix in (".py", ".yaml", ".json", ".cpp")
        and path.relative_to(folder).parts[0] not in ("cli", "report")
    )
    return digest(*((path.relative_to(folder).as_posix(), file_digest(path)) for folder, path in files))


def code_digest(design: Design, extra: Iterable[Path] = ()) -> str:
    """Of the code that runs for a design: archsim's, the user's, and that of installed blocks."""
    blocks = {each.block for each in design.instances.values()}
    foreign = {Path(each.where.file) for each in blocks if not each.function.__module__.startswith("archsim.")}
    files = {*(path for path in design.sources if path.suffix == ".py"), *extra, *filter(Path.is_file, foreign)}
    files |= {path for each in design.instances.values() for path in each.files}
    search_path = os.environ.get("PYTHONPATH", "")  # another one may lead an import to another file
    in_python = design.from_dict and design.from_dict.code_digest
    return digest(program_digest(), sorted(map(file_digest, files)), search_path, in_python)


def algorithm_key(design: Design, describe: Describe = fingerprint) -> str:
    """Equal for designs whose blocks are run with the same arguments, and which so give the same pixels."""
    blocks = {
        name: {
            "block": each.block.name,
            "defined at": each.block.where,
            "inputs": each.inputs,
            "params": {key: describe(value) for key, value in each.params.items()},
            "video": each.placement.video,
        }
        for name, each in design.instances.items()
    }
    return digest({"blocks": blocks, "video": design.video, "changes": design.changes})


def judging_key(design: Design, describe: Describe = fingerprint) -> str:
    """Of what, besides the pixels, decides a design's quality figures."""
    return digest({"metrics": [(each.name, describe(each.function)) for each in design.metrics], "scene": design.scene})


def graph_key(design: Design) -> str:
    """Equal for designs that elaborate to the same graph, so that one graph can serve the netlists of both.

    Equal operations merge only within a clock domain and at one rate. Elaboration also refuses a mapping key that has
    no effect on its block, so it matters which keys are stated, though not their values.
    """
    blocks = {
        name: {"rate": design.rate_of(name), "stated": sorted(each.stated)} for name, each in design.instances.items()
    }
    return digest({"algorithm": algorithm_key(design), "blocks": blocks, "interface": bool(design.interface)})


def mapping_key(design: Design, describe: Describe = fingerprint) -> str:
    """Of what turns a graph into a netlist."""
    device = Path(design.target)
    mapping = {
        "design": design.name,
        "target": file_digest(device) if device in design.sources else design.target,
        "blocks": {name: [each.block.name, each.placement, each.within] for name, each in design.instances.items()},
        "masters": [replace(each, process=describe(each.process)) for each in design.masters],
        "video": design.video,
        "clocks": design.clocks,
        "memories": design.memories,
        "fifos": design.fifos,
        "lanes": design.pixels_per_clock,
        "interval": design.clocks_per_pixel,
        "interface": design.interface,
    }
    return digest(mapping)


def design_stamp(design: Design) -> str:
    """Changes if the design or its code is edited. A worker compares its own with the one that the job was planned on.

    It leaves out the state of the user's functions, which may differ between two processes that read the same files.
    """

    def by_name(value: object) -> object:
        return getattr(value, "__qualname__", type(value).__qualname__) if callable(value) else fingerprint(value)

    algorithm, mapping = algorithm_key(design, by_name), mapping_key(design, by_name)
    judging = judging_key(design, by_name)
    return digest({"code": code_digest(design), "algorithm": algorithm, "mapping": mapping, "judging": judging})


def graph_digest(graph: Graph) -> str:
    """Of every operation and connection. The values of registers and tables are not in it."""

    def numbers(nodes: Iterable[Node]) -> list[int]:
        return [node.id for node in nodes]

    def operation(node: Node) -> list[object]:
        fields = {key: fingerprint(value) if callable(value) else value for key, value in vars(node.op).items()}
        return [type(node.op).__name__, fields, numbers(node.args), node.lo, node.hi, node.rate, node.owners]

    ends = (*graph.sources.values(), *graph.sinks.values())
    content = {
        "first field": graph.first_field,
        "nodes": [operation(node) for node in graph.nodes],
        "loops": [(placeholder.id, value.id) for placeholder, value in graph.loops.items()],
        "interiors": [(node.id, margins) for node, margins in graph.interiors.items()],
        "ends": [(end.name, end.format, numbers(end.nodes.values()), end.in_memory, end.process) for end in ends],
        "probes": [(probe.block, probe.name, probe.node.id, probe.scale, probe.unit) for probe in graph.probes],
        "connections": [(each.source, each.target, numbers(each.nodes)) for each in graph.connections],
    }
    return digest(content, other=fingerprint)
