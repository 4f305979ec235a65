"""The algorithm: a graph of exact integer operations on pictures."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from archsim.errors import ArchsimError, Location
from archsim.frozen import record
from archsim.integers import Range, bits_for
from archsim.ir.author import author, mistake
from archsim.ir.format import Format
from archsim.ir.primitives import Box, Const, Delay, LoopBack, Primitive, Reach, ScanTap
from archsim.ir.primitives.base import Evaluation, Inputs, Kept
from archsim.ir.types import Grid, Rate

MAX_NODES = 200_000
MAX_BITS = 62  # every back end can then hold any value in a 64-bit integer


@dataclass(slots=True, eq=False, repr=False)
class Node:
    """A primitive applied to its arguments, which have lower ids. Once the graph is built, it never changes.

    Until then it gains `owners`, and closing a loop within a picture can make it part of a Scan.
    """

    id: int
    op: Primitive
    args: tuple[Node, ...]
    lo: int
    hi: int
    grid: Grid | None  # None if it depends on constants and registers alone
    rate: Rate | None  # that its blocks are mapped to; None if it is built wherever it is used
    owners: list[str]  # every block that asked for it, in the order in which they ran
    where: Location | None

    @property
    def block(self) -> str:
        """The first of its owners, which its cost is counted for."""
        return self.owners[0]

    @property
    def bits(self) -> int:
        return bits_for(self.lo, self.hi)

    @property
    def is_const(self) -> bool:
        return type(self.op) is Const

    @property
    def is_flag(self) -> bool:
        return self.lo >= 0 and self.hi <= 1

    def __repr__(self) -> str:
        return f"<{type(self.op).__name__}#{self.id} {self.lo}..{self.hi} in {self.block}>"


@record
class Probe:
    """Reports `scale` times the mean of a value. The unit `share` is 0..1; `sigma` is set beside the true noise."""

    block: str
    name: str
    node: Node
    scale: float
    unit: str


@record
class Process:
    """The user's SimPy generator that stands behind a source or a sink, called as function(env, video, bus, *args)."""

    function: Callable[..., Any]
    args: tuple[float, ...] = ()
    cost: tuple[tuple[str, int], ...] = ()  # as it is declared


@record
class Terminal:
    """A source or a sink: one node for each component of its format, as its port carries that."""

    name: str
    format: Format
    grid: Grid
    nodes: Mapping[str, Node]
    in_memory: bool = False  # its pictures are already in an external memory, or end there
    process: Process | None = None


@record
class Connection:
    """An edge of the block diagram."""

    source: str
    output: str
    target: str
    port: str
    nodes: tuple[Node, ...]


class HostWrite(NamedTuple):
    """From that picture on, a register has this value, or a table these entries."""

    picture: int
    name: str
    value: int | tuple[int, ...]


