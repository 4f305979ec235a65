"""What a block's author uses."""

from archsim.ir.format import Format
from archsim.lang.block import block
from archsim.lang.boxes import black_box, verilog_module
from archsim.lang.colour import convert
from archsim.lang.context import Context
from archsim.lang.frames import Feedback, ahead, buffer, delay, hand_over
from archsim.lang.functions import (
    argmin,
    bit_count,
    divide,
    isqrt,
    lookup,
    maximum,
    median,
    minimum,
    probe,
    rank,
    select,
    total,
    where,
)
from archsim.lang.gathering import gather
from archsim.lang.resize import crop, hold, interleave, pad, pick, reduce, resample
from archsim.lang.stream import Stream
from archsim.lang.tables import TableRam, histogram
from archsim.lang.video import Video
from archsim.lang.window import Size, Window, tap, window

__all__ = [
    "Context", "Feedback", "Format", "Size", "Stream", "TableRam", "Video", "Window",
    "ahead", "argmin", "bit_count", "black_box", "block", "buffer", "convert", "crop", "delay", "divide", "gather",
    "hand_over", "histogram", "hold", "interleave", "isqrt", "lookup", "maximum", "median", "minimum", "pad",
    "pick", "probe", "rank", "reduce", "resample", "select", "tap", "total", "verilog_module", "where", "window",
]  # fmt: skip
