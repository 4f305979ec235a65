"""The area of a tally on an ASIC target: its cells and its SRAM macros, before layout."""

from __future__ import annotations

from typing import NamedTuple

from archsim.cost.tally import Tally
from archsim.platform.devices import GATES, Device
from archsim.platform.silicon import Sram

UM2_IN_A_MM2 = 1e6


class Area(NamedTuple):
    """Each is None if the target has no data for it."""

    logic_mm2: float | None
    sram_mm2: float | None
    area_mm2: float | None


def designed_flip_flops(tally: Tally) -> int:
    return tally.counted["ff"] - tally.counted["declared_ff"]


def designed_um2(tally: Tally, device: Device) -> float:
    """Of the cells that the Verilog has."""
    assert device.cells
    weights = device.cells.area_um2
    gates = sum(amount * weights[name] for name, amount in tally.gates.items() if amount)
    gates += tally.counted["plain_gates"] * device.cells.nand2_um2  # of a user's module
    return designed_flip_flops(tally) * device.cells.flip_flop_um2 + gates


def macros_total(tally: Tally, device: Device, figure: str) -> float | None:
    """One figure of `MacroCost`, added up."""
    amounts = [getattr((device.sram or Sram()).cost(*shape), figure) for shape in tally.macros]
    return None if None in amounts else float(sum(amounts))


def area_of_tally(tally: Tally, device: Device) -> Area:
    if device.family.name != GATES:
        return Area(None, None, None)
    logic, sram = None, macros_total(tally, device, "area_um2")
    if device.cells:
        logic = designed_um2(tally, device) + tally.counted["declared_gates"] * device.cells.nand2_um2
    whole = None if logic is None or sram is None else logic + sram
    return Area(*(each and round(each / UM2_IN_A_MM2, 9) for each in (logic, sram, whole)))
