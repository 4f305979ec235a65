"""Pipelined logic between FIFOs."""

from __future__ import annotations

from dataclasses import field

from archsim.frozen import record
from archsim.hw.cells import Logic
from archsim.hw.components.base import NOT_TIMED, Component
from archsim.hw.components.port import Port


@record
class SteppedLogic(Component):
    """Logic in one clock domain that advances, or stalls, as a whole.

    It takes `steps` steps a picture, from edge 0. A step comes on the first edge, `initiation_interval` or more after
    the step before, on which every read port that is due can pop, and every write port that is due can claim.
    """

    clock: str
    blocks: tuple[str, ...]
    columns: int  # steps a line
    rows: int
    lanes: int
    flush_steps: int  # beyond its lines: to push the last results out of windows, load tables and read histograms
    reads: tuple[Port, ...]
    writes: tuple[Port, ...]
    initiation_interval: int = field(default=1, kw_only=True)  # edges

    @property
    def clocks(self) -> tuple[str, ...]:
        return (self.clock,)

    @property
    def read_ports(self) -> tuple[Port, ...]:
        return self.reads

    @property
    def write_ports(self) -> tuple[Port, ...]:
        return self.writes

    @property
    def steps(self) -> int:
        return self.columns * self.rows + self.flush_steps


@record
class Island(SteppedLogic):
    """Stepped logic that the compiler has made from the graph."""

    logic: Logic = field(repr=False, metadata=NOT_TIMED)
