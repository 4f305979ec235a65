"""Proposes points beside the cheapest ones that pass, with narrower words. They are half of each batch of a search.

The cheapest word lengths lie on the very edge of what passes, where each bit counts. The sampler finds the region, and
these steps find that edge.
"""

from __future__ import annotations

import random
from collections.abc import Container, Sequence

Choice = tuple[int, ...]  # of a design, and then of a value on each axis that does not choose the input

_PARENTS = 4  # the cheapest points that are built on
_TRIES = 40
_SHARE_OF_TRADES = 0.25


class Narrowing:
    def __init__(self, sizes: Sequence[int], places: Sequence[int], chance: random.Random) -> None:
        """`places` are the axes that run from narrow to wide."""
        self._sizes, self._places, self._chance = sizes, places, chance
        self._passing: list[tuple[float, Choice]] = []

    def tell(self, choice: Choice, price: float) -> None:
        self._passing = sorted([*self._passing, (price, choice)])[:_PARENTS]

    def ask(self, seen: Container[Choice]) -> Choice | None:
        """What two cheap points each gained is tried together first. None if no step is left."""
        if not (self._passing and self._places):
            return None
        best, *others = (choice for _, choice in self._passing)
        joined = (self._narrowest(best, other) for other in others)
        parents = (best if tries < _TRIES // 2 else self._chance.choice([best, *others]) for tries in range(_TRIES))
        steps = map(self._step_from, parents)
        return next((each for group in (joined, steps) for each in group if each not in seen), None)

    def _narrowest(self, one: Choice, other: Choice) -> Choice:
        return tuple(min(index, other[place]) if place in self._places else index for place, index in enumerate(one))

    def _step_from(self, parent: Choice) -> Choice:
        """One word gets narrower, and at times another gets a bit back."""
        chance, choice = self._chance, list(parent)
        place = chance.choices(self._places, [parent[each] + 0.1 for each in self._places])[0]
        choice[place] -= min(parent[place], chance.choice([1, chance.randint(1, max(1, parent[place]))]))
        if chance.random() < _SHARE_OF_TRADES and (wider := chance.choice(self._places)) != place:
            choice[wider] = min(choice[wider] + 1, self._sizes[wider] - 1)
        return tuple(choice)
