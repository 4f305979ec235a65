"""`run` and `compare`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archsim.commands import provenance
from archsim.commands.arguments import checked
from archsim.commands.back_ends import (
    POWER,
    ReportProgress,
    chosen_parts,
    hardware,
    hardware_findings,
    pixel_findings,
    with_implied_power,
)
from archsim.commands.design_space import DesignSpace, Variant, Vary
from archsim.commands.fixes import FixTrial
from archsim.commands.point import SCENE, DesignPoint, Source, prepare
from archsim.commands.run_result import run_result
from archsim.commands.threads import Progress, TaskGroup
from archsim.commands.workload import with_workload
from archsim.design.in_python import DesignLike
from archsim.design.model import Requirement
from archsim.design.requirements import extra_requirements
from archsim.errors import ArchsimError, Location
from archsim.frozen import record
from archsim.native.cores import core_taken
from archsim.results.power import Power
from archsim.results.records import to_json
from archsim.results.requirements import baseline_paths
from archsim.results.result import Comparison, Result
from archsim.results.run import HardwareFindings, PixelFindings, RunResult
from archsim.storage import check_distinct, check_spares
from archsim.version import SCHEMA
from archsim.video.files import check_apart, stored_layout

if TYPE_CHECKING:
    from archsim.results.simulated import SimulatedReport

MOST_COMPARED = 16


@record
class _Options:
    parts: tuple[str, ...]
    require: tuple[Requirement, ...]
    pictures: bool = False
    mpeg2: float | None = None
    output: str | Path | None = None
    displayed: str | Path | None = None
    vcd: str | Path | None = None
    vcd_span: tuple[float, float] | None = None
    keep_frames: bool | str = False

    def __post_init__(self) -> None:
        if self.keep_frames and "pixels" not in self.parts:
            raise ArchsimError("keep_frames needs the pixels part, which `only` leaves out", fix='add "pixels" to it')


@checked
def run(
    design: DesignLike,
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
    keep_frames: bool | str = False,
    power: bool = False,
    progress: Progress | None = None,
) -> Result:
    """The pixels, timing and cost of one design point, and with `power` its power.

    `vcd_span` is in seconds and `mpeg2` in bits a second. `pictures` keeps a frame for the review page, and
    `keep_frames` the first output, or the one that it names, as the result's `frames`.
    """
    options = _Options(
        chosen_parts(only, power),
        extra_requirements(require),
        pictures,
        mpeg2,
        output,
        displayed,
        vcd,
        vcd_span,
        keep_frames,
    )
    point = prepare(design, settings, source)
    _check_outputs(point, options)
    (result,) = _evaluate([(point, "")], options, progress)
    return Result(to_json(result), result.frames)


@checked
def compare(
    *designs: DesignLike,
    vary: Vary | None = None,
    settings: Mapping[str, Any] | None = None,
    source: Source = SCENE,
    only: str | Iterable[str] | None = None,
    require: Iterable[str] = (),
    mpeg2: float | None = None,
    pictures: bool = False,
    keep_frames: bool | str = False,
    power: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Each design, at each combination of the values in `vary`, on the same input."""
    options = _Options(chosen_parts(only, power), extra_requirements(require), pictures, mpeg2, keep_frames=keep_frames)
    space = DesignSpace(designs, vary, settings, source)
    if space.size > MOST_COMPARED:
        message = f"{space.size:,} points do not fit side by side; the limit is {MOST_COMPARED}"
        raise ArchsimError(message, fix="use `archsim sweep`")
    if not space.size:
        raise ArchsimError("there is nothing to compare", fix="name a design")
    variants = list(space)
    points = [prepare(each.design, each.settings, each.source) for each in variants]
    points = [_on_scene_of(points[0], point) for point in points]
    labels = [each.label or point.design.name for each, point in zip(variants, points, strict=True)]
    points = _with_baselines(space, variants, points, options, progress)
    results = _evaluate(list(zip(points, labels, strict=True)), options, progress)
    rows = [to_json(result) | {"varied": dict(each.varied)} for result, each in zip(results, variants, strict=True)]
    document = {"schema": SCHEMA, "kind": "compare", "axes": space.to_json(), "points": rows}
    return Comparison(document, [result.frames for result in results])


def _with_baselines(
    space: DesignSpace, variants: Sequence[Variant], points: list[DesignPoint], options: _Options,
    progress: Progress | None,
) -> list[DesignPoint]:  # fmt: skip
    """Each design is run once more on each input, with nothing varied, if a requirement names its baseline."""
    found: dict[object, Mapping[str, Any] | None] = {}
    for variant, point in zip(variants, points, strict=True):
        key = space.baseline_key(variant)
        if key not in found and any(
            baseline_paths(each.text) for each in (*point.design.requirements, *options.require)
        ):
            plain = _on_scene_of(points[0], prepare(variant.design, space.settings, variant.source))
            found[key] = _evaluate(
                [(plain, "baseline")], replace(options, pictures=False, keep_frames=False), progress
            )[0].baseline
    return [replace(p, baseline=found.get(space.baseline_key(v))) for v, p in zip(variants, points, strict=True)]


