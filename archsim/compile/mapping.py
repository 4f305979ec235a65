"""What the passes that make the islands may ask of a design. They get no other view of it.

Every answer is noted. Another design with the same graph that gives the same answers has the same islands, so a new
question needs no change to any cache key. Each question tells as little as it can, so that many designs agree.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from archsim.design.model import Design
from archsim.errors import Location

Question = TypeVar("Question", bound=Callable[..., Any])


def _noted(question: Question) -> Question:
    @functools.wraps(question)
    def ask(self: IslandMapping, *about: object) -> object:
        answer = self._answers[question, about] = question(self, *about)
        return answer

    return cast(Question, ask)


class IslandMapping:
    def __init__(self, design: Design) -> None:
        self._design = design
        self._answers: dict[tuple[Callable[..., object], tuple[object, ...]], object] = {}

    def agrees_with(self, design: Design) -> bool:
        """Whether `design` answers in the same way all that was asked so far."""
        other = IslandMapping(design)
        return all(question(other, *about) == answer for (question, about), answer in list(self._answers.items()))

    def where(self, block: str) -> Location:
        """For errors alone, after which nothing is kept."""
        return self._design.instances[block].where

    @_noted
    def blocks(self) -> tuple[str, ...]:
        return tuple(self._design.instances)

    @_noted
    def lanes_of(self, block: str) -> int:
        return self._design.lanes_of(block)

    @_noted
    def states_lanes(self, block: str) -> bool:
        return bool(self._design.instances[block].placement.pixels_per_clock)

    @_noted
    def folds_totals(self, block: str) -> bool:
        return self._design.folds_totals(block)

    @_noted
    def clock_of(self, block: str) -> str | None:
        return self._design.instances[block].placement.clock

    @_noted
    def has_register_file(self) -> bool:
        return self._design.has_bus

    @_noted
    def packs_as_amd(self) -> bool:
        return bool(self._design.interface and self._design.interface.video == "amd")

    @_noted
    def fastest(self, clocks: frozenset[str]) -> str:
        return max(clocks, key=lambda name: (self._design.clocks[name], name))

    @_noted
    def is_paced(self, block: str) -> bool:
        return bool(self._design.instances[block].placement.pace)

    @_noted
    def memory_of(self, block: str) -> str | None:
        return self._design.instances[block].placement.memory

    @_noted
    def memory_for(self, block: str) -> str | None:
        return self._design.memory_for(block)

    @_noted
    def store_alike(self, block: str, other: str) -> bool:
        """Whether the two lay their pictures out in the same way, and so can share a DMA writer."""
        a, b = (self._design.instances[each].placement for each in (block, other))
        return (a.burst, a.base, a.stride, a.align) == (b.burst, b.base, b.stride, b.align)

    @_noted
    def both_state_depths(self, block: str, other: str) -> bool:
        return all(self._design.instances[each].placement.depth for each in (block, other))

    @_noted
    def fifos_with_depths(self, besides: frozenset[str]) -> frozenset[str]:
        """The names under `fifos:` that have a depth."""
        return frozenset(name for name, depth in self._design.fifos.items() if depth) - besides
