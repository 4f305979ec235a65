"""Hardware that is declared, but not designed yet."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from archsim.errors import ArchsimError, Location, Terminated
from archsim.frozen import record
from archsim.integers import Range, range_of
from archsim.ir.primitives.base import Evaluation, Primitive, Reach, Samples


@record
class BlackBox(Primitive):
    """The user's NumPy `function` of whole pictures. Its result comes `lines` lines and `latency` clocks late."""

    owner: str
    function: Callable[..., Any]
    bits: int
    latency: int
    lines: int
    cost: tuple[tuple[str, int], ...]

    arguments = None

    def bounds(self, *args: Range) -> Range:
        return range_of(self.bits, signed=False)

    @property
    def reach(self) -> Reach:
        return Reach(below=self.lines)

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Samples:
        box, shape, (lo, hi) = f"the black box in '{at.block}'", args[0].shape, self.bounds()
        try:
            result = np.asarray(self.function(*(arg.astype(np.int64) for arg in args)))
        except Terminated:
            raise
        except (Exception, SystemExit) as error:
            message = f"{box} failed on frame {at.picture}: {type(error).__name__}: {error}"
            fix = "it gets one int64 array of (rows, columns) for each input"
            raise ArchsimError(message, self._line_of(error) or at.where, fix) from error
        if result.shape != shape:
            raise ArchsimError(f"{box} returned the shape {result.shape}", at.where, f"return {shape}")
        if result.dtype.kind not in "biu" and (result.dtype.kind != "f" or (result != np.rint(result)).any()):
            raise ArchsimError(f"{box} returned {result.dtype} values that are not whole", at.where, "round them")
        if result.min() < lo or result.max() > hi:
            message = f"{box} returned {result.min()}..{result.max()} in frame {at.picture}, and holds {lo}..{hi}"
            raise ArchsimError(message, at.where, "clip its result, or give it more bits")
        return result

    def _line_of(self, error: BaseException) -> Location | None:
        """The last line of the user's function that the error passed through."""
        where, trace = None, error.__traceback__
        while trace:
            if trace.tb_frame.f_code is getattr(self.function, "__code__", None):
                where = Location(trace.tb_frame.f_code.co_filename, trace.tb_lineno)
            trace = trace.tb_next
        return where
