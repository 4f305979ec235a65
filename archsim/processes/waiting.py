"""The part of a user's `bus` that needs no memory: the time, and waiting."""

from __future__ import annotations

import numbers
from fractions import Fraction

import simpy

from archsim.limits import TICKS

_LONGEST_WAIT = 10**4  # seconds


def checked_seconds(value: float | Fraction) -> Fraction:
    if not isinstance(value, numbers.Real) or not 0 <= value <= _LONGEST_WAIT:
        raise ValueError(f"a time must be from 0 to {_LONGEST_WAIT} seconds, not {value!r}")
    return Fraction(value if isinstance(value, numbers.Rational) else float(value))


class Waiting:
    def __init__(self, env: simpy.Environment) -> None:
        self._env = env

    @property
    def now(self) -> float:
        """Seconds since the start. `env.now` counts picoseconds."""
        return float(self._env.now / TICKS)

    def wait(self, seconds: float | Fraction) -> simpy.Event:
        return self._env.timeout(max(1, round(checked_seconds(seconds) * TICKS)))
