"""The Pareto front and the cheapest point, from rows that are read one at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Sequence

from archsim.errors import ArchsimError
from archsim.results.figures import registry
from archsim.results.figures.figure import Figure, NoSuchFigure, look_up
from archsim.results.figures.registry import figure_at
from archsim.results.figures.summary import area_of, parts_lacking
from archsim.results.records import Json
from archsim.sweeps.study import Objective

Rows = Callable[[], Iterable[Json]]
Score = tuple[float, ...]
# Without objectives, the first two of these that differ between the passing points.
_USUAL = (
    registry.PSNR_OUT, registry.LUTS, registry.AREA, registry.GATES, registry.TOTAL_POWER, registry.MAX_FPS,
    registry.BLOCK_RAMS, registry.LATENCY, registry.FMAX,
)  # fmt: skip


def score(row: Json, objectives: Sequence[Objective]) -> Score | None:
    """Greater is better. None for a point that fails, or lacks one of the figures."""
    values = [_value(row, objective.path) for objective in objectives]
    if row["verdict"] != "pass" or None in values:
        return None
    return tuple(objective.sign * (value or 0) for objective, value in zip(objectives, values, strict=True))


def _value(row: Json, path: str) -> float | None:
    figure = figure_at(path)
    return math.inf if figure.is_infinite(row) else figure.value(row)


def usual_objectives(rows: Rows) -> tuple[Objective, ...]:
    usual = [Objective(figure.path, figure.better) for figure in _USUAL]
    seen: dict[Objective, set[float]] = {objective: set() for objective in usual}  # up to two values of each
    for row in rows():
        # A design of bus masters alone is there to get as much as it can out of its memories.
        memories = () if row.get("video") else row.get("memories", ())
        busy = [Objective(registry.BUS_BUSY.path.replace("*", name), 1) for name in memories]
        for objective in (*usual, *busy) if row["verdict"] == "pass" else ():
            if (value := _value(row, objective.path)) is not None and len(seen.setdefault(objective, set())) < 2:
                seen[objective].add(value)
    known = {objective.path: objective for objective, values in seen.items() if any(values)}
    if not _all_have_area(rows):
        known.pop(registry.AREA.path, None)
    if registry.LUTS.path in known or registry.AREA.path in known:  # gates would only measure the same logic again
        known.pop(registry.GATES.path, None)
    return tuple(sorted(known.values(), key=lambda objective: -len(seen[objective]))[:2])


def with_like_totals(rows: Rows) -> Rows:
    """A sum of power that lacks a part which another passing point has becomes unknown, lest it win by that."""

    def lacks(row: Json, total: Figure) -> set[str]:
        return {part.key for part in parts_lacking(total, row["power"]["unknown"])}

    shared: dict[str, set[str]] = {}  # by each sum's key: what all of them lack
    for row in (row for row in rows() if row["verdict"] == "pass" and "power" in row):
        for total in registry.POWER_TOTALS:
            shared[total.key] = shared.get(total.key, lacks(row, total)) & lacks(row, total)

    def comparable(row: Json) -> Json:
        if "power" not in row:
            return row
        partial = (total.key for total in registry.POWER_TOTALS if lacks(row, total) != shared[total.key])
        return row | {"power": row["power"] | dict.fromkeys(partial)}

    return (lambda: map(comparable, rows())) if shared else rows


def _all_have_area(rows: Rows) -> bool:
    return all(registry.AREA.value(row) for row in rows() if row["verdict"] == "pass")


def usual_price(rows: Rows, sample: Json) -> Objective | None:
    """What the size of the point `sample` is measured in. Area is no price if a point that passes lacks it."""
    figure = area_of(sample)
    if figure is registry.AREA and not _all_have_area(rows):
        figure = registry.GATES
    return Objective(figure.path, figure.better) if figure.value(sample) else None


def check_known(row: Json, objectives: Iterable[Objective]) -> None:
    """Refuses an objective whose name is misspelt, going by a row that passed."""
    for objective in objectives:
        try:
            found = look_up(row, objective.path, strict=True)
        except NoSuchFigure as error:
            raise ArchsimError(error.message, objective.where, error.fix) from None
        if not isinstance(found, int | float | None):
            raise ArchsimError(f"{objective.path} is not a number", objective.where, "name one figure, as in cost.lut")


def _split(row: Json, input_keys: Collection[str]) -> tuple[Score, Score]:
    """A row's varied values: those that choose its input, and those that choose its design."""
    varied = row["varied"]
    return tuple(varied[key] for key in input_keys), tuple(varied[key] for key in varied if key not in input_keys)


def front(rows: Rows, objectives: Sequence[Objective], input_keys: Collection[str] = ()) -> list[int]:
    """The passing points that no other on the same input beats in one objective without losing in another."""
    fronts: dict[Score, dict[Score, list[int]]] = {}
    for row in rows():
        if not objectives or (new := score(row, objectives)) is None:
            continue
        best = fronts.setdefault(_split(row, input_keys)[0], {})
        if new in best:
            best[new].append(row["point"])
        elif not any(_no_worse(old, new) for old in best):
            for beaten in [old for old in best if _no_worse(new, old)]:
                del best[beaten]
            best[new] = [row["point"]]
    return sorted(point for best in fronts.values() for points in best.values() for point in points)


def ties(rows: Iterable[Json], objectives: Sequence[Objective], input_keys: Collection[str] = ()) -> list[list[int]]:
    """The groups of these points that are equal in every objective, on the same input."""
    groups: dict[object, list[int]] = {}
    for row in rows:
        groups.setdefault((_split(row, input_keys)[0], score(row, objectives)), []).append(row["point"])
    return [points for points in groups.values() if len(points) > 1]


def _no_worse(one: Score, other: Score) -> bool:
    return all(a >= b for a, b in zip(one, other, strict=True))


def cheapest(
    rows: Rows, price: Objective, objectives: Sequence[Objective], input_keys: Collection[str] = ()
) -> int | None:
    """The point of least price whose design passes on every input. Objectives, then order, break ties."""
    failing = {_split(row, input_keys)[1] for row in rows() if row["verdict"] != "pass"} if input_keys else set()
    ranks = (
        (paid, score(row, objectives) or (), -row["point"])
        for row in rows()
        if (paid := score(row, [price])) is not None and _split(row, input_keys)[1] not in failing
    )
    best = max(ranks, default=None)
    return None if best is None else -best[-1]
