"""A way in which a design fails, and the words for its figures."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any


@dataclass(frozen=True)
class Problem:
    kind: str
    where: str
    message: str
    fix: str
    frame: int | None = None
    line: int | None = None
    time_s: float | None = None

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def megahertz(hertz: Fraction | float) -> str:
    return f"{float(hertz) / 1e6:.6g} MHz"


def megabytes_a_second(rate: Fraction | float) -> str:
    return f"{float(rate) / 1e6:.1f} MB/s"


def duration(seconds: Fraction | float) -> str:
    scale, unit = next((pair for pair in ((1, "s"), (1e-3, "ms"), (1e-6, "us")) if seconds >= pair[0]), (1e-9, "ns"))
    return f"{float(seconds) / scale:.5g} {unit}"
