"""An island's tallies and longest paths. Neighbouring points of a sweep share most islands, so these are remembered."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field, replace
from functools import lru_cache

from archsim.cost.bits import network_of
from archsim.cost.logic import logic_tallies
from archsim.cost.packing import Packing
from archsim.cost.speed import Paths
from archsim.cost.tally import Tally
from archsim.digest import digest
from archsim.frozen import record
from archsim.hw.cells import Logic
from archsim.hw.components import Fifo, Island
from archsim.hw.netlist import Netlist
from archsim.platform.devices import Family


@record
class Content:
    """A cache key, which equals that of any island with the same cells and ports on the same family."""

    family_digest: str
    structure: tuple[object, ...]
    logic: Logic = field(compare=False)
    family: Family = field(compare=False)


def content_of(island: Island, family: Family) -> Content:
    logic = island.logic
    cells = [
        (cell.id, type(cell.op), *vars(cell.op).values(), cell.lo, cell.hi, cell.block, *[arg.id for arg in cell.args])
        for cell in logic.cells
    ]
    fields = [tuple((each.offset, each.bits) for each in write.fields) for write in logic.writes]
    return Content(digest(family), (*cells, *fields, *(cell.id for cell in logic.outputs)), logic, family)


def fifos_of(island: Island, netlist: Netlist) -> tuple[Fifo, ...]:
    """A burst's length sets `least`, which has no bearing on cost."""
    return tuple(replace(netlist.fifos[port.fifo], min_depth=1) for port in (*island.reads, *island.writes))


@lru_cache(maxsize=8)
def packed(content: Content) -> Packing:
    return Packing(network_of(content.logic, content.family), content.family)


@lru_cache(maxsize=64)
def measured(content: Content, fifos: tuple[Fifo, ...]) -> tuple[Mapping[str, Tally], Mapping[str, float]]:
    """By block, its tally and the nanoseconds of its longest path."""
    packing = packed(content)
    paths = Paths(packing, fifos, len(content.logic.pops), content.family)
    return logic_tallies(packing), paths.by_block()
