"""Who passes tokens to whom: every way between two islands, or an island and the outside."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from archsim.compile.align import Lags
from archsim.compile.crossings import Crossings, Entry
from archsim.compile.logic.lowering import Layout, Socket
from archsim.compile.partition import Part, Partition
from archsim.compile.patterns import Lanes, Pattern
from archsim.hw.components import Port
from archsim.integers import ceil_div
from archsim.ir.graph import Node, Terminal

Owner = Part | str  # an island, or the name of a source or sink


@dataclass(eq=False)
class End:
    owner: Owner
    socket: Socket
    blocks: tuple[str, ...]  # whose `depth` applies to its FIFO, the first that has one

    @property
    def port(self) -> Port:
        return self.socket.port


@dataclass(eq=False)
class Link:
    """One FIFO, or two with a memory between. Links that read one store share their `writer`."""

    block: str
    writer: End
    reader: End
    shift: int = 0  # the reader's picture less the writer's
    memory: str | None = None
    hand_over: bool = False


def unique(name: str, taken: set[str]) -> str:
    chosen = next(n for i in range(1, len(taken) + 2) if (n := name if i == 1 else f"{name}_{i}") not in taken)
    taken.add(chosen)
    return chosen


class Links:
    """`parts` leaves out each island that would only pass a source's or a sink's tokens on."""

    def __init__(self, crossings: Crossings, partition: Partition, lanes: Lanes) -> None:
        self._crossings, self._partition, self._lanes = crossings, partition, lanes
        self._direct = {part: ends for part in partition.parts if (ends := self._passes_through(part))}
        self.parts = [part for part in partition.parts if part not in self._direct]
        self.lags = {part: Lags(part, crossings, lanes.columns(part.grid), lanes(part.grid)) for part in self.parts}
        self._names: set[str] = set()
        self._store_writers: dict[Node, End] = {}
        self.all: list[Link] = []
        for entry in crossings.entries:
            self._link_entry(entry)
        for name, export in crossings.sinks.items():
            part = partition.part_of[export]
            if part not in self._direct or part.entries[0].op == "input":
                self._link_sink(crossings.graph.sinks[name], export)
        for part in self.parts:
            self._link_imports(part)
        self._reads: defaultdict[Owner, dict[End, None]] = defaultdict(dict)
        self._writes: defaultdict[Owner, dict[End, None]] = defaultdict(dict)
        for link in self.all:
            self._reads[link.reader.owner][link.reader] = self._writes[link.writer.owner][link.writer] = None

    def _passes_through(self, part: Part) -> tuple[str | None, str | None] | None:
        """The source and the sink that stand in for it."""
        crossings = self._crossings
        if len(part.entries) != 1 or len(part.exports) != 1 or part.imports or part.lent:
            return None
        entry, export = part.entries[0], part.exports[0]
        if tuple(entry.nodes) != export.args or len(part.members) != len(entry.nodes) + 1:
            return None
        source = entry.block if entry.op == "input" else None
        sink = export.block if export in crossings.sinks.values() else None
        blocks = {entry.block, export.block}
        if len(blocks) == sum(bool(crossings.design.instances[block].placement.depth) for block in blocks) == 2:
            return None  # each has asked for a FIFO of its own
        if sink:
            plain = entry.op in ("input", "buffer", "hand_over", "delay", "ahead") and not entry.is_earlier_picture
            fits = all(node.bits == crossings.graph.sinks[sink].format.bits for node in entry.nodes)
            return (source, sink) if plain and fits else None
        users = [other for other in crossings.entries if export in other.exports]
        same_widths = all([n.bits for n in user.nodes] == [n.bits for n in entry.nodes] for user in users)
        return (source, None) if source and same_widths and users[0].op != "ahead" else None

    def _layout(self, nodes: Iterable[Node], bytewise: bool = False, bits: int | None = None) -> Layout:
        nodes = list(nodes)
        widths = tuple(bits or node.bits for node in nodes)
        return Layout(widths, self._lanes(nodes[0].grid), ceil_div(sum(widths), 8) * 8 if bytewise else sum(widths))

    def _end(self, anchor: Node, nodes: Iterable[Node], pattern: Pattern, fifo: str, layout: Layout, block: str) -> End:
        """Where `anchor` is worked on."""
        part = self._partition.part_of[anchor]
        port = Port(fifo, *pattern)
        if part in self._direct:
            endpoint = self._direct[part][anchor.op != "export"]
            assert endpoint
            return End(endpoint, Socket(port, tuple(nodes), layout), (block, endpoint))
        return End(part, Socket(replace(port, lag=self.lags[part].of[anchor]), tuple(nodes), layout), (block,))

    def _leaving(self, export: Node, fifo: str, layout: Layout, block: str) -> End:
        return self._end(export, export.args, self._partition.pattern(export), fifo, layout, block)

    def _link_entry(self, entry: Entry) -> None:
        first, block = entry.nodes[0], entry.block
        if entry.op == "input":
            if self._partition.part_of[first] not in self._direct:
                name, layout = unique(block, self._names), self._layout(entry.nodes)
                reader = self._end(first, entry.nodes, self._lanes.whole(first.grid), name, layout, block)
                writer = End(block, replace(reader.socket, port=replace(reader.port, lag=0)), (block,))
                self.all.append(Link(block, writer, reader))
            return
        memory = self._crossings.memory_of(entry)
        for index, export in enumerate(entry.exports):
            layout = replace(self._layout(entry.nodes, bool(memory)), lanes=self._lanes(export.grid))
            suffix = "_read" if memory else {"hold": "_hold", "interleave": f"_{index}"}.get(entry.op, "")
            name = unique(block + suffix, self._names)
            if memory and export not in self._store_writers:
                self._store_writers[export] = self._leaving(
                    export, unique(f"{block}_write", self._names), layout, block
                )
            writer = self._store_writers[export] if memory else self._leaving(export, name, layout, block)
            reader = self._end(first, entry.nodes, self._lanes.consumed(first, index), name, layout, block)
            waiting = writer if entry.op == "ahead" else reader
            waiting.socket = replace(waiting.socket, port=replace(waiting.port, first_picture=entry.frames))
            shift = -entry.frames if entry.op == "ahead" else entry.frames
            self.all.append(Link(block, writer, reader, shift, memory, entry.op == "hand_over"))

    def _link_sink(self, sink: Terminal, export: Node) -> None:
        name, layout = unique(sink.name, self._names), self._layout(export.args, bits=sink.format.bits)
        reader = End(sink.name, Socket(Port(name, *self._lanes.whole(sink.grid)), export.args, layout), (sink.name,))
        self.all.append(Link(sink.name, self._leaving(export, name, layout, sink.name), reader))

    def _link_imports(self, part: Part) -> None:
        """Values that leave together and arrive together share a FIFO."""
        partition = self._partition
        groups: dict[tuple[Part, Pattern, int, int], list[Node]] = {}
        for node in part.imports:
            home = partition.part_of[node]
            key = (home, partition.pattern(node), self.lags[home].of[node], self.lags[part].of[node])
            groups.setdefault(key, []).append(node)
        for (_, pattern, _, lag), nodes in groups.items():
            block, layout = part.imports[nodes[0]], self._layout(nodes)
            name = unique(f"{nodes[0].block}_to_{block}", self._names)
            writer = self._end(nodes[0], nodes, pattern, name, layout, block)
            reader = End(part, Socket(Port(name, *self._lanes.whole(part.grid), lag), tuple(nodes), layout), ())
            writer.blocks = ()
            self.all.append(Link(block, writer, reader))

    def reads(self, owner: Owner) -> list[End]:
        return list(self._reads[owner])

    def writes(self, owner: Owner) -> list[End]:
        return list(self._writes[owner])
