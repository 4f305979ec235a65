"""Which of a study's points are evaluated: all of them in the grid's order, or those that a search asks for."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from archsim.commands.design_space import MOST_POINTS, Variant
from archsim.commands.threads import Progress
from archsim.errors import ArchsimError, Location
from archsim.results.records import Json
from archsim.sweeps import pareto
from archsim.sweeps.cache import SweepCache
from archsim.sweeps.planner import Planner
from archsim.sweeps.scheduler import JobScheduler
from archsim.sweeps.search.batches import Axes, Search
from archsim.sweeps.search.word_lengths import with_word_lengths
from archsim.sweeps.study import Objective, Study
from archsim.sweeps.table import GrowingTable

WORD_LENGTH_BUDGET = 200  # if none is given
_MOST_LOADS_TRIED = 200  # of a search's space, for one point that loads


def with_points_chosen(study: Study) -> Study:
    """With the axes of its word lengths, and the budget that it will have."""
    search = study.search
    if search.word_lengths:
        study = with_word_lengths(study)
        study = replace(study, search=replace(search, budget=search.budget or WORD_LENGTH_BUDGET))
    elif search.budget is None and search.seed is not None:
        raise ArchsimError("there is no search to seed", Location("--search-seed"), "add --budget N")
    elif search.budget is None and study.grid.size > MOST_POINTS:
        sizes = " x ".join(f"{len(values):,}" for values in study.grid.axes.values())
        message = f"{sizes} values make {study.grid.size:,} points, and the limit is {MOST_POINTS:,}"
        raise ArchsimError(message, fix="search them with --budget N, or take coarser steps")
    return study


def _is_searched(study: Study) -> bool:
    """A budget that covers the whole space needs no search."""
    return study.search.budget is not None and study.search.budget < study.grid.size


def check_some_point_loads(study: Study, planner: Planner) -> None:
    """If no point loads, the command itself is wrong. A table full of invalid points would hide that."""
    variants: Iterable[Variant] = study.grid
    if _is_searched(study):
        axes, chance = Axes(study.grid), random.Random(0)
        anywhere = (next(axes.variants(axes.at_random(chance))) for _ in range(_MOST_LOADS_TRIED))
        variants = itertools.chain(itertools.islice(study.grid, 1), anywhere)
    first = None
    for variant in variants:
        try:
            planner.point(variant)
            return
        except ArchsimError as error:
            first = first or error
    assert first
    raise first


class PointRunner:
    """Numbers the points from 0, and keeps each one's row in the cache."""

    def __init__(
        self, study: Study, planner: Planner, jobs: JobScheduler, cache: SweepCache, partial: Path,
        progress: Progress | None,
    ) -> None:  # fmt: skip
        self._study, self._planner, self._jobs, self._cache = study, planner, jobs, cache
        self._growing, self._tell = GrowingTable(partial), progress or (lambda *_: None)
        self._unchecked = [each for each in (*study.objectives, study.cheapest) if each]
        self._done, self._total = 0, min(study.grid.size, study.search.budget or study.grid.size)
        self._asked: list[Variant] = []

    def run(self) -> tuple[Objective, ...]:
        """Gives the objectives: the study's, or those that a search has chosen."""
        self._tell("points", 0, self._total)
        if not _is_searched(self._study):
            for _ in self._rows(enumerate(self._study.grid)):
                pass
            return self._study.objectives
        search = Search(self._study, self._total)
        search.run(self._batch)
        return search.objectives

    def variant(self, number: int) -> Variant:
        return next(itertools.islice(self._asked or self._study.grid, number, None))

    def _batch(self, variants: Sequence[Variant]) -> list[Json]:
        numbered = enumerate(variants, len(self._asked))
        self._asked += variants
        return sorted(self._rows(numbered), key=lambda row: row["point"])

    def _rows(self, numbered: Iterable[tuple[int, Variant]]) -> Iterator[Json]:
        for row in self._jobs.rows(itertools.starmap(self._planner.steps, numbered)):
            row.pop("review", None)
            if self._unchecked and row["verdict"] == "pass":
                pareto.check_known(row, self._unchecked)
                self._unchecked = []
            self._cache.keep_row(row)
            self._growing.add(row)
            self._done += 1
            self._tell("points", self._done, self._total)
            yield row
