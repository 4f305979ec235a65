"""Pictures and clock edges as text for $readmemh: one beat a line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from archsim.frozen import record
from archsim.hw.components import Endpoint, MemoryEnd
from archsim.integers import ceil_div, round_up
from archsim.ip.module import StreamFormat
from archsim.rtl.text import identifier

Numbers = NDArray[np.int64]
_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


def hex_lines(fields: Sequence[tuple[Numbers, int, int]], bits: int) -> bytes:
    """Each field is its values, its lowest bit and its width."""
    digits = ceil_div(bits, 4)
    text = np.zeros((len(fields[0][0]), digits + 1), np.uint8)
    for values, offset, width in fields:
        kept = values & ((1 << width) - 1)
        for digit in range(offset // 4, (offset + width - 1) // 4 + 1):
            shift = 4 * digit - offset
            text[:, digits - 1 - digit] |= ((kept >> shift if shift >= 0 else kept << -shift) & 15).astype(np.uint8)
    text = _DIGITS[text]
    text[:, -1] = ord("\n")
    return text.tobytes()


def edge_lines(*columns: Numbers) -> bytes:
    """A line of 32-bit fields for each row of the columns, with the first column highest."""
    fields = [(column, 32 * place, 32) for place, column in enumerate(reversed(columns))]
    return hex_lines(fields, 32 * len(columns))


@record
class BeatFormat:
    """How a stream's pictures are cut into beats. A pixel is its fields from bit 0 up; lane 0 is lowest in a beat."""

    name: str
    width: int
    rows: int
    widths: tuple[int, ...]  # of a pixel's fields
    pixel_bits: int  # with padding
    lanes: int = 1
    whole_bytes: bool = False  # a beat is padded to those

    @property
    def columns(self) -> int:
        return ceil_div(self.width, self.lanes)

    @property
    def bits(self) -> int:
        return round_up(self.lanes * self.pixel_bits, 8 if self.whole_bytes else 1)

    @property
    def data_file(self) -> str:
        return f"vectors/{self.name}.hex"

    def lines(self, planes: Sequence[NDArray[Any]]) -> bytes:
        """One picture, from a plane for each field."""
        fields = []
        for index, plane in enumerate(planes):
            padded = np.zeros((self.rows, self.columns * self.lanes), np.int64)
            padded[:, : self.width] = plane
            for lane in range(self.lanes):
                offset = lane * self.pixel_bits + sum(self.widths[:index])
                fields.append((padded[:, lane :: self.lanes].ravel(), offset, self.widths[index]))
        return hex_lines(fields, self.bits)


def stream_format(name: str, width: int, rows: int, format: StreamFormat) -> BeatFormat:
    return BeatFormat(name, width, rows, format.widths, format.pixel_bits, format.lanes, whole_bytes=True)


def endpoint_format(end: Endpoint | MemoryEnd) -> BeatFormat:
    return stream_format(identifier(end.name), end.width, end.rows, end.format)
