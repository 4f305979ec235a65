"""The result of `size`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, field
from typing import Any, Literal

from archsim.frozen import record
from archsim.results.problems import DesignWarning, Problem
from archsim.results.records import INLINE, Json, to_json
from archsim.version import SCHEMA


@record
class SizedFifo:
    was: int | None  # its depth in the design; None if that is unlimited
    bits: int
    least: int | None = None  # the least depth that passes; None if none does
    depth: int | None = None  # with the margin
    smaller: str | None = None  # what goes wrong with one entry fewer than `least`


@record
class Sizing:
    verdict: Literal["pass", "fail"]
    problems: Sequence[Problem]
    margin: float
    phases: int  # of the rasters and the refresh against each other, at all of which a depth must pass
    frames: int
    fifos: Mapping[str, SizedFifo]

    @property
    def passed(self) -> bool:
        return not self.problems

    @property
    def depths(self) -> dict[str, int]:
        """With the margin; empty if no depths work."""
        return {name: fifo.depth for name, fifo in self.fifos.items() if fifo.depth is not None}

    def to_json(self) -> Json:
        return dict(to_json(self))


@record
class SizeResult:
    _: KW_ONLY
    schema: int = SCHEMA
    kind: str = "size"
    design: str
    params: Mapping[str, Any]
    sizing: Sizing = field(metadata=INLINE)
    warnings: Sequence[DesignWarning]  # if the sized design does not fit its device
    notes: Sequence[str]
    basis: Mapping[str, str]
