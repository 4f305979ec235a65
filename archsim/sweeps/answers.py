"""What a sweep's job gives back, and its text for the cache."""

from __future__ import annotations

import dataclasses
import json
from typing import Any

from archsim.results import cost, problems, quality, run, simulated, timing
from archsim.results.problems import Problem
from archsim.results.records import Json
from archsim.results.run import HardwareFindings, PixelFindings
from archsim.results.simulated import SimulatedReport


@dataclasses.dataclass(frozen=True)
class GraphDigests:
    """What a design's algorithm is, by content. Points whose settings differ may still share these."""

    hardware: str  # of its graph at the size of the video mode
    pixels: str | None  # of its graph at the size of the clip, with the registers' values


Answer = GraphDigests | HardwareFindings | PixelFindings | SimulatedReport | Problem  # a Problem if the job failed

_CLASS = "record class"
_MODULES = (cost, problems, quality, run, simulated, timing)
_MEMBERS = [GraphDigests, *(each for module in _MODULES for each in vars(module).values())]
_RECORDS: dict[str, Any] = {
    each.__name__: each for each in _MEMBERS if isinstance(each, type) and dataclasses.is_dataclass(each)
}


def to_text(answer: Answer) -> str:
    """JSON that, unlike a result's, has every field and names each record's class. Reading it runs no other code."""
    return json.dumps(
        answer, default=lambda record: {_CLASS: type(record).__name__, **vars(record)}, separators=(",", ":")
    )


def from_text(text: str | bytes) -> Answer:
    answer: Answer = json.loads(text, object_hook=_record)
    return answer


def _record(fields: Json) -> Any:
    return _RECORDS[fields.pop(_CLASS)](**fields) if isinstance(fields.get(_CLASS), str) else fields
