"""Puts the back ends' findings together as a run's result, with its warnings and its verdict."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, cast

from archsim.commands.back_ends import POWER
from archsim.commands.point import DesignPoint
from archsim.commands.spare_ram import spare_ram_notes
from archsim.commands.workload import workload_notes
from archsim.design.model import Requirement
from archsim.ir.types import AUTO
from archsim.results.figures.figure import Figure
from archsim.results.figures.registry import (
    AREA,
    HEADROOM,
    LATENCY,
    LOGIC_AREA,
    MAX_FPS,
    POWER_PARTS,
    POWER_TOTALS,
    SECTIONS,
)
from archsim.results.figures.summary import basis_words, parts_lacking
from archsim.results.power import Power
from archsim.results.problems import DesignWarning, untimed_problem
from archsim.results.records import Json, to_json
from archsim.results.requirements import baseline_figures, check_requirement, figures_named
from archsim.results.run import HardwareFindings, PixelFindings, Review, RunResult, Stimulus
from archsim.results.video import video_timing
from archsim.syntax.expressions import parse_expression

if TYPE_CHECKING:
    from archsim.results.simulated import SimulatedReport
    from archsim.results.timing import TimingReport

# A design's sigma suits the noise if the two are within this ratio, or less than this difference apart.
_SIGMA_RATIO, _SIGMA_DIFFERENCE = 1.5, 2
_BEYOND_ANY_SRAM = 1e12  # times the logic's area: it stands for an SRAM with no upper limit
_KEEPS_UP = 0.995  # of the video's rate


def run_result(
    point: DesignPoint,
    evaluated: Sequence[str],
    require: Sequence[Requirement] = (),
    *,
    pixels: PixelFindings | None = None,
    hardware: HardwareFindings | None = None,
    timing: TimingReport | None = None,
    power: Power | None = None,
    risks: Sequence[DesignWarning] = (),
) -> RunResult:
    """`evaluated` names the parts that were run. In `check` it has `rates`, for timing by arithmetic.

    `risks` are what that arithmetic cannot decide.
    """
    design, simulated = point.design, "rates" not in evaluated
    measured = cast("SimulatedReport", timing) if timing and simulated else None
    notes = [*_length_notes(point), *point.clips.notes]
    notes += [*(pixels.notes if pixels else ()), *(measured.notes if measured else ())]
    if measured:
        notes += workload_notes(point, measured.timing.depends_on_clip)
    if timing and hardware and hardware.modules:
        names = ", ".join(f"'{name}'" for name in hardware.modules)
        notes.append(f"the timing of {names} is taken as it is declared; `archsim verify` checks that")
    if measured and POWER in evaluated:
        notes += _power_notes(measured, power)
    if measured and hardware and not measured.problems:
        notes += spare_ram_notes(design.target, hardware.automatic_fifos, measured.fifos)
    result = RunResult(
        kind="run" if simulated else "check",
        design=design.name,
        description=design.description,
        params=design.params,
        verdict="pass",
        problems=[*(timing.problems if timing else ()), *(hardware.problems if hardware else ())],
        warnings=[
            *(_sigma_warnings(point) if pixels else ()),
            *(_size_warnings(point) if pixels and len(evaluated) > 1 else ()),
            *risks,
            *(timing.warnings if timing else ()),
            *(hardware.warnings if hardware else pixels.warnings if pixels else ()),
        ],
        notes=notes,
        evaluated=evaluated,
        video=video_timing(design.video) if design.instances else None,
        target=design.target,
        clocks={name: float(hertz) for name, hertz in design.clocks.items()},
        pixels_per_clock=design.pixels_per_clock,
        clocks_per_pixel="auto" if design.clocks_per_pixel == AUTO else design.clocks_per_pixel,
        input=_stimulus(point) if pixels else None,
        quality=pixels.quality if pixels else None,
        probes=pixels.probes if pixels else None,
        timing=timing.timing if timing else None,
        memories=timing.memories if timing else None,
        fifos=timing.fifos if timing else None,
        cost=hardware.cost if hardware else None,
        power=power,
        frames=pixels.frames if pixels else None,
    )
    sections = [name for name in SECTIONS if getattr(result, name) is not None]
    basis = basis_words(sections, result.cost.basis if result.cost else (), simulated=simulated)
    review = Review()
    if hardware:
        review["diagram"] = hardware.diagram
    if measured and measured.timing.series:
        review["series"] = measured.timing.series
    if pixels and pixels.pictures:
        review["pictures"] = pixels.pictures
    return replace(
        _judged(replace(result, basis=basis), (*design.requirements, *require), point.baseline), review=review
    )


def _stimulus(point: DesignPoint) -> Stimulus:
    clip, layout, noise = point.clip, point.clip.layout, point.noise
    others = {name: each.name for name, each in point.clips.others.items()} or None
    reference = point.clips.reference.name if point.clips.reference else None
    added = noise.level, noise.kind, noise.seed
    return Stimulus(clip.name, layout.width, layout.height, str(layout), clip.count, *added, others, reference)


def _length_notes(point: DesignPoint) -> Iterator[str]:
    asked, clips = point.source.frames, point.opened.clips.values()
    clip = min(clips, key=lambda each: (each.count == 1, each.count), default=point.clip)  # a still never runs out
    if asked and clip.count and clip.count < asked and point.clip.count != asked:
        yield f"{clip.name} has only {clip.count:,} of the {asked:,} frames asked for"


def _power_notes(timing: SimulatedReport, power: Power | None) -> Iterator[str]:
    if power is None or timing.duty is None:
        yield "power was not estimated, as the design stops"
    elif timing.duty.kept_rate < _KEEPS_UP:
        yield f"power is that at the {power.fps:.4g} pictures a second that the design reaches"


def _sigma_warnings(point: DesignPoint) -> Iterator[DesignWarning]:
    name, noise = point.design.noise_param, point.noise
    if name is None or noise.kind != "gaussian":
        return
    sigma, at_8_bits = point.design.params[name], noise.level / 2 ** (point.clip.layout.bits - 8)
    if not any(_suits(sigma, level) for level in (noise.level, at_8_bits)):
        suited = round(at_8_bits) if isinstance(sigma, int) else at_8_bits
        fix = f"--set {name}={suited:g}" if at_8_bits else f"--noise {sigma:g}, unless the clip is noisy already"
        scaled = f", which is {at_8_bits:.3g} at 8 bits" if at_8_bits != noise.level else ""
        message = f"the design's {name} is {sigma:g}, but the noise added is {noise.level:g}{scaled}; use {fix}"
        yield DesignWarning("sigma", message)


def _suits(sigma: float, level: float) -> bool:
    return abs(sigma - level) < _SIGMA_DIFFERENCE or max(sigma, level) <= _SIGMA_RATIO * min(sigma, level)


def _size_warnings(point: DesignPoint) -> Iterator[DesignWarning]:
    layout, mode = point.clip.layout, point.design.video
    if layout.size != (mode.width, mode.height):
        message = (
            f"quality is that of the clip's {layout.width}x{layout.height}; timing and cost are those of the design's"
            f" {mode.width}x{mode.height} ({mode.name}); --set video=input makes them one"
        )
        yield DesignWarning("size", message)


def _needs_a_run(requirement: Requirement) -> bool:
    """Arithmetic's throughput is an upper bound, and its latency an estimate, so neither proves that one holds."""
    return _names_any(requirement, (LATENCY, MAX_FPS, HEADROOM))


