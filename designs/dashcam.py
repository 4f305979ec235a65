"""A stand-in for the dashcam's video encoder. Its constants are assumptions: put those of your own core here."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

MACROBLOCK = 16  # lines, and columns
SECONDS_A_MACROBLOCK = 0.4e-6  # to predict and transform it
BITS_A_SECOND = 200e6  # of the entropy coder
SKIP_BITS = 48  # a macroblock that would take fewer is skipped, and is not searched for
STORED_BYTES = 384  # of a macroblock in 4:2:0
SEARCH_BYTES = 768  # of the search area, beyond the macroblock's own place
SAMPLED = 4  # every fourth line stands for the others, which keeps the simulation quick


def bits_of(residual: NDArray[Any], step: float) -> NDArray[Any]:
    """For each macroblock. A sample takes as many bits as the logarithm of its quantised size."""
    bits = np.log2(1 + np.arange(256) // step, dtype=np.float32)[np.abs(residual)].sum(axis=0)
    return np.asarray(SAMPLED * np.add.reduceat(bits, np.arange(0, len(bits), MACROBLOCK)))


def encoder(env: Any, video: Any, bus: Any, step: float) -> Iterator[Any]:
    """Codes each macroblock's luma against the frame before or the pixel on its left, whichever takes fewer bits."""
    before: dict[int, NDArray[Any]] = {}
    while True:
        top = video.line
        rows: Any = yield video.read(MACROBLOCK)
        luma = rows[::SAMPLED, :, 0].copy()
        bits = bits_of(np.diff(luma, prepend=luma[:, :1]), step)
        coded = np.ones(len(bits), bool)
        if top in before:
            moved = bits_of(luma - before[top], step)
            bits, coded = np.minimum(bits, moved), moved >= SKIP_BITS
        before[top], size = luma, int(bits[coded].sum()) // 8 + 1

        stored, searched = len(bits) * STORED_BYTES, int(coded.sum()) * SEARCH_BYTES
        yield bus.read(stored + searched) & bus.wait(len(bits) * SECONDS_A_MACROBLOCK)
        yield bus.write(stored + size) & bus.wait(8 * size / BITS_A_SECOND)
