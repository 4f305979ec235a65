"""`check`: what arithmetic alone can say of a design point."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from archsim.commands.arguments import checked
from archsim.commands.back_ends import hardware, hardware_findings
from archsim.commands.fixes import FixTrial
from archsim.commands.point import SCENE, Source, prepare
from archsim.commands.provenance import reproducible
from archsim.commands.run_result import run_result
from archsim.design.in_python import DesignLike
from archsim.design.requirements import extra_requirements
from archsim.results.problems import DesignWarning
from archsim.results.records import to_json
from archsim.results.result import Result
from archsim.timing.analysis.rates import rates
from archsim.timing.analysis.risks import timing_risks

_PARTS = ("rates", "cost")


@checked
def check(
    design: DesignLike,
    *,
    settings: Mapping[str, Any] | None = None,
    source: Source = SCENE,
    require: Iterable[str] = (),
) -> Result:
    """Validation, cost, rates and bandwidth, by arithmetic alone. `source` only gives the mode named `input`."""
    required = extra_requirements(require)
    point = prepare(design, settings, source)
    graph, netlist = hardware(point.design)
    calculated = rates(netlist)
    built = hardware_findings(point.design, graph, netlist, with_cost=True)
    risks = [DesignWarning("fifo", text) for text in timing_risks(calculated)]
    problems = FixTrial(point, _PARTS, required).with_fixes(calculated.problems)
    timing = replace(calculated.report(), problems=problems)
    result = run_result(point, _PARTS, required, hardware=built, timing=timing, risks=risks)
    return Result(to_json(reproducible(result, point, required, None, [])))
