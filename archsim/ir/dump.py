"""A graph as text, for reading and for comparing two versions."""

from __future__ import annotations

from archsim.dumping import call_text
from archsim.ir.graph import Graph, Node


def node_text(node: Node) -> str:
    """As in `%7 = Tap(%0, dy=-1, ...): 0..255, 640x480  # lines`."""
    size = f", {node.grid}" if node.grid else ""
    rate = f" at {node.rate}" if node.rate else ""
    call = call_text(node.op, [f"%{arg.id}" for arg in node.args])
    return f"%{node.id} = {call}: {node.lo}..{node.hi}{size}{rate}  # {', '.join(dict.fromkeys(node.owners))}"


def graph_text(graph: Graph) -> str:
    lines = [node_text(node) for node in graph.nodes]
    lines += [f"loop %{start.id} = %{value.id}" for start, value in graph.loops.items()]
    lines += [f"register {name} = {value}" for name, value in graph.registers.items()]
    lines += [f"table {name} = {len(entries)} entries" for name, entries in graph.tables.items()]
    lines += [f"probe {probe.block}.{probe.name} = %{probe.node.id}" for probe in graph.probes]
    for kind, terminals in (("source", graph.sources), ("sink", graph.sinks)):
        for terminal in terminals.values():
            components = ", ".join(f"{name}=%{node.id}" for name, node in terminal.nodes.items())
            lines.append(f"{kind} {terminal.name}({components}): {terminal.format}")
    return "".join(f"{line}\n" for line in lines)
