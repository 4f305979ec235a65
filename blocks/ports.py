"""Video in and out, registers and probes."""

from __future__ import annotations

from typing import Annotated, Literal

import archsim
from archsim import Context, Format, Stream, Video, block

from ._terms import refuse

Matrix = Literal["bt601", "bt709", "bt2020"]
Levels = Literal["full", "limited"]


@block
def video_in(
    context: Context,
    format: str = "y8",
    matrix: Matrix = "bt601",
    range: Levels = "full",
    pattern: Literal["rggb", "grbg", "gbrg", "bggr"] = "rggb",
) -> Video:
    """A camera or other source. Formats are `y8` to `y16`, `rgb24` to `rgb48`, `bayer8` to `bayer16`, `ycbcr444` and
    `ycbcr422`; add `p10` and so on to the last two for more bits."""
    return context.source(Format.parse(format, matrix=matrix, range=range, pattern=pattern))


@block
def video_out(
    context: Context, in_: Video, format: str | None = None, matrix: Matrix | None = None, range: Levels | None = None
) -> None:
    """A display or other sink. It converts nothing: if `format`, `matrix` or `range` is given, the input must match."""
    given = in_.format
    wanted = Format.parse(format) if format else given
    wanted = wanted.but(matrix=matrix or given.matrix, range=range or given.range, pattern=given.pattern)
    if str(wanted) != str(given):
        raise refuse(f"it takes {wanted}, and gets {given}", "put a `convert` block before it")
    context.sink(in_)


@block(holds="value")
def register(context: Context, value: int, bits: Annotated[int, range(1, 33)] = 8, signed: bool = False) -> Stream:
    """A control register, which is set at run time. It becomes an input port of the Verilog, named after the block. Its
    value affects neither timing nor cost."""
    return context.register(context.name, value, bits, signed=signed, shared=True)


@block(holds="value")
def constant(value: Stream) -> Stream:
    """A whole number that is fixed in the hardware."""
    return value


@block
def probe(context: Context, in_: Stream, scale: float = 1.0, unit: str = "") -> None:
    """Reports `scale` times the mean of one stream, under the block's name. It costs no hardware."""
    archsim.probe(context.name, in_, scale=scale, unit=unit)
