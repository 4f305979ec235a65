"""Gives each stream its lanes, and puts a gearbox wherever a stream meets a block that takes another number of them.

A gearbox is logic on the narrower side. A Pick that drops no pixel packs beats, and a Hold that repeats none unpacks.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace

from archsim.compile.folding.totals import folded_totals
from archsim.compile.mapping import IslandMapping
from archsim.compile.patterns import Lanes, Pattern, UnsupportedLanesError, every_step
from archsim.compile.roles import ROLES, Place, is_loaded, is_tap, local_values, place_of
from archsim.errors import ArchsimError
from archsim.ir.graph import Graph, Node, Terminal
from archsim.ir.primitives import AxisMap, CachedGather, Hold, LoopBack, Pick, Reach
from archsim.ir.types import Grid, Rate, StreamType

_OF_ENDPOINT = "clock of "  # no clock's own name has a space


def endpoint_clock(name: str) -> str:
    """Stands for the clock of a source or sink, as a raster's gets its name only after the islands are made."""
    return _OF_ENDPOINT + name


def is_endpoint_clock(clock: str) -> bool:
    return clock.startswith(_OF_ENDPOINT)


def type_of(node: Node) -> StreamType:
    """Of a node in a graph that `with_lanes` made. An export has the type of its values."""
    node = node if node.rate else node.args[0]
    assert node.grid and node.rate
    return StreamType(node.grid, node.rate)


def lanes_of(node: Node) -> int:
    return type_of(node).rate.lanes


def output_pattern(node: Node) -> Pattern:
    """The steps of its argument on which a sparse node has a value."""
    rule = ROLES[node.op].outputs
    assert rule
    return rule(node.op, type_of(node.args[0]), type_of(node))


def input_pattern(node: Node, argument: int) -> Pattern:
    """The steps of its own on which an entering node pops a beat of that argument."""
    rule, result = ROLES[node.op].inputs, type_of(node)
    return rule(node.op, type_of(node.args[argument]), result, argument) if rule else every_step(result)


def with_lanes(mapping: IslandMapping, graph: Graph) -> Graph:
    """A copy with gearboxes, in which every picture has a rate, with the lanes that its hardware really has."""
    terminals = (*graph.sinks.values(), *graph.sources.values())
    live = graph.reachable(node for terminal in terminals for node in terminal.nodes.values())
    return _LaneMapper(mapping, graph, live).mapped()


