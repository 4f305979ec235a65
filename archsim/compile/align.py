"""Aligns an island in steps: how many steps after the island's first each node works on pixel 0."""

from __future__ import annotations

from collections.abc import Iterator

from archsim.compile.crossings import ENTERING, Crossings
from archsim.compile.mincut import settle
from archsim.compile.partition import Part
from archsim.hw.ram import LONGEST_SHIFT_REGISTER
from archsim.integers import ceil_div
from archsim.ir.graph import Node


def tap_extent(tap: Node, axis: str) -> tuple[int, int]:
    """How far back and ahead it can read, at any place in the picture."""
    offset = tap.attrs[axis]
    return (abs(offset), abs(offset)) if tap.attrs["border"] == "mirror" else (max(0, -offset), max(0, offset))


class Lags:
    """Reads come as late as they can, so that a value waits in the memory that it is in, not in a delay line."""

    def __init__(self, part: Part, crossings: Crossings, columns: int, lanes: int) -> None:
        self._part = part
        self._local = crossings.local
        self.columns = columns
        self.order = self._sorted()
        self.taps = [node for node in self.order if node.op == "tap"]
        self.right: dict[Node, int] = {}  # for each stream with taps, the steps to the right that they reach
        self._below: dict[tuple[Node, str], int] = {}
        for tap in self.taps:
            stream = tap.args[0]
            self.right[stream] = max(self.right.get(stream, 0), ceil_div(tap_extent(tap, "dx")[1], lanes))
            self._below[stream, tap.block] = max(self._below.get((stream, tap.block), 0), tap_extent(tap, "dy")[1])
        outputs = [*part.exports, *part.lent]
        first = self._earliest({})
        early = self._earliest(self._latest(dict.fromkeys(outputs, max((first[n] for n in outputs), default=0))))
        leaving = {node: early[node] for node in outputs}
        for group in part.abreast:  # they then share one FIFO, and wait in lines that their windows mostly have anyway
            leaving.update(dict.fromkeys(group, max(leaving[node] for node in group)))
        held = {node: [self._behind(arg) for arg in self._args(node)] for node in self.order if node.op != "tap"}
        chosen = settle(held, early, self._latest(leaving), LONGEST_SHIFT_REGISTER + 1)
        fixed = {node: lag for node, lag in chosen.items() if held[node] or node in leaving}
        self.of = self._latest(fixed | {node: leaving[node] for group in part.abreast for node in group})

    @staticmethod
    def _behind(node: Node) -> Node:
        """A tap is never held itself: its stream is."""
        while node.op == "tap":
            node = node.args[0]
        return node

    def delays(self) -> Iterator[tuple[Node, int]]:
        """By how many steps each stream is wanted, whole lines of its windows aside."""
        for node in self.order:
            lag = self.of[node] - self.reach(node)
            for arg in self._args(node) if node.op != "tap" else ():
                stream = arg.args[0] if arg.op == "tap" else arg
                yield stream, lag - self.of[stream] - (self.right[stream] if arg.op == "tap" else 0)

    def _args(self, node: Node) -> list[Node]:
        if node in self._part.imports or node.op in ENTERING or node in self._local:
            return []
        return [arg for arg in node.args if node.op == "tap" or arg not in self._local]

    def _sorted(self) -> list[Node]:
        order: dict[Node, None] = dict.fromkeys(self._part.imports)
        for member in self._part.members:
            for arg in self._args(member):
                chain = [arg]
                while chain[-1] not in order and chain[-1].op == "tap":
                    chain.append(chain[-1].args[0])
                order.update(dict.fromkeys(reversed(chain)))
            order[member] = None
        return list(order)

    def reach(self, node: Node) -> int:
        """All taps of a window have the lag of its last, so that they line up."""
        if node in self._part.imports:
            return 0
        if node.op == "tap":
            return self._below[node.args[0], node.block] * self.columns + self.right[node.args[0]]
        return int(node.attrs["lines"]) * self.columns if node.op == "blackbox" else 0

    def _earliest(self, reads: dict[Node, int]) -> dict[Node, int]:
        lag: dict[Node, int] = {}
        for node in self.order:
            args = self._args(node)
            lag[node] = (
                max(lag[arg] for arg in args) + self.reach(node) if args else max(reads.get(node, 0), self.reach(node))
            )
        return lag

    def _latest(self, fixed: dict[Node, int]) -> dict[Node, int]:
        lag = dict(fixed)
        for node in reversed(self.order):
            for arg in self._args(node):
                needed = lag[node] - self.reach(node)
                lag[arg] = min(lag.get(arg, needed), needed)
        for entry in self._part.entries:
            lag.update(dict.fromkeys(entry.nodes, min((lag[node] for node in entry.nodes if node in lag), default=0)))
        return lag
