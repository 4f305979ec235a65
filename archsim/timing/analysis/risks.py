"""Warnings of what arithmetic suspects will fail, but only a simulation can decide."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

from archsim.hw.components import FrameStore
from archsim.timing.analysis.rates import Rates
from archsim.timing.topology import Topology

_RUN_DECIDES = "`archsim run` decides whether it keeps up"


def timing_risks(rates: Rates) -> Iterator[str]:
    netlist = rates.netlist
    yield from map(bypass_advice, rates.topology.bypassed_buffers())
    for usage in rates.utilisations:
        if usage.kind == "memory" and usage.has_deadline and usage.over_frame <= 1 < usage.over_line:
            yield f"'{usage.name}' suffices over a frame, but a line needs {usage.line_need}; {_RUN_DECIDES}"
    one_beat_a_line = {port.fifo for each in netlist.islands for port in each.writes if len(port.across.positions) < 2}
    for name, fifo in netlist.fifos.items():
        if not fifo.stated or fifo.gearbox or name in one_beat_a_line:
            continue
        has = f"the FIFO '{name}' has a depth of {fifo.depth:,}"
        if fifo.depth < (needed := math.ceil(entries_in_flight(rates.topology, name))):
            yield f"{has}, and needs {needed} to pass an entry on every clock; {_RUN_DECIDES}"
        elif 2 * fifo.depth < fifo.safe_depth:
            yield f"{has}, and a safe depth is {fifo.safe_depth:,}; {_RUN_DECIDES}"


def entries_in_flight(topology: Topology, name: str) -> Fraction:
    """The depth that a FIFO with no gearbox needs for full throughput: what it passes while a slot is reused once."""
    netlist = topology.netlist
    fifo = netlist.fifos[name]
    write_clock, read_clock = netlist.clocks[fifo.write_clock], netlist.clocks[fifo.read_clock]
    latency = next((port.latency for port in topology.writer_of[name].write_ports if port.fifo == name), 0)
    write_edges = latency + fifo.sync_stages + 2
    read_edges = fifo.sync_stages + 1 if fifo.sync_stages else 2
    round_trip = write_edges / write_clock + read_edges / read_clock
    return round_trip * min(write_clock, read_clock)


def bypass_advice(buffer: FrameStore) -> str:
    return (
        f"the frame_buffer '{buffer.writer.block}' gives nothing until it has a whole picture, and the live video that"
        " it meets is from the same source, so cannot start later; for the picture before, use a `frame_store`"
    )
