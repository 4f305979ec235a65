"""Fits feature weights to what Yosys made of small circuits, and delays to what nextpnr did."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from archsim.cost.parts import CostBreakdown
from archsim.errors import ArchsimError
from archsim.platform.devices import Family

# Regularisation: how firmly a value is held to its starting point. It only decides those that few circuits exercise.
_WEIGHT_PULL = 0.015
_DELAY_PULL = 0.1
_USUAL_ERROR = 0.1  # circuits that are further off count for less


class FitSample(NamedTuple):
    features: Mapping[str, float]
    counted: float  # the part of the result that needs no fit
    result: float


class Fitted(NamedTuple):
    values: dict[str, float]
    errors: list[float]  # of each sample, as a share of its result


def optimiser() -> Any:
    try:
        from scipy.optimize import least_squares
    except ImportError:
        raise ArchsimError("calibration needs SciPy", fix="install it, as with `pip install scipy`") from None
    return least_squares


def fit_weights(samples: Sequence[FitSample], usual: float = 1.0) -> Fitted:
    """Least squares on the relative errors. Each weight starts at `usual`, and stays at 0 or above."""
    names = sorted({name for sample in samples for name, amount in sample.features.items() if amount})
    return fit_weights_from(samples, dict.fromkeys(names, usual), _WEIGHT_PULL, digits=3)


def fit_weights_from(samples: Sequence[FitSample], start: Mapping[str, float], pull: float, digits: int) -> Fitted:
    """Each weight has its own start, and keeps it if no sample has its feature."""
    names, usual = list(start), np.array(list(start.values()))
    shares = np.array([[sample.features.get(name, 0) / sample.result for name in names] for sample in samples])
    wanted = np.array([1 - sample.counted / sample.result for sample in samples])
    matrix = np.vstack([shares, np.diag(pull / usual)])
    targets = np.concatenate([wanted, np.full(len(names), pull)])
    weights = optimiser()(
        lambda weights: matrix @ weights - targets, usual, lambda _: matrix, bounds=(0, np.inf),
        loss="soft_l1", f_scale=_USUAL_ERROR,
    ).x.round(digits)  # fmt: skip
    return Fitted(dict(zip(names, weights.tolist(), strict=True)), (shares @ weights - wanted).tolist())


def fit_delays(samples: Sequence[tuple[CostBreakdown, Mapping[str, float]]], family: Family) -> Fitted:
    """Each sample has a circuit's Fmax in hertz, by clock."""
    names, start = list(family.delays), np.array(list(family.delays.values()))

    def ratios(delays: Any) -> Any:
        trial = replace(family, delays=dict(zip(names, delays, strict=True)))
        found = []
        for parts, fmax in samples:
            paths = parts.paths_with(trial)
            found += [1e9 / max(paths[clock].values()) / hertz for clock, hertz in fmax.items()]
        return np.array(found)

    def residuals(logs: Any) -> Any:
        return np.concatenate([np.log(ratios(start * np.exp(logs))), _DELAY_PULL * logs])

    best = optimiser()(residuals, np.zeros(len(names)), loss="soft_l1", f_scale=_USUAL_ERROR, ftol=1e-3)
    delays = (start * np.exp(best.x)).round(3)
    return Fitted(dict(zip(names, delays.tolist(), strict=True)), (ratios(delays) - 1).tolist())
