"""Runs the passes that fold one island."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from archsim.compile.folding.binding import bind
from archsim.compile.folding.datapath import FoldedPipeline
from archsim.compile.folding.operations import OperationGraph
from archsim.compile.folding.prices import price_of_logic
from archsim.compile.folding.schedule import ModuloSchedule
from archsim.compile.folding.twins import merge_twins
from archsim.compile.pipeline.registers import PipelinedLogic
from archsim.compile.pipeline.stages import stage_budget
from archsim.hw.cells import Cell, Logic
from archsim.hw.delays import for_whole_words
from archsim.platform.devices import Family


def fold(lower: Callable[[], tuple[Logic, Cell]], interval: int, family: Family, period_ns: float) -> PipelinedLogic:
    """`lower` makes the island's cells anew, and gives its step too. Twins are merged if the whole is cheaper so."""

    def scheduled(logic: Logic, step: Cell, turns: Mapping[Cell, int]) -> PipelinedLogic:
        timed = for_whole_words(family)
        graph, budget = OperationGraph(logic, step, turns, interval, timed), stage_budget(timed, period_ns)
        bind(graph.operations, interval, timed, budget)
        slow = ModuloSchedule(graph, interval, timed, budget).slow
        blocks = tuple(dict.fromkeys(cell.block for each in slow for cell in each.cells))
        return FoldedPipeline(logic, step, graph, interval, family, blocks).built()

    logic, step = lower()
    turns = merge_twins(logic, step, interval, family)
    options = [scheduled(logic, step, turns), *([scheduled(*lower(), {})] if turns else [])]
    return min(options, key=lambda option: price_of_logic(option.logic, family))


def gains_by_folding(folded: Logic, plain: Logic, family: Family) -> bool:
    return bool(plain.slow_loops) or price_of_logic(folded, family) < price_of_logic(plain, family)
