"""The three parts of a result, each as plain data: pixels, the hardware as built, and its timing."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archsim.commands.diagram import diagram
from archsim.commands.point import DesignPoint
from archsim.design import Design, elaborate
from archsim.errors import ArchsimError, suggest
from archsim.ir.graph import Graph

if TYPE_CHECKING:
    from archsim.hw.netlist import Netlist
    from archsim.video.clip import Plane

Json = dict[str, Any]
ReportProgress = Callable[[int, int | None], None]
PARTS = ("pixels", "timing", "cost")
PART_OF = {  # by section of a result
    "input": "pixels",
    "quality": "pixels",
    "probes": "pixels",
    "timing": "timing",
    "memories": "timing",
    "fifos": "timing",
    "cost": "cost",
}
_PICTURE_ROWS, _PICTURE_COLUMNS = 1080, 1920


def chosen_parts(only: str | Iterable[str] | None) -> tuple[str, ...]:
    given = [only] if isinstance(only, str) else list(only or ())
    names = [name.strip().lower() for text in given for name in text.split(",")]
    for name in names:
        if name not in PARTS:
            raise ArchsimError(f"there is no part '{name}' to run", fix=suggest(name, PARTS))
    return tuple(part for part in PARTS if part in names or not names)


def hardware(design: Design) -> tuple[Graph, Netlist]:
    from archsim.compile.build import build_netlist

    graph = elaborate(design)
    return graph, build_netlist(design, graph)


def hardware_part(design: Design, graph: Graph, netlist: Netlist, *, with_cost: bool) -> Json:
    """What can be read off the netlist. No register's value is in it."""
    part: Json = {"diagram": diagram(design, graph, netlist)}
    if with_cost:
        from archsim.cost.estimate import estimate

        cost = estimate(netlist)
        part |= {"cost": cost.to_json(), "problems": list(cost.problems), "warnings": list(cost.warnings)}
    return part


def pixel_part(
    point: DesignPoint,
    *,
    pictures: bool = False,
    output: str | Path | None = None,
    mpeg2: float | None = None,
    progress: ReportProgress | None = None,
) -> Json:
    if not point.design.instances and output is None:
        return {}
    from archsim.pixels.run import run_pixels

    result = run_pixels(
        point.design, point.clip, noise=point.noise, output=output, samples=pictures, mpeg2=mpeg2, progress=progress
    )
    part = {**result.to_json(), "notes": list(result.notes)}
    for sample in result.samples:
        planes = {"clean": sample.clean, "noisy": sample.noisy, "output": sample.output}
        cropped = any(len(plane) > _PICTURE_ROWS or plane.shape[1] > _PICTURE_COLUMNS for plane in planes.values())
        part["pictures"] = {"frame": sample.index, "cropped": cropped} | {name: _png(p) for name, p in planes.items()}
    return part


def _png(picture: Plane) -> str:
    """Lossless and never scaled, as either would hide the noise. Of a very large picture, the middle."""
    from PIL import Image

    top, left = max(0, len(picture) - _PICTURE_ROWS) // 2, max(0, picture.shape[1] - _PICTURE_COLUMNS) // 2
    file = io.BytesIO()
    Image.fromarray(picture[top : top + _PICTURE_ROWS, left : left + _PICTURE_COLUMNS]).save(
        file, "PNG", compress_level=1
    )
    return base64.b64encode(file.getvalue()).decode()
