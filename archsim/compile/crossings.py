"""Finds where values must leave one island and enter another: at sources, sinks, FIFOs and memories."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace
from typing import Any

from archsim.compile.mapping import IslandMapping
from archsim.compile.roles import ROLES, Export, Place, Role, behind_taps, enters, local_values, place_of
from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.ir.graph import Graph, Node
from archsim.ir.primitives import CachedGather, Hold


@dataclass(frozen=True, eq=False)
class Entry:
    """Nodes that enter an island side by side: in one beat from each of `exports`, or from a source.

    The taps of a cached gather have two exports: the picture's components, and the coordinates.
    """

    nodes: tuple[Node, ...]
    exports: tuple[Node, ...]
    memory: str | None  # the external memory on the way

    @property
    def role(self) -> Role:
        return ROLES[self.nodes[0].op]

    @property
    def block(self) -> str:
        return self.nodes[0].block

    @property
    def owners(self) -> list[str]:
        return list(dict.fromkeys(owner for node in self.nodes for owner in node.owners))

    @property
    def is_source(self) -> bool:
        return self.role.place is Place.SOURCE

    @property
    def picture_offset(self) -> int:
        """Negative for a frame delay, and positive for a look-ahead."""
        return self.nodes[0].op.picture_offset

    @property
    def gather(self) -> CachedGather | None:
        op = self.nodes[0].op
        return op if isinstance(op, CachedGather) else None

    @property
    def awaited(self) -> tuple[Node, ...]:
        """The exports that it waits for within one picture, or in a later one."""
        if self.gather and self.gather.frames:
            return self.exports[1:]
        return self.exports if self.picture_offset >= 0 else ()


@record
class Crossings:
    mapping: IslandMapping
    graph: Graph
    live: Sequence[Node]  # the sources, and all that the sinks depend on; arguments first
    local: Set[Node]  # made from counters, constants and registers alone, and so built anew wherever it is used
    entries: Sequence[Entry]
    entry_of: Mapping[Node, Entry]
    exports: Sequence[Node]  # an Export for each group of values that leaves an island together
    sink_exports: Mapping[str, Node]

    def producers(self, node: Node) -> list[Node]:
        """The nodes whose values it needs in its own island, seen through taps."""
        if node in self.entry_of:
            return []
        return list(dict.fromkeys(stream for arg in node.args if (stream := behind_taps(arg)) not in self.local))


def find_crossings(mapping: IslandMapping, graph: Graph) -> Crossings:
    terminals = (*graph.sinks.values(), *graph.sources.values())
    live = graph.reachable(node for terminal in terminals for node in terminal.nodes.values())
    exports: list[Node] = []
    stored: dict[tuple[Any, ...], list[Node]] = {}  # the exports of one stream into one memory

    def export(block: str, values: Sequence[Node]) -> Node:
        number = len(graph.nodes) + len(exports)
        exports.append(Node(number, Export(), tuple(values), 0, 0, values[0].grid, None, [block], None))
        return exports[-1]

    def entry(nodes: Sequence[Node]) -> Entry:
        block, memory = nodes[0].block, _memory_of(mapping, graph, nodes[0])
        if isinstance(nodes[0].op, CachedGather):
            picture = [graph.resolve(node.args[0]) for node in stored_taps(nodes).values()]
            return Entry(tuple(nodes), (export(block, picture), export(block, nodes[0].args[1:])), memory)
        by_argument = [[graph.resolve(node.args[index]) for node in nodes] for index in range(len(nodes[0].args))]
        if not memory or ROLES[nodes[0].op].memory != "frame delay":
            return Entry(tuple(nodes), tuple(export(block, values) for values in by_argument), memory)
        # Frame delays of one stream share one writer, if they store it in the same way.
        (values,) = by_argument
        writers = stored.setdefault((*values, *(node.bits for node in nodes), memory), [])
        if writer := next((each for each in writers if mapping.store_alike(each.block, block)), None):
            writer.owners.append(block)
        else:
            writers.append(writer := export(block, values))
        return Entry(tuple(nodes), (writer,), memory)

    sink_exports = {name: export(name, list(sink.nodes.values())) for name, sink in graph.sinks.items()}
    entries = [entry(nodes) for nodes in _side_by_side(graph, live)]
    entry_of = {node: each for each in entries for node in each.nodes}
    return Crossings(mapping, graph, live, local_values(live), entries, entry_of, exports, sink_exports)


def stored_component(tap: Node) -> tuple[Node, int]:
    """What tells the taps of one component of a cached gather from those of another."""
    assert isinstance(tap.op, CachedGather)
    return tap.args[0], tap.op.fill


def stored_taps(taps: Sequence[Node]) -> dict[tuple[Node, int], Node]:
    """One tap of each component, in the order in which a pixel in memory holds them."""
    return {stored_component(tap): tap for tap in taps}


def _side_by_side(graph: Graph, live: Sequence[Node]) -> list[list[Node]]:
    """The entering nodes that can share a FIFO, such as the colour components of one block's frame delay."""
    groups: dict[tuple[Any, ...], list[Node]] = {}
    passed: dict[Node, int] = {}  # entries on the way to a node within its block; a group must not feed itself
    # What is stored for later can come round a loop from the block's other inputs, so it shares no FIFO with those.
    storing = (node for node in live if isinstance(node.op, CachedGather) or node.op.picture_offset < 0)
    stored = {graph.resolve(node.args[0]) for node in storing}
    for node in live:
        same_picture = () if node.op.picture_offset < 0 else node.args
        if isinstance(node.op, CachedGather) and node.op.frames:
            same_picture = node.args[1:]
        passed[node] = max([passed[arg] for arg in same_picture if arg.block == node.block], default=0)
        if enters(node):
            passed[node] += 1
            sides = [(each.grid, each.rate and each.rate.lanes) for each in (node, *node.args)]
            key = (_what_enters(node), node.block, passed[node], isinstance(node.op, Hold) and node in stored, *sides)
            groups.setdefault(key, []).append(node)
    return list(groups.values())


