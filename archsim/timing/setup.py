"""What one run of the stepper is asked to do, and when that makes its rasters due."""

from __future__ import annotations

import math
from collections.abc import Mapping, Set
from dataclasses import field
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from archsim.frozen import record
from archsim.hw.components import Endpoint, Fifo
from archsim.hw.netlist import Netlist
from archsim.timing.topology import Topology

UNLIMITED = 4_000_000  # entries at which an unlimited FIFO does make its writer wait


@record
class Setup:
    pictures: Mapping[str, int]  # by source and sink, and by sink in a memory
    periods: int  # picture periods that the run lasts at least
    period: Fraction  # seconds expected from one picture to the next
    shifts: Mapping[str, int] = field(default_factory=dict)  # by raster: edges by which it starts late
    rasters_wait: bool = False  # they take back-pressure, as a test bench's do, and so never fail
    stall_seed: int | None = None  # of random waits at sources, sinks and memories
    keep_transfers: bool = False  # the edge of every one, for a trace
    samples: Mapping[str, NDArray[np.int64]] = field(default_factory=dict)  # by clock: edges at which to count entries
    finds_extremes: bool = False  # each FIFO's least and greatest level, from each of those edges to the next
    stall_span: tuple[Fraction, Fraction] | None = None  # seconds between which stalls are also counted apart
    command_span: tuple[Fraction, Fraction] | None = None  # seconds between which DRAM commands are logged
    stop: Fraction | None = None  # seconds after which nothing more is of interest
    stops_if_late: bool = False  # the run ends soon after the first overflow or underflow
    # A late pixel of one of these rasters ends the run, as soon as no other raster can turn out to have failed earlier.
    stops_at_once: Set[str] = frozenset()
    refresh_phase: Fraction = Fraction(0)  # share of tREFI that has passed at time 0
    start: Fraction = Fraction(0)  # seconds for which all is idle first; clocks, refresh and masters keep their phase
    skipped: Mapping[str, int] = field(default_factory=dict)  # by raster: pictures before `start`, as in `shifts`
    longest_waits: bool = False  # every burst takes as long as the longest wait for its memory
    slow_crossings: bool = False  # every clock crossing takes one more edge, which is as bad as its worst phase
    free_pictures: Mapping[str, int] = field(default_factory=dict)  # by FIFO that no raster paces: the most it can pass
    # By DMA port, for `urgency` arbitration: its pictures a second, or None if it can wait. The default is the mode's.
    port_rates: Mapping[str, Fraction | None] = field(default_factory=dict)
    endless: Set[str] = frozenset()  # sources and sinks that are only there for their traffic, and need not finish


def simulated_depth(fifo: Fifo) -> int:
    return max(UNLIMITED, fifo.depth) if fifo.unlimited else fifo.depth


def has_user_process(netlist: Netlist) -> bool:
    """A user's process may keep state, so two runs of it must not overlap, and no run can stand in for another."""
    return bool(netlist.process_ends) or any(master.kind == "process" for master in netlist.masters)


def beats_held(fifo: Fifo) -> int:
    return fifo.depth * fifo.gearbox.word_bytes // fifo.gearbox.beat_bytes if fifo.gearbox else fifo.depth


def due_edge(raster: Endpoint, shifts: Mapping[str, int], picture: int, row: int = 0) -> int:
    return raster.line_edge(picture, row) + shifts.get(raster.name, 0)


def start_time(netlist: Netlist, shifts: Mapping[str, int], endpoint: Endpoint | None) -> Fraction:
    """Seconds at which a raster's first pixel is due; 0 for any other endpoint."""
    return due_edge(endpoint, shifts, 0) / netlist.clocks[endpoint.clock] if endpoint and endpoint.mode else Fraction(0)


def offset_of(topology: Topology, shifts: Mapping[str, int], display: Endpoint) -> Fraction:
    """Seconds from its source's first pixel to its own."""
    netlist = topology.netlist
    return start_time(netlist, shifts, display) - start_time(netlist, shifts, topology.source_of(display))


def shift_to(netlist: Netlist, raster: Endpoint, time: Fraction) -> int:
    """The shift that makes a raster's first pixel due at `time`, or on the next edge."""
    return math.ceil(time * netlist.clocks[raster.clock]) - raster.line_edge(0, 0)
