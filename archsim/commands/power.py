"""Hands power what it needs of the pixels: the pictures that pass through each FIFO."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterable

from archsim.commands.point import DesignPoint
from archsim.commands.workload import endless_inputs
from archsim.hw.netlist import Netlist
from archsim.ir.primitives.base import Inputs
from archsim.pixels.program import Program
from archsim.power.estimate import estimate_power, follows_pixels
from archsim.power.sample import Pictures, ToggleSample, count_toggles, pictures_needed
from archsim.results.power import Duty, Power


def power_of(netlist: Netlist, point: DesignPoint, duty: Duty) -> Power:
    """`netlist` has its workload. A clip of another size is cropped or tiled to the mode's, as it is for timing."""
    sample = toggle_sample(netlist, endless_inputs(point), duty) if follows_pixels(netlist) else None
    return estimate_power(netlist, duty, sample)


def toggle_sample(netlist: Netlist, inputs: Iterable[Inputs], duty: Duty) -> ToggleSample:
    return count_toggles(netlist, duty.paces, _pictures(netlist, inputs))


def _pictures(netlist: Netlist, inputs: Iterable[Inputs]) -> Pictures:
    assert netlist.contents
    graph = copy.copy(netlist.contents.graph)
    graph.registers, graph.tables, graph.host_writes = dict(netlist.registers), dict(netlist.tables), ()
    nodes = list(dict.fromkeys(node for beat in netlist.contents.beats.values() for node in beat.nodes))
    wanted = pictures_needed(netlist)
    made = itertools.islice(Program(graph, nodes).run(inputs), max(wanted) + 1)
    return {
        number: {node: plane.copy() for node, plane in zip(nodes, planes, strict=True)}
        for number, planes in enumerate(made)
        if number in wanted
    }
