"""The failures that arithmetic can prove, with no simulation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from archsim.hw.components import StreamSource
from archsim.hw.netlist import Netlist
from archsim.results.problems import Problem
from archsim.results.timing import UnboundedBacklog
from archsim.timing.analysis.utilisation import Utilisation
from archsim.timing.memory.geometry import geometry
from archsim.timing.topology import Topology


def overloads(utilisations: Sequence[Utilisation]) -> list[Utilisation]:
    """The worst on each clock or memory that cannot keep up, since one fix serves all that share it."""
    worst: dict[str, Utilisation] = {}
    for usage in sorted(utilisations, key=lambda usage: -usage.over_frame):
        if usage.has_deadline and usage.over_frame > 1:
            worst.setdefault(usage.resource, usage)
    return list(worst.values())


def overload_problem(overload: Utilisation, utilisations: Sequence[Utilisation]) -> UnboundedBacklog:
    message = (
        f"the {overload.kind} '{overload.name}' needs {float(overload.over_frame):.1%} of its time to keep up with the "
        "video, so its backlog grows and no FIFO depth works"
    )
    sharers = [other for other in utilisations if other.has_deadline and other.resource == overload.resource]
    busiest, fix = max(sharers, key=lambda other: other.over_line), overload.fix
    if busiest.over_line > overload.over_frame:
        fix = f"{busiest.fix}, to keep up over a line; down to {overload.frame_need} works only with deep FIFOs"
    return UnboundedBacklog("backlog", overload.name, message, fix)


def rate_mismatches(topology: Topology) -> Iterator[UnboundedBacklog]:
    for end in topology.netlist.endpoints:
        if end.mode and end.mode.rate != (rate := topology.rate(end.fifo)):
            lead = topology.rasters(end.fifo)[0].name
            message = (
                f"'{end.name}' runs at {float(end.mode.rate):.7g} pictures a second and is locked to '{lead}', "
                f"which runs at {float(rate):.7g}, so they drift apart and no FIFO depth works"
            )
            side = "after" if isinstance(end, StreamSource) else "before"
            fix = f"give both one rate, or put a `frame_buffer` {side} '{end.name}'"
            yield UnboundedBacklog("backlog", end.name, message, fix)


def capacity_problems(netlist: Netlist) -> Iterator[Problem]:
    for memory in netlist.memories.values():
        stores = [store for store in netlist.stores if store.memory == memory.name]
        top = max((store.end_address - store.buffer_pitch + store.frame_bytes for store in stores), default=0)
        capacity = geometry(memory).capacity
        if capacity is not None and top > capacity:
            message = f"the buffers in '{memory.name}' reach to byte {top:,}, but it holds {capacity:,}"
            yield Problem("capacity", memory.name, message, "use a larger part, a wider bus or fewer buffers")


def tearing_problems(topology: Topology) -> Iterator[Problem]:
    """Rasters of different rates drift through every phase, however few of those a simulation sees."""
    for store in topology.netlist.stores:
        if not store.hand_over or not all(topology.rasters(port.name) for port in store.ports):
            continue
        written, read = (topology.rate(port.name) for port in store.ports)
        # With two buffers, the writer must gain more in one picture than the reader has fetched ahead.
        in_fifo = Fraction(topology.netlist.fifos[store.readers[0].name].depth, store.gearbox.line_words * store.rows)
        fetched_ahead = in_fifo + Fraction(2, store.rows)  # of a picture
        if (store.buffers == 1 and written != read) or (store.buffers == 2 and written > read * (1 + fetched_ahead)):
            message = (
                f"'{store.name}' is written at {float(written):.6g} and read at {float(read):.6g} pictures a "
                f"second, so with {store.buffers} buffer{'s' * (store.buffers > 1)} some pictures tear"
            )
            yield Problem("tearing", store.name, message, f"give '{store.writer.block}' 3 buffers")
