"""Tallies an island's logic by block."""

from __future__ import annotations

from collections import defaultdict

from archsim.cost.memories import line_tally
from archsim.cost.network import GATE_KINDS
from archsim.cost.packing import Packing
from archsim.cost.tally import Tally


def logic_tallies(packing: Packing) -> dict[str, Tally]:
    net = packing.network
    tallies: dict[str, Tally] = defaultdict(Tally)
    for node in packing.inputs:
        kind, tally = net.kind[node], tallies[net.owner[node]]
        if kind in GATE_KINDS or kind in ("sum", "carry"):
            tally.gates[kind] += 2
        elif kind == "ff":
            tally.counted["ff"] += 1
            tally.counted["gates"] += 4
        elif kind == "hard":
            cell = net.note[node]
            if cell.op == "line":
                tally.add(line_tally(cell.attrs["ram"], packing.family))
            elif cell.op == "mul":
                tally.counted["dsp"] += 1
                tally.gates["partial_product"] += 8 * cell.args[0].bits * cell.args[1].bits
            elif cell.op == "blackbox":
                tally.counted.update(cell.attrs["cost"])
    for node, leaves in packing.luts.items():
        tallies[net.owner[node]].lut[f"lut{len(leaves)}"] += 1
    return tallies
