"""`sweep`: every point of a grid or a search of it, with the Pareto front and the cheapest point that passes."""

from __future__ import annotations

import itertools
import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from archsim.commands import provenance
from archsim.commands.arguments import checked
from archsim.commands.design_space import Vary
from archsim.commands.point import SCENE, Source
from archsim.commands.threads import Progress
from archsim.design.in_python import DesignLike
from archsim.errors import ArchsimError, Location
from archsim.native.cores import cores
from archsim.results.records import Json
from archsim.results.result import Result, notebook_html
from archsim.storage import replacing
from archsim.sweeps import pareto, table
from archsim.sweeps.cache import SweepCache
from archsim.sweeps.planner import Planner
from archsim.sweeps.points import PointRunner, check_some_point_loads, with_points_chosen
from archsim.sweeps.scheduler import JobScheduler
from archsim.sweeps.study import SearchOptions, Study, plan_study
from archsim.sweeps.workers import LocalPool, Pool
from archsim.version import SCHEMA

MOST_WORKERS = 1024
_LAST_LINE = "]}\n"


class Sweep:
    """A finished sweep. Its points stay in `folder`, and are read one at a time."""

    def __init__(self, folder: Path, summary: Json, computed: Mapping[str, int]) -> None:
        self.folder = folder
        self.summary = summary  # results.json without its points
        self.computed = {kind: computed.get(kind, 0) for kind in ("pixels", "hardware", "timing")}  # not from the cache
        self.computed |= {"power": computed["power"]} if "power" in computed else {}

    def __repr__(self) -> str:
        return f"<Sweep in {self.folder}: {self.summary['verdicts']}>"

    def _repr_html_(self) -> str:
        return notebook_html({**self.summary, "points": self.rows()})

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with the columns of results.csv, and a row for each point."""
        try:
            import pandas
        except ImportError:
            raise ArchsimError("to_dataframe() needs pandas", fix="pip install pandas") from None
        cells = [table.flatten(row, _beyond_the_usual(self.summary)) for row in self.rows()]
        return pandas.DataFrame(cells, columns=table.columns_of(cells))

    @property
    def passed(self) -> bool:
        """Whether any point passes."""
        return "pass" in self.summary["verdicts"]

    @property
    def front(self) -> list[Result]:
        return [Result(row) for row in self.rows() if row["pareto"]]

    @property
    def cheapest(self) -> Result | None:
        return next((Result(row) for row in self.rows() if row["cheapest"]), None)

    @property
    def points(self) -> Iterator[Result]:
        return map(Result, self.rows())

    def rows(self) -> Iterator[Json]:
        with (self.folder / "results.json").open(encoding="ascii") as file:
            for text in itertools.islice(file, 1, None):
                if text != _LAST_LINE:
                    yield json.loads(text.rstrip(",\n"))

    def to_json(self) -> Json:
        return {**self.summary, "points": list(self.rows())}


@checked
def sweep(
    design: DesignLike,
    folder: str | Path,
    *,
    vary: Vary | None = None,
    settings: Mapping[str, Any] | None = None,
    source: Source = SCENE,
    only: str | Iterable[str] | None = None,
    require: Iterable[str] = (),
    minimise: Iterable[str] = (),
    maximise: Iterable[str] = (),
    cheapest: str | None = None,
    mpeg2: float | None = None,
    jobs: int | None = None,
    timeout: float | None = None,
    scheduler: str | None = None,
    send: Iterable[str | Path] = (),
    pictures: bool = False,
    power: bool = False,
    budget: int | None = None,
    search_seed: int | None = None,
    word_lengths: bool = False,
    progress: Progress | None = None,
) -> Sweep:
    """Writes results.csv and results.json in `folder`, reusing what earlier sweeps left there.

    `design` may be a study file. `timeout` is in seconds, for each job. `scheduler` is a Dask scheduler's address, and
    `send` names files that blocks read, for its workers. `pictures` keeps a frame of one point for the review page.
    With a `budget`, it searches that many points at most. `word_lengths` adds an axis for each precision.
    """
    if jobs is not None and not 1 <= jobs <= MOST_WORKERS:
        raise ArchsimError(f"cannot run {jobs} workers", fix=f"ask for 1 to {MOST_WORKERS:,}")
    if timeout is not None and not 0 < timeout < 1e9:
        raise ArchsimError(f"a job cannot have {timeout:g} seconds", fix="give a time above 0")
    study = plan_study(
        design, vary or {}, settings or {}, source, only, require, minimise, maximise, cheapest, mpeg2, send, power,
        SearchOptions(budget, search_seed, word_lengths),
    )  # fmt: skip
    study = with_points_chosen(study)
    planner, folder = Planner(study), Path(folder)
    if file := next((each for each in (folder, *folder.parents) if os.path.isfile(each)), None):
        raise ArchsimError("this is a file, and a sweep writes a folder", Location(str(file)), "name a folder")
    check_some_point_loads(study, planner)
    with ExitStack() as stack:
        pool: Pool
        if scheduler is None:
            pool = LocalPool(jobs or cores(), timeout)
        else:
            from archsim.sweeps.cluster import ClusterPool

            pool = ClusterPool(scheduler, timeout, study.send)
        stack.enter_context(closing(pool))
        cache = stack.enter_context(closing(SweepCache(folder / "cache.sqlite")))
        job_scheduler = JobScheduler(pool, cache)
        points = PointRunner(study, planner, job_scheduler, cache, folder / "results.partial.csv", progress)
        study = replace(study, objectives=points.run())
        computed = Counter(job_scheduler.computed)
        summary = _summary(study, planner, cache)
        if (index := summary.pop("featured")) is not None:
            (summary["featured"],) = job_scheduler.rows(
                [planner.steps(index, points.variant(index), pictures=pictures)]
            )
        _write(folder, summary, cache)
    return Sweep(folder, summary, computed)


def _summary(study: Study, planner: Planner, cache: SweepCache) -> Json:
    grid = study.grid
    objectives = study.objectives or pareto.usual_objectives(cache.rows)
    sample = next((row for row in cache.rows() if row["verdict"] in ("pass", "fail")), None)
    price = study.cheapest or (pareto.usual_price(cache.rows, sample) if sample else None)
    ranked = pareto.with_like_totals(cache.rows) if planner.has_power else cache.rows
    front = pareto.front(ranked, objectives, grid.input_keys)
    on_the_front = set(front)
    ties = pareto.ties((row for row in ranked() if row["point"] in on_the_front), objectives, grid.input_keys)
    cheapest = pareto.cheapest(ranked, price, objectives, grid.input_keys) if price else None
    files = {each["sha256"]: each for records in planner.files.values() for each in records}
    verdicts = Counter(row["verdict"] for row in cache.rows())
    search = {"budget": study.search.budget, "seed": study.search.seed or 0, "evaluated": verdicts.total()}
    return {
        "schema": SCHEMA,
        "kind": "sweep",
        "design": ", ".join(Path(name).stem for name in grid.designs),
        "description": study.description or (sample["description"] if sample else ""),
        "axes": grid.to_json(),
        "input_axes": grid.input_keys,
        "verdicts": dict(verdicts),
        **({"search": search | {"space": grid.size}} if study.search.budget else {}),
        "notes": list(study.notes),
        "constraints": [each.text for each in study.require],
        "objectives": [each.to_json() for each in objectives],
        "price": price.path if price else None,
        "front": front,
        "ties": [sorted(points, key=lambda point: point != cheapest) for points in ties],
        "cheapest": cheapest,
        "featured": next((each for each in (cheapest, *front, sample and sample["point"]) if each is not None), None),
        "reproduce": provenance.reproduce(
            study.words, [*provenance.file_records(study.own_files), *files.values()], planner.inputs
        ),
    }


def _beyond_the_usual(summary: Json) -> list[str]:
    """The figures that a table has because this sweep ranks by them."""
    return [*(each["figure"] for each in summary["objectives"]), *filter(None, [summary["price"]])]


def _write(folder: Path, summary: Json, cache: SweepCache) -> None:
    front = set(summary["front"])
    extra = _beyond_the_usual(summary)

    def rows() -> Iterator[Json]:
        for row in cache.rows():
            yield row | {"pareto": row["point"] in front, "cheapest": row["point"] == summary["cheapest"]}

    columns = table.columns_of(table.flatten(row, extra) for row in rows())
    with (
        replacing(folder / "results.csv") as csv_path,
        replacing(folder / "results.json") as json_path,
        csv_path.open("wb") as csv_file,
        json_path.open("w", encoding="ascii") as json_file,
    ):
        csv_file.write(table.line(columns))
        # One point a line, so that Sweep.rows() needs no more memory than one.
        json_file.write(json.dumps(summary, allow_nan=False)[:-1] + ', "points": [')
        for row in rows():
            cells = table.flatten(row, extra)
            csv_file.write(table.line(cells.get(column) for column in columns))
            json_file.write((",\n" if row["point"] else "\n") + json.dumps(row, separators=(",", ":")))
        json_file.write("\n" + _LAST_LINE)
    (folder / "results.partial.csv").unlink(missing_ok=True)
