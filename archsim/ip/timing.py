"""Measures a user's module in the terms in which its timing is declared."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archsim.integers import ceil_div
from archsim.ip.model import PATIENCE, BeatEdges, ModuleModel, Numbers
from archsim.ip.module import VerilogModule

SPARE_LAG = 8  # beats by which a module's lag may be less than is declared; the FIFO after it has room for them
_PAUSED_LINES = 32  # of the first picture
_LEAST_PAUSE = 1024  # clocks
_START_UP = PATIENCE  # clocks after the reset, in which a module may clear its RAMs
_TRIALS = 6


class ModuleTiming(NamedTuple):
    """Result i comes at most `latency` clocks after beat i + `lag` is offered, and a beat is taken within `interval`.

    Beyond a picture's last beat, each further one is counted an interval later.
    """

    interval: int
    lag: int
    latency: int
    gap: int  # further clocks between two pictures

    def idle_steps(self) -> int:
        """Between two pictures. A module that flushes its lines may take nothing until its last result has left."""
        return ceil_div(self.gap + (self.latency + 1 if self.lag else 0), self.interval)


def timing_if_broken(
    module: VerilogModule, block: str, declared: ModuleTiming, pictures: Sequence[Sequence[NDArray[Any]]]
) -> ModuleTiming | None:
    """None if it keeps to what is declared, on those pictures. Otherwise, what could be declared."""
    tried = declared
    for _ in range(_TRIALS):
        runs = _runs(ModuleModel(module, block, tried.latency), module, tried, pictures)
        waits = np.array([run.accepted - run.offered + 1 for run in runs])
        least, most = _lags(runs[0], _pause(tried))
        lag = tried.lag if most <= tried.lag <= least + SPARE_LAG else most
        latency = max(_latency(run, lag, tried.interval) for run in runs)
        # Each fault makes the later measures too large, so one is mended at a time.
        if (wait := int(waits[:, 1:].max(initial=0))) > tried.interval:
            tried = tried._replace(interval=wait)
        elif lag != tried.lag:
            tried = tried._replace(lag=lag, latency=0)
        elif (wait := int(waits[:, 0].max())) > tried.interval and latency > tried.latency + wait - 1:
            tried = tried._replace(latency=latency - wait + 1)
        elif wait > tried.interval:
            tried = tried._replace(gap=tried.gap + wait - tried.interval)
        elif latency > tried.latency:
            tried = tried._replace(latency=latency)
        else:
            break
    return None if tried == declared else tried


def _pause(timing: ModuleTiming) -> int:
    return _LEAST_PAUSE + 4 * (timing.latency + timing.interval)


def _runs(
    model: ModuleModel, module: VerilogModule, timing: ModuleTiming, pictures: Sequence[Sequence[NDArray[Any]]]
) -> list[BeatEdges]:
    """The first picture has long pauses, which tell a wait for later beats from a wait of some clocks."""
    rows, width = np.shape(pictures[0][0])
    columns, runs = ceil_div(width, module.takes.lanes), []
    for number, planes in enumerate([pictures[0], *pictures]):
        pauses = np.zeros((rows, columns), np.int64)
        if number == 0:
            lines = np.linspace(0, rows - 1, _PAUSED_LINES).astype(int)[:, None]
            pauses[lines, [0, columns // 2, columns - 1]] = _pause(timing)
        pauses[0, 0] = (timing.lag + timing.idle_steps()) * timing.interval if number else _START_UP
        runs.append(model.edges(planes, timing.interval, pauses.ravel()))
    return runs


def _lags(run: BeatEdges, pause: int) -> tuple[int, int]:
    """The fewest and the most results that the module still owed at the end of a pause, once it had given any."""
    resumed = 1 + np.flatnonzero(np.diff(run.offered) >= pause)
    given = np.searchsorted(run.delivered, run.offered[resumed])
    owed: Numbers = resumed - given
    most = max(0, int(owed.max(initial=0)))
    return int(owed[given > 0].min(initial=most)), most


def _latency(run: BeatEdges, lag: int, interval: int) -> int:
    steps = np.concatenate([run.offered, run.offered[-1] + interval * np.arange(1, lag + 1)])
    return max(0, int((run.delivered - steps[lag:]).max()))