def _on_scene_of(first: DesignPoint, point: DesignPoint) -> DesignPoint:
    """A design chooses its scene, and that scene's size. Compared designs must all get that of the first."""
    size = first.clip.layout.size
    source = point.source
    if source.inputs:
        return point
    if not source.input_size and size != point.clip.layout.size:
        source = replace(source, input_size="{}x{}".format(*size))
    if not source.scene and point.opened.scene != first.opened.scene and point.named != first.named:
        source = replace(source, scene=first.opened.scene)
    return point if source is point.source else prepare(point.named, point.settings, source)


def _check_outputs(point: DesignPoint, options: _Options) -> None:
    """Refuses now what would otherwise be refused after the work."""
    needs = {"output": "pixels", "mpeg2": "pixels", "displayed": "timing", "vcd": "timing"}
    for option, part in needs.items():
        if getattr(options, option) is not None and part not in options.parts:
            raise ArchsimError(f"--{option} needs the {part} part, which --only leaves out", fix=f"add --only {part}")
    if options.vcd_span and options.vcd is None:
        raise ArchsimError("--vcd-span is given without a file to write", fix="add --vcd FILE")
    _, output = point.design.output_and_file(options.output)
    targets = [Path(target) for target in (output, options.displayed, options.vcd) if target is not None]
    for target in targets:
        check_apart(point.clips, target)
        check_spares(target, point.design.sources)
    check_distinct(targets)
    if options.displayed is not None:
        layout, mode = point.clip.layout, point.design.video
        stored_layout(options.displayed, layout)
        if layout.size != (mode.width, mode.height):
            message = f"the clip is {layout.width}x{layout.height} and the display's mode {mode.width}x{mode.height}"
            raise ArchsimError(message, Location("--displayed"), "add --set video=input, or use a clip of that size")


def _evaluate(
    points: Sequence[tuple[DesignPoint, str]], options: _Options, progress: Progress | None
) -> list[RunResult]:
    """Each point comes with a label for its progress bars. Its pixels run beside its timing, in threads."""
    required = (*options.require, *(each for point, _ in points for each in point.design.requirements))
    options = replace(options, parts=with_implied_power(options.parts, required))
    group = TaskGroup(progress)
    tasks: dict[tuple[int, str], Callable[[], Any]] = {}
    for index, (point, label) in enumerate(points):
        if options.parts != ("pixels",):
            tasks[index, "hardware"] = partial(_hardware, point, options, group.reporter(f"timing {label}".strip()))
        if "pixels" in options.parts:
            tasks[index, "pixels"] = partial(_pixels, point, options, group.reporter(f"pixels {label}".strip()))
            tasks[index, "input"] = partial(provenance.input_records, point)
    # Cost alone holds the GIL throughout, and gains nothing from threads.
    done = {key: task() for key, task in tasks.items()} if options.parts == ("cost",) else group.run(tasks)
    results = []
    for index, (point, label) in enumerate(points):
        pixels, (built, timing, power) = done.get((index, "pixels")), done.get((index, "hardware"), (None, None, None))
        if timing and timing.problems:  # after the threads, as loading a design's Python files is for one at a time
            report = TaskGroup(progress).reporter(f"fixes {label}".strip())
            trial = FixTrial(point, options.parts, options.require, report)
            timing = replace(timing, problems=trial.with_fixes(timing.problems))
        result = run_result(
            point, options.parts, options.require, pixels=pixels, hardware=built, timing=timing, power=power
        )
        inputs = done[index, "input"] if pixels else []
        results.append(provenance.reproducible(result, point, options.require, options.mpeg2, inputs))
    return results


def _pixels(point: DesignPoint, options: _Options, report: ReportProgress) -> PixelFindings | None:
    return pixel_findings(
        point,
        pictures=options.pictures,
        output=options.output,
        mpeg2=options.mpeg2,
        keep_frames=options.keep_frames,
        progress=report,
    )


@core_taken()
def _hardware(
    point: DesignPoint, options: _Options, report: ReportProgress
) -> tuple[HardwareFindings, SimulatedReport | None, Power | None]:
    graph, netlist = hardware(point.design)
    built = hardware_findings(point.design, graph, netlist, with_cost="cost" in options.parts)
    if "timing" not in options.parts:
        return built, None, None
    from archsim.timing.simulation import simulate

    report(0, None)
    vcd = None if options.vcd is None else Path(options.vcd)
    netlist = with_workload(netlist, point)
    timing = simulate(netlist, point.pictures, progress=report, vcd=vcd, span=options.vcd_span)
    if options.displayed is not None:
        from archsim.pixels.displayed import write_displayed

        write_displayed(point.design, point.clips, timing.shown, options.displayed, noise=point.noise)
    if POWER not in options.parts or timing.report.duty is None:
        return built, timing.report, None
    from archsim.commands.power import power_of

    return built, timing.report, power_of(netlist, point, timing.report.duty)
