"""`archsim export`: Verilog, golden vectors and test benches in a folder."""

from __future__ import annotations

import itertools
import json
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from archsim.commands.point import SCENE, DesignPoint, Source, prepare
from archsim.compile.build import build_netlist
from archsim.design import elaborate
from archsim.errors import ArchsimError, Location, suggest
from archsim.hw.netlist import Netlist
from archsim.hw.trace import Trace
from archsim.integers import ceil_div
from archsim.ir.graph import Graph, Node, Terminal
from archsim.ir.primitives import HandOver
from archsim.lang.video import nodes_of
from archsim.results.records import to_json
from archsim.results.result import Result
from archsim.results.verilog import Manifest
from archsim.rtl.design import verilog_files
from archsim.rtl.island import register_pins
from archsim.rtl.pins import axi_prefix, clock_pins, stream_prefix
from archsim.rtl.testbench import block_bench, design_bench, edge_files
from archsim.rtl.text import Pin, identifier
from archsim.rtl.vectors import BeatFormat, endpoint_format
from archsim.storage import replacing, write_atomically

MOST_TOKENS = 200_000_000  # a test bench holds every one in memory


def export(
    design: str | Path,
    folder: str | Path,
    *,
    settings: Mapping[str, Any] | None = None,
    source: Source = SCENE,
    blocks: Sequence[str] = (),
    stalls: int | None = None,
) -> Result:
    """Writes `folder`/rtl, with a test bench and its vectors; `blocks` get their own. `stalls` seeds random waits.

    A design that fails in simulation is written all the same, and the result says that it fails.
    """
    return write_folder(SimulatedDesign(prepare(design, settings, source), stalls), Path(folder), blocks)


class SimulatedDesign:
    """A design point's hardware, and what it is simulated to do."""

    def __init__(self, point: DesignPoint, stalls: int | None = None) -> None:
        from archsim.timing.simulation import simulate

        self.point = point
        design, clip = point.design, point.clip
        self.graph = elaborate(design, first_field=clip.first_field if design.video.interlaced else None)
        self.netlist = netlist = build_netlist(design, self.graph)
        self.verilog = verilog_files(netlist)
        first = netlist.sources[0]  # any others get the clip resampled
        mode = design.mode_of(first.name)
        if (mode.width, mode.height) != (clip.layout.width, clip.layout.height):
            message = f"{clip.name} is {clip.layout.width}x{clip.layout.height}, and '{first.name}' takes {mode.name}"
            raise ArchsimError(message, first.where, "use --set video=input, or a clip of the mode's size")
        enough = point.source.input is None and point.source.frames is None
        self.pictures = min(point.pictures, netlist.history + 2) if enough else point.pictures
        if (tokens := self.pictures * sum(e.rows * e.columns for e in netlist.endpoints)) > MOST_TOKENS:
            raise ArchsimError(f"a test bench would hold {tokens:,} tokens", None, "use fewer --frames")
        timing = simulate(netlist, self.pictures, trace=True, stalls=stalls)
        self.problems = timing.report.problems
        assert timing.trace
        self.trace: Trace = timing.trace
        # Where a frame buffer's pictures meet others, what comes out depends on the timing, and the model cannot say.
        self.unpredictable = [name for name, sink in self.graph.sinks.items() if _mixes_rates(self.graph, sink)]
        blank = {name: (None,) * len(self.trace.pictures[name]) for name in self.unpredictable}
        self.trace = replace(self.trace, pictures={**self.trace.pictures, **blank})

    @property
    def finishes(self) -> bool:
        return all(problem.kind != "deadlock" for problem in self.problems)

    def values(self, watch: Iterable[Node]) -> Iterator[dict[Node, Any]]:
        """The clip's last picture is repeated for as long as the hardware looks ahead."""
        from archsim.pixels.evaluate import evaluate
        from archsim.pixels.run import design_inputs

        def inputs() -> Iterator[Any]:
            given = design_inputs(self.point.design, self.point.clip, noise=self.point.noise)
            for picture in itertools.islice(given, self.pictures):
                yield picture
            yield from [picture] * self.netlist.lookahead

        return evaluate(self.graph, inputs(), dict.fromkeys(watch))


