"""Finds every link that beats pass through: between two islands, or between an island and a source or sink."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from archsim.compile.align import Alignment
from archsim.compile.crossings import Crossings, Entry, needed_memory, stored_taps
from archsim.compile.partition import IslandGraph, Partition
from archsim.compile.patterns import Pattern, burst, every_step
from archsim.compile.rates import input_pattern, lanes_of, type_of
from archsim.compile.roles import is_export, is_loaded
from archsim.frozen import record
from archsim.hw.components import Burst, Port
from archsim.hw.contents import BeatContents
from archsim.integers import address_bits, ceil_div, round_up
from archsim.ir.graph import Node, Terminal


class CacheStage(NamedTuple):
    """One of the two stages of a gather's tile cache."""

    entry: Entry
    stage: Literal["tags", "tiles"]
    level: int  # of the island that its windows enter


Owner = IslandGraph | CacheStage | str  # the last is the name of a source or sink


@record
class BeatLayout:
    """For each lane, fields of these widths from the lowest bit up, padded to `pixel_bits`."""

    widths: tuple[int, ...]
    lanes: int
    pixel_bits: int

    @property
    def bits(self) -> int:
        return self.lanes * self.pixel_bits

    def offset(self, lane: int, index: int) -> int:
        return lane * self.pixel_bits + sum(self.widths[:index])


@dataclass(frozen=True, eq=False)
class LinkEnd:
    owner: Owner
    port: Port
    nodes: tuple[Node, ...]  # that its beats carry
    layout: BeatLayout
    depth_from: tuple[Sequence[str], ...]  # groups of blocks whose `depth` key sets its FIFO's; the first group wins
    lag: int = 0  # of its nodes, in an island; a burst's port has another


@dataclass(frozen=True, eq=False)
class Link:
    """One FIFO, or two with a memory between them. Links that read one frame store share their `writer`.

    The link of a source or sink that is in a memory has one FIFO. Its end at that source or sink is no hardware.
    """

    block: str
    writer: LinkEnd
    reader: LinkEnd
    frame_delay: int = 0  # the reader's picture less the writer's; negative for a look-ahead
    memory: str | None = None
    hand_over: bool = False
    outside: Literal["writer", "reader"] | None = None  # the end that is no hardware

    @property
    def is_gathered(self) -> bool:
        """Whether a cache reads it, which starts once a whole picture is in the memory."""
        return self.memory is not None and isinstance(self.reader.owner, CacheStage)


@record
class Links:
    all: Sequence[Link]

    @property
    def fifo_names(self) -> set[str]:
        return {end.port.fifo for link in self.all for end in (link.writer, link.reader)}

    def reads(self, owner: Owner) -> list[LinkEnd]:
        return [link.reader for link in self._touching[owner] if link.reader.owner == owner]

    def writes(self, owner: Owner) -> list[LinkEnd]:
        return list(dict.fromkeys(link.writer for link in self._touching[owner] if link.writer.owner == owner))

    def with_latencies(self, latencies: Mapping[LinkEnd, int]) -> Links:
        """The same links, once the pipeline before each island's write port is known."""
        writers = {end: replace(end, port=replace(end.port, latency=clocks)) for end, clocks in latencies.items()}
        return Links([replace(link, writer=writers.get(link.writer, link.writer)) for link in self.all])

    def contents(self) -> dict[str, BeatContents]:
        """By FIFO. A cache's lookups are no nodes, so the coordinates that they come from stand for them."""
        found = {}
        for link in self.all:
            written = link.writer
            if isinstance(written.owner, CacheStage) and isinstance(link.reader.owner, CacheStage):
                written = next(each.writer for each in self._touching[written.owner] if not each.memory)
            layout = written.layout
            for end, delay in ((link.writer, 0), (link.reader, link.frame_delay)):
                found[end.port.fifo] = BeatContents(
                    written.nodes, layout.widths, layout.lanes, layout.pixel_bits, delay
                )
        return found

    @cached_property
    def _touching(self) -> Mapping[Owner, list[Link]]:
        touching: dict[Owner, list[Link]] = {}
        for link in self.all:
            for owner in {link.writer.owner, link.reader.owner}:
                touching.setdefault(owner, []).append(link)
        return touching


class Bypass(NamedTuple):
    """The source and the sink that take the place of an island which would only pass their beats on."""

    source: str | None
    sink: str | None


def unique(name: str, taken: set[str]) -> str:
    """`name`, or `name_2` and so on if that is taken. It is taken from then on."""
    chosen = next(n for i in range(1, len(taken) + 2) if (n := name if i == 1 else f"{name}_{i}") not in taken)
    taken.add(chosen)
    return chosen


def find_bypasses(crossings: Crossings, partition: Partition) -> dict[IslandGraph, Bypass]:
    """These islands are left out, so that a camera or a display can sit directly on a FIFO or a DMA port."""
    return {island: bypass for island in partition.islands if (bypass := _bypass(crossings, island))}


