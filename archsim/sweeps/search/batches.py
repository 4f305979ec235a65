"""`--budget`: asks Optuna's TPE sampler which points to evaluate next.

Points are asked for in batches whose sizes depend only on how many came before, and their results are told in order.
So the seed fixes the whole sequence, whatever the workers or the budget, and a search that is run again replays it
from the cache.
"""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from archsim.commands.design_space import DesignSpace, Variant
from archsim.errors import ArchsimError, Location
from archsim.results.figures.registry import HEADROOM
from archsim.results.records import Json
from archsim.results.requirements import shortfall
from archsim.sweeps import pareto
from archsim.sweeps.search.narrowing import Choice, Narrowing
from archsim.sweeps.study import Objective, Study
from archsim.syntax.units import parse_quantity

if TYPE_CHECKING:
    import optuna

Evaluate = Callable[[Sequence[Variant]], list[Json]]  # gives their rows, in the same order

_FIRST_BATCH = 12  # spread over the space, before the sampler has anything to go by
_SMALLEST_BATCH, _LARGEST_BATCH, _BATCH_SHARE = 4, 64, 16  # between those, a batch is a 16th of the points so far
_NOT_A_DESIGN = 10.0  # how far a point that gave no figures is from passing
_NEIGHBOURS_TRIED = 32


class Axes:
    """What a search chooses. Each choice is evaluated on every input."""

    def __init__(self, space: DesignSpace) -> None:
        self._space = space
        self.keys = [key for key in space.axes if key not in space.input_keys]
        self.values = [space.designs, *(space.axes[key] for key in self.keys)]
        self.inputs = math.prod(len(space.axes[key]) for key in space.input_keys)

    def variants(self, choice: Choice) -> Iterator[Variant]:
        space = self._space
        design, *values = (values[index] for values, index in zip(self.values, choice, strict=True))
        for given in itertools.product(*(space.axes[key] for key in space.input_keys)):
            yield space.variant(design, dict(zip((*self.keys, *space.input_keys), (*values, *given), strict=True)))

    def at_random(self, chance: random.Random) -> Choice:
        return tuple(chance.randrange(len(values)) for values in self.values)


