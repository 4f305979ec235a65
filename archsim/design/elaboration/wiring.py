"""What a connection such as `planes.luma` carries, once the block that drives it has run."""

from __future__ import annotations

from typing import Any

from archsim.design.elaboration.ordering import references
from archsim.design.model import Design, Instance
from archsim.errors import ArchsimError, suggest
from archsim.ir.graph import Connection, Graph
from archsim.lang.video import Bundle, nodes_of
from archsim.lang.window import Window


def _output_of(graph: Graph, reference: str) -> tuple[str, str, list[str]]:
    name, *rest = reference.split(".")
    return (name, rest[0], rest[1:]) if rest and rest[0] in graph.outputs[name] else (name, "out", rest)


def _parts_of(value: Any) -> dict[str, Any]:
    """What a dot can pick: a video's components, or a window's `centre`."""
    if not isinstance(value, Bundle):
        return {"centre": value.centre} if isinstance(value, Window) else {}
    centres = {name: part.centre for name, part in value.parts.items() if isinstance(part, Window)}
    return {**value.parts, "centre": Bundle(value.format, centres)} if centres else value.parts


def carried(graph: Graph, reader: Instance, reference: str) -> Any:
    name, output, parts = _output_of(graph, reference)
    value = graph.outputs[name][output]
    for part in parts:
        known = _parts_of(value)
        if part not in known:
            choices = [*known, *(other for other in graph.outputs[name] if other != "out")]
            fix = suggest(part, choices) if choices else f"write '{name}' alone"
            raise ArchsimError(f"'{name}' has no output or component '{part}'", reader.where, fix)
        value = known[part]
    return value


def connections_of(design: Design, graph: Graph) -> list[Connection]:
    connections = []
    for instance in design.instances.values():
        for port, reference in references(instance):
            source, output, _ = _output_of(graph, reference)
            nodes = nodes_of(carried(graph, instance, reference))
            connections.append(Connection(source, output, instance.name, port, nodes))
    return connections
