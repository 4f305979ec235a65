"""Prices toggles from a library's tables: half of C V^2 on each net, and the energy inside the cells on it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from archsim.gatelevel.liberty import CellLibrary, Floats, LibraryCell, mean_at
from archsim.gatelevel.mapping import Net
from archsim.gatelevel.opensta import TimedDesign

_IDEAL = np.zeros(1)  # the slew of a clock that has no tree


def clock_pj(cell: LibraryCell, library: CellLibrary) -> float:
    """What one cycle of its clock costs a flip-flop: a rise and a fall inside it, and the charge on its pin."""
    assert cell.flip_flop
    pin = cell.pins[cell.flip_flop.clock]
    inside = mean_at([table for tables in pin.energies.values() for table in tables], _IDEAL, _IDEAL)
    return float(2 * inside[0] + pin.capacitance * library.volts**2)


def clock_w(design: TimedDesign, clocks: Mapping[str, float]) -> float:
    """`clocks` has the hertz of each clock's pin."""
    mapped, total = design.mapped, 0.0
    hertz = {mapped.inputs[pin][0]: each for pin, each in clocks.items()}
    for kind, instances in mapped.cells.items():
        if pins := (cell := mapped.library.cells[kind]).flip_flop:
            total += clock_pj(cell, mapped.library) * sum(hertz[each[pins.clock]] for each in instances)
    return total * 1e-12


def nets_on(instances: Sequence[Mapping[str, Net]], pin: str) -> NDArray[np.intp]:
    """A pin that is left open is on the constant 0, which never toggles."""
    return np.array([pins.get(pin, 0) for pins in instances], np.intp)


def data_pj(design: TimedDesign, toggles: Floats) -> float:
    """`toggles` is by net, and 0 for the clocks."""
    library = design.mapped.library
    total = float(toggles @ design.loads) * library.volts**2 / 2
    for kind, instances in design.mapped.cells.items():
        cell = library.cells[kind]
        nets = {pin: nets_on(instances, pin) for pin in cell.pins}
        for name in cell.inputs:
            tables = [table for each in cell.pins[name].energies.values() for table in each]
            total += float(toggles[nets[name]] @ mean_at(tables, design.slews[nets[name]], design.loads[nets[name]]))
        for name in cell.outputs:
            total += float(toggles[nets[name]] @ _output_pj(design, cell, name, nets, toggles))
    return total


def _output_pj(
    design: TimedDesign, cell: LibraryCell, output: str, nets: Mapping[str, NDArray[np.intp]], toggles: Floats
) -> Floats:
    """Of one toggle, in each instance. Each input's tables count as often as that input toggles."""
    load, energies = design.loads[nets[output]], cell.pins[output].energies
    if cell.flip_flop and cell.flip_flop.clock in energies:
        energies = {cell.flip_flop.clock: energies[cell.flip_flop.clock]}
    weighted, weights = np.zeros((2, len(load)))
    for cause, tables in energies.items():
        net = nets.get(cause, nets[output])
        weight = toggles[net] + 1e-9  # so that inputs which never toggle count alike
        weighted, weights = weighted + weight * mean_at(tables, design.slews[net], load), weights + weight
    return weighted / weights if energies else weighted
