"""A stand-in for hardware that is not designed yet."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Annotated, Any

import archsim
from archsim import Stream, block

Amount = Annotated[int, range(10**9)]


@block
def black_box(
    in_: Sequence[Stream], function: Callable[..., Any], bits: int = 8, latency: int = 1, lines: int = 0,
    lut: Amount | None = None, ff: Amount | None = None, bram: Amount | None = None, dsp: Amount | None = None,
    gates: Amount | None = None,
) -> Stream:  # fmt: skip
    """`function` maps one NumPy picture for each input to one of `bits`. Its result is declared to come `lines` lines
    and `latency` clocks late, at the declared cost. The Verilog has its ports only."""
    declared = {"lut": lut, "ff": ff, "bram": bram, "dsp": dsp, "gates": gates}
    cost = {name: amount for name, amount in declared.items() if amount is not None}
    return archsim.black_box(function, in_, bits=bits, latency=latency, lines=lines, cost=cost)
