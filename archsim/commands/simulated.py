"""A design point's Verilog beside its simulation: what `export` writes, and what `verify` compares."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from archsim.commands.point import DesignPoint
from archsim.compile.build import build_netlist
from archsim.design import elaborate
from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.hw.netlist import Netlist
from archsim.hw.trace import Trace
from archsim.ir.graph import Graph, Node, Terminal
from archsim.ir.primitives import HandOver
from archsim.results.problems import Problem
from archsim.rtl.design import verilog_files

MOST_BEATS = 200_000_000  # a test bench holds every one in memory
_STEADY_PICTURES = 2  # of a scene that are run after the frame stores have filled
_LIVE = ""  # the picture sequence that comes straight from the sources; the others go by their frame buffer's name


@record
class SimulatedDesign:
    point: DesignPoint
    graph: Graph
    netlist: Netlist
    verilog: Mapping[str, str]  # text by file name
    pictures: int
    problems: Sequence[Problem]
    trace: Trace
    # The sinks at which a frame buffer's pictures meet others. Which pictures meet depends on the timing, so the pixel
    # model cannot say what comes out.
    unpredictable: list[str]

    @property
    def finishes(self) -> bool:
        return all(problem.kind != "deadlock" for problem in self.problems)

    def values(self, watch: Iterable[Node]) -> Iterator[dict[Node, Any]]:
        """Each picture of these nodes. The clip's last is repeated for as long as the hardware looks ahead."""
        from archsim.pixels.evaluate import evaluate
        from archsim.pixels.run import design_inputs

        def inputs() -> Iterator[Any]:
            given = design_inputs(self.point.design, self.point.clip, noise=self.point.noise)
            for picture in itertools.islice(given, self.pictures):
                yield picture
            yield from [picture] * self.netlist.lookahead

        return evaluate(self.graph, inputs(), dict.fromkeys(watch))


def simulated_design(point: DesignPoint, stalls: int | None = None) -> SimulatedDesign:
    """`stalls` seeds random waits at the sources, the sinks and the memory."""
    from archsim.timing.simulation import simulate

    design = point.design
    graph = elaborate(design, first_field=point.clip.first_field if design.video.interlaced else None)
    netlist = build_netlist(design, graph)
    verilog, pictures = verilog_files(netlist), _pictures_to_run(point, netlist)
    timing = simulate(netlist, pictures, trace=True, stalls=stalls)
    assert timing.trace
    unpredictable = [name for name, sink in graph.sinks.items() if _mixes_sequences(graph, sink)]
    unknown = {name: (None,) * len(timing.trace.pictures[name]) for name in unpredictable}
    trace = replace(timing.trace, pictures={**timing.trace.pictures, **unknown})
    return SimulatedDesign(point, graph, netlist, verilog, pictures, timing.report.problems, trace, unpredictable)


def _pictures_to_run(point: DesignPoint, netlist: Netlist) -> int:
    """Refuses a clip that a test bench cannot play."""
    clip, first = point.clip, netlist.sources[0]  # any other sources get the clip resampled
    mode = point.design.mode_of(first.name)
    if (mode.width, mode.height) != (clip.layout.width, clip.layout.height):
        message = f"{clip.name} is {clip.layout.width}x{clip.layout.height}, and '{first.name}' takes {mode.name}"
        raise ArchsimError(message, first.where, "use --set video=input, or a clip of the mode's size")
    length_is_free = point.source.input is None and point.source.frames is None
    pictures = min(point.pictures, netlist.history + _STEADY_PICTURES) if length_is_free else point.pictures
    if (beats := pictures * sum(end.rows * end.columns for end in netlist.endpoints)) > MOST_BEATS:
        raise ArchsimError(f"a test bench would hold {beats:,} beats", None, "use fewer --frames")
    return pictures


def _mixes_sequences(graph: Graph, sink: Terminal) -> bool:
    """Whether a sink's picture depends on more than the one picture that a frame buffer hands over."""
    sequences: dict[Node, frozenset[str]] = {}
    for node in graph.reachable(sink.nodes.values()):
        own = {_LIVE} if node.op.follows_sequence else set()
        earlier = own.union(*(sequences.get(arg, ()) for arg in node.args))
        sequences[node] = frozenset({node.block} if isinstance(node.op, HandOver) and len(earlier) < 2 else earlier)
    return len(frozenset().union(*(sequences[node] for node in sink.nodes.values()))) > 1
