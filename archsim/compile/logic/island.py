"""The state of one island while its nodes become cells: which value exists at which lag."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from archsim.compile.align import Alignment
from archsim.compile.builder import FLAG, Builder
from archsim.compile.crossings import Crossings
from archsim.compile.logic.counters import Counters
from archsim.compile.logic.margins import Margins, unused_margins
from archsim.compile.logic.stepped import TakenOver
from archsim.compile.logic.windows import LineBuffers
from archsim.compile.operators.pointwise import Operators
from archsim.compile.operators.sharing import plan_sharing
from archsim.compile.partition import IslandGraph
from archsim.compile.roles import is_tap
from archsim.frozen import record
from archsim.hw.cell_ops import TakeOverPin
from archsim.hw.cells import CONTROL, Cell
from archsim.hw.components import Port
from archsim.ir.graph import Node
from archsim.platform.devices import Family


@record
class GraphFacts:
    """What all the islands of a design look up."""

    crossings: Crossings
    family: Family
    margins: Mapping[Node, Margins]
    users: Counter[Node]


def graph_facts(crossings: Crossings, family: Family) -> GraphFacts:
    nodes = [*crossings.live, *crossings.exports]
    users = Counter(arg for node in nodes for arg in node.args)
    return GraphFacts(crossings, family, unused_margins(crossings.graph, nodes), users)


class Arrival(NamedTuple):
    """One argument of an entering node, as it comes out of its FIFO."""

    port: Port
    due: Cell  # 1 on the steps on which the port pops
    cells: list[Cell]


class IslandBuilder:
    """A value is a list of cells, one for each lane. `circuit(island, node, lag)` makes those of one node."""

    def __init__(
        self,
        facts: GraphFacts,
        island: IslandGraph,
        alignment: Alignment,
        ports: Sequence[Port],
        circuit: Callable[[IslandBuilder, Node, int], list[Cell]],
        build: Builder,
    ) -> None:
        self.facts = facts
        self.alignment = alignment
        self.lanes = island.type.rate.lanes
        self.members = set(island.members)
        self.build = build
        self.counters = Counters(self.build, island.type.columns, island.type.grid.height, ports)
        self.line_buffers = LineBuffers(self.counters, alignment, facts.margins)
        self.operators = Operators(self.build, facts.family, plan_sharing(island.members, self._is_only_user))
        self.arrivals: dict[Node, list[Arrival]] = {}
        self.values: dict[tuple[Node, int], list[Cell]] = {}
        self.scans: dict[int, list[list[Cell]]] = {}  # by serial: the cells of each step, in each lane
        self.held_lines: Counter[str] = Counter()  # by block: the lines that its scans and gathers hold
        self.starts: Cell | None = None  # 1 on a picture's first step, if it takes anything over
        self._circuit = circuit

    def _is_only_user(self, node: Node, arg: Node) -> bool:
        lag = self.alignment.lag
        return arg in self.members and self.facts.users[arg] == 1 and lag[arg] == lag[node]

    def compute(self, node: Node, lag: int) -> None:
        if (node, lag) not in self.values:
            outer, self.build.origin = self.build.origin, node
            with self.build.for_block(node.block):
                self.values[node, lag] = self._circuit(self, node, lag)
            self.build.origin = outer

    def taken_over(self, shadow: Cell, name: str) -> Cell:
        """The island's own copy of a value in the register file, which changes only between two pictures."""
        build, counters = self.build, self.counters
        with build.for_block(CONTROL):
            self.starts = build.all(counters.step, counters.at(0))
            takes = build.all(self.starts, build.make(TakeOverPin("wanted"), (), FLAG))
            takes.role = "takes_over"
        copy = build.make(TakenOver(), [takes, shadow, build.make(TakeOverPin("in_reset"), (), FLAG)], shadow.bounds)
        copy.role = name
        return copy

    def value(self, node: Node, lag: int) -> list[Cell]:
        """A node at any lag from its own on. Local values and taps are built again there; others are delayed."""
        if (node, lag) not in self.values:
            if node in self.facts.crossings.local:
                for part in self.facts.crossings.graph.reachable([node]):
                    self.compute(part, lag)
            elif is_tap(node):
                self.compute(node, lag)
            else:
                own = self.alignment.lag[node]
                delayed = [self.line_buffers.delayed(cell, lag - own, node) for cell in self.values[node, own]]
                self.values[node, lag] = delayed
        return self.values[node, lag]
