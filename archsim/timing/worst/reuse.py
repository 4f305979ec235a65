"""Answers a run from an earlier one that differs only in depths that its FIFOs never reached."""

from __future__ import annotations

import threading
from collections import deque
from dataclasses import replace

from archsim.hw.netlist import Netlist
from archsim.timing.engine import RunProgress, run_netlist
from archsim.timing.run import Run
from archsim.timing.setup import Setup, has_user_process

_RUNS_KEPT = 32
_BYTES_KEPT = 128 << 20  # of their pools


class EarlierRuns:
    """Stands in for `run_netlist`, for netlists that differ from one another only in their depths."""

    def __init__(self, netlist: Netlist) -> None:
        # Under `urgency` a port's deadline follows its depth, and a user's process need not do the same twice.
        urgent = any(memory.arbitration == "urgency" for memory in netlist.memories.values())
        repeatable = not urgent and not has_user_process(netlist)
        self._kept: deque[tuple[Run, dict[str, int]]] = deque(maxlen=_RUNS_KEPT if repeatable else 0)
        self._fetching = {fifo for store in netlist.stores for fifo in store.output_fifos}
        self._lock = threading.Lock()

    def __call__(self, netlist: Netlist, setup: Setup, progress: RunProgress = None) -> Run:
        with self._lock:
            for place, (run, peaks) in enumerate(self._kept):
                if run.setup == setup and all(_is_alike(name, run.netlist, netlist, peaks) for name in netlist.fifos):
                    del self._kept[place]
                    self._kept.appendleft((run, peaks))
                    return replace(run, netlist=netlist)
        run = run_netlist(netlist, setup, progress)
        if not run.cut_short and run.state.pool.nbytes <= _BYTES_KEPT // 2:
            # A DMA reader's requests follow its depth, whatever its peak.
            peaks = {name: run.peak(name) for name in netlist.fifos if name not in self._fetching}
            with self._lock:
                self._kept.appendleft((run, peaks))
                while sum(each.state.pool.nbytes for each, _ in self._kept) > _BYTES_KEPT:
                    self._kept.pop()
        return run


def _is_alike(fifo: str, earlier: Netlist, now: Netlist, peaks: dict[str, int]) -> bool:
    """Whether its writer waits just as it did: at the same depth, or never."""
    before, depth = earlier.fifos[fifo].depth, now.fifos[fifo].depth
    return depth == before or peaks.get(fifo, before) <= min(before - 1, depth)