class Graph:
    def __init__(self, *, first_field: int = 0) -> None:
        self.first_field = first_field
        self.block = ""  # the instance that is being run, which owns new nodes
        self.rate = Rate()  # that instance's mapping
        self.nodes: list[Node] = []
        self.sources: dict[str, Terminal] = {}
        self.sinks: dict[str, Terminal] = {}
        self.registers: dict[str, int] = {}
        self.tables: dict[str, tuple[int, ...]] = {}  # the entries of those that the host writes
        self.host_writes: tuple[HostWrite, ...] = ()  # that change those two, in the order of their pictures
        self.boxes_have_streams = False  # black boxes get AXI4-Stream ports
        self.probes: list[Probe] = []
        self.loops: dict[Node, Node] = {}  # a LoopBack node -> the value that closes its loop
        self.interiors: dict[Node, Reach] = {}  # a flag -> the margins of the picture in which it is always 0
        self.connections: list[Connection] = []
        self.outputs: dict[str, dict[str, Any]] = {}  # instance -> output -> Stream, Window or Bundle
        self._known: dict[tuple[Primitive, tuple[Node, ...], Rate | None], Node] = {}

    def add(self, op: Primitive, args: Iterable[Node] = (), bounds: Range | None = None) -> Node:
        """Equal operations at one rate are one node. `bounds` saves working out `op.bounds` again."""
        args = tuple(args)
        grid = op.grid(*[arg.grid for arg in args])
        rate = self.rate if grid and op.clocked else None
        if known := self._known.get((op, args, rate)):
            if known.owners[-1] != self.block:
                known.owners.append(self.block)
            return known
        lo, hi = bounds or op.bounds(*[(arg.lo, arg.hi) for arg in args])
        self._check_new(op, args, bits_for(lo, hi))
        node = Node(len(self.nodes), op, args, lo, hi, grid, rate, [self.block], author())
        self.nodes.append(node)
        self._known[op, args, rate] = node
        return node

    def _check_new(self, op: Primitive, args: tuple[Node, ...], bits: int) -> None:
        if bits > MAX_BITS:
            raise mistake(
                f"overflow: this value needs {bits} bits, and the limit is {MAX_BITS}",
                "narrow an operand first, with >>, saturate() or assume()",
            )
        if len(self.nodes) >= MAX_NODES:
            raise mistake(f"the design has more than {MAX_NODES:,} operations", "use smaller windows or fewer blocks")
        fed_back = [arg for arg in args if type(arg.op) is LoopBack]
        if fed_back and not isinstance(op, Delay | ScanTap):
            message = "a loop has no delay in it"
            fix = (
                "pass the value that is fed back to delay(), or to a tap() that looks left or up, before any other use"
            )
            if any(arg not in self.loops for arg in fed_back):
                message, fix = f"{message}, and its Feedback is not closed yet", f"{fix}; then close() the Feedback"
            raise mistake(
                message, f"{fix}. In a design file, a loop must pass through a block with 'frames: 1' or more"
            )

    def evaluation(self, picture: int, inputs: Inputs, block: str, where: Location | None, kept: Kept) -> Evaluation:
        """What a node's meaning may depend on in that picture."""
        registers, tables = self.registers, self.tables
        if writes := [write for write in self.host_writes if write.picture <= picture]:
            registers = registers | {name: value for _, name, value in writes if isinstance(value, int)}
            tables = tables | {name: value for _, name, value in writes if isinstance(value, tuple)}
        return Evaluation(picture, inputs, registers, tables, self.first_field, block, where, kept)

    @property
    def from_host(self) -> tuple[object, ...]:
        """All that decides its pixels, apart from its nodes and inputs."""
        return self.registers, self.tables, self.host_writes

    def reorder(self, nodes: list[Node]) -> None:
        """Takes its nodes in a new order, after some have been given other operations and arguments."""
        self.nodes = nodes
        for number, node in enumerate(nodes):
            node.id = number
        self._known = {(node.op, node.args, node.rate): node for node in nodes}

    @cached_property
    def structure(self) -> tuple[object, ...]:
        """Equal for two finished graphs that make the same hardware.

        It leaves out the values of registers and tables, the probes, the authors' lines and what a black box computes.
        """

        def described(node: Node) -> tuple[object, ...]:
            fields = [value for value in vars(node.op).values() if not callable(value)]
            return type(node.op), fields, [a.id for a in node.args], node.lo, node.hi, node.grid, node.rate, node.owners

        def terminals(ends: Mapping[str, Terminal]) -> list[object]:
            return [
                (end.name, end.format, end.grid, end.in_memory, bool(end.process), [n.id for n in end.nodes.values()])
                for end in ends.values()
            ]

        return (
            self.first_field,
            terminals(self.sources),
            terminals(self.sinks),
            [described(node) for node in self.nodes],
            {placeholder.id: value.id for placeholder, value in self.loops.items()},
            {flag.id: margins for flag, margins in self.interiors.items()},
        )

    def resolve(self, node: Node) -> Node:
        """The node itself; or for a LoopBack, the value that closes its loop."""
        if type(node.op) is not LoopBack:
            return node
        if node not in self.loops:
            raise ArchsimError("this Feedback is never closed", node.where, "call its close() with the new value")
        return self.loops[node]

    def boxes(self) -> list[Node]:
        """The black boxes and Verilog modules in use. Their order is the same in every graph of one design."""
        live = self.reachable(node for sink in self.sinks.values() for node in sink.nodes.values())
        return [node for node in live if isinstance(node.op, Box)]

    def reachable(self, roots: Iterable[Node]) -> list[Node]:
        """What `roots` depend on, arguments first. Only the argument of a Delay in a loop comes after its user."""
        seen: set[Node] = set()
        pending = list(roots)
        while pending:
            node = self.resolve(pending.pop())
            if node not in seen:
                seen.add(node)
                pending.extend(node.args)
        return sorted(seen, key=lambda node: node.id)