def _what_enters(node: Node) -> object:
    """Each component of a source is another Input, and each tap of a window another gather."""
    if isinstance(node.op, CachedGather):
        return replace(node.op, dy=0, dx=0, fill=0), *node.args[1:]
    return None if place_of(node) is Place.SOURCE else node.op


def needed_memory(mapping: IslandMapping, block: str, other_fix: str = "") -> str:
    if not (memory := mapping.memory_for(block)):
        fix = f"declare one under 'memories', and give the block 'memory: NAME'{other_fix}"
        raise ArchsimError(f"'{block}' keeps its pictures in a memory, and has none", mapping.where(block), fix)
    return memory


def _memory_of(mapping: IslandMapping, graph: Graph, node: Node) -> str | None:
    if isinstance(node.op, CachedGather):
        return needed_memory(mapping, node.block, "; a warp with a 'reach' needs none")
    if place_of(node) is Place.SOURCE:
        return needed_memory(mapping, node.block) if graph.sources[node.block].in_memory else None
    memory, use = mapping.memory_of(node.block), ROLES[node.op].memory
    if use == "frame buffer" and not memory:
        where = mapping.where(node.block)
        raise ArchsimError(f"frame buffer '{node.block}' is in no memory", where, "give it 'memory: NAME'")
    is_picture = node.grid and node.grid.width * node.grid.height > 1  # one value a frame stays in a register
    return memory if use == "frame buffer" or (use == "frame delay" and is_picture) else None


def pictures_waited(crossings: Crossings) -> dict[Node, int]:
    """For each entering node, by how many pictures the look-aheads before it make it late."""
    graph, entry_of = crossings.graph, crossings.entry_of
    late = dict.fromkeys(crossings.live, 0)
    if all(entry.picture_offset <= 0 for entry in crossings.entries):
        return dict.fromkeys(entry_of, 0)
    for _ in range(len(graph.loops) + len(crossings.entries) + 1):
        before = dict(late)
        for node in crossings.live:
            together = entry_of[node].nodes if node in entry_of else [node]
            given = max((late[graph.resolve(arg)] for each in together for arg in each.args), default=0)
            offset = node.op.picture_offset
            # A look-ahead of n pictures adds n. A frame delay of n pictures takes back n - 1, so that a loop through it
            # settles only if it delays by more than it looks ahead.
            late[node] = given + offset if offset >= 0 else max(0, given + offset + 1)
        if late == before:
            return {node: late[node] for node in entry_of}
    block = next(node.block for node in crossings.live if node.op.picture_offset > 0 and late[node] != before[node])
    where = crossings.mapping.where(block)
    raise ArchsimError(f"'{block}' looks ahead inside a loop", where, "shorten the loop's delay instead")
