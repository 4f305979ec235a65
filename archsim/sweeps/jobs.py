"""The pieces into which a sweep is cut, and what a worker does with one."""

from __future__ import annotations

import traceback
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from archsim.commands.back_ends import Json, hardware_part, pixel_part
from archsim.commands.point import DesignPoint, Source, prepare
from archsim.commands.run_result import problem, strict
from archsim.design import elaborate
from archsim.errors import ArchsimError
from archsim.ir.graph import Graph
from archsim.sweeps import keys
from archsim.video.clip import Clip

if TYPE_CHECKING:
    from archsim.hw.netlist import Netlist

Kind = Literal["outline", "pixels", "hardware", "timing"]
Value = TypeVar("Value")
_REMEMBERED = 8


@dataclass(frozen=True)
class Job:
    """`key` names the answer: jobs with one key are done once. `stamp` is that of the design when it was planned."""

    kind: Kind
    key: str
    design: str
    settings: Mapping[str, Any]
    source: Source  # with its clip opened
    stamp: str | None
    with_pixels: bool = False
    with_cost: bool = False
    pictures: bool = False
    mpeg2: float | None = None


def stamp_of(point: DesignPoint) -> str:
    design = point.design
    return keys.digest(keys.code_digest(design), keys.algorithm_key(design), keys.mapping_key(design))


def refusal(error: BaseException) -> Json:
    """The answer of a job that raised: `invalid` if the input is wrong, else `error`."""
    if isinstance(error, ArchsimError):
        where = str(error.where) if error.where else None
        return {"refused": problem("invalid", error.message, where, error.fix)}
    frames = traceback.extract_tb(error.__traceback__)
    return failure(f"{type(error).__name__}: {error}", f"{frames[-1].filename}:{frames[-1].lineno}" if frames else None)


def failure(message: str, where: str | None = None, fix: str = "run this point alone to see more") -> Json:
    return {"refused": problem("error", message, where, fix)}


def perform(job: Job) -> Json:
    try:
        clip = job.source.input if isinstance(job.source.input, Clip) else None
        point = prepare(job.design, job.settings, job.source, clip=clip)
        stamp = stamp_of(point)
        if job.stamp not in (None, stamp):
            return failure("the design or archsim was changed during the sweep", fix="run the sweep again")
        answer: Json = strict(_PERFORMERS[job.kind](job, point))
    except (Exception, SystemExit) as error:
        return refusal(error)
    return answer


_recent: OrderedDict[str, Any] = OrderedDict()


def _remembered(key: str, make: Callable[[], Value]) -> Value:
    """A worker's jobs often follow one another on one graph or netlist."""
    value: Value = _recent.pop(key) if key in _recent else make()
    _recent[key] = value
    if len(_recent) > _REMEMBERED:
        _recent.popitem(last=False)
    return value


def _graph(point: DesignPoint) -> Graph:
    key = keys.digest(keys.code_digest(point.design), keys.algorithm_key(point.design))
    return _remembered(key, lambda: elaborate(point.design))


def _netlist(point: DesignPoint) -> Netlist:
    from archsim.compile.build import build_netlist

    return _remembered(stamp_of(point), lambda: build_netlist(point.design, _graph(point)))


def _outline(job: Job, point: DesignPoint) -> Json:
    """What the algorithm is, by content: as hardware, and on the clip."""
    outline = {"hardware": keys.graph_digest(_graph(point))}
    if job.with_pixels:
        layout = point.clip.layout
        graph = elaborate(point.design, size=(layout.width, layout.height), first_field=point.clip.first_field or 0)
        outline["pixels"] = keys.digest(keys.graph_digest(graph), graph.registers)
    return outline


def _pixels(job: Job, point: DesignPoint) -> Json:
    return pixel_part(point, pictures=job.pictures, mpeg2=job.mpeg2)


def _hardware(job: Job, point: DesignPoint) -> Json:
    netlist = _netlist(point)
    part = hardware_part(point.design, _graph(point), netlist, with_cost=job.with_cost)
    return part | {"timing_key": netlist.timing_key}


def _timing(job: Job, point: DesignPoint) -> Json:
    from archsim.timing.simulation import simulate

    return simulate(_netlist(point), point.pictures).to_json()


_PERFORMERS = {"outline": _outline, "pixels": _pixels, "hardware": _hardware, "timing": _timing}