def _bypass(crossings: Crossings, island: IslandGraph) -> Bypass | None:
    if len(island.entries) != 1 or len(island.exports) != 1 or island.imports or island.shared:
        return None
    entry, export = island.entries[0], island.exports[0]
    if entry.nodes != export.args or len(island.members) != len(entry.nodes) + 1:
        return None
    source = entry.block if entry.is_source else None
    sink = export.block if export in crossings.sink_exports.values() else None
    if entry.block != export.block and crossings.mapping.both_state_depths(entry.block, export.block):
        return None  # each has asked for a FIFO of its own
    source = None if entry.memory else source  # one that is in a memory has no stream to offer
    if sink:
        pops_every_step = entry.role.inputs is None and entry.picture_offset >= 0
        fits = tuple(node.bits for node in entry.nodes) == crossings.graph.sinks[sink].format.port_widths
        if crossings.graph.sinks[sink].in_memory:
            return Bypass(source, None) if source and fits else None
        return Bypass(source, sink) if pops_every_step and fits else None
    users = [other for other in crossings.entries if export in other.exports]
    if users[0].gather:  # its pixels in memory are padded in another way
        return None
    same_widths = all([n.bits for n in user.nodes] == [n.bits for n in entry.nodes] for user in users)
    return Bypass(source, None) if source and same_widths and users[0].picture_offset <= 0 else None


def connect(
    crossings: Crossings,
    partition: Partition,
    bypasses: Mapping[IslandGraph, Bypass],
    alignments: Mapping[IslandGraph, Alignment],
) -> Links:
    linker = _Linker(partition, bypasses, alignments)
    links = [link for entry in crossings.entries for link in linker.of_entry(entry)]
    for name, export in crossings.sink_exports.items():
        island = partition.island_of[export]
        if (sink := crossings.graph.sinks[name]).in_memory:
            links.append(linker.to_memory(sink, export, needed_memory(crossings.mapping, name)))
        elif island not in bypasses or bypasses[island].source:  # otherwise the sink reads its entry's FIFO
            links.append(linker.to_sink(sink, export))
    return Links([*links, *(link for island in alignments for link in linker.of_imports(island))])


