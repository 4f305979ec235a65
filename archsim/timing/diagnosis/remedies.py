"""Finds a change that cures an overflow or underflow. Each change is simulated before it is proposed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from archsim.results.problems import duration
from archsim.timing.analysis.trials import Trials, deepest, least_frames, with_depths
from archsim.timing.diagnosis.backlog import DEEPEN, falls_behind
from archsim.timing.diagnosis.late import LatePixel
from archsim.timing.setup import UNLIMITED, offset_of

_NO_DEPTH = "deeper FIFOs do not help: raise the clock or bandwidth named as the cause, or the port's priority"


def remedy(trials: Trials, late: LatePixel, suspects: list[str]) -> str:
    """`suspects` are the FIFOs on the way from the late raster to the cause."""
    cure = _open_offset(trials) or _deeper_fifos(trials, late, suspects)
    if slow := trials.rates.slowest_over_a_line(late.raster.fifo):
        return f"{slow.fix}, to keep up over a line; {f'or {cure}' if cure else _NO_DEPTH}"
    return cure or _NO_DEPTH


def _open_offset(trials: Trials) -> str | None:
    for sink in trials.netlist.sinks:
        if sink.mode and not sink.free_running and sink.offset is not None:
            run = trials.of(trials.netlist.with_changed(replace(sink, offset=None))).run()
            if run.passes():
                least = offset_of(trials.rates.topology, run.setup.shifts, sink)
                return f"leave out the offset of '{sink.name}', to get the least that passes: about {duration(least)}"
    return None


def _deeper_fifos(trials: Trials, late: LatePixel, suspects: list[str]) -> str | None:
    """Tries each suspect alone, then all of them with the endpoints' FIFOs, and then every FIFO."""
    netlist = trials.netlist
    whole = replace(trials, max_fps=None)
    short = replace(whole, frames=min(trials.frames, max(late.frame + 2, least_frames(netlist))))

    def deepened(names: list[str], depth: int) -> Mapping[str, int]:
        depths = {name: min(depth, deepest(netlist, name)) for name in names}
        return {name: depth for name, depth in depths.items() if depth > netlist.fifos[name].depth}

    with_ends = list(dict.fromkeys(suspects + [end.fifo for end in netlist.endpoints]))
    for names in [*([name] for name in reversed(suspects)), with_ends, list(netlist.fifos)]:
        if not _cures(short, deepened(names, UNLIMITED)):
            continue
        depths = next(depths for shift in range(1, 64) if _cures(short, depths := deepened(names, 1 << shift)))
        for name in list(depths):
            fewer = {other: depth for other, depth in depths.items() if other != name}
            depths = fewer if _cures(short, fewer) else depths
        # The search ran only as far as the failure, and later frames may need more.
        for factor in (1, 2, 4):
            deeper = {name: depth * factor for name, depth in depths.items()}
            if short.frames == whole.frames or _cures(whole, deeper):
                listed = ", ".join(f"'{name}' to {depth}" for name, depth in deeper.items())
                return f"deepen {listed} entries, which passes; `archsim size` finds the least depths"
        return DEEPEN
    return None


def _cures(trials: Trials, depths: Mapping[str, int]) -> bool:
    if not depths:
        return False
    changed = trials.of(with_depths(trials.netlist, depths))
    run = changed.run()
    return run.passes() and not falls_behind(changed.rates, run)
