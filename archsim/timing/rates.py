"""What arithmetic alone says: loads, bandwidths and footprints. A design that passes here may still fail in time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any

from archsim.design.model import Memory, VideoMode
from archsim.netlist.model import Dma, Endpoint, Island, Netlist, Store
from archsim.timing.geometry import bus_bytes, geometry
from archsim.timing.problems import Problem, megabytes_a_second, megahertz
from archsim.timing.topology import Topology, any_fifo

Json = dict[str, Any]


@dataclass(frozen=True)
class Load:
    """The share of a part's time that the video rate needs. Above 1 it fails, if a raster sets that rate."""

    kind: str
    name: str
    limit: str  # its clock or memory
    share: Fraction
    forced: bool
    fix: str


def rates(netlist: Netlist) -> Rates:
    return Rates(netlist)


class Rates:
    def __init__(self, netlist: Netlist) -> None:
        self.netlist, self.topology = netlist, Topology(netlist)
        self.fps = self.topology.rate(netlist.sources[0].fifo) if netlist.sources else netlist.mode.rate
        paced = [end for end in netlist.sources + netlist.sinks if not end.mode]
        self.loads = [
            *map(self._island_load, netlist.islands),
            *map(self._endpoint_load, paced),
            *map(self._memory_load, netlist.memories.values()),
        ]
        self.overloads: list[Load] = []  # the worst on each clock or memory, since one fix serves them all
        for load in sorted(self.loads, key=lambda load: -load.share):
            if load.forced and load.share > 1 and all(load.limit != other.limit for other in self.overloads):
                self.overloads.append(load)
        self.problems = [*map(_backlog, self.overloads), *self._capacity_problems(), *self._tearing_problems()]

    @property
    def max_fps(self) -> Fraction | None:
        """An upper bound: it takes every bus cycle to carry data."""
        highest = max((load.share for load in self.loads), default=0)
        return self.fps / highest if highest and self.netlist.sources else None

    def to_json(self) -> Json:
        netlist, most = self.netlist, self.max_fps
        core = [island for island in netlist.islands if island.clock == netlist.core_clock] or netlist.islands
        top = max(self.loads, key=lambda load: load.share, default=None)
        timing = {
            "basis": "calculated",
            "fps": float(self.fps),
            "cycles_per_frame": max((island.steps for island in core), default=None),
            "latency_s": sum(stage.seconds for stage in netlist.latency) if netlist.latency else None,
            "max_fps": float(most) if most else None,
            "headroom": float(most / self.fps - 1) if most else None,
            "bottleneck": {"kind": top.kind, "name": top.name, "load": float(top.share)} if top else None,
            "latency_stages": [asdict(stage) for stage in netlist.latency],
            "islands": {island.name: self._island(island) for island in netlist.islands},
            "displays": {sink.name: self._display(sink) for sink in netlist.sinks},
        }
        return {
            "problems": [problem.to_json() for problem in self.problems],
            "timing": timing,
            "memories": {name: self._memory(memory) for name, memory in netlist.memories.items()},
            "fifos": {
                name: {"depth": None if fifo.unlimited else fifo.depth, "bits": fifo.bits}
                for name, fifo in netlist.fifos.items()
            },
        }

    def rate_before(self, sink: Endpoint) -> Fraction:
        """Pictures a second that reach a sink, or the frame buffer in front of it."""
        store = self.topology.buffer_before(sink.fifo)
        return self.topology.rate(store.writer.name if store else sink.fifo)

    def _line_rate(self, fifo: str) -> Fraction:
        """Pictures a second if there were no vertical blanking: the rate while active lines follow each other."""
        mode = next((end.mode for end in self.topology.rasters(fifo) if end.mode), self.netlist.mode)
        return _line_frequency(mode) / mode.rows

    def _island_load(self, island: Island) -> Load:
        fifo = any_fifo(island)
        needed = island.steps * self.topology.rate(fifo)
        fix = f"raise the clock '{island.clock}' to at least {_rounded_up(needed)}, or raise pixels_per_clock"
        return Load(
            "island", island.name, island.clock, needed / self.netlist.clocks[island.clock], self._forced(fifo), fix
        )

    def _endpoint_load(self, end: Endpoint) -> Load:
        needed = end.columns * end.rows * end.pace * self.topology.rate(end.fifo)
        fix = f"raise the clock '{end.clock}' to at least {_rounded_up(needed)}, or lower the pace of '{end.name}'"
        return Load(
            "endpoint", end.name, end.clock, needed / self.netlist.clocks[end.clock], self._forced(end.fifo), fix
        )

    def _forced(self, fifo: str) -> bool:
        return bool(self.topology.rasters(fifo))

    def _ports(self, memory: Memory) -> Iterator[tuple[Store, Dma]]:
        for store in self.netlist.stores:
            if store.memory == memory.name:
                yield from ((store, dma) for dma in (store.writer, *store.readers))

    def _memory_load(self, memory: Memory) -> Load:
        """Other masters are left out, since the arbiter may make them wait."""
        bus, channels, forced = Fraction(0), {True: Fraction(0), False: Fraction(0)}, True
        for store, dma in self._ports(memory):
            bus += bus_bytes(store, memory) * self.topology.rate(dma.name)
            channels[dma is store.writer] += store.gear.line_words * store.rows * self.topology.rate(dma.name)
            forced &= self._forced(dma.name)
        beats = max(channels.values())
        if beats / memory.port_clock > bus / memory.bandwidth:
            fix = f"widen the port_bits of '{memory.name}', or raise its port_clock to at least {_rounded_up(beats)}"
            return Load("memory", memory.name, memory.name, beats / memory.port_clock, forced, fix)
        fix = f"give '{memory.name}' well over {megabytes_a_second(bus)}, by a wider bus or a faster part"
        return Load("memory", memory.name, memory.name, bus / memory.bandwidth, forced, fix)

    def _island(self, island: Island) -> Json:
        clock, fifo = self.netlist.clocks[island.clock], any_fifo(island)
        return {
            "clock": island.clock,
            "clock_hz": float(clock),
            "blocks": list(island.blocks),
            "steps_per_frame": island.steps,
            "load": float(self._island_load(island).share),
            "line_load": float(island.columns * island.rows * self._line_rate(fifo) / clock),
        }

    def _display(self, sink: Endpoint) -> Json:
        shown = self.topology.rate(sink.fifo)
        surplus = shown - self.rate_before(sink)
        return {
            "offset_s": None if sink.offset is None else float(sink.offset),
            "repeats_per_s": float(max(surplus, Fraction(0))),
            "drops_per_s": float(max(-surplus, Fraction(0))),
            "frames_per_repeat": float(shown / surplus) if surplus > 0 else None,
        }

    def _memory(self, memory: Memory) -> Json:
        ports = {dma.name: self._port(memory, store, dma) for store, dma in self._ports(memory)}
        stores = [store for store in self.netlist.stores if store.memory == memory.name]
        over_a_line = sum(port["bus_bytes_per_frame"] * self._line_rate(name) for name, port in ports.items())
        return {
            "read_bytes_per_frame": sum(store.payload_bytes * len(store.readers) for store in stores),
            "write_bytes_per_frame": sum(store.payload_bytes for store in stores),
            "bus_bytes_per_frame": sum(port["bus_bytes_per_frame"] for port in ports.values()),
            "footprint_bytes": sum(store.buffers * store.frame_bytes for store in stores),
            "peak_bytes_per_s": float(memory.bandwidth),
            "load": float(self._memory_load(memory).share),
            "line_load": float(over_a_line / memory.bandwidth),
            "ports": ports,
            "stores": {
                store.name: {key: getattr(store, key) for key in ("base", "stride", "frame_bytes", "buffers")}
                for store in stores
            },
        }

    def _port(self, memory: Memory, store: Store, dma: Dma) -> Json:
        return {
            "direction": "write" if dma is store.writer else "read",
            "bytes_per_frame": store.payload_bytes,
            "bus_bytes_per_frame": bus_bytes(store, memory),
            "frame_bytes_per_s": float(store.payload_bytes * self.topology.rate(dma.name)),
            "line_bytes_per_s": float(store.payload_bytes * self._line_rate(dma.name)),
        }

    def _capacity_problems(self) -> Iterator[Problem]:
        for memory in self.netlist.memories.values():
            ends = [
                store.base + (store.buffers - 1) * store.pitch + store.frame_bytes for store, _ in self._ports(memory)
            ]
            capacity = geometry(memory).capacity
            if capacity is not None and max(ends, default=0) > capacity:
                message = f"the buffers in '{memory.name}' reach to byte {max(ends):,}, but it holds {capacity:,}"
                yield Problem("capacity", memory.name, message, "use a larger part, a wider bus or fewer buffers")

    def _tearing_problems(self) -> Iterator[Problem]:
        """Rasters of different rates drift through every phase, however few of them a simulation sees."""
        for store in self.netlist.stores:
            ports = (store.writer.name, store.readers[0].name) if store.hand_over else ()
            if not ports or not all(map(self._forced, ports)):
                continue
            written, read = map(self.topology.rate, ports)
            # With two buffers the writer must gain more in a picture than the reader has fetched ahead.
            ahead = Fraction(self.netlist.fifos[ports[1]].depth, store.gear.line_words * store.rows) + Fraction(
                2, store.rows
            )
            if (store.buffers == 1 and written != read) or (store.buffers == 2 and written > read * (1 + ahead)):
                message = (
                    f"'{store.name}' is written at {float(written):.6g} and read at {float(read):.6g} pictures a "
                    f"second, so with {store.buffers} buffer{'s' * (store.buffers > 1)} some pictures tear"
                )
                yield Problem("tearing", store.name, message, f"give '{store.writer.block}' 3 buffers")


def _backlog(load: Load) -> Problem:
    message = (
        f"the {load.kind} '{load.name}' needs {float(load.share):.1%} of its time to keep up with the video, "
        "so its backlog grows and no FIFO depth works"
    )
    return Problem("backlog", load.name, message, load.fix)


def _line_frequency(mode: VideoMode) -> Fraction:
    return mode.pixel_clock / mode.total_width


def _rounded_up(hertz: Fraction) -> str:
    return megahertz(math.ceil(hertz / 10_000) * 10_000)
