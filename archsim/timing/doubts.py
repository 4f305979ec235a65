"""What arithmetic suspects will fail, and only a simulation can decide."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

from archsim.hw.components import FrameStore, Island
from archsim.timing.rates import Rates
from archsim.timing.topology import Topology

_RUN_DECIDES = "`archsim run` decides whether it keeps up"


def doubts(rates: Rates) -> Iterator[str]:
    netlist = rates.netlist
    yield from map(bypass_advice, rates.topology.bypassed_buffers())
    for load in rates.loads:
        if load.kind == "memory" and load.forced and load.share <= 1 < load.line.share:
            yield f"'{load.name}' suffices over a frame, but a line needs {load.line.need}; {_RUN_DECIDES}"
    seldom = {port.fifo for each in netlist.islands for port in each.writes if len(port.across.positions) < 2}
    for name, fifo in netlist.fifos.items():
        if not fifo.stated or fifo.gearbox or name in seldom:
            continue
        has = f"the FIFO '{name}' has a depth of {fifo.depth:,}"
        if fifo.depth < (needed := math.ceil(entries_in_flight(rates.topology, name))):
            yield f"{has}, and needs {needed} to pass an entry on every clock; {_RUN_DECIDES}"
        elif 2 * fifo.depth < fifo.safe_depth:
            yield f"{has}, and a safe depth is {fifo.safe_depth:,}; {_RUN_DECIDES}"


def entries_in_flight(topology: Topology, name: str) -> Fraction:
    """Those that a FIFO with no gearbox passes, flat out, between an entry's claim and the next claim of its place."""
    netlist, part = topology.netlist, topology.links[name].writer
    fifo = netlist.fifos[name]
    writer, reader = netlist.clocks[fifo.write_clock], netlist.clocks[fifo.read_clock]
    latency = next(port.latency for port in part.writes if port.fifo == name) if isinstance(part, Island) else 0
    round_trip = (latency + fifo.sync_stages + 2) / writer + (fifo.sync_stages + 1 + (not fifo.sync_stages)) / reader
    return round_trip * min(writer, reader)


def bypass_advice(buffer: FrameStore) -> str:
    return (
        f"the frame_buffer '{buffer.writer.block}' gives nothing until it has a whole picture, and the live video that"
        " it meets is from the same source, so cannot start later; for the picture before, use a `frame_store`"
    )
