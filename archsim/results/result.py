"""What the commands return. Each wraps the JSON of a record, so that fresh and saved results read alike."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any, Literal, NamedTuple

from numpy.typing import NDArray

from archsim.errors import ArchsimError
from archsim.results.figures.figure import NoSuchFigure, look_up

Verdict = Literal["pass", "fail", "invalid", "error"]


class KeptFrames(NamedTuple):
    samples: NDArray[Any]
    bits: Sequence[int]  # of each component


def notebook_html(document: Mapping[str, Any], frames: Sequence[KeptFrames | None] = ()) -> str:
    """The one call that goes up the layers: a notebook asks the result itself, and only `report` can show one."""
    return str(import_module("archsim.report.notebook").html_of(document, frames))


class Result:
    """One design point. `result["cost.lut"]` is a figure, or None if it is unknown."""

    def __init__(self, document: Mapping[str, Any], frames: KeptFrames | None = None) -> None:
        self._document, self._frames = document, frames

    __iter__ = None  # or Python would try the indices 0, 1 and so on

    def __getitem__(self, path: str) -> Any:
        return look_up(self._document, str(path), strict=True)

    def __contains__(self, path: object) -> bool:
        try:
            self[str(path)]
        except NoSuchFigure:
            return False
        return True

    def _repr_html_(self) -> str:
        return notebook_html(self._document, [self._frames])

    @property
    def frames(self) -> NDArray[Any]:
        """The output, as a .npy file would hold it."""
        if self._frames is None:
            raise ArchsimError("this result holds no frames", fix="call `run` or `compare` with keep_frames=True")
        return self._frames.samples

    def __repr__(self) -> str:
        document = self._document
        return f"<Result of {document.get('design', document['kind'])}: {document.get('verdict', 'done')}>"

    @property
    def verdict(self) -> Verdict:
        verdict: Verdict = self._document["verdict"]
        return verdict

    @property
    def passed(self) -> bool:
        return self.verdict == "pass"

    def to_json(self) -> dict[str, Any]:
        return copy.deepcopy(dict(self._document))


class Comparison:
    """Design points on one input. The first is the one that the others are compared with."""

    def __init__(self, document: Mapping[str, Any], frames: Sequence[KeptFrames | None] = ()) -> None:
        self._document, self._frames = document, frames or [None] * len(document["points"])
        self.points = tuple(map(Result, document["points"], self._frames))

    def _repr_html_(self) -> str:
        return notebook_html(self._document, self._frames)

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.points)} points>"

    @property
    def passed(self) -> bool:
        """Whether every point passes."""
        return all(point.passed for point in self.points)

    def to_json(self) -> dict[str, Any]:
        return copy.deepcopy(dict(self._document))
