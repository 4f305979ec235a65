"""Turns one point of a sweep into jobs, and their answers into its row of results."""

from __future__ import annotations

from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from archsim.commands import provenance
from archsim.commands.back_ends import POWER, with_implied_power
from archsim.commands.design_space import Variant
from archsim.commands.point import DesignPoint, Source, prepare
from archsim.commands.run_result import run_result
from archsim.design import Design
from archsim.digest import digest
from archsim.errors import ArchsimError, Location
from archsim.results.problems import Problem, place_first
from archsim.results.records import Json, to_json
from archsim.results.requirements import baseline_paths
from archsim.results.run import FileHash, HardwareFindings, InputHash, RunResult
from archsim.sweeps import keys
from archsim.sweeps.answers import Answer, GraphDigests, TriedFixes
from archsim.sweeps.jobs import Job, JobKind, refusal
from archsim.sweeps.scheduler import PointSteps
from archsim.sweeps.study import Study
from archsim.version import SCHEMA
from archsim.video.clip import Clip


class Planner:
    """`inputs` and `files` gather the hashes of what the points were made from, for the sweep's `reproduce`."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._baselines: dict[object, Mapping[str, Any]] = {}
        self._opened: dict[tuple[object, ...], Source | ArchsimError] = {}
        self._hashes: dict[tuple[object, ...], InputHash] = {}
        self.has_power = False  # whether any point has
        self.inputs: list[InputHash] = []
        self.files: dict[tuple[Path, ...], list[FileHash]] = {}

    def point(self, variant: Variant) -> DesignPoint:
        return prepare(variant.design, variant.settings, self._with_clips(variant.source))

    def _with_clips(self, source: Source) -> Source:
        """Each choice of files is opened once."""
        given = [*source.inputs.items(), ("", source.reference)]
        files = tuple((name, each if isinstance(each, str | Path) else id(each)) for name, each in given)
        key = (files, source.frames, source.input_size, source.input_format)
        if key not in self._opened:
            try:
                self._opened[key] = replace(source, scene=None).opened()
            except ArchsimError as error:
                self._opened[key] = error
        if isinstance(opened := self._opened[key], ArchsimError):
            raise opened.with_traceback(None)
        return replace(source, input=opened.input, reference=opened.reference)

    def _hash(self, clip: Clip) -> InputHash:
        key = (clip.files or clip.read, clip.layout, clip.count)
        if key not in self._hashes:
            self._hashes[key] = provenance.clip_hash(clip)
        return self._hashes[key]

    def _clips_key(self, point: DesignPoint) -> str:
        # A clip's name is in its record, and in the notes of its result; its rate only matters to the codec.
        records = provenance.input_records(point, self._hash)
        self.inputs += [record for record in records if record not in self.inputs]
        forms = [(clip.layout, clip.first_field, clip.array_bits) for clip in point.clips.every]
        return digest({"clips": records, "forms": forms, "rate": point.clip.rate if self._study.mpeg2 else None})

    def steps(self, index: int, variant: Variant, *, pictures: bool = False) -> PointSteps:
        row: Json = {"schema": SCHEMA, "kind": "run", "design": Path(variant.design).stem, "params": {}}
        try:
            point = self.point(variant)
            row |= {"design": point.design.name, "params": dict(point.design.params)}
            point = replace(point, baseline=(yield from self._baseline(variant, point.design)))
            result = yield from self._evaluate(point, pictures, stops_early=self._study.search.budget is not None)
        except ArchsimError as error:
            result = refusal(error)
        if isinstance(result, Problem):
            row |= {"verdict": result.kind, "problems": [place_first(result)], "warnings": []}
        else:
            row = to_json(result)
        study = self._study
        options = provenance.options(variant.settings, variant.source, study.parts, study.require, study.mpeg2)
        command = provenance.command(["run", provenance.design_word(variant.design), *options])
        return {"point": index, "varied": dict(variant.varied), **row, "command": command}

    def _baseline(
        self, variant: Variant, design: Design
    ) -> Generator[tuple[Design, list[Job]], list[Answer], Mapping[str, Any] | None]:
        """The figures that the requirements name of it."""
        grid, key = self._study.grid, self._study.grid.baseline_key(variant)
        if not any(baseline_paths(each.text) for each in (*design.requirements, *self._study.require)):
            return None
        if key not in self._baselines:
            plain = yield from self._evaluate(self.point(replace(variant, settings=grid.settings)), pictures=False)
            if isinstance(plain, Problem):
                where = Location(plain.where) if plain.where else None
                raise ArchsimError(f"in the baseline: {plain.message}", where, plain.fix)
            for path, value in (plain.baseline or {}).items():
                if value is None and plain.quality and path.startswith("quality."):  # every point would pass unjudged
                    fix = "give --reference if the output is unlike the input, or --noise if it is the same"
                    raise ArchsimError(f"the baseline has no finite {path} to compare with", fix=fix)
            self._baselines[key] = plain.baseline or {}
        return self._baselines[key]

    def _failed_already(self, point: DesignPoint, parts: Sequence[str], **findings: Any) -> RunResult | None:
        """Its result with only these parts, if they are enough to fail it."""
        done = [part for part in self._study.parts if part in parts]
        if not 0 < len(done) < len(self._study.parts):
            return None
        if (result := run_result(point, done, self._study.require, **findings)).verdict == "pass":
            return None
        warnings = [each for each in result.warnings if each.kind != "requirement"]  # of figures that it now lacks
        note = f"it fails on its {' and '.join(done)} alone, so the search went no further"
        return replace(result, warnings=warnings, notes=[*result.notes, note])

    def _evaluate(
        self, point: DesignPoint, pictures: bool, *, stops_early: bool = False
    ) -> Generator[tuple[Design, list[Job]], list[Answer], RunResult | Problem]:
        """Each job's key is made from the answers before it, so that points share all the work that they can.

        With `stops_early`, cost comes first, then pixels and then timing, each only if the point can still pass.
        """
        study, design = self._study, point.design
        if design.sources not in self.files:
            self.files[design.sources] = provenance.design_records(design)
        code, with_pixels = keys.code_digest(design, study.send), "pixels" in study.parts and bool(design.instances)
        source = point.source
        stamp = keys.design_stamp(design)

        def job(kind: JobKind, depends_on: dict[str, object], **options: Any) -> Job:
            key = digest({"job": kind, "code": code, "options": options, **depends_on})
            return Job(kind, key, point.named, point.settings, source, stamp, **options)

        shape = (*point.clip.layout.size, point.clips.first_field) if with_pixels else None
        depends_on: dict[str, object] = {"graph": keys.graph_key(design), "clip shape": shape}
        (graphs,) = yield design, [job("graph", depends_on, with_pixels=with_pixels)]
        if isinstance(graphs, Problem):
            return graphs
        assert isinstance(graphs, GraphDigests)

        jobs, hardware = [], None
        if study.parts != ("pixels",):
            depends_on = {"graph": graphs.hardware, "mapping": keys.mapping_key(design)}
            (built,) = yield design, [job("hardware", depends_on, with_cost="cost" in study.parts)]
            if isinstance(built, Problem):
                return built
            assert isinstance(built, HardwareFindings)
            hardware = built
            if stops_early and (result := self._failed_already(point, ["cost"], hardware=hardware)):
                return result
            if "timing" in study.parts:
                depends_on = {"netlist": hardware.timing_key, "pictures": point.pictures}
                if hardware.timing_follows_pixels:
                    pixels = {"clips": self._clips_key(point), "noise": point.noise}
                    depends_on |= {"algorithm": keys.algorithm_key(design), "graph": graphs.hardware, **pixels}
                jobs.append(job("timing", depends_on, reads_clips=hardware.timing_follows_pixels))
        if with_pixels:
            depends_on = {"graph": graphs.pixels, "clips": self._clips_key(point), "noise": point.noise}
            depends_on["judged by"] = keys.judging_key(design)
            jobs.append(job("pixels", depends_on, reads_clips=True, pictures=pictures, mpeg2=study.mpeg2))
        if stops_early and len(jobs) > 1:
            (pixels_found,) = yield design, jobs[1:]
            if isinstance(pixels_found, Problem):
                return pixels_found
            if result := self._failed_already(point, ["pixels", "cost"], hardware=hardware, pixels=pixels_found):
                return result
        answers = (yield design, jobs) if jobs else []
        if failed := next((each for each in answers if isinstance(each, Problem)), None):
            return failed
        findings: dict[str, Any] = {each.kind: answer for each, answer in zip(jobs, answers, strict=True)}
        if (timing := findings.get("timing")) and not stops_early and any(each.changes for each in timing.problems):
            # Points that share their timing may still differ in what a setting does to them.
            depends_on = {"timing": jobs[0].key, "design": stamp, "settings": {**point.settings}}
            depends_on["require"] = [each.text for each in study.require]
            depends_on["baseline"] = point.baseline
            fixes = job("fixes", depends_on, reads_clips=jobs[0].reads_clips, with_cost="cost" in study.parts)
            (tried,) = yield (
                design,
                [replace(fixes, problems=timing.problems, require=study.require, baseline=point.baseline)],
            )
            if isinstance(tried, TriedFixes):  # the verdict stands even if trying a fix took too long
                findings["timing"] = replace(timing, problems=tried.problems)
        parts = with_implied_power(study.parts, (*design.requirements, *study.require))
        if POWER in parts and timing and timing.duty:
            depends_on = {"timing": jobs[0].key, "graph": graphs.hardware, "mapping": keys.mapping_key(design)}
            depends_on |= {
                "algorithm": keys.algorithm_key(design),
                "clips": self._clips_key(point),
                "noise": point.noise,
            }
            (power,) = yield design, [replace(job("power", depends_on, reads_clips=True), duty=timing.duty)]
            if isinstance(power, Problem):
                return power
            findings["power"], self.has_power = power, True
        return run_result(point, parts, study.require, hardware=hardware, **findings)
