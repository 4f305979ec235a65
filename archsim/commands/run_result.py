"""Puts a point's parts together: the result's JSON, with its verdict and warnings."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from archsim.commands.back_ends import PART_OF, Json
from archsim.commands.point import DesignPoint
from archsim.design import Design, VideoMode, check_requirements
from archsim.design.model import Requirement
from archsim.design.requirements import read_requirements
from archsim.errors import Location
from archsim.syntax.document import Items, Text
from archsim.version import SCHEMA

_SIGMA_FACTOR = 1.5  # a design's sigma is far from the noise beyond this ratio, if also 2 or more apart
_ALWAYS_CALCULATED = (
    "timing.cycles_per_frame", "fifos.depth", "memories.read_bytes_per_frame", "memories.write_bytes_per_frame",
    "memories.bus_bytes_per_frame", "memories.load", "memories.line_load", "memories.footprint_bytes",
)  # fmt: skip


def extra_requirements(texts: Iterable[str | Requirement]) -> tuple[Requirement, ...]:
    """Conditions given with a command. They hold beside the design's own."""
    read: list[Requirement] = []
    for text in [texts] if isinstance(texts, str) else texts:
        if isinstance(text, Requirement):
            read.append(text)
        else:
            where = Location("--require")
            read += read_requirements(Items((Text(text, where),), where), {})
    return tuple(read)


def problem(kind: str, message: str, where: str | None = None, fix: str | None = None) -> Json:
    return {"kind": kind, "where": where, "frame": None, "line": None, "message": message, "fix": fix}


def assemble(
    point: DesignPoint,
    evaluated: Sequence[str],
    parts: Mapping[str, Json],
    require: Sequence[Requirement] = (),
) -> Json:
    """`parts` holds what was worked out of pixels, hardware and timing. `evaluated` has `rates` for arithmetic."""
    pixels, built, timing = (parts.get(name, {}) for name in ("pixels", "hardware", "timing"))
    design = point.design
    gathered: Json = {
        "schema": SCHEMA,
        "kind": "check" if "rates" in evaluated else "run",
        "design": design.name,
        "description": design.description,
        "params": dict(design.params),
        "verdict": "pass",
        "problems": [problem("", "") | found for part in (timing, built) for found in part.get("problems", ())],
        "warnings": [
            *(_input_warnings(point, evaluated) if pixels else ()),
            *(warning for part in (timing, built) for warning in part.get("warnings", ())),
        ],
        "notes": [*_length_notes(point), *pixels.get("notes", ()), *timing.get("notes", ())],
        "evaluated": list(evaluated),
        **_platform(design),
        **({"input": _input(point)} if pixels else {}),
        **{key: pixels[key] for key in ("quality", "probes") if key in pixels},
        **{key: timing[key] for key in ("timing", "memories", "fifos") if key in timing},
        **{key: built[key] for key in ("cost",) if key in built},
    }
    result: Json = strict(gathered)
    series = result.get("timing", {}).pop("series", None)
    result["basis"] = _basis(result)
    _judge(result, replace(design, requirements=(*design.requirements, *require)))
    shown = {"diagram": built.get("diagram"), "series": series, "pictures": pixels.get("pictures")}
    result["review"] = strict({key: value for key, value in shown.items() if value})
    return result


def strict(value: Any) -> Any:
    """A copy as JSON would give it back. What is not finite is unknown."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return value


def mode_record(mode: VideoMode) -> Json:
    sizes = ("name", "width", "height", "total_width", "total_height", "interlaced")
    rates = {"rate_hz": float(mode.rate), "pixel_clock_hz": float(mode.pixel_clock)}
    return {key: getattr(mode, key) for key in sizes} | rates


def _platform(design: Design) -> Json:
    return {
        "video": mode_record(design.video) if design.instances else None,
        "target": design.target,
        "clocks": {name: float(hertz) for name, hertz in design.clocks.items()},
        "pixels_per_clock": design.pixels_per_clock,
    }


def _input(point: DesignPoint) -> Json:
    clip, noise = point.clip, point.noise
    return {
        "name": clip.name,
        "width": clip.layout.width,
        "height": clip.layout.height,
        "layout": str(clip.layout),
        "frames": clip.count,
        "noise": noise.level,
        "noise_kind": noise.kind,
        "seed": noise.seed,
    }


def _length_notes(point: DesignPoint) -> list[str]:
    asked, clip = point.source.frames, point.clip
    if asked and clip.count and clip.count < asked:
        return [f"{clip.name} has only {clip.count:,} of the {asked:,} frames asked for"]
    return []


def _input_warnings(point: DesignPoint, evaluated: Sequence[str]) -> list[Json]:
    warnings = []
    name, noise, layout, mode = point.design.noise_param, point.noise, point.clip.layout, point.design.video
    if name and noise.kind == "gaussian":
        sigma = point.design.params[name]
        added = noise.level / 2 ** (layout.bits - 8)
        near = any(_near(sigma, level) for level in (noise.level, added))
        if not near:
            suited = round(added) if isinstance(sigma, int) else added
            fix = f"--set {name}={suited:g}" if added else f"--noise {sigma:g}, unless the clip is noisy already"
            scaled = f", which is {added:.3g} at 8 bits" if added != noise.level else ""
            message = f"the design's {name} is {sigma:g}, but the noise added is {noise.level:g}{scaled}; use {fix}"
            warnings.append({"kind": "sigma", "message": message})
    if (layout.width, layout.height) != (mode.width, mode.height) and len(evaluated) > 1:
        message = (
            f"quality is that of the clip's {layout.width}x{layout.height}; timing and cost are those of the design's"
            f" {mode.width}x{mode.height} ({mode.name}); --set video=input makes them one"
        )
        warnings.append({"kind": "size", "message": message})
    return warnings


def _near(sigma: float, level: float) -> bool:
    return abs(sigma - level) < 2 or max(sigma, level) <= _SIGMA_FACTOR * min(sigma, level)


def _basis(result: Json) -> dict[str, str]:
    """How each section's figures were got, and the single figures that were got otherwise."""
    timing = "calculated" if result["kind"] == "check" else "simulated"
    sections = {"quality": "simulated", "probes": "simulated", "cost": "estimated"}
    basis = (
        sections
        | dict.fromkeys(("timing", "memories", "fifos"), timing)
        | dict.fromkeys(_ALWAYS_CALCULATED, "calculated")
    )
    for key, sentence in result.get("cost", {}).get("basis", {}).items():
        if sentence.startswith("Calculated"):
            basis[f"cost.{key}"] = "calculated"
    return {path: word for path, word in basis.items() if path.partition(".")[0] in result}


def _judge(result: Json, design: Design) -> None:
    # A run that fails may stop short of some of its figures.
    whole = [part for part in result["evaluated"] if part != "timing" or not result["problems"]]
    partial = [section for section, part in PART_OF.items() if part not in whole or section not in result]
    outcomes = check_requirements(design, result, partial)
    result["requirements"] = [{"text": each.text, "holds": each.holds, "message": each.message} for each in outcomes]
    for outcome in outcomes:
        if outcome.holds is False:
            result["problems"].append(problem("requirement", outcome.message, str(outcome.where)))
        elif outcome.holds is None:
            result["warnings"].append({"kind": "requirement", "message": outcome.message})
    result["verdict"] = "fail" if result["problems"] else "pass"
