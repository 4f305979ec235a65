"""What the commands return. Each wraps the JSON of a record, so that fresh and saved results read alike."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any, Literal

from archsim.results.figures.figure import look_up

Verdict = Literal["pass", "fail", "invalid", "error"]


class Result:
    """One design point. `result["cost.lut"]` is a figure, or None if it is unknown."""

    def __init__(self, document: Mapping[str, Any]) -> None:
        self._document = document

    def __getitem__(self, path: str) -> Any:
        return look_up(self._document, path, strict=True)

    def __repr__(self) -> str:
        return f"<Result of {self._document['design']}: {self.verdict}>"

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

    def __init__(self, document: Mapping[str, Any]) -> None:
        self._document = document
        self.points = tuple(Result(point) for point in document["points"])

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.points)} points>"

    @property
    def passed(self) -> bool:
        """Whether every point passes."""
        return all(point.passed for point in self.points)

    def to_json(self) -> dict[str, Any]:
        return copy.deepcopy(dict(self._document))
