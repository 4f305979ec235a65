"""Exact numbers with units: hertz, seconds, bytes and bytes a second."""

from __future__ import annotations

import re
from enum import Enum
from fractions import Fraction
from functools import lru_cache

from archsim.frozen import record


class Dimension(Enum):
    FREQUENCY = "Hz"
    TIME = "s"
    BYTES = "B"
    BANDWIDTH = "B/s"
    CLOCKS = "ck"
    PERCENT = "%"
    DECIBELS = "dB"
    POWER = "W"
    ENERGY = "J"
    AREA = "mm2"


@record
class Quantity:
    amount: Fraction
    dimension: Dimension

    def __str__(self) -> str:
        scales = _SHOWN.get(self.dimension, {self.dimension.value: Fraction(1)})
        unit = next((unit for unit, scale in scales.items() if abs(self.amount) >= scale), [*scales][-1])
        return f"{float(self.amount / scales[unit]):.12g} {unit}"


NUMBER = r"0[xX][0-9a-fA-F]{1,40}(?![\w.])|(?:\d[\d_]{0,40}(?:\.\d{0,40})?|\.\d{1,40})(?:[eE][-+]?\d{1,2})?"
UNIT = r"[mu]m[2\u00b2]|[A-Za-z\u00b5\u03bc]+(?:/s)?|%"
_QUANTITY = re.compile(rf"([-+]?)\s*({NUMBER})(?:\s*[:/]\s*({NUMBER}))?\s*({UNIT})?", re.ASCII)

_DECIMAL = {"G": Fraction(10**9), "M": Fraction(10**6), "k": Fraction(10**3), "": Fraction(1)}
_BINARY = {"Gi": Fraction(2**30), "Mi": Fraction(2**20), "Ki": Fraction(2**10)}
_SMALL = {"": Fraction(1), **{prefix: Fraction(1, 1000 ** (step + 1)) for step, prefix in enumerate("munp")}}
_SHOWN = {
    Dimension.FREQUENCY: {f"{prefix}Hz": scale for prefix, scale in _DECIMAL.items()},
    Dimension.TIME: {f"{prefix}s": scale for prefix, scale in _SMALL.items()},
    Dimension.POWER: {f"{prefix}W": scale for prefix, scale in _SMALL.items()},
    Dimension.ENERGY: {f"{prefix}J": scale for prefix, scale in _SMALL.items()},
    Dimension.BANDWIDTH: {f"{prefix}B/s": scale for prefix, scale in _DECIMAL.items()},
}


def _units() -> dict[str, Quantity]:
    units = {unit: Quantity(scale, dimension) for dimension, scales in _SHOWN.items() for unit, scale in scales.items()}
    for prefix, scale in (_DECIMAL | _BINARY).items():
        size = Fraction(1024) if prefix == "k" else scale  # a 4 KB burst is 4,096 bytes to everybody
        units |= {prefix + word: Quantity(size, Dimension.BYTES) for word in ("B", "byte", "bytes")}
        units |= {f"{prefix}B/s": Quantity(scale, Dimension.BANDWIDTH)}
        units |= {f"{prefix}bit/s": Quantity(scale / 8, Dimension.BANDWIDTH)}
    units |= {dimension.value: Quantity(Fraction(1), dimension) for dimension in Dimension}
    units |= {micro + unit: units[f"u{unit}"] for micro in "\u00b5\u03bc" for unit in "sWJ"}
    units |= {"um2": Quantity(Fraction(1, 10**6), Dimension.AREA)}
    units |= {"mm\u00b2": units["mm2"], "um\u00b2": units["um2"], "fps": units["Hz"], "clocks": units["ck"]}
    return {unit.lower(): quantity for unit, quantity in units.items()}


_UNITS = _units()


def _number(text: str) -> Fraction:
    return Fraction(int(text, 16)) if text[:2].lower() == "0x" else Fraction(text.replace("_", ""))


@lru_cache(maxsize=4096)
def parse_quantity(text: str) -> Fraction | Quantity | None:
    """`010`, `0x8`, `148.5e6`, `30000:1001`, `148.5 MHz` and the like; None for any other text."""
    match = _QUANTITY.fullmatch(text.strip())
    if not match:
        return None
    sign, numerator, denominator, unit = match.groups()
    divisor = _number(denominator or "1")
    if divisor == 0:
        return None
    amount = _number(numerator) / divisor * (-1 if sign == "-" else 1)
    if unit is None:
        return amount
    known = _UNITS.get(unit.lower())
    if known is None or re.fullmatch(r"[KMG]i?b(/s)?", unit):  # "Mb/s" usually means bits: never guess
        return None
    return Quantity(amount * known.amount, known.dimension)
