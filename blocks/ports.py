"""Video in and out, registers and probes."""

from __future__ import annotations

from typing import Annotated, Any, Literal

import archsim
from archsim import ArchsimError, Context, Format, Stream, Video, block

from ._terms import refuse

Matrix = Literal["bt601", "bt709", "bt2020"]
Levels = Literal["full", "limited"]
Pattern = Literal["rggb", "grbg", "gbrg", "bggr"]
_WIDEST_OUTPUT = 32  # bits


@block
def video_in(
    context: Context,
    format: str = "y8",
    matrix: Matrix = "bt601",
    range: Levels = "full",
    pattern: Pattern = "rggb",
) -> Video:
    """A camera or other source. Formats are `y1` to `y32`; `rgb18`, `rgb24` and so on to `rgb48`; `rgb565`; `rgba32`;
    `bayer8` to `bayer16`; and `ycbcr444`, `ycbcr422` and `ycbcr420`, to which `p10` and so on add bits."""
    return context.source(Format.parse(format, matrix=matrix, range=range, pattern=pattern))


def _as_luma(given: Any, format: Format | None) -> Video:
    """A plain stream, or luma that has outgrown its format, with its values as they are."""
    stream: Stream = given if isinstance(given, Stream) else given.parts["y"]
    if stream.bits > _WIDEST_OUTPUT:
        raise refuse(
            f"it takes up to {_WIDEST_OUTPUT} bits, and gets {stream.bits}", "put a `saturate` block before it"
        )
    if format and format.model == "y":
        return Video(format, y=stream)
    # Luma that has grown by a few bits far more often lacks a saturation than wants a wider port.
    if not isinstance(given, Stream) and stream.bits <= 16 and stream.lo >= 0:
        try:
            return Video(given.format, y=stream)
        except ArchsimError as error:
            fix = f"{error.fix}. To keep every bit, give the output 'format: y{stream.bits}'"
            raise ArchsimError(error.message, error.where, fix) from None
    if stream.lo < 0:  # Video refuses it, and says how to narrow it
        return Video(Format("y", 8) if isinstance(given, Stream) else given.format, y=stream)
    return Video(Format("y", max(8, stream.bits)), y=stream)


def output_video(
    in_: Video | Stream, format: str | None, matrix: Matrix | None = None, range: Levels | None = None
) -> Video:
    """What an output takes, once it is known to be what the output states."""
    stated = Format.parse(format) if format else None
    video = in_ if isinstance(in_, Video) else _as_luma(in_, stated)
    given = video.format
    wanted = (stated or given).but(matrix=matrix or given.matrix, range=range or given.range, pattern=given.pattern)
    if wanted.model == given.model and wanted.bits < 8 and all(part.hi <= wanted.peak for part in video.parts.values()):
        video = Video(wanted, **video.parts)
    elif str(wanted) != str(given):
        raise refuse(f"it takes {wanted}, and gets {given}", "put a `convert` block before it")
    return video


@block
def video_out(
    context: Context, in_: Video | Stream, format: str | None = None, matrix: Matrix | None = None,
    range: Levels | None = None,
) -> None:  # fmt: skip
    """A display or other sink. It converts nothing: if `format`, `matrix` or `range` is given, the input must match.

    It also takes a plain stream of up to 32 bits, as luma of `format`, or else of the stream's own width and at least 8
    bits. Luma that has grown to at most 16 bits, or shrunk to under 8, needs a `format` to leave at that width: `y16`
    takes the product of two `y8`, and `y1` a flag."""
    context.sink(output_video(in_, format, matrix, range))


@block
def memory_in(
    context: Context, format: str = "y8", matrix: Matrix = "bt601", range: Levels = "full", pattern: Pattern = "rggb"
) -> Video:
    """An input that is already in the block's `memory`, as an overlay that a processor has drawn is. It costs only its
    reads, and is read as fast as it is wanted. It has the formats of `video_in`, and the size of its `video`."""
    return context.source(Format.parse(format, matrix=matrix, range=range, pattern=pattern), in_memory=True)


@block
def memory_out(
    context: Context, in_: Video | Stream, format: str | None = None, matrix: Matrix | None = None,
    range: Levels | None = None,
) -> None:  # fmt: skip
    """An output that ends in the block's `memory`, as a capture path does. It is otherwise like `video_out`."""
    context.sink(output_video(in_, format, matrix, range), in_memory=True)


@block(holds="value")
def register(context: Context, value: int, bits: Annotated[int, range(1, 33)] = 8, signed: bool = False) -> Stream:
    """A control register, which is set at run time. It becomes an input port of the Verilog, or a word of its register
    map, named after the block. Its value affects neither timing nor cost."""
    return context.register(context.name, value, bits, signed=signed, shared=True)


@block(holds="value")
def constant(value: Stream) -> Stream:
    """A whole number that is fixed in the hardware."""
    return value


@block
def probe(context: Context, in_: Stream, scale: float = 1.0, unit: str = "") -> None:
    """Reports `scale` times the mean of one stream, under the block's name. It costs no hardware."""
    archsim.probe(context.name, in_, scale=scale, unit=unit)
