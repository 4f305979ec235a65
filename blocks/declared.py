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
    """Stands in for hardware that is not designed yet. `function` takes a NumPy frame for each input, and returns a
    frame of `bits`-bit samples. The block has a declared latency of `lines` lines plus `latency` clocks, and the
    declared cost. The Verilog has only its ports."""
    declared = {"lut": lut, "ff": ff, "bram": bram, "dsp": dsp, "gates": gates}
    cost = {name: amount for name, amount in declared.items() if amount is not None}
    return archsim.black_box(function, in_, bits=bits, latency=latency, lines=lines, cost=cost)
