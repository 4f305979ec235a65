"""What a sweep's job gives back, and its text for the cache."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping, Sequence
from typing import Any

from archsim.results import cost, power, problems, quality, run, simulated, timing
from archsim.results.power import Power
from archsim.results.problems import Problem
from archsim.results.records import Json
from archsim.results.run import HardwareFindings, PixelFindings
from archsim.results.simulated import SimulatedReport


@dataclasses.dataclass(frozen=True)
class GraphDigests:
    """What a design's algorithm is, by content. Points whose settings differ may still share these."""

    hardware: str  # of its graph at the size of the video mode
    pixels: str | None  # of its graph at the size of the clip, with the registers' values


@dataclasses.dataclass(frozen=True)
class TriedFixes:
    """Timing's problems, with the settings that end them at one design point."""

    problems: Sequence[Problem]


# A Problem if the job failed.
Answer = GraphDigests | HardwareFindings | PixelFindings | SimulatedReport | Power | TriedFixes | Problem


@dataclasses.dataclass(frozen=True)
class Outcome:
    """An answer holds only while the user's modules that ran for it, and are not in its job's key, are unchanged."""

    answer: Answer
    modules: Mapping[str, str | None] = dataclasses.field(default_factory=dict)  # the hash of each, by its file


_CLASS = "record class"
_MODULES = (cost, power, problems, quality, run, simulated, timing)
_MEMBERS = [GraphDigests, TriedFixes, Outcome, *(each for module in _MODULES for each in vars(module).values())]
_RECORDS: dict[str, Any] = {
    each.__name__: each for each in _MEMBERS if isinstance(each, type) and dataclasses.is_dataclass(each)
}


def to_text(answer: Outcome) -> str:
    """JSON that, unlike a result's, has every field and names each record's class. Reading it runs no other code."""
    return json.dumps(
        answer, default=lambda record: {_CLASS: type(record).__name__, **vars(record)}, separators=(",", ":")
    )


def from_text(text: str | bytes) -> Outcome:
    answer: Outcome = json.loads(text, object_hook=_record)
    return answer


def _record(fields: Json) -> Any:
    return _RECORDS[fields.pop(_CLASS)](**fields) if isinstance(fields.get(_CLASS), str) else fields
