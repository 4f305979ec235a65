"""How a node's picture is held in memory."""

from __future__ import annotations

from typing import Any

import numpy as np

from archsim.ir.graph import Node
from archsim.pixels.operations import KernelNode


def lane_bits(bits: int) -> int:
    """The narrowest machine integer of at least that many bits."""
    return max(8, 1 << (bits - 1).bit_length())


def dtype_of(node: Node | KernelNode) -> np.dtype[Any]:
    return np.dtype(f"{'i' if node.lo < 0 else 'u'}{lane_bits(node.bits) // 8}")


def shape_of(node: Node | KernelNode) -> tuple[int, int]:
    """Rows and columns. A constant or a register is one pixel."""
    return (node.grid.height, node.grid.width) if node.grid else (1, 1)