def _mixes_rates(graph: Graph, sink: Terminal) -> bool:
    """Whether it needs more than the one picture that a frame buffer hands over."""
    behind: dict[Node, frozenset[str]] = {}
    for node in graph.reachable(sink.nodes.values()):
        own = {""} if node.op.follows_sequence else set()
        earlier = own.union(*(behind.get(arg, ()) for arg in node.args))
        behind[node] = frozenset({node.block} if isinstance(node.op, HandOver) and len(earlier) < 2 else earlier)
    return len(frozenset().union(*(behind[node] for node in sink.nodes.values()))) > 1


@dataclass(frozen=True)
class _Stream:
    beats: BeatFormat
    nodes: tuple[Node, ...]
    pictures: Sequence[int | None]  # of the algorithm, in the order in which they pass


def _block_ports(
    graph: Graph, block: str, pictures: int
) -> tuple[dict[str, _Stream], dict[str, _Stream], dict[Pin, Node]]:
    wires: tuple[dict[str, tuple[Node, ...]], ...] = ({}, {n: nodes_of(v) for n, v in graph.outputs[block].items()})
    for link in graph.connections:
        if link.target == block:
            wires[0][link.port] = (*wires[0].get(link.port, ()), *map(graph.resolve, link.nodes))
    streams: tuple[dict[str, _Stream], ...] = ({}, {})
    steady = {}
    for side, ports in zip(streams, wires, strict=True):
        for port, nodes in ports.items():
            grids = {node.grid for node in nodes if node.grid}
            if len(grids) > 1:
                raise ArchsimError(
                    f"port '{port}' of '{block}' has pictures of several sizes", None, "choose another block"
                )
            if not grids and side is streams[0]:
                steady.update({Pin("input", f"{identifier(port)}_{i}", n.bits): n for i, n in enumerate(nodes)})
            for grid in grids:
                widths = tuple(node.bits for node in nodes)
                beats = BeatFormat(
                    f"{identifier(block)}__{identifier(port)}", grid.width, grid.height, widths, sum(widths)
                )
                side[port] = _Stream(beats, nodes, range(pictures))
    if not streams[1]:
        raise ArchsimError(f"block '{block}' gives no pictures to check", None, "choose a block that has an output")
    return streams[0], streams[1], steady


def _write_pictures(folder: Path, model: SimulatedDesign, streams: Sequence[_Stream]) -> None:
    with ExitStack() as stack:
        # A frame buffer repeats and drops pictures, so each is put by until the order is played.
        spools = [stack.enter_context(tempfile.TemporaryFile()) for _ in streams]
        count = 0
        for values in model.values(node for stream in streams for node in stream.nodes):
            count += 1
            for stream, spool in zip(streams, spools, strict=True):
                spool.write(stream.beats.lines([values[node] for node in stream.nodes]))
        for stream, spool in zip(streams, spools, strict=True):
            size = spool.tell() // count
            with replacing(folder / stream.beats.data_file) as scratch, scratch.open("wb") as file:
                for picture in stream.pictures:
                    spool.seek(min(picture or 0, count - 1) * size)
                    file.write(spool.read(size))


