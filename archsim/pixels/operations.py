"""The operations that kernels are made of. `lowering.py` rewrites each primitive as some of these."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from archsim.errors import Location
from archsim.frozen import record
from archsim.integers import bits_for
from archsim.ir.graph import Node
from archsim.ir.primitives import Assume, AxisMap, Gather, Primitive
from archsim.ir.types import Grid
from archsim.native.builder import Value

TILE_SIDE = 16  # of the largest tile that a kernel reduces; no kernel has fewer lanes


class Border(NamedTuple):
    """What lies round a stored picture."""

    rule: str = "replicate"
    fill: int = 0
    pitch: int = 1


@record
class KernelOp:
    loads_arguments: ClassVar[bool] = False  # from stored pictures; other operations take them in vector registers
    has_own_pass: ClassVar[bool] = False  # its result is stored, and it is never fused with its users
    is_uniform: ClassVar[bool] = False  # it has one value all over a picture


@dataclass(slots=True, eq=False, repr=False)
class KernelNode:
    op: KernelOp
    args: tuple[KernelNode, ...]
    lo: int
    hi: int
    grid: Grid | None
    block: str
    where: Location | None
    bits: int = field(init=False)

    def __post_init__(self) -> None:
        self.bits = bits_for(self.lo, self.hi)


class Immediate(KernelOp):
    """The one value in the node's range."""

    is_uniform = True


@record
class PerPicture(KernelOp):
    """A number that Python works out for each picture, and passes to the kernel."""

    primitive: Primitive

    is_uniform = True


@record
class Coordinate(KernelOp):
    across: bool  # x; otherwise y


@record
class Arithmetic(KernelOp):
    """`code(node, *operands, *constants)`, a function of `arithmetic.py`, writes its vector instructions."""

    code: Callable[..., Value]
    constants: tuple[int, ...] = ()
    is_slow: bool = False  # so that its result is worth storing, if several passes want it


@record
class WeightedSum(KernelOp):
    """No argument appears twice."""

    weights: tuple[int, ...]
    bias: int


@record
class TableLoad(KernelOp):
    table: tuple[int, ...]


@record
class AxisValues(KernelOp):
    """A value for each column, or for each row, that was worked out beforehand."""

    values: tuple[int, ...]
    across: bool


class WholeTable(KernelOp):
    """Stands for its argument's picture, so that this is stored before a TableFetch or a GatheredLoad needs it."""

    loads_arguments = is_uniform = True


class TableFetch(KernelOp):
    """The entry of its first argument, a WholeTable of one row, at the address that its second gives."""


@record
class GatheredLoad(KernelOp):
    """A Gather, whose first argument is a WholeTable."""

    tap: Gather


@record
class RangeCheck(KernelOp):
    """The argument. The kernel reports it if it breaks the promise."""

    promise: Assume


@record
class BorderedCopy(KernelOp):
    """The argument, stored again because a window wants another border round it."""

    border: Border


@record
class NeighbourLoad(KernelOp):
    """The argument's picture, `dy` rows down and `dx` right. Its border is stored with it."""

    dy: int
    dx: int

    loads_arguments = True


@record
class ResampledLoad(KernelOp):
    across: AxisMap
    down: AxisMap

    loads_arguments = True


@record
class OtherPicture(KernelOp):
    """The graph's node `of`, `offset` pictures later. It is no argument, because in a loop it is lowered afterwards."""

    of: Node
    offset: int

    loads_arguments = True


@record
class TileReduction(KernelOp):
    """Of tiles that are small enough for vector registers."""

    kind: str
    rows: int
    columns: int

    has_own_pass = True


@record
class InNumPy(KernelOp):
    """A primitive's own meaning, on whole stored pictures. It suits any primitive that stays within one picture.

    `kernels/raster_order.py` has compiled code that takes the place of the slowest of these.
    """

    primitive: Primitive

    loads_arguments = True
    has_own_pass = True
