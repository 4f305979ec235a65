"""`run`, `check` and `compare`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from archsim.commands import provenance
from archsim.commands.back_ends import Json, ReportProgress, chosen_parts, hardware, hardware_part, pixel_part
from archsim.commands.design_space import DesignSpace, Vary
from archsim.commands.point import SCENE, DesignPoint, Source, prepare
from archsim.commands.run_result import assemble, extra_requirements
from archsim.commands.threads import Progress, TaskGroup
from archsim.design.model import Requirement
from archsim.errors import ArchsimError, Location
from archsim.results.result import Comparison, Result
from archsim.storage import check_distinct, check_spares
from archsim.version import SCHEMA
from archsim.video.files import check_apart, stored_layout

MOST_COMPARED = 16


@dataclass(frozen=True)
class _Wanted:
    parts: tuple[str, ...]
    require: tuple[Requirement, ...]
    pictures: bool = False
    mpeg2: float | None = None
    output: str | Path | None = None
    displayed: str | Path | None = None
    vcd: str | Path | None = None
    vcd_span: tuple[float, float] | None = None


def run(
    design: str | Path,
    *,
    settings: Mapping[str, Any] | None = None,
    source: Source = SCENE,
    only: str | Iterable[str] | None = None,
    require: Iterable[str] = (),
    output: str | Path | None = None,
    displayed: str | Path | None = None,
    vcd: str | Path | None = None,
    vcd_span: tuple[float, float] | None = None,
    mpeg2: float | None = None,
    pictures: bool = False,
    progress: Progress | None = None,
) -> Result:
    """The pixels, timing and cost of one design point.

    `vcd_span` is in seconds and `mpeg2` in bits a second. `pictures` keeps a frame for the review page.
    """
    wanted = _Wanted(chosen_parts(only), extra_requirements(require), pictures, mpeg2, output, displayed, vcd, vcd_span)
    point = prepare(design, settings, source)
    _check_outputs(point, wanted)
    return Result(_evaluate([(point, "")], wanted, progress)[0])


def check(
    design: str | Path,
    *,
    settings: Mapping[str, Any] | None = None,
    source: Source = SCENE,
    require: Iterable[str] = (),
) -> Result:
    """Validation, cost, rates and bandwidth, by arithmetic alone. `source` only gives the mode named `input`."""
    from archsim.timing.analysis.rates import rates
    from archsim.timing.analysis.risks import timing_risks

    wanted = _Wanted(("rates", "cost"), extra_requirements(require))
    point = prepare(design, settings, source)
    graph, netlist = hardware(point.design)
    calculated = rates(netlist)
    parts = {
        "hardware": hardware_part(point.design, graph, netlist, with_cost=True),
        "timing": calculated.to_json()
        | {"warnings": [{"kind": "fifo", "message": text} for text in timing_risks(calculated)]},
    }
    return Result(_finished(point, wanted, parts))


def compare(
    *designs: str | Path,
    vary: Vary | None = None,
    settings: Mapping[str, Any] | None = None,
    source: Source = SCENE,
    only: str | Iterable[str] | None = None,
    require: Iterable[str] = (),
    mpeg2: float | None = None,
    pictures: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Each design, at each combination of the values in `vary`, on the same input."""
    wanted = _Wanted(chosen_parts(only), extra_requirements(require), pictures, mpeg2)
    grid = DesignSpace(designs, vary, settings, source)
    if grid.size > MOST_COMPARED:
        message = f"{grid.size:,} points do not fit side by side; the limit is {MOST_COMPARED}"
        raise ArchsimError(message, fix="use `archsim sweep`")
    if not grid.size:
        raise ArchsimError("there is nothing to compare", fix="name a design")
    variants = list(grid)
    points = [prepare(each.design, each.settings, each.source) for each in variants]
    points = [_on_scene_of(points[0], point) for point in points]
    labels = [each.label or point.design.name for each, point in zip(variants, points, strict=True)]
    results = _evaluate(list(zip(points, labels, strict=True)), wanted, progress)
    rows = [result | {"varied": dict(each.varied)} for result, each in zip(results, variants, strict=True)]
    return Comparison({"schema": SCHEMA, "kind": "compare", "axes": grid.to_json(), "points": rows})


