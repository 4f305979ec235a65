"""What one run of the stepper is asked to do."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from archsim.hw.components import Endpoint, Fifo
from archsim.hw.netlist import Netlist
from archsim.timing.topology import Topology

UNLIMITED = 4_000_000  # entries at which an unlimited FIFO does make its writer wait


@dataclass(frozen=True)
class Setup:
    pictures: Mapping[str, int]  # by source and sink
    periods: int  # picture periods that it lasts at least
    period: Fraction  # seconds expected from one picture to the next
    shifts: Mapping[str, int] = field(default_factory=dict)  # edges by which a raster is put off
    rasters_wait: bool = False
    stalls: int | None = None  # the seed of random waits
    keep: bool = False  # every transfer, for a trace
    samples: Mapping[str, NDArray[np.int64]] = field(default_factory=dict)  # by clock: edges at which to count entries
    watch: tuple[Fraction, Fraction] | None = None  # seconds between which stalls are counted apart
    commands: tuple[Fraction, Fraction] | None = None  # seconds between which DRAM commands are logged
    stop: Fraction | None = None  # seconds after which nothing more is of interest
    stops_if_late: bool = False  # soon after a raster is first let down
    refresh_phase: Fraction = Fraction(0)  # share of tREFI that has passed at time 0


def depth_of(fifo: Fifo) -> int:
    return max(UNLIMITED, fifo.depth) if fifo.unlimited else fifo.depth


def tokens_held(fifo: Fifo) -> int:
    return fifo.depth * fifo.gearbox.word_bytes // fifo.gearbox.beat_bytes if fifo.gearbox else fifo.depth


def due_edge(endpoint: Endpoint, shifts: Mapping[str, int], picture: int, row: int = 0) -> int:
    return endpoint.line_edge(picture, row) + shifts.get(endpoint.name, 0)


def origin(netlist: Netlist, shifts: Mapping[str, int], raster: Endpoint | None) -> Fraction:
    """When a first pixel is due; at once if it can wait."""
    return due_edge(raster, shifts, 0) / netlist.clocks[raster.clock] if raster and raster.mode else Fraction(0)


def offset_of(topology: Topology, shifts: Mapping[str, int], display: Endpoint) -> Fraction:
    netlist = topology.netlist
    return origin(netlist, shifts, display) - origin(netlist, shifts, topology.source_of(display))


def shift_to(netlist: Netlist, raster: Endpoint, time: Fraction) -> int:
    """The shift that makes a raster's first pixel due at `time`, or on the next edge."""
    return math.ceil(time * netlist.clocks[raster.clock]) - raster.line_edge(0, 0)
