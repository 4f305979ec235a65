"""`archsim export`: Verilog, golden vectors and test benches in a folder."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from archsim.commands.arguments import checked
from archsim.commands.point import SCENE, Source, prepare
from archsim.commands.verilog.manifest import manifest_of
from archsim.commands.verilog.simulated import SimulatedDesign, simulated_design
from archsim.commands.verilog.vectors import block_ports, box_pictures, design_streams, write_pictures
from archsim.design.in_python import DesignLike
from archsim.errors import ArchsimError, Location, suggest
from archsim.results.records import to_json
from archsim.results.result import Result
from archsim.rtl.constraints import constraint_files
from archsim.rtl.naming import TOP, ModuleNames, check_top, prefixed
from archsim.rtl.registers.map import c_header, header_file
from archsim.rtl.stand_ins import stand_ins
from archsim.rtl.testbench import block_bench, design_bench, edge_files
from archsim.rtl.users_files import users_files
from archsim.storage import all_or_nothing, write_atomically

_FOLDERS = ("rtl", "constraints", "include", "tb", "vectors")


@checked
def export(
    design: DesignLike,
    folder: str | Path,
    *,
    settings: Mapping[str, Any] | None = None,
    source: Source = SCENE,
    blocks: Sequence[str] = (),
    stalls: int | None = None,
    top: str = TOP,
    bad_frames: bool = False,
) -> Result:
    """Writes `folder`/rtl, with a test bench and its vectors; `blocks` get their own. `stalls` seeds random waits.

    `top` names the top module, and prefixes the others. With `bad_frames` the bench sends some to each input.
    A design that fails in simulation is written all the same, and the result says that it fails.
    """
    check_top(top)
    simulated = simulated_design(prepare(design, settings, source), stalls, bad_frames=bad_frames)
    return write_folder(simulated, Path(folder), blocks, top)


@all_or_nothing()
def write_folder(simulated: SimulatedDesign, folder: Path, blocks: Sequence[str] = (), top: str = TOP) -> Result:
    """The manifest comes last. Files that an earlier export listed and this one does not are removed."""
    graph, files = simulated.graph, _design_files(simulated, top)
    streams = list(design_streams(simulated)) if simulated.finishes else []
    for block in dict.fromkeys(blocks):
        if block not in graph.outputs:
            raise ArchsimError(f"there is no block '{block}'", None, suggest(block, graph.outputs))
        in_step = simulated.in_step()
        inputs, outputs, constants = block_ports(graph, block, simulated.pictures, in_step)
        values = next(in_step.pictures(list(constants.values()))) if constants else []
        settings = {pin: int(value.item()) for pin, value in zip(constants, values, strict=True)}
        ports = [{port: stream.beats for port, stream in side.items()} for side in (inputs, outputs)]
        files.update(block_bench(block, ports[0], ports[1], settings, simulated.pictures))
        streams += [*inputs.values(), *outputs.values()]
    manifest = manifest_of(simulated, streams, sorted([*files, *(stream.beats.data_file for stream in streams)]), top)
    if folder.exists() and not folder.is_dir():
        raise ArchsimError(
            "this is a file, and the export needs a folder", Location(str(folder)), "choose another name"
        )
    stale = _listed(folder) - set(manifest.files)
    write_pictures(folder, streams)
    for name, content in files.items():
        write_atomically(folder / name, content)
    write_atomically(folder / "manifest.json", json.dumps(to_json(manifest), indent=1, allow_nan=False) + "\n")
    for part in _FOLDERS:
        for path in (folder / part).glob("*"):
            if f"{part}/{path.name}" in stale:
                path.unlink()
    return Result(to_json(replace(manifest, folder=str(folder))))


def _design_files(simulated: SimulatedDesign, top: str) -> dict[str, str | bytes]:
    """All but the pictures."""
    netlist, names = simulated.netlist, ModuleNames(simulated.verilog, users_files(simulated.netlist), top)
    files: dict[str, str | bytes] = {**constraint_files(netlist, top)}
    files |= {f"rtl/{prefixed(name, top)}": names.renamed(name, text) for name, text in simulated.verilog.items()}
    if netlist.register_file:
        files[header_file(top)] = c_header(netlist.register_file, netlist, top)
    if simulated.finishes:
        boxes = {prefixed(f"{box.name}.v", top): box.text(box_pictures(simulated)) for box in stand_ins(netlist)}
        writes, bad_frames = simulated.graph.host_writes, simulated.bad_frames
        bench = design_bench(netlist, simulated.trace, writes, top, boxes, bad_frames=bad_frames)
        files |= {
            name: names.renamed(name, t) if name.endswith(".v") and isinstance(t, str) else t
            for name, t in bench.items()
        }
        files.update(edge_files(netlist, simulated.trace))
    return files


def _listed(folder: Path) -> set[str]:
    with suppress(OSError, ValueError, TypeError, KeyError):
        return set(json.loads((folder / "manifest.json").read_text(encoding="utf-8"))["files"])
    return set()