def _is_ordered(values: Sequence[str]) -> bool:
    """Numbers and quantities are taken to be listed in order. One of them may be a word, such as `null` or `auto`."""
    sample = values[:: max(1, len(values) // 16)]
    words = sum(parse_quantity(value) is None for value in sample)
    return words == 0 or (words == 1 and len(sample) > 2)


class Search:
    def __init__(self, study: Study, budget: int) -> None:
        self._study, self._axes = study, Axes(study.grid)
        self._most_choices = budget // self._axes.inputs
        if not self._most_choices:
            message = f"each design runs on {self._axes.inputs:,} inputs, and the budget is {budget:,}"
            raise ArchsimError(message, Location("--budget"), "raise it, or vary fewer inputs")
        self._chance = random.Random(study.search.seed or 0)
        self._seen: set[Choice] = set()
        self.objectives = study.objectives
        # With word lengths: by an axis's place in a choice, the index of the design's own value.
        axes = list(enumerate(self._axes.keys, 1))
        self._start = {at: self._axes.values[at].index(study.start[key]) for at, key in axes if key in study.start}

    def run(self, evaluate: Evaluate) -> None:
        """The budget must be less than the space."""
        first = [self._unseen(choice) for choice in itertools.islice(self._openings(), self._room(_FIRST_BATCH))]
        results = self._rows_of(first, evaluate)
        self.objectives = self.objectives or self._usual_objectives([row for rows in results for row in rows])
        price = self._price()
        # Word lengths under a requirement, with no objective, ask for the cheapest point and not for a whole front.
        only_price = self._start and self._study.require and not self._study.objectives
        sampler = _Sampler(self._axes, [price] if only_price else self.objectives, self._study.search.seed or 0)
        ordered = [place for place in self._start if _is_ordered(self._axes.values[place])]
        narrowing = Narrowing([len(values) for values in self._axes.values], ordered, self._chance)
        batch = first
        while batch:
            for choice, rows in zip(batch, results, strict=True):
                sampler.tell(choice, rows)
                if paid := _mean_score(rows, [price]):
                    narrowing.tell(choice, -paid[0])
            size = self._room(min(max(_SMALLEST_BATCH, len(self._seen) // _BATCH_SHARE), _LARGEST_BATCH))
            # Of every four points, two are steps to narrower words, if there are any, and two are the sampler's.
            proposed = ((narrowing.ask(self._seen) if turn % 4 < 2 else None) or sampler.ask() for turn in range(size))
            batch = [self._unseen(choice) for choice in proposed]
            results = self._rows_of(batch, evaluate)

    def _price(self) -> Objective:
        costs = (each for each in self.objectives if each.path.startswith("cost."))
        return self._study.cheapest or next(costs, self.objectives[-1])

    def _room(self, wanted: int) -> int:
        return min(wanted, self._most_choices - len(self._seen))

    def _rows_of(self, batch: Sequence[Choice], evaluate: Evaluate) -> list[list[Json]]:
        rows = evaluate([variant for choice in batch for variant in self._axes.variants(choice)])
        return [rows[start : start + self._axes.inputs] for start in range(0, len(rows), self._axes.inputs)]

    def _openings(self) -> Iterator[Choice]:
        """Word lengths start with the design as it is, and then with ever narrower ones. Other axes start anywhere."""
        axes = self._axes
        for count in range(_FIRST_BATCH):
            choice = list(axes.at_random(self._chance))
            for place, index in self._start.items():
                if _is_ordered(axes.values[place]):
                    choice[place] = round(index * (1 - self._chance.random() * count / _FIRST_BATCH))
                elif not count:
                    choice[place] = index
            yield tuple(choice)

    def _unseen(self, choice: Choice) -> Choice:
        """The sampler often asks for a good point again. A step to a neighbour then learns more."""
        sizes, chance = [len(values) for values in self._axes.values], self._chance
        for tries in itertools.count():
            if choice not in self._seen:
                break
            place = chance.choice([place for place, size in enumerate(sizes) if size > 1])
            index = min(max(choice[place] + chance.choice((-1, 1)), 0), sizes[place] - 1)
            choice = (*choice[:place], index, *choice[place + 1 :])
            choice = choice if tries < _NEIGHBOURS_TRIED else self._axes.at_random(chance)
        self._seen.add(choice)
        return choice

    def _usual_objectives(self, rows: Sequence[Json]) -> tuple[Objective, ...]:
        """Going by the first batch, in which a point that fails still shows which figures vary."""
        with_figures = [row | {"verdict": "pass"} for row in rows if row["verdict"] in ("pass", "fail")]
        if objectives := pareto.usual_objectives(lambda: with_figures):
            price = self._study.cheapest
            return (objectives[0], price) if price and price.path not in {o.path for o in objectives} else objectives
        message, fix = f"the first {len(rows)} points give no figure to search by", "use --minimise or --maximise"
        if not with_figures:
            problem = rows[0]["problems"][0]
            message, fix = f"{message}; at the first, {problem['message']}", problem["fix"]
        raise ArchsimError(message, Location("--budget"), fix)


def _mean_score(rows: Sequence[Json], objectives: Sequence[Objective]) -> list[float] | None:
    """Of one design over its inputs; None unless it passes on all of them."""
    scores = [score for row in rows if (score := pareto.score(row, objectives))]
    return [sum(each) / len(rows) for each in zip(*scores, strict=True)] if len(scores) == len(rows) else None


def _violation(row: Json) -> float:
    """0 for a point that passes, and otherwise more the further it is from that."""
    if row["verdict"] not in ("pass", "fail"):
        return _NOT_A_DESIGN
    missed = [each["text"] for each in row.get("requirements", ()) if each["holds"] is False]
    others = sum(problem["kind"] != "requirement" for problem in row["problems"])
    return sum(shortfall(text, row) or 1.0 for text in missed) + others + max(0.0, -(HEADROOM.value(row) or 0.0))


class _Sampler:
    """Optuna sees each axis as the indices of its values."""

    def __init__(self, axes: Axes, objectives: Sequence[Objective], seed: int) -> None:
        import optuna
        from optuna.distributions import CategoricalDistribution, IntDistribution

        self._objectives = objectives
        self._spans: Mapping[str, optuna.distributions.BaseDistribution] = {
            str(place): IntDistribution(0, len(values) - 1)
            if _is_ordered(values)
            else CategoricalDistribution(range(len(values)))
            for place, values in enumerate(axes.values)
        }
        tpe = optuna.samplers.TPESampler(seed=seed, n_startup_trials=1, multivariate=True, constant_liar=False)
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)  # it would announce the study
        self._study = optuna.create_study(sampler=tpe, directions=["maximize"] * len(objectives))
        optuna.logging.set_verbosity(verbosity)

    def ask(self) -> Choice:
        import optuna

        trial = self._study.ask(dict(self._spans))
        self._study.tell(trial, state=optuna.trial.TrialState.FAIL)  # what is evaluated may be a neighbour of it
        return tuple(trial.params[name] for name in self._spans)

    def tell(self, choice: Choice, rows: Sequence[Json]) -> None:
        import optuna

        score = _mean_score(rows, self._objectives)
        trial = optuna.trial.create_trial(
            params=dict(zip(self._spans, choice, strict=True)),
            distributions=dict(self._spans),
            values=score or [0] * len(self._objectives),
            constraints={"violation": 0.0 if score else sum(map(_violation, rows)) or 1.0},
        )
        self._study.add_trial(trial)
