"""The Pareto front and the cheapest point, from rows that are read one at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Sequence

from archsim.commands.back_ends import Json
from archsim.errors import ArchsimError
from archsim.results.figures import figure_at, is_exact, look_up
from archsim.sweeps.study import Objective

Rows = Callable[[], Iterable[Json]]
Score = tuple[float, ...]
# Without objectives, the first two of these that differ between the passing points.
_USUAL = (
    "quality.psnr_out",
    "cost.lut",
    "cost.gates",
    "timing.max_fps",
    "cost.bram",
    "timing.latency_s",
    "cost.fmax_hz",
)


def score(row: Json, objectives: Sequence[Objective]) -> Score | None:
    """Greater is better. None for a point that fails, or lacks one of the figures."""
    values = [_value(row, objective.path) for objective in objectives]
    if row["verdict"] != "pass" or None in values:
        return None
    return tuple(objective.sign * (value or 0) for objective, value in zip(objectives, values, strict=True))


def _value(row: Json, path: str) -> float | None:
    return math.inf if path == "quality.psnr_out" and is_exact(row) else figure_at(path).value(row)


def usual_objectives(rows: Rows) -> tuple[Objective, ...]:
    seen: dict[str, set[float]] = {path: set() for path in _USUAL}
    for row in rows():
        busy = [] if row.get("video") else [f"memories.{name}.bus_busy" for name in row.get("memories", ())]
        for path in (*_USUAL, *busy) if row["verdict"] == "pass" else ():
            if (value := _value(row, path)) is not None and len(seen.setdefault(path, set())) < 2:
                seen[path].add(value)
    if any(seen["cost.lut"]):
        del seen["cost.gates"]
    ranked = sorted((path for path in seen if any(seen[path])), key=lambda path: -len(seen[path]))
    return tuple(Objective(path, figure_at(path).better or 1) for path in ranked[:2])


def check_known(row: Json, objectives: Iterable[Objective]) -> None:
    """Refuses an objective whose name is misspelt, going by a row that passed."""
    for objective in objectives:
        try:
            found = look_up(row, objective.path, strict=True)
        except KeyError as error:
            message, _, fix = error.args[0].partition("; ")
            raise ArchsimError(message, objective.where, fix) from None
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
        elif not any(_covers(old, new) for old in best):
            for beaten in [old for old in best if _covers(new, old)]:
                del best[beaten]
            best[new] = [row["point"]]
    return sorted(point for best in fronts.values() for points in best.values() for point in points)


def _covers(one: Score, other: Score) -> bool:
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
