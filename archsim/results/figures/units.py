"""The units of a result's figures. Call one to write a value: `seconds(4e-5)` is 40 microseconds, as text."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from archsim.syntax.units import Dimension

_MM2 = "mm\N{SUPERSCRIPT TWO}"
_ROUNDS_UP_TO_ONE = 0.99995  # at four significant digits


class Unit(NamedTuple):
    digits: Callable[[float], str]
    scales: Mapping[str, float] = {"": 1}  # the size of each symbol in the JSON's unit, largest first
    dimension: Dimension | None = None  # of the quantities that a requirement may compare it with
    axis: tuple[str, float] = ("", 1)  # the symbol on a plot's axis, and its size
    is_ratio: bool = False  # so a change is not given as a percentage as well
    per_quantity: int = 1  # how many of the JSON's unit make one of its dimension's, as 8 bits make a byte

    def __call__(self, value: float) -> str:
        symbol = self._symbol(value)
        return f"{self.digits(value / self.scales[symbol])} {symbol}".rstrip()

    def span(self, middle: float, low: float, high: float) -> str:
        """As in `1.2 W (0.9 to 1.8)`: the ends are in the symbol of the middle."""
        scale = self.scales[self._symbol(middle)]
        return f"{self(middle)} ({self.digits(low / scale)} to {self.digits(high / scale)})"

    def _symbol(self, value: float) -> str:
        fitting = (symbol for symbol, scale in self.scales.items() if abs(value) >= scale * _ROUNDS_UP_TO_ONE)
        return next(fitting, [*self.scales][-1])


def _four_digits(value: float) -> str:
    return f"{float(f'{value:.4g}'):,.12g}"


def _one_decimal_if_needed(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0")


def _areas(value: float) -> str:
    """Four places keep a column in line. A block in a fine process may need more."""
    return _four_digits(value) if value >= 1 else f"{value:.2g}" if 0 < value < 0.0001 else f"{value:.4f}"


count = Unit(_one_decimal_if_needed)
number = Unit(lambda value: count(value) if abs(value) >= 1000 else f"{value:.4g}")
share = Unit("{:.1%}".format, axis=("%", 0.01), is_ratio=True)
signed_share = Unit("{:+.1%}".format, axis=("%", 0.01), is_ratio=True)
ratio = Unit("{:.4f}".format, is_ratio=True)
decibels = Unit("{:.2f}".format, {"dB": 1}, axis=("dB", 1), is_ratio=True)
seconds = Unit(_four_digits, {"s": 1, "ms": 1e-3, "\N{MICRO SIGN}s": 1e-6, "ns": 1e-9}, Dimension.TIME, ("ms", 1e-3))
hertz = Unit(_four_digits, {"MHz": 1e6, "kHz": 1e3, "Hz": 1}, Dimension.FREQUENCY, ("MHz", 1e6))
frame_rate = Unit("{:,.2f}".format, {"fps": 1}, Dimension.FREQUENCY)
byte_count = Unit("{:,.0f}".format, {"B": 1}, Dimension.BYTES, ("B", 1))
bandwidth = Unit(_four_digits, {"GB/s": 1e9, "MB/s": 1e6, "kB/s": 1e3, "B/s": 1}, Dimension.BANDWIDTH)
bit_rate = Unit(_four_digits, {"Mbit/s": 1e6, "kbit/s": 1e3, "bit/s": 1}, Dimension.BANDWIDTH, per_quantity=8)
square_millimetres = Unit(_areas, {_MM2: 1}, Dimension.AREA, (_MM2, 1))
watts = Unit(_four_digits, {"W": 1, "mW": 1e-3, "\N{MICRO SIGN}W": 1e-6, "nW": 1e-9}, Dimension.POWER, ("mW", 1e-3))
bare_milliwatts = Unit(lambda watts: f"{1000 * watts:,.3f}")  # under a heading that names the unit
joules = Unit(_four_digits, {"\N{MICRO SIGN}J": 1e-6, "nJ": 1e-9, "pJ": 1e-12}, Dimension.ENERGY, ("nJ", 1e-9))

# By the `unit` that a block gives its probe. A probe in any other unit is a plain number.
PROBE_UNITS = {"share": share}
NOISE_SIGMA = "sigma"  # the probe estimates the noise's standard deviation, and is shown beside the true one
