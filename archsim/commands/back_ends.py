"""Runs the back ends on a design point. `--only` chooses among their parts: pixels, timing and cost.

Power is a further part, which is run only if it is asked for.
"""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from archsim.commands.diagram import diagram
from archsim.commands.point import DesignPoint
from archsim.design import Design, elaborate, shared_graph
from archsim.design.cautions import bayer_warnings, dram_warnings
from archsim.design.model import Requirement
from archsim.errors import ArchsimError, suggest
from archsim.ir.graph import Graph
from archsim.results.problems import DesignWarning
from archsim.results.requirements import figures_named, own_path
from archsim.results.run import HardwareFindings, PixelFindings, ReviewPictures
from archsim.syntax.expressions import parse_expression

if TYPE_CHECKING:
    from archsim.hw.netlist import Netlist
    from archsim.pixels.run import SampleFrame
    from archsim.video.clip import Plane

ReportProgress = Callable[[int, int | None], None]  # takes the frames done, and their total if it is known
PARTS = ("pixels", "timing", "cost")
POWER = "power"
_PICTURE_ROWS, _PICTURE_COLUMNS = 1080, 1920


def chosen_parts(only: str | Iterable[str] | None, power: bool = False) -> tuple[str, ...]:
    given = [only] if isinstance(only, str) else list(only or ())
    names = [name.strip().lower() for text in given for name in text.split(",")]
    for name in names:
        if name not in PARTS:
            fix = "use --power --only timing" if name == POWER else suggest(name, PARTS)
            raise ArchsimError(f"there is no part '{name}' to run", fix=fix)
    parts = tuple(part for part in PARTS if part in names or not names)
    if power and "timing" not in parts:
        raise ArchsimError("--power needs the timing part, which --only leaves out", fix="add --only timing")
    return (*parts, POWER) if power else parts


def with_implied_power(parts: Sequence[str], requirements: Iterable[Requirement]) -> tuple[str, ...]:
    """A requirement on a power figure asks for power, unless the timing that it needs is left out."""
    named = (own_path(path) for each in requirements for path in figures_named(parse_expression(each.text)))
    is_implied = "timing" in parts and POWER not in parts and any(path.startswith(f"{POWER}.") for path in named)
    return (*parts, POWER) if is_implied else tuple(parts)


def hardware(design: Design) -> tuple[Graph, Netlist]:
    from archsim.compile.build import build_netlist

    graph = shared_graph(design)
    return graph, build_netlist(design, graph)


def hardware_findings(design: Design, graph: Graph, netlist: Netlist, *, with_cost: bool) -> HardwareFindings:
    drawn = diagram(design, graph, netlist)
    warnings = [*_unused_depths(design, netlist), *dram_warnings(design, netlist.device), *bayer_warnings(graph)]
    warnings += _displays_with_no_mode(design, netlist)
    automatic = [name for name, fifo in netlist.fifos.items() if not fifo.stated]
    follows_pixels = bool(netlist.clip_dependent)
    findings = HardwareFindings(
        drawn,
        warnings=warnings,
        automatic_fifos=automatic,
        timing_follows_pixels=follows_pixels,
        modules=netlist.user_modules,
    )
    if not with_cost:
        return findings
    from archsim.cost.estimate import estimate

    found = estimate(netlist)
    problems = [*found.problems, *found.too_fast]
    return replace(findings, cost=found.cost, problems=problems, warnings=[*warnings, *found.warnings])


def _displays_with_no_mode(design: Design, netlist: Netlist) -> list[DesignWarning]:
    """As after a scaler or a quarter turn. Such an output can never underflow, which flatters the design."""
    sinks = (sink for sink in netlist.sinks if not (sink.mode or sink.process))
    return [
        DesignWarning(
            "raster",
            f"'{sink.name}' gets pictures of {sink.width}x{sink.rows}, which fit no mode, so it takes them whenever"
            " they come, and cannot underflow; give it a 'video' if it is a display, or 'pace: 1' if it is not",
        )
        for sink in sinks
        if not design.instances[sink.name].placement.pace
    ]


def _unused_depths(design: Design, netlist: Netlist) -> list[DesignWarning]:
    advice = f"remove it, and run `archsim size` again; the FIFOs are {', '.join(netlist.fifos)}"
    return [
        DesignWarning("fifo", f"the design needs no FIFO '{name}', so that depth is ignored: {advice}")
        for name, depth in design.fifos.items()
        if depth and name not in netlist.fifos
    ]


def pixel_findings(
    point: DesignPoint,
    *,
    pictures: bool = False,
    output: str | Path | None = None,
    mpeg2: float | None = None,
    keep_frames: bool | str = False,
    progress: ReportProgress | None = None,
) -> PixelFindings | None:
    """None for a design of bus masters alone. `pictures` keeps a frame for the review page."""
    if not point.design.instances and output is None:
        return None
    from archsim.pixels.run import run_pixels

    result = run_pixels(
        point.design,
        point.clips,
        noise=point.noise,
        output=output,
        samples=pictures,
        mpeg2=mpeg2,
        keep_frames=keep_frames,
        progress=progress,
    )
    kept = _review_pictures(result.samples[-1]) if result.samples else None
    size = point.clip.layout.size
    warnings = list(bayer_warnings(elaborate(point.design, size=size))) if result.has_bayer_video else []
    return PixelFindings(result.quality, result.probes, result.notes, kept, warnings, result.kept)


def _review_pictures(sample: SampleFrame) -> ReviewPictures:
    planes = sample.clean, sample.noisy, sample.output
    cropped = any(len(plane) > _PICTURE_ROWS or plane.shape[1] > _PICTURE_COLUMNS for plane in planes)
    clean, noisy, output = map(_png, planes)
    pictures = ReviewPictures(frame=sample.index, cropped=cropped, clean=clean, noisy=noisy, output=output)
    if sample.reference is not None:
        pictures["reference"], pictures["gain"] = _png(sample.reference), sample.gain
    return pictures


def _png(picture: Plane) -> str:
    """Lossless and unscaled, so that the noise looks as it is. A very large picture is cropped to its middle."""
    from PIL import Image

    top, left = max(0, len(picture) - _PICTURE_ROWS) // 2, max(0, picture.shape[1] - _PICTURE_COLUMNS) // 2
    file = io.BytesIO()
    Image.fromarray(picture[top : top + _PICTURE_ROWS, left : left + _PICTURE_COLUMNS]).save(
        file, "PNG", compress_level=1
    )
    return base64.b64encode(file.getvalue()).decode()