def _lacking(requirement: Requirement, power: Power) -> str:
    """The unknown parts of the sums of power that it names."""
    totals = (total for total in POWER_TOTALS if _names_any(requirement, [total]))
    paths = [part.path for total in totals for part in parts_lacking(total, power.unknown)]
    named = figures_named(parse_expression(requirement.text))
    for name, block in power.blocks.items():
        if f"power.blocks.{name}.total_w" in named:
            paths += [f"power.blocks.{name}.{part.key}" for part in POWER_PARTS if getattr(block, part.key) is None]
    return " and ".join(dict.fromkeys(paths))


def _names_any(requirement: Requirement, figures: Sequence[Figure]) -> bool:
    return not {figure.path for figure in figures}.isdisjoint(figures_named(parse_expression(requirement.text)))


def _holds_with_no_waits(requirement: Requirement, document: Json, partial: Sequence[str]) -> bool:
    """Only the lines and the pipelines of a calculated latency are certain."""
    timing = document["timing"]
    least = sum(stage["seconds"] for stage in timing["latency_stages"] if stage["kind"] != "wait")
    hurried = {**document, "timing": {**timing, LATENCY.key: least}}
    return bool(check_requirement(requirement.text, requirement.where, hurried, partial).holds)


def _fails_with_any_sram(requirement: Requirement, document: Json, partial: Sequence[str]) -> bool:
    """Where the SRAM's area is unknown, the whole is still no less than the logic."""
    if (least := LOGIC_AREA.value(document)) is None or not _names_any(requirement, [AREA]):
        return False
    extremes = (
        {**document, "cost": {**document["cost"], AREA.key: area}} for area in (least, least * _BEYOND_ANY_SRAM)
    )
    is_simple = parse_expression(requirement.text).op in ("<", "<=", ">", ">=")  # so nothing between them holds
    return is_simple and all(
        check_requirement(requirement.text, requirement.where, each, partial).holds is False for each in extremes
    )


