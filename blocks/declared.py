"""Hardware that archsim does not design: your own Verilog, and stand-ins for what is still to come."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import archsim
from archsim import Context, Format, Stream, Video, block

from .ports import Levels, Matrix, Pattern, output_video

Amount = Annotated[int, range(10**9)]


def _declared(**amounts: int | None) -> dict[str, int]:
    return {name: amount for name, amount in amounts.items() if amount is not None}


@block
def black_box(
    in_: Sequence[Stream], function: Callable[..., Any], bits: int = 8, latency: int = 1, lines: int = 0,
    lut: Amount | None = None, ff: Amount | None = None, bram: Amount | None = None, dsp: Amount | None = None,
    gates: Amount | None = None,
) -> Stream:  # fmt: skip
    """Stands in for hardware that is not designed yet. `function` takes a NumPy frame for each input, and returns a
    frame of `bits`-bit samples. The block has a declared latency of `lines` lines plus `latency` clocks, and the
    declared cost. The Verilog has only its ports."""
    cost = _declared(lut=lut, ff=ff, bram=bram, dsp=dsp, gates=gates)
    return archsim.black_box(function, in_, bits=bits, latency=latency, lines=lines, cost=cost)


@block
def verilog_module(
    in_: Sequence[Video | Stream], files: Sequence[Path], module: str, latency: int, lines: int = 0, pixels: int = 0,
    interval: int = 1, gap: int = 0, lanes: Literal[1, 2, 4, 8] = 1, format: str | None = None,
    packing: Literal["padded", "amd"] = "padded",
    parameters: Mapping[str, int | Literal["width", "height"]] | None = None, ties: Mapping[str, int] | None = None,
    lut: Amount | None = None, ff: Amount | None = None, bram: Amount | None = None, dsp: Amount | None = None,
    gates: Amount | None = None,
) -> Video:  # fmt: skip
    """Your own Verilog `module`, with one AXI4-Stream input and one output. Its pixels come from Verilator, and its
    cost from Yosys unless you declare one. It takes a beat of `lanes` pixels every `interval` clocks, and a result
    follows the input that is `lines` lines and `pixels` pixels further on by `latency` clocks; `verify` checks that.
    The result has `format`, or else that of the first input. See [Your own Verilog](own-verilog.md)."""
    stated, first = Format.parse(format) if format else None, in_[0]
    if stated and isinstance(first, Video):
        stated = stated.but(matrix=first.format.matrix, range=first.format.range, pattern=first.format.pattern)
    return archsim.verilog_module(
        files, module, in_, latency=latency, lines=lines, pixels=pixels, interval=interval, gap=gap, lanes=lanes,
        format=stated, packing=packing, parameters=parameters, ties=ties,
        cost=_declared(lut=lut, ff=ff, bram=bram, dsp=dsp, gates=gates),
    )  # fmt: skip


@block
def process_out(
    context: Context, in_: Video | Stream, process: Callable[..., Any], args: Sequence[int | float] = (),
    format: str | None = None, lut: Amount | None = None, ff: Amount | None = None, bram: Amount | None = None,
    dsp: Amount | None = None, gates: Amount | None = None,
) -> None:  # fmt: skip
    """An output that your SimPy generator reads, as an encoder would: `process(env, video, bus, *args)`. It gets the
    real lines from `yield video.read(lines)`, takes the time that it says, and moves bytes in the block's `memory`.
    While it is not reading, the pipeline feels back-pressure. Its cost is declared, and in the Verilog it is an
    AXI4-Stream port. `format` is as for `video_out`."""
    cost = _declared(lut=lut, ff=ff, bram=bram, dsp=dsp, gates=gates)
    context.sink(output_video(in_, format), process=process, args=args, cost=cost)


@block
def process_in(
    context: Context, process: Callable[..., Any], args: Sequence[int | float] = (), format: str = "y8",
    matrix: Matrix = "bt601", range: Levels = "full", pattern: Pattern = "rggb", lut: Amount | None = None,
    ff: Amount | None = None, bram: Amount | None = None, dsp: Amount | None = None, gates: Amount | None = None,
) -> Video:  # fmt: skip
    """An input that your SimPy generator feeds, as a decoder would. `yield video.write(lines)` takes a number of the
    clip's next lines, or an array of your own. It is otherwise like `process_out`, with the formats of `video_in`."""
    cost = _declared(lut=lut, ff=ff, bram=bram, dsp=dsp, gates=gates)
    parsed = Format.parse(format, matrix=matrix, range=range, pattern=pattern)
    return context.source(parsed, process=process, args=args, cost=cost)
