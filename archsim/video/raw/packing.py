"""How a frame's samples lie in a raw file's bytes."""

from __future__ import annotations

import numpy as np

from archsim.integers import ceil_div
from archsim.video.clip import FrameLayout, Plane

_V210_SHIFTS = np.array([0, 10, 20], np.uint32)  # three samples in each 32-bit word
_V210_PIXELS, _V210_BYTES = 48, 128  # a line is padded to a whole number of these


def _mipi_group(bits: int) -> tuple[int, int]:
    """Samples and bytes. A group has each sample's top 8 bits, and then the rest of each, from bit 0 up."""
    samples = 2 if bits == 12 else 4
    return samples, samples * bits // 8


def stored_bytes(layout: FrameLayout, packing: str) -> int:
    if packing == "mipi":
        samples, size = _mipi_group(layout.bits)
        return layout.height * ceil_div(layout.width, samples) * size
    if packing == "v210":
        return layout.height * ceil_div(layout.width, _V210_PIXELS) * _V210_BYTES
    return layout.frame_bytes


def unpacked(stored: bytes, layout: FrameLayout, packing: str) -> Plane:
    """One frame's samples, in the file's order."""
    if packing == "mipi":
        (samples, size), rest = _mipi_group(layout.bits), layout.bits - 8
        groups = np.frombuffer(stored, np.uint8).reshape(-1, size).astype(np.uint32)
        low = sum(groups[:, samples + n, None] << 8 * n for n in range(size - samples))
        lines = groups[:, :samples] << rest | low >> rest * np.arange(samples, dtype=np.uint32) & (1 << rest) - 1
        return np.asarray(lines.reshape(layout.height, -1)[:, : layout.width], layout.dtype).ravel()
    if packing == "v210":
        lines = np.frombuffer(stored, "<u4")[:, None] >> _V210_SHIFTS & 1023
        return np.asarray(lines.reshape(layout.height, -1)[:, : 2 * layout.width], layout.dtype).ravel()
    words = np.frombuffer(stored, layout.dtype)
    return words >> 16 - layout.bits if packing == "high" else words


def packed(samples: Plane, layout: FrameLayout, packing: str) -> bytes:
    """The opposite of `unpacked`."""

    def in_groups(count: int, line_step: int) -> Plane:
        lines = samples.reshape(layout.height, -1).astype(np.uint32)
        return np.pad(lines, ((0, 0), (0, -lines.shape[1] % line_step))).reshape(-1, count)

    if packing == "mipi":
        (count, size), rest = _mipi_group(layout.bits), layout.bits - 8
        groups = in_groups(count, count)
        low = ((groups & (1 << rest) - 1) << rest * np.arange(count)).sum(axis=1, keepdims=True)
        return np.hstack([groups >> rest, low >> 8 * np.arange(size - count) & 255]).astype(np.uint8).tobytes()
    if packing == "v210":
        return bytes((in_groups(3, 2 * _V210_PIXELS) << _V210_SHIFTS).sum(axis=1).astype("<u4").data)
    return (samples << 16 - layout.bits if packing == "high" else samples).tobytes()