def _judged(result: RunResult, requirements: Sequence[Requirement], baseline: Mapping[str, Any] | None) -> RunResult:
    """With its requirements checked, and its verdict. With no `baseline`, it is its own."""
    # A simulation that fails may stop short of some of its figures.
    complete = [part for part in result.evaluated if part != "timing" or not result.problems]
    partial = [name for name, each in SECTIONS.items() if each.part not in complete or getattr(result, name) is None]
    document = to_json(result) if requirements else {}  # a requirement names a figure by its path in the JSON
    checks, problems, warnings = [], list(result.problems), list(result.warnings)
    if baseline is None:
        own = (baseline_figures(each.text, each.where, document, partial) for each in requirements)
        if baseline := {path: value for figures in own for path, value in figures.items()}:
            message = "nothing is varied, so the baseline is this point itself; `compare` and `sweep` take --vary"
            warnings.append(DesignWarning("requirement", message))
    document["baseline"] = baseline
    for requirement in requirements:
        check = check_requirement(requirement.text, requirement.where, document, partial)
        if result.kind == "check" and check.holds is False and _holds_with_no_waits(requirement, document, partial):
            check = replace(check, holds=None, message=f"{check.text} was not checked: the waits are only estimated")
        if check.holds is None and _fails_with_any_sram(requirement, document, partial):
            logic = f"{LOGIC_AREA.path} alone is {LOGIC_AREA.value(document):.6g}"
            check = replace(check, holds=False, message=f"{check.text} does not hold: {logic}")
        checks.append(check)
        if check.holds is False:
            problems.append(untimed_problem("requirement", check.message, str(requirement.where)))
        elif check.holds is None:
            warnings.append(DesignWarning("requirement", check.message))
        if check.holds and result.power and (lacking := _lacking(requirement, result.power)):
            warnings.append(DesignWarning("requirement", f"{check.text} was judged by a total that lacks {lacking}"))
        if result.kind == "check" and check.holds and _needs_a_run(requirement):
            message = f"{requirement.text} was judged by an estimate; `archsim run` measures the figure, and decides"
            warnings.append(DesignWarning("requirement", message))
    verdict: Literal["pass", "fail"] = "fail" if problems else "pass"
    return replace(
        result, verdict=verdict, problems=problems, warnings=warnings, requirements=checks, baseline=baseline or None
    )
