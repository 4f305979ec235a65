"""A user's Verilog module, or a black box, on AXI4-Stream ports between FIFOs."""

from __future__ import annotations

from dataclasses import field

from archsim.frozen import record
from archsim.hw.components.base import NOT_TIMED
from archsim.hw.components.island import SteppedLogic
from archsim.hw.ram import Ram, plan_ram
from archsim.integers import address_bits, ceil_div
from archsim.ip.module import StreamFormat
from archsim.ip.timing import SPARE_LAG
from archsim.ir.primitives import Box
from archsim.platform.devices import Family

OWN_LATENCY = 3  # clocks: one in the register before the module, and two in the FIFO after it
LONGEST_STROBE_CHAIN = 32  # clocks of delay in flip-flops; a longer one is in a RAM


@record
class BoxField:
    """Where one argument lies in the beats of a read port."""

    port: int
    offset: int  # in a pixel
    bits: int
    is_signed: bool


@record
class StreamBox(SteppedLogic):
    """A step offers a beat to the module, and claims an entry for a result, as an island's step does.

    Results wait in a small FIFO until they are due, so a module that is quicker than declared moves no edge. One that
    is slower delays steps and writes, and loses nothing.
    """

    op: Box = field(repr=False, metadata=NOT_TIMED)
    number: int = field(metadata=NOT_TIMED)  # among the graph's boxes
    width: int = field(metadata=NOT_TIMED)
    arguments: tuple[BoxField, ...] = field(metadata=NOT_TIMED)
    takes: StreamFormat = field(metadata=NOT_TIMED)
    gives: StreamFormat = field(metadata=NOT_TIMED)

    @property
    def block(self) -> str:
        return self.op.owner

    @property
    def lag(self) -> int:
        """Beats from an input to the result at its place."""
        return self.writes[0].lag

    @property
    def latency(self) -> int:
        """From a step to its write."""
        return self.writes[0].latency

    def results_ram(self, family: Family) -> Ram:
        entries = ceil_div(self.latency, self.initiation_interval) + SPARE_LAG + OWN_LATENCY + 1
        return plan_ram(1 << address_bits(entries), self.lanes * self.op.bits, family)

    def delay_ram(self, family: Family) -> Ram | None:
        """That delays its claims, if flip-flops do not."""
        return plan_ram(self.latency, 1, family) if self.latency > LONGEST_STROBE_CHAIN else None
