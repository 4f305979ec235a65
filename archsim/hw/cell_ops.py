"""The kinds of cell that an island's logic is made of, each defined by one frozen class.

A cell's result is cut to the cell's own width. An argument that is too narrow is extended by its sign.
"""

from __future__ import annotations

from typing import ClassVar, Literal

from archsim.frozen import record
from archsim.hw.ram import Ram


@record
class CellOp:
    word: ClassVar[str]  # its part of a wire's name in the Verilog
    arguments: ClassVar[int | None] = 2  # how many it takes; None if that varies
    logic_levels: ClassVar[int] = 1  # that it adds to a path, for balancing adder trees
    closes_loops: ClassVar[bool] = False  # its arguments may come after it, as it does not show them until later
    moves_with_steps: ClassVar[bool] = False  # its first argument is an enable, which is 1 on a step of the island

    @property
    def clocks(self) -> int:
        """The pipeline stages that it has inside it."""
        return 0


class Wiring(CellOp):
    """Wires alone, with no delay and no cost."""

    arguments = 0


class Circuit(CellOp):
    """Anything that is more than wires."""


class Combinational(Circuit):
    """Its value follows its arguments in the same clock, unless it has `clocks`."""


class HardBlock(Circuit):
    """It is costed as a whole, and not gate by gate."""


# Wiring


class TieOff(Wiring):
    """The one value in the cell's range."""

    word = "const"


@record
class Setting(Wiring):
    """A run-time register, which is an input of the module. It is steady while pictures flow."""

    name: str

    word = "register"


@record
class HostPin(Wiring):
    """An input of the module, through which the host writes a table of two banks.

    `write` stores `data` at `address`, in the bank that `bank` does not select. A picture reads the selected one; or,
    behind a register file, the one that it took over from `next_bank`.
    """

    table: str
    signal: Literal["write", "address", "data", "bank", "next_bank"]
    word = "host"


@record
class TakeOverPin(Wiring):
    """The island copies its registers from the register file on a picture's first step if `wanted`, and in reset."""

    signal: Literal["wanted", "in_reset"]
    word = "take_over"


@record
class PortReady(Wiring):
    """1 if that port can pop or claim. The read ports are numbered first, then the write ports."""

    port: int

    word = "ready"


@record
class PortData(Wiring):
    """Bits of the beat that a read port would pop, from bit `offset` up."""

    port: int
    offset: int

    word = "read"


@record
class Rewiring(Wiring):
    """The bits of its arguments, moved by `shift`."""

    shift: int

    logic_levels = 0


class Slice(Rewiring):
    """`a >> shift`."""

    word = "slice"
    arguments = 1


class Concat(Rewiring):
    """`high << shift`, above the low `shift` bits of `low`."""

    word = "join"
    arguments = 2


# Operators


class Adder(Combinational):
    word = "add"


class Subtractor(Combinational):
    word = "sub"


class Multiplier(Combinational, HardBlock):
    word = "mul"


class LessComparator(Combinational):
    word = "lt"


class EqualComparator(Combinational):
    word = "eq"


class Gate(Combinational):
    """One gate for each bit."""

    symbol: ClassVar[str]  # in Verilog and in Python


class AndGate(Gate):
    word, symbol = "and", "&"


class OrGate(Gate):
    word, symbol = "or", "|"


class XorGate(Gate):
    word, symbol = "xor", "^"


class Inverter(Combinational):
    word = "not"
    arguments = 1


class Mux(Combinational):
    """The second argument if the one-bit first is 1, else the third."""

    word = "mux"
    arguments = 3


class WideMux(Combinational):
    """The first argument is an index among the three or four others. An index beyond them takes the last."""

    word = "select"
    arguments = None


@record
class Rom(Combinational, HardBlock):
    """In logic if `ram` is None. Otherwise it is in block RAM, and its value comes a clock later."""

    table: tuple[int, ...]
    ram: Ram | None

    word = "rom"
    arguments = 1

    @property
    def clocks(self) -> int:
        return int(self.ram is not None)


# State


@record
class FlipFlops(Circuit):
    """The first argument, a clock later. A second argument is a clock enable."""

    reset: int | None = None  # None leaves them without a reset

    word = "reg"
    arguments = None
    closes_loops = True


@record
class LineMemory(HardBlock):
    """After the enable, its arguments side by side with the first lowest, `ram.depth` enabled clocks later."""

    ram: Ram

    word = "line"
    arguments = None
    closes_loops = True


@record
class AddressedMemory(HardBlock):
    """Its arguments are `write`, the write address, the data and the read address. Its value comes a clock later.

    A word that is read on the clock on which it is written is undefined.
    """

    ram: Ram
    word = "memory"
    arguments = 4
    closes_loops = True

    @property
    def clocks(self) -> int:
        return 1


@record
class BoxPlace:
    """Which pixels pass a black box on which steps of its island, so that a test bench can stand in for it."""

    number: int  # among the graph's boxes
    width: int  # of its pictures
    widths: tuple[int, ...]  # of its arguments
    first_input: int  # the step that has the first pixel
    first_output: int


@record
class Declared(HardBlock):
    """A black box, which has ports, a latency and a cost, but no logic."""

    latency: int
    cost: tuple[tuple[str, int], ...]
    place: BoxPlace

    word = "blackbox"
    arguments = None
    moves_with_steps = True

    @property
    def clocks(self) -> int:
        return self.latency
