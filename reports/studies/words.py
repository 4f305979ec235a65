"""Figures as text. Whatever states a direction or a verdict takes it from the numbers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from reports.studies.measure import CLIPS


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def number(value: float, form: str = ".2f") -> str:
    """A dash for what is unknown, and never minus zero."""
    sign, rest = ("+", form[1:]) if form.startswith("+") else ("", form)
    return "-" if np.isnan(value) else format(value, f"{sign}z{rest}")


def span(values: ArrayLike, form: str = "+.2f") -> str:
    low, high = number(np.min(np.asarray(values)), form), number(np.max(np.asarray(values)), form)
    return low if low == high else f"{low} to {high}"


def verdict(holds: ArrayLike, cases: Sequence[str] = CLIPS) -> str:
    """`holds` is one truth, or one for each of `cases`."""
    truths = np.atleast_1d(np.asarray(holds, bool))
    if truths.all():
        return "yes"
    if not truths.any():
        return "**no**"
    return f"**only** {listed(case for case, truth in zip(cases, truths, strict=True) if truth)}"


def possible(figure: float, low: float, high: float) -> str:
    """An estimate's range can rule a figure out, but cannot confirm it."""
    return "within our range" if low <= figure <= high else verdict(False)


def difference(change: float, what: str, unit: str = "") -> str:
    """As in "12 fewer LUTs" or "8 kbit less RAM". A change that rounds to nothing has no direction."""
    if not round(change):
        return f"no change in {what}"
    direction = "more" if change > 0 else "less" if unit else "fewer"
    return " ".join(word for word in (f"{abs(change):,.0f}", unit, direction, what) if word)


def gain(change: float) -> str:
    """As in "gains 0.31 dB"."""
    size = number(abs(change))
    return "changes PSNR by less than 0.01 dB" if size == "0.00" else f"{'gains' if change > 0 else 'loses'} {size} dB"