class _Linker:
    """Makes links, and names their FIFOs in the order in which it makes them."""

    def __init__(
        self,
        partition: Partition,
        bypasses: Mapping[IslandGraph, Bypass],
        alignments: Mapping[IslandGraph, Alignment],
    ) -> None:
        self._partition, self._bypasses, self._alignments = partition, bypasses, alignments
        self._names: set[str] = set()
        self._store_writers: dict[Node, LinkEnd] = {}

    def of_entry(self, entry: Entry) -> Iterable[Link]:
        if entry.gather:
            return self._of_gather(entry, entry.gather.frames)
        if entry.is_source and entry.memory:
            return [self._from_memory(entry)]
        if not entry.is_source:
            return [self._of_argument(entry, index) for index in range(len(entry.exports))]
        first, block = entry.nodes[0], entry.block
        if self._partition.island_of[first] in self._bypasses:
            return []
        port = Port(unique(block, self._names), *every_step(type_of(first)))
        writer = LinkEnd(block, port, entry.nodes, self._layout(entry.nodes), ([block],))
        return [Link(block, writer, self._end_at(first, entry.nodes, port, writer.layout, [block]))]

    def _of_argument(self, entry: Entry, index: int) -> Link:
        first, export, block, offset = entry.nodes[0], entry.exports[index], entry.block, entry.picture_offset
        layout = replace(self._layout(entry.nodes), lanes=lanes_of(export))
        name = unique(block + ("_read" if entry.memory else entry.role.fifo_suffix.format(index)), self._names)
        steps = self._partition.steps_of(export)
        if entry.memory:
            layout = _in_whole_bytes(layout)
            if export not in self._store_writers:
                port = Port(unique(f"{block}_write", self._names), *steps)
                self._store_writers[export] = self._end_at(export, export.args, port, layout, export.owners)
            writer = self._store_writers[export]
        else:  # the writer of a look-ahead skips its first pictures, as the reader of a delay does
            port = Port(name, *steps, first_picture=max(0, offset))
            writer = self._end_at(export, export.args, port, layout, entry.owners)
        port = Port(name, *input_pattern(first, index), first_picture=max(0, -offset))
        reader = self._end_at(first, entry.nodes, port, layout, entry.owners)
        return Link(block, writer, reader, -offset, entry.memory, entry.role.memory == "frame buffer")

    def _of_gather(self, entry: Entry, frames: int) -> list[Link]:
        """Its picture, coordinates, lookups and windows. What depends on the cache's shape is for `caches.py`."""
        first, block, (picture, coordinates) = entry.nodes[0], entry.block, entry.exports
        level, steps = self._partition.island_of[first].level, every_step(type_of(first))
        tags, tiles = CacheStage(entry, "tags", level), CacheStage(entry, "tiles", level)

        def at(stage: CacheStage, fifo: str, layout: BeatLayout) -> LinkEnd:
            return LinkEnd(stage, Port(fifo, *steps), entry.nodes, layout, (entry.owners,))

        def leaving(export: Node, fifo: str, layout: BeatLayout) -> LinkEnd:
            port = Port(fifo, *self._partition.steps_of(export))
            return self._end_at(export, export.args, port, layout, entry.owners)

        written, read, asked, looked_up, found = (
            unique(block + suffix, self._names) for suffix in ("_write", "_read", "_at", "_lookups", "")
        )
        stored = self._layout(list(stored_taps(entry.nodes).values()))
        stored = replace(stored, pixel_bits=8 << address_bits(ceil_div(stored.pixel_bits, 8)))
        places, windows = self._layout(coordinates.args), self._layout(entry.nodes)
        entering = self._end_at(first, entry.nodes, Port(found, *steps), windows, entry.owners)
        return [
            Link(block, leaving(picture, written, stored), at(tags, read, stored), frames, entry.memory),
            Link(block, leaving(coordinates, asked, places), at(tags, asked, places)),
            Link(block, at(tags, looked_up, places), at(tiles, looked_up, places)),
            Link(block, at(tiles, found, windows), entering),
        ]

    def _from_memory(self, entry: Entry) -> Link:
        first, block, layout = entry.nodes[0], entry.block, _in_whole_bytes(self._layout(entry.nodes))
        port = Port(unique(f"{block}_read", self._names), *every_step(type_of(first)))
        reader = self._end_at(first, entry.nodes, port, layout, [block])
        return Link(block, LinkEnd(block, port, entry.nodes, layout, ()), reader, memory=entry.memory, outside="writer")

    def to_memory(self, sink: Terminal, export: Node, memory: str) -> Link:
        layout = _in_whole_bytes(self._layout(export.args, sink.format.port_widths))
        port = Port(unique(f"{sink.name}_write", self._names), *self._partition.steps_of(export))
        writer = self._end_at(export, export.args, port, layout, [sink.name])
        return Link(sink.name, writer, LinkEnd(sink.name, port, export.args, layout, ()), 0, memory, outside="reader")

    def to_sink(self, sink: Terminal, export: Node) -> Link:
        name, layout = unique(sink.name, self._names), self._layout(export.args, sink.format.port_widths)
        writer = self._end_at(export, export.args, Port(name, *self._partition.steps_of(export)), layout, [sink.name])
        port = Port(name, *every_step(type_of(export)))
        return Link(sink.name, writer, LinkEnd(sink.name, port, export.args, layout, ([sink.name],)))

    def of_imports(self, island: IslandGraph) -> Iterable[Link]:
        """Values that leave on the same steps and arrive on the same steps share a FIFO."""
        groups: dict[tuple[IslandGraph, Pattern, Pattern, int, int], list[Node]] = {}
        for node in island.imports:
            home = self._partition.island_of[node]
            lags = self._alignments[home].lag[node], self._alignments[island].lag[node]
            entries = type_of(node).grid.pixels
            reads = burst(-entries, entries) if is_loaded(node) else every_step(island.type)
            groups.setdefault((home, self._partition.steps_of(node), reads, *lags), []).append(node)
        for (home, writes, reads, write_lag, read_lag), nodes in groups.items():
            block, layout = island.imports[nodes[0]], self._layout(nodes)
            name = unique(f"{nodes[0].block}_to_{block}", self._names)
            writer = LinkEnd(home, _port(name, writes, write_lag), tuple(nodes), layout, (), write_lag)
            reader = LinkEnd(island, _port(name, reads, read_lag), tuple(nodes), layout, (), read_lag)
            yield Link(block, writer, reader)

    def _layout(self, nodes: Sequence[Node], widths: tuple[int, ...] = ()) -> BeatLayout:
        widths = widths or tuple(node.bits for node in nodes)
        return BeatLayout(widths, lanes_of(nodes[0]), sum(widths))

    def _end_at(
        self, anchor: Node, nodes: tuple[Node, ...], port: Port, layout: BeatLayout, blocks: Sequence[str]
    ) -> LinkEnd:
        """In the island of `anchor`, at its lag; or at the source or sink that takes that island's place."""
        island = self._partition.island_of[anchor]
        if bypass := self._bypasses.get(island):
            endpoint = bypass.source if is_export(anchor) else bypass.sink
            assert endpoint
            return LinkEnd(endpoint, port, nodes, layout, (blocks, [endpoint]))
        lag = self._alignments[island].lag[anchor]
        return LinkEnd(island, replace(port, lag=lag), nodes, layout, (blocks,), lag)


def _in_whole_bytes(layout: BeatLayout) -> BeatLayout:
    return replace(layout, pixel_bits=round_up(layout.pixel_bits, 8))


def _port(fifo: str, steps: Pattern, lag: int) -> Port:
    """A burst's port has the lag of its own first beat."""
    across, down = steps
    if isinstance(across, Burst):
        return Port(fifo, Burst(0, across.stop - across.start), down, lag + across.start)
    return Port(fifo, across, down, lag)
