"""`size`: the least FIFO depths that pass."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from archsim.commands.arguments import checked
from archsim.commands.back_ends import hardware
from archsim.commands.fixes import FixTrial
from archsim.commands.point import SCENE, Source, prepare
from archsim.commands.threads import Progress, TaskGroup
from archsim.commands.workload import with_workload, workload_notes
from archsim.design.authoring.saving import design_text
from archsim.design.in_python import DesignLike
from archsim.errors import ArchsimError, Location
from archsim.results.figures.registry import SIZE_FIGURES, figures_under
from archsim.results.problems import DesignWarning
from archsim.results.records import to_json
from archsim.results.result import Result
from archsim.results.size import SizeResult
from archsim.storage import check_spares, write_atomically


@checked
def size(
    design: DesignLike,
    output: str | Path | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    source: Source = SCENE,
    margin: float = 0.25,
    progress: Progress | None = None,
) -> Result:
    """Finds each FIFO's least depth and adds the share `margin`. If that passes, `output` gets the sized design."""
    from archsim.cost.estimate import estimate
    from archsim.timing.sizing import size_fifos

    if not 0 <= margin <= 10:
        raise ArchsimError(f"the margin cannot be {margin:.0%}", fix="give one from 0% to 1000%")
    point = prepare(design, settings, source)
    from_dict = point.design.from_dict
    if output is not None:  # a design may be sized in place
        if from_dict and from_dict.members:
            fix = "leave out `output`, and put the result's depths under the design's 'fifos'"
            raise ArchsimError("a design that holds Python objects cannot be saved as YAML", Location(str(output)), fix)
        others = [file for file in point.design.sources if from_dict or not file.samefile(point.design.path)]
        check_spares(output, [*others, *point.clips.files])
    _, netlist = hardware(point.design)
    frames = point.pictures if netlist.clip_dependent else 0  # the hardest picture may be any of the clip's
    report = TaskGroup(progress).reporter("sizing")
    sizing = size_fifos(with_workload(netlist, point), margin=margin, frames=frames, progress=report)
    notes = list(workload_notes(point, netlist.clip_dependent))
    warnings: list[DesignWarning] = []
    if sizing.passed:
        if sizing.margin != margin:
            notes.append(f"with a margin of {margin:.0%} the design fails, as deeper FIFOs shift the traffic")
        sized = {**point.settings, **{f"fifos.{name}": depth for name, depth in sizing.depths.items()}}
        if output is not None:
            files = {file for each in point.design.instances.values() for file in each.files}
            text, old = design_text(point.named, sized, Path(output).parent, files), point.design.path
            if not from_dict and Path(output).exists() and old.samefile(output):
                write_atomically(f"{output}.bak", old.read_bytes())
                notes.append(f"the sized design has none of its comments or layout; {output}.bak is as it was")
            write_atomically(output, text)
        overflows = estimate(hardware(prepare(point.named, sized, point.opened).design)[1]).problems
        warnings = [DesignWarning("capacity", f"with these depths {each.message}") for each in overflows]
    else:
        sizing = replace(sizing, problems=FixTrial(point, ("timing",)).with_fixes(sizing.problems))
    result = SizeResult(
        design=point.design.name,
        params=point.design.params,
        sizing=sizing,
        warnings=warnings,
        notes=notes,
        basis={"fifos": figures_under("fifos.*", SIZE_FIGURES)["depth"].basis},
    )
    return Result(to_json(result))
