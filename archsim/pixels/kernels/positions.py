"""Works out beforehand the costly values that depend on the column alone, or the row, such as a scaler's weights."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from archsim.ir import primitives as p
from archsim.ir.graph import Node
from archsim.pixels.operations import AxisValues


def slow_functions_of_position(nodes: Sequence[Node]) -> dict[Node, AxisValues]:
    """Of the ROMs and dividers among `nodes`, which has arguments first."""
    values: dict[Node, Any] = {}
    is_across: dict[Node, bool] = {}  # a constant lies along neither axis
    slow = {}
    for node in nodes:
        op = node.op
        if isinstance(op, p.Const):
            values[node] = np.int64(op.value)
        elif isinstance(op, p.Column | p.Row):
            values[node], is_across[node] = np.arange(node.hi + 1), isinstance(op, p.Column)
        elif isinstance(op, p.Pointwise) and all(arg in values for arg in node.args):
            axes = {is_across[arg] for arg in node.args if arg in is_across}
            if len(axes) != 1:
                continue
            result = op.compute(*(values[arg] for arg in node.args))
            if node.lo <= result.min() and result.max() <= node.hi:  # or a kernel must report the broken promise
                values[node], is_across[node] = result, axes.pop()
                if isinstance(op, p.Lookup | p.Divide):
                    slow[node] = AxisValues(tuple(result.tolist()), is_across[node])
    return slow
