"""The longest path between registers, in nanoseconds."""

from __future__ import annotations

from collections.abc import Mapping

from archsim.cost.packing import Packing


def longest_path(packing: Packing, delays: Mapping[str, float]) -> tuple[float, str]:
    """Its time, and the block that it ends in."""
    net = packing.network
    time = [0.0] * len(net.kind)
    for node, inputs in packing.inputs.items():
        if node in packing.luts:
            time[node] = delays["lut"] + max(time[leaf] for leaf in packing.luts[node])
        elif net.kind[node] in ("carry", "sum"):
            time[node] = delays["carry"] + max(time[bit >> 1] for bit in inputs)
    last = max(range(len(time)), key=time.__getitem__)
    return delays["register"] + time[last], net.owner[last]
