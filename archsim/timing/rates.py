"""What arithmetic alone says: loads, bandwidths and footprints. A design that passes here may still fail in time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any

from archsim.design.model import Memory
from archsim.hw.components import DmaPort, Endpoint, FrameStore, Island, StreamSink
from archsim.hw.netlist import Netlist
from archsim.platform.modes import VideoMode
from archsim.results.problems import Problem, megabytes_a_second, megahertz
from archsim.timing.geometry import bus_bytes, geometry
from archsim.timing.topology import Topology, any_fifo

Json = dict[str, Any]


@dataclass(frozen=True)
class LineLoad:
    """A load while active lines follow each other. Above 1, FIFOs must hold a backlog until the vertical blanking."""

    share: Fraction
    need: str
    fix: str
    fifos: tuple[str, ...]  # that the part serves


@dataclass(frozen=True)
class Load:
    """The share of a part's time that the video rate needs. Above 1 it fails, if a raster sets that rate."""

    kind: str
    name: str
    limit: str  # its clock or memory
    share: Fraction
    forced: bool
    least: str  # the clock or bandwidth at which `share` is 1
    line: LineLoad


def rates(netlist: Netlist) -> Rates:
    return Rates(netlist)


class Rates:
    def __init__(self, netlist: Netlist) -> None:
        self.netlist, self.topology = netlist, Topology(netlist)
        self.fps = self.topology.rate(netlist.sources[0].fifo) if netlist.sources else netlist.mode.rate
        limiting = [end for end in netlist.endpoints if not end.mode or self._has_no_island(end)]
        self.loads = [
            *map(self._island_load, netlist.islands),
            *map(self._endpoint_load, limiting),
            *map(self._memory_load, netlist.memories.values()),
        ]
        self.overloads: list[Load] = []  # the worst on each clock or memory, since one fix serves them all
        for load in sorted(self.loads, key=lambda load: -load.share):
            if load.forced and load.share > 1 and all(load.limit != other.limit for other in self.overloads):
                self.overloads.append(load)
        self.backlogs = [*self._rate_mismatches(), *map(self._backlog, self.overloads)]
        self.problems = [*self.backlogs, *self._capacity_problems(), *self._tearing_problems()]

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

    def slowest_over_a_line(self, fifo: str) -> Load | None:
        """Of the parts that are locked to a FIFO and cannot keep up over a line."""
        locked = [load for load in self.loads if any(self.topology.locked(fifo, other) for other in load.line.fifos)]
        return max((load for load in locked if load.line.share > 1), key=lambda load: load.line.share, default=None)

    def _island_load(self, island: Island) -> Load:
        fifo, cycles, otherwise = any_fifo(island), island.columns * island.rows, "raise pixels_per_clock"
        if island.steps * self.topology.rate(fifo) > cycles * self._line_rate(fifo):
            otherwise += (
                f"; its windows take {island.flush_steps / island.columns:.0f} lines to drain, more than the vertical"
                " blanking, and a `fifo` block between two of them lets each side drain by itself"
            )
        return self._clock_load(island, fifo, cycles, island.flush_steps, otherwise)

    def _has_no_island(self, raster: Endpoint) -> bool:
        """Only its own clock then limits a locked raster, if it is let wait."""
        link = self.topology.links[raster.fifo]
        is_free = isinstance(raster, StreamSink) and raster.free_running
        return not (is_free or isinstance(link.reader, Island) or isinstance(link.writer, Island))

    def _endpoint_load(self, end: Endpoint) -> Load:
        return self._clock_load(
            end, end.fifo, end.columns * end.rows * end.initiation_interval, 0, f"lower the pace of '{end.name}'"
        )

    def _clock_load(self, part: Island | Endpoint, fifo: str, cycles: int, drain: int, otherwise: str) -> Load:
        clock, needed = self.netlist.clocks[part.clock], (cycles + drain) * self.topology.rate(fifo)
        over_a_line = cycles * self._line_rate(fifo)
        line = LineLoad(
            over_a_line / clock,
            f"{_rounded_up(over_a_line)} of its {megahertz(clock)}",
            f"raise the clock '{part.clock}' to at least {_rounded_up(max(needed, over_a_line))}, or {otherwise}",
            (fifo,),
        )
        kind = "island" if isinstance(part, Island) else "endpoint"
        return Load(kind, part.name, part.clock, needed / clock, self._forced(fifo), _rounded_up(needed), line)

    def _forced(self, fifo: str) -> bool:
        return bool(self.topology.rasters(fifo))

    def _ports(self, memory: Memory) -> Iterator[tuple[FrameStore, DmaPort]]:
        for store in self.netlist.stores:
            if store.memory == memory.name:
                yield from ((store, dma) for dma in store.ports)

    def _memory_load(self, memory: Memory) -> Load:
        """Other masters are left out, since the arbiter may make them wait."""
        name, ports = memory.name, tuple(dma.name for _, dma in self._ports(memory))
        bus, beats = self._traffic(memory, self.topology.rate)
        line_bus, line_beats = self._traffic(memory, self._line_rate)
        if beats / memory.port_clock > bus / memory.bandwidth:
            share, least = beats / memory.port_clock, _rounded_up(beats)
            need = f"{_rounded_up(line_beats)} of its port's {megahertz(memory.port_clock)}"
            clock = _rounded_up(max(beats, line_beats))
            fix = f"widen the port_bits of '{name}', or raise its port_clock to at least {clock}"
            line = LineLoad(line_beats / memory.port_clock, need, fix, ports)
        else:
            share, least = bus / memory.bandwidth, megabytes_a_second(bus)
            need = f"{megabytes_a_second(line_bus)} of its {megabytes_a_second(memory.bandwidth)}"
            fix = f"give '{name}' well over {megabytes_a_second(max(bus, line_bus))}, by a wider bus or a faster part"
            line = LineLoad(line_bus / memory.bandwidth, need, fix, ports)
        return Load("memory", name, name, share, all(map(self._forced, ports)), least, line)

    def _traffic(self, memory: Memory, rate: Callable[[str], Fraction]) -> tuple[Fraction, Fraction]:
        """Bytes a second on the bus, and beats a second on the busier of the port's two channels."""
        bus, channels = Fraction(0), {True: Fraction(0), False: Fraction(0)}
        for store, dma in self._ports(memory):
            bus += bus_bytes(store, memory) * rate(dma.name)
            channels[dma is store.writer] += store.gearbox.line_words * store.rows * rate(dma.name)
        return bus, max(channels.values())

    def _backlog(self, load: Load) -> Problem:
        message = (
            f"the {load.kind} '{load.name}' needs {float(load.share):.1%} of its time to keep up with the video, "
            "so its backlog grows and no FIFO depth works"
        )
        lines = [other.line for other in self.loads if other.forced and other.limit == load.limit]
        line = max(lines, key=lambda line: line.share)
        if line.share <= load.share:
            return Problem("backlog", load.name, message, load.line.fix)
        fix = f"{line.fix}, to keep up over a line; down to {load.least} works only with deep FIFOs"
        return Problem("backlog", load.name, message, fix)

    def _rate_mismatches(self) -> Iterator[Problem]:
        for end in self.netlist.endpoints:
            if end.mode and end.mode.rate != (rate := self.topology.rate(end.fifo)):
                lead = self.topology.rasters(end.fifo)[0].name
                message = (
                    f"'{end.name}' runs at {float(end.mode.rate):.7g} pictures a second and is locked to '{lead}', "
                    f"which runs at {float(rate):.7g}, so they drift apart and no FIFO depth works"
                )
                side = "after" if end in self.netlist.sources else "before"
                fix = f"give both one rate, or put a `frame_buffer` {side} '{end.name}'"
                yield Problem("backlog", end.name, message, fix)

    def _island(self, island: Island) -> Json:
        clock, load = self.netlist.clocks[island.clock], self._island_load(island)
        return {
            "clock": island.clock,
            "clock_hz": float(clock),
            "blocks": list(island.blocks),
            "steps_per_frame": island.steps,
            "load": float(load.share),
            "line_load": float(load.line.share),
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

    def _port(self, memory: Memory, store: FrameStore, dma: DmaPort) -> Json:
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
                store.base + (store.buffers - 1) * store.buffer_pitch + store.frame_bytes
                for store, _ in self._ports(memory)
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
            ahead = Fraction(self.netlist.fifos[ports[1]].depth, store.gearbox.line_words * store.rows) + Fraction(
                2, store.rows
            )
            if (store.buffers == 1 and written != read) or (store.buffers == 2 and written > read * (1 + ahead)):
                message = (
                    f"'{store.name}' is written at {float(written):.6g} and read at {float(read):.6g} pictures a "
                    f"second, so with {store.buffers} buffer{'s' * (store.buffers > 1)} some pictures tear"
                )
                yield Problem("tearing", store.name, message, f"give '{store.writer.block}' 3 buffers")


def _line_frequency(mode: VideoMode) -> Fraction:
    return mode.pixel_clock / mode.total_width


def _rounded_up(hertz: Fraction) -> str:
    return megahertz(math.ceil(hertz / 10_000) * 10_000)
