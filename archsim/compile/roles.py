"""The compiler's handler for each primitive's place in the hardware. `logic/circuits.py` has the one for its cells."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from typing import Any, Literal, NoReturn

from archsim.compile import patterns
from archsim.compile.patterns import Lanes, Pattern
from archsim.errors import InvariantError
from archsim.frozen import record
from archsim.handlers import Handlers
from archsim.integers import Range
from archsim.ir import primitives as p
from archsim.ir.graph import Node
from archsim.ir.primitives.base import Evaluation, Samples
from archsim.ir.types import StreamType


class Place(Enum):
    LOGIC = auto()  # computed in an island, from its arguments' values for the same pixel
    WINDOW = auto()  # read from line buffers, which each island that uses it builds for itself
    STATE = auto()  # computed in an island, with state: it reads other pixels of its arguments, or remembers
    SPARSE = auto()  # computed in its argument's island, on only some of that island's steps
    SOURCE = auto()  # arrives from outside the design
    FIFO = auto()  # arrives through a FIFO for each argument, so it is in a later island than they are
    EXPORT = auto()  # leaves an island


@record
class Role:
    place: Place
    # For a primitive that makes a picture of a new size; the rules are in `patterns.py`.
    lanes: Callable[[Any, StreamType, StreamType], Lanes] | None = None
    steps_ahead: Callable[[Any, StreamType, StreamType], int] | None = None  # None is what its `reach` needs
    outputs: Callable[[Any, StreamType, StreamType], Pattern] | None = None  # SPARSE: the steps that have a value
    inputs: Callable[[Any, StreamType, StreamType, int], Pattern] | None = None  # FIFO: None pops on every step
    fifo_suffix: str = ""  # after the block's name; {} is the argument's number
    # Whether the FIFO leads through the block's `memory`: as a frame delay if it names one, as a frame buffer, or
    # through a tile cache.
    memory: Literal["never", "frame delay", "frame buffer", "cache"] = "never"


class Export(p.Primitive):
    """Marks values that leave an island together. Only the compiler makes it, and it has no value itself."""

    arguments = None

    def bounds(self, *args: Range) -> Range:
        return 0, 0

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> NoReturn:
        raise ValueError("an Export has no value")


ROLES: Handlers[Role] = Handlers("placing hardware", p.Primitive)
ROLES.add(Role(Place.LOGIC), p.Pointwise, p.Generated)
ROLES.add(Role(Place.WINDOW), p.Tap)
ROLES.add(Role(Place.STATE), p.Box, p.LineGather, p.Scan, p.TableRead, p.HostTableRead)
ROLES.add(Role(Place.STATE, patterns.one_lane), p.TableContents)
ROLES.add(Role(Place.SPARSE, patterns.histogram_lanes, outputs=patterns.histogram_outputs), p.Histogram)
ROLES.add(Role(Place.SPARSE, patterns.reduce_lanes, outputs=patterns.reduce_outputs), p.Reduce)
ROLES.add(Role(Place.SPARSE, patterns.pick_lanes, patterns.pick_steps_ahead, outputs=patterns.pick_outputs), p.Pick)
ROLES.add(Role(Place.SOURCE), p.Input)
ROLES.add(Role(Place.FIFO, patterns.hold_lanes, inputs=patterns.hold_inputs, fifo_suffix="_hold"), p.Hold)
ROLES.add(
    Role(Place.FIFO, patterns.interleave_lanes, inputs=patterns.interleave_inputs, fifo_suffix="_{}"), p.Interleave
)
ROLES.add(Role(Place.FIFO, patterns.pad_lanes, inputs=patterns.pad_inputs, fifo_suffix="_pad"), p.Pad)
ROLES.add(Role(Place.FIFO), p.Buffer, p.Ahead)
ROLES.add(Role(Place.FIFO, memory="frame delay"), p.Delay)
ROLES.add(Role(Place.FIFO, memory="frame buffer"), p.HandOver)
ROLES.add(Role(Place.FIFO, patterns.one_lane, memory="cache"), p.CachedGather)
ROLES.add(Role(Place.EXPORT), Export)
ROLES.never_sees(p.LoopBack, p.ScanTap)


def place_of(node: Node) -> Place:
    return ROLES[node.op].place


def enters(node: Node) -> bool:
    """Whether the value comes into its island through a FIFO."""
    place = ROLES[node.op].place
    return place is Place.FIFO or place is Place.SOURCE


def is_tap(node: Node) -> bool:
    return ROLES[node.op].place is Place.WINDOW


def is_export(node: Node) -> bool:
    return type(node.op) is Export


def is_loaded(node: Node) -> bool:
    """Whether it is a table's contents. They always come from another island, in a burst before the picture."""
    return type(node.op) is p.TableContents


def scan_results(nodes: Iterable[Node]) -> list[list[Node]]:
    """The results of each scan. They share one circuit, so they must be in one island and at one lag."""
    scans: dict[int, list[Node]] = {}
    for node in nodes:
        if isinstance(node.op, p.Scan):
            scans.setdefault(node.op.serial, []).append(node)
    return list(scans.values())


def local_values(live: Iterable[Node]) -> set[Node]:
    """Those made from counters, constants and registers alone. `live` has arguments first."""
    local: set[Node] = set()
    for node in live:
        if place_of(node) is Place.LOGIC:
            if not isinstance(node.op, (p.Pointwise, p.Generated)):  # it would be rebuilt as if it had no state
                raise InvariantError("table of roles", [f"{node} is not pointwise, so its place cannot be LOGIC"])
            if local.issuperset(node.args):
                local.add(node)
    return local


def behind_taps(node: Node) -> Node:
    """The stream whose line buffers a tap reads. For any other node, the node itself."""
    while is_tap(node):
        node = node.args[0]
    return node
