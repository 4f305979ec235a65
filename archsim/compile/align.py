"""Aligns the paths within an island. A node's lag is the step, from the island's first, on which it has pixel 0.

Reads are scheduled as late as possible. Data then waits in its FIFO or DRAM, and needs no extra delay line.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set

from archsim.compile.mincut import cheapest_times
from archsim.compile.partition import IslandGraph
from archsim.compile.rates import type_of
from archsim.compile.roles import ROLES, behind_taps, enters, is_loaded, is_tap, scan_results
from archsim.frozen import record
from archsim.hw.ram import LONGEST_SHIFT_REGISTER
from archsim.integers import ceil_div
from archsim.ir.graph import Node
from archsim.ir.primitives import Histogram

Arguments = Mapping[Node, Sequence[Node]]


@record
class Alignment:
    args: Arguments  # for the island's imports, members and taps, in dependency order: what each waits for
    taps: Sequence[Node]
    steps_right: Mapping[Node, int]  # for each stream that has taps, how far to the right they reach
    steps_ahead: Mapping[Node, int]  # how far a node's arguments must be ahead of it
    lag: Mapping[Node, int]

    def delays(self) -> Iterator[tuple[Node, int]]:
        """By how many steps each stream must be delayed, apart from the whole lines of its windows."""
        for node, args in self.args.items():
            for arg in () if is_tap(node) else args:
                wanted = self.lag[node] - lead(self.steps_ahead, node, arg)
                if is_tap(arg):
                    stream = arg.args[0]
                    yield stream, wanted - self.lag[stream] - self.steps_right[stream]
                else:
                    yield arg, wanted - self.lag[arg]


def lead(steps_ahead: Mapping[Node, int], node: Node, arg: Node) -> int:
    """How far one argument must be ahead of a node."""
    steps = steps_ahead[node]
    return steps if steps and node.op.reaches_into(node.args.index(arg)) else 0


def align(island: IslandGraph, local: Set[Node]) -> Alignment:
    args = _arguments(island, local)
    taps = [node for node in args if is_tap(node)]
    steps_right, ahead = _reaches(island, args, taps)

    def earliest(reads: Mapping[Node, int]) -> dict[Node, int]:
        lag: dict[Node, int] = {}
        for node, own in args.items():
            waits = [lag[arg] + lead(ahead, node, arg) for arg in own]
            lag[node] = max(waits) if own else max(reads.get(node, 0), ahead[node])
            if ahead[node]:  # what it reaches into may be made from counters, and so be in no list
                lag[node] = max(lag[node], ahead[node])
        return lag

    def latest(fixed: Mapping[Node, int]) -> dict[Node, int]:
        lag = dict(fixed)
        for node, own in reversed(args.items()):
            for arg in own:
                needed = lag[node] - lead(ahead, node, arg)
                lag[arg] = min(lag.get(arg, needed), needed)
        for nodes in (*(entry.nodes for entry in island.entries), *scan_results(island.members)):
            lag.update(dict.fromkeys(nodes, min((lag[node] for node in nodes if node in lag), default=0)))
        return lag

    outputs = [*island.exports, *island.shared]
    soonest = earliest({})
    early = earliest(latest(dict.fromkeys(outputs, max((soonest[node] for node in outputs), default=0))))
    leaving = {node: early[node] for node in outputs}
    for bundle in island.bundles:  # leaving on one step, they share a FIFO
        leaving.update(dict.fromkeys(bundle, max(leaving[node] for node in bundle)))
    # Logic that is free to move goes where the narrowest values wait. A tap never waits itself: its stream does.
    waiting = {node: [behind_taps(arg) for arg in own] for node, own in args.items() if not is_tap(node)}
    chosen = cheapest_times(waiting, early, latest(leaving), LONGEST_SHIFT_REGISTER + 1)
    fixed = {node: lag for node, lag in chosen.items() if waiting[node] or node in leaving}
    fixed.update((node, leaving[node]) for bundle in island.bundles for node in bundle)
    lag = latest(fixed)
    prologue = max([0, *(steps - lag[node] for node, steps in _steps_before_picture(island))])
    return Alignment(args, taps, steps_right, ahead, {node: steps + prologue for node, steps in lag.items()})


def _steps_before_picture(island: IslandGraph) -> Iterator[tuple[Node, int]]:
    """Each table is loaded, and each histogram cleared, one entry a step before its first pixel."""
    yield from ((node, type_of(node).grid.pixels) for node in island.imports if is_loaded(node))
    yield from ((node, node.op.size.pixels) for node in island.members if isinstance(node.op, Histogram))


def _arguments(island: IslandGraph, local: Set[Node]) -> dict[Node, Sequence[Node]]:
    args: dict[Node, Sequence[Node]] = dict.fromkeys(island.imports, ())
    for member in island.members:
        own = [] if enters(member) else [arg for arg in member.args if arg not in local]
        for arg in own:
            chain = [arg]  # taps are no island's members, so they are found through their users
            while chain[-1] not in args and is_tap(chain[-1]):
                chain.append(chain[-1].args[0])
            for node in reversed(chain):
                args.setdefault(node, node.args if is_tap(node) else ())
        args[member] = own
    return args


def _reaches(island: IslandGraph, args: Arguments, taps: Sequence[Node]) -> tuple[dict[Node, int], dict[Node, int]]:
    """`steps_right` and `steps_ahead`. All taps of a block's window wait for its last one, so that they line up."""
    columns, lanes = island.type.columns, island.type.rate.lanes
    right: dict[Node, int] = {}
    lines_below: dict[tuple[Node, str], int] = {}
    for tap in taps:
        stream, reach = tap.args[0], tap.op.reach
        right[stream] = max(right.get(stream, 0), ceil_div(reach.right, lanes))
        for owner in tap.owners:
            lines_below[stream, owner] = max(lines_below.get((stream, owner), 0), reach.below)
    ahead: dict[Node, int] = {}
    for node in args:
        if is_tap(node):  # one that two windows share must not hold back the smaller
            stream = node.args[0]
            ahead[node] = min(lines_below[stream, owner] for owner in node.owners) * columns + right[stream]
        elif node in island.imports:
            ahead[node] = 0
        elif rule := ROLES[node.op].steps_ahead:
            ahead[node] = rule(node.op, type_of(node.args[0]), type_of(node))
        else:
            reach = node.op.reach
            ahead[node] = reach.below * columns + ceil_div(reach.right, lanes)
    return right, ahead
