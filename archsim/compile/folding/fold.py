"""Runs the passes that fold one island."""

from __future__ import annotations

from collections.abc import Callable

from archsim.compile.builder import Builder
from archsim.compile.folding.binding import bind
from archsim.compile.folding.datapath import FoldedPipeline
from archsim.compile.folding.operations import OperationGraph
from archsim.compile.folding.prices import price_of_logic
from archsim.compile.folding.schedule import ModuloSchedule
from archsim.compile.folding.twins import merge_twins
from archsim.compile.operators.iterations import ProductRow
from archsim.compile.pipeline.registers import PipelinedLogic
from archsim.compile.pipeline.stages import stage_budget
from archsim.hw.cells import Cell, Logic
from archsim.hw.delays import for_whole_words
from archsim.platform.devices import Family

Lower = Callable[[Builder], tuple[Logic, Cell]]  # makes an island's cells anew, and gives its step too


def fold(lower: Lower, interval: int, family: Family, period_ns: float) -> PipelinedLogic:
    """Merged twins and serial multipliers save logic but take registers, so each is kept only if the whole is cheaper.

    A hard multiplier is never made serial, as that would trade it for LUTs.
    """
    timed = for_whole_words(family)

    def built(*, twins: bool, serial: bool) -> PipelinedLogic | None:
        """None if the island has nothing of that kind."""
        logic, step = lower(Builder(interval, serial_products=serial))
        if serial and not any(isinstance(cell.op, ProductRow) for cell in logic.cells):
            return None
        turns = merge_twins(logic, step, interval, family) if twins else {}
        if twins and not turns:
            return None
        graph, budget = OperationGraph(logic, step, turns, interval, timed), stage_budget(timed, period_ns)
        bind(graph.operations, interval, timed, budget)
        slow = ModuloSchedule(graph, interval, timed, budget).slow
        blocks = tuple(dict.fromkeys(cell.block for each in slow for cell in each.cells))
        return FoldedPipeline(logic, step, graph, interval, family, blocks).built()

    serials = (False,) if family.multiplier else (False, True)
    options = filter(None, (built(twins=twins, serial=serial) for serial in serials for twins in (False, True)))
    return min(options, key=lambda option: price_of_logic(option.logic, family))


def gains_by_folding(folded: Logic, plain: Logic, family: Family) -> bool:
    return bool(plain.slow_loops) or price_of_logic(folded, family) < price_of_logic(plain, family)
