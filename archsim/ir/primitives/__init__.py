"""The primitives: every operation that a graph can hold, each defined by one frozen class.

The class says what the operation is: its fields, its output's range and size, how far it reaches, and its meaning in
NumPy. What a back end does with it is in that back end's handler table; docs/extending.md lists them.
"""

from archsim.ir.primitives.base import Evaluation, Primitive, Reach
from archsim.ir.primitives.boxes import BlackBox, Box, BoxStreams, UserModule
from archsim.ir.primitives.gather import CachedGather, Gather, LineGather
from archsim.ir.primitives.leaves import Age, Column, Const, FieldParity, Generated, Input, Register, Row
from archsim.ir.primitives.pointwise import (
    Abs,
    And,
    ArgMin,
    Assume,
    BitCount,
    Bitwise,
    Divide,
    Equal,
    Less,
    LessOrEqual,
    Lookup,
    Maximum,
    Minimum,
    Multiply,
    Or,
    Pointwise,
    Rank,
    Select,
    ShiftRight,
    Spread,
    Square,
    SquareRoot,
    Sum,
    Where,
    Wrap,
    Xor,
)
from archsim.ir.primitives.reduce import Reduce
from archsim.ir.primitives.resample import AxisMap, Hold, Interleave, Pad, Pick, Resample
from archsim.ir.primitives.scan import Scan, ScanStep, ScanTap
from archsim.ir.primitives.stored import Ahead, Buffer, Delay, HandOver, LoopBack, Stored
from archsim.ir.primitives.tables import Histogram, HostTableRead, TableContents, TableRead
from archsim.ir.primitives.tap import Tap, tap_index

__all__ = [
    "Abs", "Age", "Ahead", "And", "ArgMin", "Assume", "AxisMap", "BitCount", "Bitwise", "BlackBox", "Box", "BoxStreams",
    "Buffer", "CachedGather", "Column", "Const", "Delay", "Divide", "Equal", "Evaluation", "FieldParity", "Gather",
    "Generated", "HandOver", "Histogram", "Hold", "HostTableRead", "Input", "Interleave", "Less", "LessOrEqual",
    "LineGather", "Lookup", "LoopBack", "Maximum", "Minimum", "Multiply", "Or", "Pad", "Pick", "Pointwise", "Primitive",
    "Rank", "Reach", "Reduce", "Register", "Resample", "Row", "Scan", "ScanStep", "ScanTap", "Select", "ShiftRight",
    "Spread", "Square", "SquareRoot", "Stored", "Sum", "TableContents", "TableRead", "Tap", "UserModule", "Where",
    "Wrap", "Xor", "tap_index",
]  # fmt: skip
