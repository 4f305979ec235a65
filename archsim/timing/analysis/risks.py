"""Warnings of what arithmetic can neither condemn nor clear, so that only a simulation can decide."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

from archsim.hw.components import FrameStore
from archsim.results.problems import duration
from archsim.timing.analysis.contention import masters_on, worst_line_load
from archsim.timing.analysis.rates import Rates
from archsim.timing.analysis.tearing import may_tear
from archsim.timing.topology import Topology

_RUN_DECIDES = "`archsim run` decides whether it keeps up"
_FIFOS_NAMED = 3


def timing_risks(rates: Rates) -> Iterator[str]:
    """A design that has none of these, and no problem, passes its simulation."""
    yield from map(bypass_advice, rates.topology.bypassed_buffers())
    yield from alignment_risks(rates)
    if shallow := list(_shallow_fifos(rates.topology)):
        more = len(shallow) - _FIFOS_NAMED
        others = f"; {more} more {'is' if more == 1 else 'are'} below a safe depth" if more > 0 else ""
        yield f"{'; '.join(shallow[:_FIFOS_NAMED])}{others}; {_RUN_DECIDES}"
    yield from _doubtful_offsets(rates.topology)


def _doubtful_offsets(topology: Topology) -> Iterator[str]:
    for sink in topology.locked_displays():
        lead = topology.lead_display(topology.domain_of[sink.fifo])
        if lead and (sink.offset, lead.offset) != (None, None):
            yield f"'{sink.name}' is locked to '{lead.name}', and one of them has a stated offset; {_RUN_DECIDES}"
        elif sink.offset is not None and float(sink.offset) < sink.safe_offset:
            offsets = f"{duration(sink.offset)}, and a safe offset is {duration(sink.safe_offset)}"
            yield f"'{sink.name}' has an offset of {offsets}; {_RUN_DECIDES}"


def alignment_risks(rates: Rates) -> Iterator[str]:
    """The risks that do not end at a burst's longest wait, and so depend on how the traffic lines up."""
    netlist, topology = rates.netlist, rates.topology
    for end in netlist.process_ends:
        yield f"arithmetic cannot tell how long the process of '{end.name}' takes; {_RUN_DECIDES}"
    for cache in netlist.caches:
        misses = "follow the pixels" if cache.follows_pixels else "do not come evenly"
        yield f"the misses of the cache of '{cache.block}' {misses}; {_RUN_DECIDES}"
    for name, memory in netlist.memories.items():
        usage = rates.utilisation("memory", name)
        if not usage.with_deadline or usage.overloaded:
            continue
        if usage.over_line > 1:
            yield f"'{name}' suffices over a frame, but a line needs {usage.line_need}; {_RUN_DECIDES}"
        elif processes := [each.name for each in masters_on(netlist, memory) if each.process]:
            yield f"arithmetic cannot tell what the process of '{processes[0]}' takes of '{name}'; {_RUN_DECIDES}"
        elif (worst := worst_line_load(topology, memory)) > 1:
            share = f"a line could need {worst:.0%} of its time" if math.isfinite(worst) else "a port could starve"
            yield f"if every burst opens a row of '{name}' and waits its turn, {share}; {_RUN_DECIDES}"
    condemned = [problem.where for problem in rates.problems if problem.kind == "tearing"]
    for store in topology.netlist.frame_buffers:
        if store.name not in condemned and store not in topology.bypassed_buffers() and may_tear(topology, store):
            buffers = f"{store.buffers} buffer{'s' * (store.buffers > 1)}"
            phases = "at some phases between its writer and its reader"
            yield f"with {buffers}, '{store.writer.block}' may tear {phases}; `archsim run` decides whether it does"


def _shallow_fifos(topology: Topology) -> Iterator[str]:
    netlist = topology.netlist
    one_beat_a_line = {port.fifo for each in netlist.islands for port in each.writes if len(port.across.positions) < 2}
    for name, fifo in netlist.fifos.items():
        if not fifo.stated:
            continue
        has = f"the FIFO '{name}' has a depth of {fifo.depth:,}"
        streams = not fifo.gearbox and name not in one_beat_a_line
        if streams and fifo.depth < (needed := math.ceil(entries_in_flight(topology, name))):
            yield f"{has}, and needs {needed} to pass an entry on every clock"
        elif fifo.depth < fifo.safe_depth:
            yield f"{has}, and a safe depth is {fifo.safe_depth:,}"


def entries_in_flight(topology: Topology, name: str) -> Fraction:
    """The depth that a FIFO with no gearbox needs for full throughput: what it passes while a slot is reused once."""
    netlist = topology.netlist
    fifo = netlist.fifos[name]
    write_clock, read_clock = netlist.clocks[fifo.write_clock], netlist.clocks[fifo.read_clock]
    latency = next((port.latency for port in topology.netlist.writer_of[name].write_ports if port.fifo == name), 0)
    write_edges = latency + fifo.sync_stages + 2
    read_edges = fifo.sync_stages + 1 if fifo.sync_stages else 2
    round_trip = write_edges / write_clock + read_edges / read_clock
    return round_trip * min(write_clock, read_clock)


def bypass_advice(buffer: FrameStore) -> str:
    return (
        f"the frame_buffer '{buffer.writer.block}' gives nothing until it has a whole picture, and the live video that"
        " it meets is from the same source, so cannot start later; for the picture before, use a `frame_store`"
    )