class _LaneMapper:
    def __init__(self, mapping: IslandMapping, graph: Graph, live: Sequence[Node]) -> None:
        self._mapping, self._graph, self._live, self._local = mapping, graph, live, local_values(live)
        self._nodes: list[Node] = []
        self._copies: dict[Node, Node] = {}  # at its own lanes
        self._others: dict[tuple[Node, int, Rate | None], Node] = {}  # at other lanes, for users at that rate
        self._open_loops: list[tuple[Node, Node, Node]] = []  # a copy of a LoopBack, its closing value and its user
        self._interiors: dict[Node, Reach] = {}
        self._folded_totals = folded_totals(mapping, graph, live)
        # Pictures of tile totals, or of a histogram's bins, come too slowly to need all of their blocks' lanes.
        self._most_lanes: dict[Grid, int] = {}
        full_size = {source.grid for source in graph.sources.values()}
        for node in live:
            resizes = ROLES[node.op].lanes and node.grid not in full_size and not is_loaded(node)
            if resizes and node.grid and node.rate and (gives := self._lanes(node).gives) < node.rate.lanes:
                self._most_lanes.setdefault(node.grid, gives)

    def mapped(self) -> Graph:
        for node in self._live:
            self._copies[node] = self._copy(self._folded_totals.get(node, node))
        result = copy.copy(self._graph)
        result.loops = {start: self._at(value, lanes_of(start), user) for start, value, user in self._open_loops}
        result.sinks = {name: self._sink(sink) for name, sink in result.sinks.items()}
        result.sources = {
            name: replace(source, nodes={part: self._copies[node] for part, node in source.nodes.items()})
            for name, source in result.sources.items()
        }
        result.nodes, result.interiors = self._nodes, self._interiors
        return result

    def _usual(self, grid: Grid, mapped: int) -> StreamType:
        lanes = min(mapped, self._most_lanes.get(grid, mapped)) if grid.width > 1 else 1
        return StreamType(grid, Rate(lanes=lanes))

    def _lanes(self, node: Node) -> Lanes:
        assert node.grid
        mapped = node.rate.lanes if node.rate else self._mapping.lanes_of(node.block)
        result, rule = self._usual(node.grid, mapped), ROLES[node.op].lanes
        if rule is None:
            return Lanes(result.rate.lanes, result.rate.lanes)
        assert node.args[0].grid
        try:
            return rule(node.op, self._usual(node.args[0].grid, mapped), result)
        except UnsupportedLanesError as reason:
            message = f"block '{node.block}' cannot run at {mapped} pixels a clock: {reason}"
            fix = "set pixels_per_clock to 1, for the design or for this block"
            raise ArchsimError(message, self._mapping.where(node.block), fix) from None

    def _add(self, node: Node, args: Sequence[Node], lanes: int) -> Node:
        rate = replace(node.rate or Rate(), lanes=lanes) if node.grid else None
        new = Node(len(self._nodes), node.op, tuple(args), node.lo, node.hi, node.grid, rate, node.owners, node.where)
        self._nodes.append(new)
        if node in self._graph.interiors:
            self._interiors[new] = self._graph.interiors[node]
        return new

    def _copy(self, node: Node) -> Node:
        if node.grid is None:
            return self._add(node, [self._copies[arg] for arg in node.args], 0)
        if is_tap(node):
            return self._add(node, [stream := self._copies[node.args[0]]], lanes_of(stream))
        takes, gives = self._lanes(node)
        args = list(node.args)
        if isinstance(node.op, CachedGather) and node.op.frames:  # its own store is the frame delay
            (args[0],) = args[0].args
        return self._add(node, [self._at(arg, takes, node) for arg in args], gives)

    def _sink(self, sink: Terminal) -> Terminal:
        mapped, clock = self._mapping.lanes_of(sink.name), endpoint_clock(sink.name)
        lanes = mapped if self._mapping.states_lanes(sink.name) else self._usual(sink.grid, mapped).rate.lanes
        user = replace(next(iter(sink.nodes.values())), rate=Rate(clock), owners=[sink.name])
        return replace(sink, nodes={part: self._at(node, lanes, user) for part, node in sink.nodes.items()})

    def _at(self, node: Node, lanes: int, user: Node) -> Node:
        """The copy of a node that `user` takes, with that many lanes."""
        if isinstance(node.op, LoopBack):
            key: tuple[Node, int, Rate | None] = node, lanes, None
            if key not in self._others:
                self._others[key] = self._add(node, (), lanes)
                self._open_loops.append((self._others[key], self._graph.resolve(node), user))
            return self._others[key]
        own = self._copies[node]
        if own.rate is None or own.rate.lanes == lanes or is_loaded(node):
            return own
        if node in self._local:
            return self._local_at(node, lanes)
        packs = own.rate.lanes < lanes  # which the writer's side does, once for all its readers
        key = node, lanes, replace(user.rate, lanes=lanes) if user.rate and not packs else None
        if key not in self._others:
            if is_tap(node):  # each island has its own line buffers
                self._others[key] = self._add(node, [self._at(node.args[0], lanes, user)], lanes)
            else:
                self._others[key] = self._gearbox(own, lanes, user)
        return self._others[key]

    def _local_at(self, node: Node, lanes: int) -> Node:
        """A value that needs no pixels is made again, with no gearbox."""

        def made(part: Node) -> Node:
            return self._others.get((part, lanes, None), self._copies[part])

        for part in self._graph.reachable([node]):
            if part.grid and lanes_of(made(part)) != lanes:
                self._others[part, lanes, None] = self._add(part, [made(arg) for arg in part.args], lanes)
        return made(node)

    def _gearbox(self, value: Node, lanes: int, user: Node) -> Node:
        grid, own = type_of(value).grid, type_of(value).rate
        maps = AxisMap(1, 0, 1, grid.width - 1), AxisMap(1, 0, 1, grid.height - 1)
        if own.lanes > lanes:
            return self._add(replace(value, op=Hold(*maps, grid), rate=user.rate, owners=[user.block]), [value], lanes)
        rate = Rate(endpoint_clock(value.block)) if place_of(value) is Place.SOURCE else own
        return self._add(replace(value, op=Pick(*maps, grid), rate=rate, owners=[user.block]), [value], lanes)