def write_folder(model: SimulatedDesign, folder: Path, blocks: Sequence[str] = ()) -> Result:
    """The manifest comes last. Files that an earlier export listed and this one does not are removed."""
    graph, netlist = model.graph, model.netlist
    files: dict[str, str | bytes] = {f"rtl/{name}": text for name, text in model.verilog.items()}
    streams = []
    if model.finishes:
        files.update(design_bench(netlist, model.trace))
        files.update(edge_files(netlist, model.trace))
        for end in netlist.endpoints:
            nodes = tuple({**graph.sources, **graph.sinks}[end.name].nodes.values())
            given = ceil_div(len(model.trace.endpoints[end.name].moved), end.rows * end.columns)
            streams.append(_Stream(endpoint_format(end), nodes, model.trace.pictures.get(end.name, range(given))))
    for block in dict.fromkeys(blocks):
        if block not in graph.outputs:
            raise ArchsimError(f"there is no block '{block}'", None, suggest(block, graph.outputs))
        inputs, outputs, steady = _block_ports(graph, block, model.pictures)
        values = next(model.values(steady.values())) if steady else {}
        settings = {pin: int(values[node].item()) for pin, node in steady.items()}
        ports = [{port: stream.beats for port, stream in side.items()} for side in (inputs, outputs)]
        files.update(block_bench(block, ports[0], ports[1], settings, model.pictures))
        streams += [*inputs.values(), *outputs.values()]
    manifest = _manifest(model, streams, sorted([*files, *(stream.beats.data_file for stream in streams)]))
    if folder.exists() and not folder.is_dir():
        raise ArchsimError(
            "this is a file, and the export needs a folder", Location(str(folder)), "choose another name"
        )
    stale = _listed(folder) - set(manifest.files)
    if streams:
        _write_pictures(folder, model, streams)
    for name, content in files.items():
        write_atomically(folder / name, content)
    write_atomically(folder / "manifest.json", json.dumps(to_json(manifest), indent=1, allow_nan=False) + "\n")
    for part in ("rtl", "tb", "vectors"):
        for path in (folder / part).glob("*"):
            if f"{part}/{path.name}" in stale:
                path.unlink()
    return Result(to_json(replace(manifest, folder=str(folder))))


def _listed(folder: Path) -> set[str]:
    with suppress(OSError, ValueError, TypeError, KeyError):
        return set(json.loads((folder / "manifest.json").read_text(encoding="utf-8"))["files"])
    return set()


def _manifest(model: SimulatedDesign, streams: Sequence[_Stream], files: Sequence[str]) -> Manifest:
    netlist: Netlist = model.netlist
    point = model.point
    return Manifest(
        design=point.design.name,
        params=dict(point.design.params),
        video=netlist.mode.name,
        target=netlist.device.name,
        input={"clip": point.clip.name, "noise": point.noise.level, "seed": point.noise.seed},
        frames=model.pictures,
        verdict="fail" if model.problems else "pass",
        problems=model.problems,
        clocks={clock_pins(name)["clk"]: float(hz) for name, hz in netlist.clocks.items()},
        registers={
            pin.name: {"bits": pin.bits, "value": netlist.registers[name]}
            for name, pin in register_pins(netlist.islands).items()
        },
        streams={
            stream_prefix(end): {
                "clock": clock_pins(end.clock)["clk"],
                "components": list(end.colour_components),
                "sample_bits": end.sample_bits,
                "pixels_per_clock": end.lanes,
            }
            for end in netlist.endpoints
        },
        memory_ports={
            axi_prefix(port): {
                "memory": store.memory,
                "clock": clock_pins(store.clock)["clk"],
                "base": store.base,
                "bytes": store.buffers * store.buffer_pitch,
                "stride": store.stride,
                "priority": port.priority,
            }
            for store in netlist.stores
            for port in store.ports
        },
        not_included=[f"the controller of memory '{name}'" for name in netlist.memories],
        vectors={
            stream.beats.data_file: {
                "width": stream.beats.width,
                "rows": stream.beats.rows,
                "pictures": len(stream.pictures),
                "lanes": stream.beats.lanes,
                "pixel_bits": stream.beats.pixel_bits,
                "fields": [
                    {"bits": bits, "signed": n.lo < 0}
                    for bits, n in zip(stream.beats.widths, stream.nodes, strict=True)
                ],
            }
            for stream in streams
        },
        files=files,
    )
