"""Holds each of a design's Verilog modules to the timing that is declared for it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from archsim.commands.workload import PicturesOf
from archsim.hw.components import StreamBox
from archsim.hw.netlist import Netlist
from archsim.ip.timing import ModuleTiming, timing_if_broken
from archsim.ir.graph import Graph
from archsim.ir.primitives import UserModule
from archsim.results.problems import Problem, untimed_problem

MODULE_TIMING = "module_timing"
_PICTURES = 2


def broken_declarations(netlist: Netlist, graph: Graph, pictures_of: PicturesOf) -> Iterator[Problem]:
    for box in netlist.boxes:
        if isinstance(op := box.op, UserModule) and op.streams:
            pictures = list(itertools.islice(pictures_of(graph.boxes()[box.number].args), _PICTURES))
            declared = ModuleTiming(box.initiation_interval, box.lag, op.latency, op.streams.gap)
            if found := timing_if_broken(op.module, box.block, declared, pictures):
                yield _problem(box, op, declared, found)


def _problem(box: StreamBox, op: UserModule, declared: ModuleTiming, found: ModuleTiming) -> Problem:
    faults, keys = [], {}
    if found.interval != declared.interval:
        faults.append(f"needs up to {found.interval} clocks to take a beat, not {declared.interval}")
        keys["interval"] = found.interval
    if found.lag != declared.lag:
        lines, beats = divmod(found.lag, box.columns)
        faults.append(f"holds a result back for {found.lag:,} further beat(s), not {declared.lag:,}")
        keys |= {"lines": lines, "pixels": beats * box.lanes}
    if found.latency != declared.latency:
        faults.append(f"has a latency of up to {found.latency:,} clock(s), not {declared.latency:,}")
        keys["latency"] = found.latency
    if found.gap != declared.gap:
        faults.append(f"needs {found.gap:,} clocks between two frames, not {declared.gap:,}")
        keys["gap"] = found.gap
    fix = f"declare {', '.join(f'{key}: {value}' for key, value in keys.items())}"
    message = f"the module '{op.module.name}' of '{box.block}' {', and '.join(faults)}"
    return untimed_problem(MODULE_TIMING, message, box.block, fix)
