"""Hardware that archsim does not design: black boxes, and the user's own Verilog modules."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import field
from typing import Any

import numpy as np

from archsim.errors import ArchsimError, Location, Terminated
from archsim.frozen import record
from archsim.integers import Range, range_of
from archsim.ip.module import VerilogModule
from archsim.ir.primitives.base import Evaluation, Primitive, Reach, Samples


@record
class BoxStreams:
    """A box's AXI4-Stream ports. Its arguments come through a FIFO, and its result leaves through one."""

    widths: tuple[int, ...]  # of its arguments, which lie in a pixel from bit 0 up
    interval: int  # clocks from one beat to the next
    gap: int = 0  # further clocks between two pictures


@record
class Box(Primitive):
    """A result follows the input that is `lines` lines and `pixels` pixels further on, by `latency` clocks."""

    owner: str
    bits: int
    latency: int
    lines: int
    cost: tuple[tuple[str, int], ...]  # as it is declared
    pixels: int = field(default=0, kw_only=True)
    streams: BoxStreams | None = field(default=None, kw_only=True)  # without, it is a cell of its island

    arguments = None

    def bounds(self, *args: Range) -> Range:
        return range_of(self.bits, signed=False)

    @property
    def reach(self) -> Reach:
        return Reach(below=self.lines, right=self.pixels)


@record
class UserModule(Box):
    """What a Verilog module gives in Verilator. It is reset once, and so may remember earlier pictures."""

    module: VerilogModule

    follows_sequence = True

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Samples:
        from archsim.ip.model import ModuleModel

        if not at.kept:
            at.kept.update(model=ModuleModel(self.module, at.block, self.latency), pictures=0)
        assert at.kept["pictures"] == at.picture, "a module must be given every picture, in order"
        at.kept["pictures"] += 1
        result: Samples = at.kept["model"].picture(args)
        return result


@record
class BlackBox(Box):
    """The user's NumPy `function` of whole pictures."""

    function: Callable[..., Any]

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