def _on_scene_of(first: DesignPoint, point: DesignPoint) -> DesignPoint:
    """A scene takes its size from the design, and compared designs must all see one."""
    size = first.clip.layout.width, first.clip.layout.height
    if point.source.input is not None or point.source.input_size or size == point.clip.layout.shapes[0][::-1]:
        return point
    return prepare(point.named, point.settings, replace(point.source, input_size="{}x{}".format(*size)))


def _check_outputs(point: DesignPoint, wanted: _Wanted) -> None:
    """Refuses now what would otherwise be refused after the work."""
    needs = {"output": "pixels", "mpeg2": "pixels", "displayed": "timing", "vcd": "timing"}
    for option, part in needs.items():
        if getattr(wanted, option) is not None and part not in wanted.parts:
            raise ArchsimError(f"--{option} needs the {part} part, which --only leaves out", fix=f"add --only {part}")
    if wanted.vcd_span and wanted.vcd is None:
        raise ArchsimError("--vcd-span is given without a file to write", fix="add --vcd FILE")
    targets = [Path(target) for target in (wanted.output, wanted.displayed, wanted.vcd) if target is not None]
    for target in targets:
        check_apart(point.clip, target)
        check_spares(target, point.design.sources)
    check_distinct(targets)
    if wanted.displayed is not None:
        layout, mode = point.clip.layout, point.design.video
        stored_layout(wanted.displayed, layout)
        if (layout.width, layout.height) != (mode.width, mode.height):
            message = f"the clip is {layout.width}x{layout.height} and the display's mode {mode.width}x{mode.height}"
            raise ArchsimError(message, Location("--displayed"), "add --set video=input, or use a clip of that size")


def _evaluate(points: Sequence[tuple[DesignPoint, str]], wanted: _Wanted, progress: Progress | None) -> list[Json]:
    group = TaskGroup(progress)
    tasks: dict[tuple[int, str], Callable[[], dict[str, Json]]] = {}
    for index, (point, label) in enumerate(points):
        if wanted.parts != ("pixels",):
            tasks[index, "hardware"] = partial(_hardware, point, wanted, group.counter(f"timing {label}".strip()))
        if "pixels" in wanted.parts:
            tasks[index, "pixels"] = partial(_pixels, point, wanted, group.counter(f"pixels {label}".strip()))
            tasks[index, "input"] = partial(_input, point)
    parts: list[dict[str, Json]] = [{} for _ in points]
    for (index, _), made in group.run(tasks).items():
        parts[index] |= made
    return [_finished(point, wanted, made) for (point, _), made in zip(points, parts, strict=True)]


def _input(point: DesignPoint) -> dict[str, Json]:
    return {"input": provenance.input_record(point)}


def _pixels(point: DesignPoint, wanted: _Wanted, count: ReportProgress) -> dict[str, Json]:
    part = pixel_part(point, pictures=wanted.pictures, output=wanted.output, mpeg2=wanted.mpeg2, progress=count)
    return {"pixels": part}


def _hardware(point: DesignPoint, wanted: _Wanted, count: ReportProgress) -> dict[str, Json]:
    graph, netlist = hardware(point.design)
    parts = {"hardware": hardware_part(point.design, graph, netlist, with_cost="cost" in wanted.parts)}
    if "timing" in wanted.parts:
        from archsim.timing.simulation import simulate

        count(0, None)
        vcd = None if wanted.vcd is None else Path(wanted.vcd)
        timing = simulate(netlist, point.pictures, progress=count, vcd=vcd, span=wanted.vcd_span)
        parts["timing"] = timing.to_json()
        if wanted.displayed is not None:
            from archsim.pixels.displayed import write_displayed

            write_displayed(point.design, point.clip, timing.shown, wanted.displayed, noise=point.noise)
    return parts


def _finished(point: DesignPoint, wanted: _Wanted, parts: dict[str, Json]) -> Json:
    result = assemble(point, wanted.parts, parts, wanted.require)
    words = provenance.options(point.settings, point.source, wanted.parts, wanted.require, wanted.mpeg2)
    inputs = [parts["input"]] if "input" in result else []
    files = provenance.file_records(point.design.sources)
    return result | {"reproduce": provenance.reproduce([result["kind"], point.named, *words], files, inputs)}
