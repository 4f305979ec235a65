"""A histogram's bank of counters: a RAM that is read, modified and written on every clock."""

from __future__ import annotations

from collections.abc import Sequence

from archsim.compile.builder import Builder
from archsim.hw.cell_ops import AddressedMemory, FlipFlops
from archsim.hw.cells import Cell
from archsim.hw.ram import Ram
from archsim.integers import Range

_PLAIN = FlipFlops()


def counting_memory(build: Builder, ram: Ram, enables: Sequence[Cell], args: Sequence[Cell], bounds: Range) -> Cell:
    """The new count, three clocks after its address. `enables` is the step's strobe, one and two clocks after that.

    A read misses the writes of the two clocks before it. Where those are to the same bin, their count is forwarded.
    """

    def later(cell: Cell, clocks: int) -> Cell:
        for _ in range(clocks):
            cell = build.make(_PLAIN, [cell], cell.bounds)
        return cell

    address, clear, increment = args
    stored, written = build.fresh(AddressedMemory(ram), (), bounds), build.fresh(_PLAIN, (), bounds)
    one_before, two_before = (
        later(build.all(enable, build.eq(address, later(address, clocks))), 1)
        for clocks, enable in enumerate(enables, 1)
    )
    fetched = later(build.mux(two_before, written, stored), 1)
    old = build.mux(later(one_before, 1), written, fetched)
    count = build.mux(later(clear, 2), build.const(0), build.add(old, later(increment, 2), bounds))
    stored.args, written.args = (enables[1], later(address, 2), count, address), (count,)
    return written
