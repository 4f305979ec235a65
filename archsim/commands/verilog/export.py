"""`archsim export`: Verilog, golden vectors and test benches in a folder."""

from __future__ import annotations

import itertools
import json
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archsim.commands.point import SCENE, Source, prepare
from archsim.commands.verilog.simulated import SimulatedDesign, simulated_design
from archsim.errors import ArchsimError, Location, suggest
from archsim.frozen import record
from archsim.hw.netlist import Netlist
from archsim.ir.graph import Graph, Node
from archsim.lang.video import nodes_of
from archsim.results.records import to_json
from archsim.results.result import Result
from archsim.results.verilog import ExportInput, Manifest
from archsim.rtl.island import register_pins, table_pins
from archsim.rtl.pins import axi_prefix, clock_pins, stream_prefix
from archsim.rtl.testbench import block_bench, design_bench, edge_files, table_file
from archsim.rtl.text import Pin, identifier
from archsim.rtl.vectors import BeatFormat, endpoint_format
from archsim.rtl.wires import table_prefix
from archsim.storage import all_or_nothing, replacing, write_atomically

if TYPE_CHECKING:
    from archsim.pixels.buffered import BufferedGraph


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
    return write_folder(simulated_design(prepare(design, settings, source), stalls), Path(folder), blocks)


@record
class _VectorStream:
    """One file of golden vectors."""

    beats: BeatFormat
    nodes: tuple[Node, ...]
    pictures: int
    computed_by: BufferedGraph


def _block_ports(
    graph: Graph, block: str, pictures: int, computed_by: BufferedGraph
) -> tuple[dict[str, _VectorStream], dict[str, _VectorStream], dict[Pin, Node]]:
    """A block's input streams, its output streams, and the pins that hold one value all the time."""
    wires: tuple[dict[str, tuple[Node, ...]], ...] = ({}, {n: nodes_of(v) for n, v in graph.outputs[block].items()})
    for link in graph.connections:
        if link.target == block:
            wires[0][link.port] = (*wires[0].get(link.port, ()), *map(graph.resolve, link.nodes))
    streams: tuple[dict[str, _VectorStream], ...] = ({}, {})
    constants = {}
    for side, ports in zip(streams, wires, strict=True):
        for port, nodes in ports.items():
            grids = {node.grid for node in nodes if node.grid}
            if len(grids) > 1:
                raise ArchsimError(
                    f"port '{port}' of '{block}' has pictures of several sizes", None, "choose another block"
                )
            if not grids and side is streams[0]:
                constants.update({Pin("input", f"{identifier(port)}_{i}", n.bits): n for i, n in enumerate(nodes)})
            for grid in grids:
                widths = tuple(node.bits for node in nodes)
                beats = BeatFormat(
                    f"{identifier(block)}__{identifier(port)}", grid.width, grid.height, widths, sum(widths)
                )
                side[port] = _VectorStream(beats, nodes, pictures, computed_by)
    if not streams[1]:
        raise ArchsimError(f"block '{block}' gives no pictures to check", None, "choose a block that has an output")
    return streams[0], streams[1], constants


def _write_pictures(folder: Path, streams: Sequence[_VectorStream]) -> None:
    """No file is replaced until all are written."""
    with ExitStack() as stack:
        for stream in streams:
            with stack.enter_context(replacing(folder / stream.beats.data_file)).open("wb") as file:
                for planes in itertools.islice(stream.computed_by.pictures(stream.nodes), stream.pictures):
                    file.write(stream.beats.lines(planes))


@all_or_nothing()
def write_folder(simulated: SimulatedDesign, folder: Path, blocks: Sequence[str] = ()) -> Result:
    """The manifest comes last. Files that an earlier export listed and this one does not are removed."""
    graph, netlist = simulated.graph, simulated.netlist
    files: dict[str, str | bytes] = {f"rtl/{name}": text for name, text in simulated.verilog.items()}
    streams = []
    if simulated.finishes:
        files.update(design_bench(netlist, simulated.trace))
        files.update(edge_files(netlist, simulated.trace))
        met = simulated.as_simulated()
        for end in (*netlist.inputs, *netlist.outputs):
            nodes = tuple({**graph.sources, **graph.sinks}[end.name].nodes.values())
            streams.append(_VectorStream(endpoint_format(end), nodes, simulated.trace.pictures_at(end), met))
    for block in dict.fromkeys(blocks):
        if block not in graph.outputs:
            raise ArchsimError(f"there is no block '{block}'", None, suggest(block, graph.outputs))
        in_step = simulated.in_step()
        inputs, outputs, constants = _block_ports(graph, block, simulated.pictures, in_step)
        values = next(in_step.pictures(list(constants.values()))) if constants else []
        settings = {pin: int(value.item()) for pin, value in zip(constants, values, strict=True)}
        ports = [{port: stream.beats for port, stream in side.items()} for side in (inputs, outputs)]
        files.update(block_bench(block, ports[0], ports[1], settings, simulated.pictures))
        streams += [*inputs.values(), *outputs.values()]
    manifest = _manifest(simulated, streams, sorted([*files, *(stream.beats.data_file for stream in streams)]))
    if folder.exists() and not folder.is_dir():
        raise ArchsimError(
            "this is a file, and the export needs a folder", Location(str(folder)), "choose another name"
        )
    stale = _listed(folder) - set(manifest.files)
    _write_pictures(folder, streams)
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


def _manifest(simulated: SimulatedDesign, streams: Sequence[_VectorStream], files: Sequence[str]) -> Manifest:
    netlist: Netlist = simulated.netlist
    point = simulated.point
    played: ExportInput = {"clip": point.clip.name, "noise": point.noise.level, "seed": point.noise.seed}
    if point.clips.others:
        played["others"] = {name: clip.name for name, clip in point.clips.others.items()}
    return Manifest(
        design=point.design.name,
        params=dict(point.design.params),
        video=netlist.mode.name,
        target=netlist.device.name,
        input=played,
        frames=simulated.pictures,
        verdict="fail" if simulated.problems else "pass",
        problems=simulated.problems,
        clocks={clock_pins(name)["clk"]: float(hz) for name, hz in netlist.clocks.items()},
        registers={
            pin.name: {"bits": pin.bits, "value": netlist.registers[name]}
            for name, pin in register_pins(netlist.islands).items()
        },
        tables={
            table_prefix(name): {
                "clock": clock_pins(island.clock)["clk"],
                "entries": len(netlist.tables[name]),
                "bits": pins["data"].bits,
                "vector": table_file(name),
            }
            for island in netlist.islands
            for name, pins in table_pins([island]).items()
        },
        streams={
            stream_prefix(end): {
                "clock": clock_pins(end.clock)["clk"],
                "components": list(end.colour_components),
                "sample_bits": max(end.component_bits),
                "component_bits": list(end.component_bits),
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
                "pictures": stream.pictures,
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
