"""Has Yosys build Verilog from a library's cells. RAMs stay whole, as a compiler of SRAM would make them."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from archsim.cost.tools import yosys
from archsim.cost.tools.programs import CachedOutput, Files
from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.gatelevel.liberty import CellLibrary

Net = int  # 0 and 1 are the constants
_OUTPUT_LOAD = 3  # inputs of a NAND2 gate, on each of the design's outputs


def wire_of(net: Net) -> str:
    """In Verilog."""
    return f"n{net}" if net > 1 else f"1'b{net}"


@record
class MappedRam:
    """One write port and one registered read port. Each field lists its nets, lowest bit first."""

    depth: int
    write_clock: Net
    write: Sequence[Net]  # an enable for each bit
    write_address: Sequence[Net]
    write_data: Sequence[Net]
    read_clock: Net
    read: Net
    read_address: Sequence[Net]
    read_data: Sequence[Net]


@record
class MappedDesign:
    library: CellLibrary
    inputs: Mapping[str, Sequence[Net]]  # by port
    outputs: Mapping[str, Sequence[Net]]
    cells: Mapping[str, Sequence[Mapping[str, Net]]]  # by type: the net on each pin of each instance
    rams: Sequence[MappedRam]
    nets: int  # how many there are, with the constants

    @property
    def counts(self) -> Counter[str]:
        return Counter({kind: len(instances) for kind, instances in self.cells.items()})

    @property
    def area_um2(self) -> float:
        return sum(self.library.cells[kind].area * count for kind, count in self.counts.items())

    @property
    def leakage_w(self) -> float:
        return sum(self.library.cells[kind].leakage * count for kind, count in self.counts.items())

    @property
    def flip_flops(self) -> Counter[str]:
        """How many there are of each type."""
        return Counter({kind: count for kind, count in self.counts.items() if self.library.cells[kind].flip_flop})


def mapping_script(clock_hz: float) -> str:
    """ABC sizes the gates for that clock. A flip-flop's enable and reset become gates, as few libraries have them."""
    return (
        f"{yosys.TO_GENERIC_GATES}; opt_clean; read_liberty -lib -ignore_miss_func cells.lib;"
        f" dfflibmap -liberty cells.lib; abc -liberty cells.lib -constr abc.constr -D {round(1e12 / clock_hz)}"
        " -script +strash;dc2;map,-G,250;topo;buffer,-p,-N,10;upsize,{D};dnsize,{D}; opt_clean -purge"
    )


def map_to_cells(files: Files, library: CellLibrary, clock_hz: float) -> MappedDesign:
    """`files` are Verilog, with the top module `top`."""
    load_ff = _OUTPUT_LOAD * 1000 * library.nand2.pins[library.nand2.inputs[0]].capacitance
    others = {
        "cells.lib": library.text,
        "abc.constr": f"set_driving_cell {library.buffer.name}\nset_load {load_ff:.3g}\n",
    }
    script = mapping_script(clock_hz)
    answer = CachedOutput(yosys.yosys_version(), script, {**files, **others})
    found = answer.value or answer.keep(
        _compact(json.loads(yosys.json_netlist(files, script, others))["modules"]["top"])
    )
    cells = {kind: each for kind, each in found["cells"].items() if f"{kind}.v" not in files}  # not the black boxes
    if unknown := sorted(cells.keys() - library.cells.keys()):
        message = f"Yosys left cells that archsim cannot time or simulate with {library.name}: {', '.join(unknown[:5])}"
        raise ArchsimError(message, fix="remove those cells from a copy of the library")
    rams = [MappedRam(**ram) for ram in found["rams"]]
    return MappedDesign(library, found["inputs"], found["outputs"], cells, rams, found["nets"])


def _compact(top: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a MappedDesign, from a module in Yosys's JSON. An undefined bit becomes 0."""
    numbers: dict[object, Net] = {"0": 0, "1": 1}

    def nets(bits: Sequence[object]) -> list[Net]:
        return [0 if bit in ("x", "z") else numbers.setdefault(bit, len(numbers)) for bit in bits]

    ports = {
        f"{side}s": {name: nets(port["bits"]) for name, port in top["ports"].items() if port["direction"] == side}
        for side in ("input", "output")
    }
    cells: dict[str, list[dict[str, Net]]] = {}
    rams = []
    for cell in top["cells"].values():
        pins = {pin: nets(bits) for pin, bits in cell["connections"].items() if bits}
        if cell["type"].startswith("$mem") and (ram := _ram(cell["parameters"], pins)):
            rams.append(ram)
        elif cell["type"] != "$scopeinfo":
            cells.setdefault(cell["type"], []).append({pin: bits[0] for pin, bits in pins.items()})
    return {**ports, "cells": cells, "rams": rams, "nets": len(numbers)}


def _ram(parameters: Mapping[str, str], pins: Mapping[str, list[Net]]) -> dict[str, Any] | None:
    """None unless it is the kind of RAM that archsim's Verilog has."""
    is_plain = all(int(parameters[key], 2) == 1 for key in ("RD_PORTS", "WR_PORTS", "RD_CLK_ENABLE"))
    if not is_plain or pins.get("RD_SRST", [0]) != [0]:
        return None
    return {
        "depth": int(parameters["SIZE"], 2),
        "write_clock": pins["WR_CLK"][0],
        "write": pins["WR_EN"],
        "write_address": pins["WR_ADDR"],
        "write_data": pins["WR_DATA"],
        "read_clock": pins["RD_CLK"][0],
        "read": pins["RD_EN"][0],
        "read_address": pins["RD_ADDR"],
        "read_data": pins["RD_DATA"],
    }
