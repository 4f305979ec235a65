"""A design point's Verilog beside its simulation: what `export` writes, and what `verify` compares."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from archsim.commands.point import DesignPoint
from archsim.commands.verilog.modules import broken_declarations
from archsim.commands.workload import with_pictures
from archsim.compile.build import build_netlist
from archsim.compile.crossings import find_crossings
from archsim.compile.mapping import IslandMapping
from archsim.design import elaborate
from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.hw.components import Endpoint, MemoryEnd
from archsim.hw.netlist import Netlist
from archsim.hw.trace import Trace
from archsim.ir.graph import Graph
from archsim.ir.primitives import HandOver
from archsim.ir.primitives.base import Inputs
from archsim.results.power import Duty
from archsim.results.problems import Problem, untimed_problem
from archsim.rtl import bad_frames as bad
from archsim.rtl.design import verilog_files

if TYPE_CHECKING:
    from archsim.pixels.buffered import BufferedGraph, BufferReads

MOST_BEATS = 200_000_000  # a test bench holds every one in memory
_STEADY_PICTURES = 2  # of a scene that are run after the frame stores have filled
_MOST_FOR_CHANGES = 16  # pictures of a scene that are run to reach a register's change


@record
class SimulatedDesign:
    point: DesignPoint
    graph: Graph
    netlist: Netlist
    verilog: Mapping[str, str]  # text by file name
    pictures: int
    problems: Sequence[Problem]
    trace: Trace
    clip_pictures: int | None = None  # that the sources play, if timing follows the pixels and so had to know
    duty: Duty | None = None
    bad_frames: bool = False  # the test bench sends them

    @property
    def finishes(self) -> bool:
        """Whether every sink gets all its pictures, so that there is a run for a test bench to replay."""
        return not self.trace.unfinished and all(problem.kind != "deadlock" for problem in self.problems)

    def as_simulated(self) -> BufferedGraph:
        """The pictures that met in the simulation, at whatever rate each part of the design ran."""
        from archsim.pixels.buffered import BufferedGraph

        begun = max(map(self.trace.pictures_at, self.netlist.sources), default=0)
        count = self.clip_pictures or max(self.pictures, begun - self.netlist.lookahead)
        inputs = functools.partial(_inputs, self.point, count, self.netlist if self.bad_frames else None)
        return BufferedGraph(self.graph, inputs, list(self._buffer_reads()))

    def in_step(self) -> BufferedGraph:
        """The pictures of the algorithm alone, in which a frame buffer passes each one on once."""
        return _in_step(self.point, self.graph, self.pictures)

    def _buffer_reads(self) -> Iterator[BufferReads]:
        from archsim.pixels.buffered import BufferReads, Stretch

        # The compiler makes one store for each of these entries, in their order.
        entries = find_crossings(IslandMapping(self.point.design), self.graph).entries
        buffered = [entry.nodes for entry in entries if isinstance(entry.nodes[0].op, HandOver)]
        for nodes, store in zip(buffered, self.netlist.frame_buffers, strict=True):
            starts = [(row, address - store.base - row * store.stride) for row, address, _ in store.bursts()]
            pictures = [
                [Stretch(*starts[burst], int(got[burst])) for burst in np.flatnonzero(np.diff(got, prepend=-1))]
                for got in self.trace.handed_over[store.name]
            ]
            yield BufferReads(nodes, pictures)


def _in_step(point: DesignPoint, graph: Graph, count: int, mended_by: Netlist | None = None) -> BufferedGraph:
    from archsim.pixels.buffered import BufferedGraph

    return BufferedGraph(graph, functools.partial(_inputs, point, count, mended_by))


def _inputs(point: DesignPoint, count: int, mended_by: Netlist | None) -> Iterator[Inputs]:
    """`count` pictures, for which the clip starts again as needed. The last then stays, for look-aheads.

    With `mended_by`, they are what that netlist's inputs make of the bad frames.
    """
    from archsim.pixels.run import design_inputs

    plays = (design_inputs(point.design, point.clips, noise=point.noise) for _ in range(count))
    for number, picture in enumerate(itertools.islice(itertools.chain.from_iterable(plays), count)):
        yield bad.as_mended(number, picture, mended_by) if mended_by and number < bad.PICTURES else picture
    yield from itertools.repeat(picture)


def simulated_design(point: DesignPoint, stalls: int | None = None, *, bad_frames: bool = False) -> SimulatedDesign:
    """`stalls` seeds random waits at the sources, the sinks and the memory."""
    from archsim.timing.simulation import simulate

    design = point.design
    graph = elaborate(design, first_field=point.clips.first_field if design.video.interlaced else None)
    netlist = build_netlist(design, graph)
    if design.changes and not design.has_bus:
        fix = "add 'interface: {registers: axi_lite}', or --set changes=null"
        raise ArchsimError(
            "plain ports cannot change a register or table at a frame's start", design.changes[0].where, fix
        )
    if bad_frames:
        bad.check_bad_frames(netlist, has_stalls=stalls is not None)
    verilog, pictures = verilog_files(netlist), _pictures_to_run(point, graph, netlist, bad_frames)
    played, mended_by = None, netlist if bad_frames else None
    if netlist.clip_dependent:
        played = max((_pictures_of(end, point, graph, pictures) for end in netlist.sources), default=pictures)
        begun = played + netlist.lookahead + netlist.history + _STEADY_PICTURES
        netlist = with_pictures(netlist, graph, _in_step(point, graph, played, mended_by).pictures, begun)
    timing = simulate(netlist, pictures, trace=True, stalls=stalls)
    assert timing.trace
    problems = list(timing.report.problems)
    if all(problem.kind not in ("deadlock", "starvation") for problem in problems):
        # The trace comes from another run, whose rasters take back-pressure as a test bench's do.
        for sink in timing.trace.unfinished:
            message = f"'{sink}' never gets its last frame when the rasters take back-pressure, as in a test bench"
            problems.append(untimed_problem("deadlock", message, sink, "mend the failures that `archsim run` reports"))
    if netlist.boxes:
        problems += broken_declarations(netlist, graph, _in_step(point, graph, pictures).pictures)
    duty = timing.report.duty
    return SimulatedDesign(point, graph, netlist, verilog, pictures, problems, timing.trace, played, duty, bad_frames)


def _pictures_of(end: Endpoint | MemoryEnd, point: DesignPoint, graph: Graph, pictures: int) -> int:
    """How many a source or sink moves while the first source gives `pictures`."""
    mode = end.mode if isinstance(end, Endpoint) else None
    return math.ceil(pictures * mode.rate / point.design.mode_of(next(iter(graph.sources))).rate) if mode else pictures


def _pictures_to_run(point: DesignPoint, graph: Graph, netlist: Netlist, bad_frames: bool) -> int:
    """Refuses a clip that a test bench cannot play."""
    clip, first = point.clip, point.design.instances[next(iter(graph.sources))]  # other clips are resampled to fit
    mode = point.design.mode_of(first.name)
    if (mode.width, mode.height) != clip.layout.size:
        message = f"{clip.name} is {clip.layout.width}x{clip.layout.height}, and '{first.name}' takes {mode.name}"
        raise ArchsimError(message, first.where, "use --set video=input, or a clip of the mode's size")
    length_is_free = not point.source.inputs and point.source.frames is None
    pictures = min(point.pictures, netlist.history + _STEADY_PICTURES) if length_is_free else point.pictures
    if length_is_free:
        pictures = max(
            [pictures, *(each.picture + 1 for each in graph.host_writes if each.picture < _MOST_FOR_CHANGES)]
        )
    if bad_frames and length_is_free:  # so that the last is good again
        pictures = max(pictures, bad.PICTURES + min(netlist.history, _STEADY_PICTURES))
    if bad_frames:  # a source's pictures are rounded down, so the slowest decides
        rates = [end.mode.rate for end in netlist.sources if end.mode] or [mode.rate]
        pictures = max(pictures, math.ceil(bad.PICTURES * mode.rate / min(mode.rate, *rates)))
    ends = (*netlist.inputs, *netlist.outputs)
    if (beats := sum(_pictures_of(end, point, graph, pictures) * end.rows * end.columns for end in ends)) > MOST_BEATS:
        raise ArchsimError(f"a test bench would hold {beats:,} beats", None, "use fewer --frames")
    return pictures
