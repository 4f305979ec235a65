"""Turns a place on a sweep's grid into jobs, and their answers into its row."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

from archsim.commands import provenance
from archsim.commands.back_ends import Json
from archsim.commands.design_space import Variant
from archsim.commands.point import DesignPoint, prepare
from archsim.commands.run_result import assemble
from archsim.errors import ArchsimError
from archsim.sweeps import keys
from archsim.sweeps.jobs import Job, refusal, stamp_of
from archsim.sweeps.scheduler import Steps
from archsim.sweeps.study import Study
from archsim.version import SCHEMA
from archsim.video.clip import Clip


class Planner:
    """`inputs` and `files` gather what the points were made from."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._clips: dict[tuple[object, ...], Clip | ArchsimError | None] = {}
        self._digests: dict[int, str] = {}
        self.inputs: list[Json] = []
        self.files: dict[tuple[Path, ...], list[Json]] = {}

    def point(self, variant: Variant) -> DesignPoint:
        return prepare(variant.design, variant.settings, variant.source, clip=self._clip(variant))

    def _clip(self, variant: Variant) -> Clip | None:
        """Each file is opened once."""
        source = variant.source
        if source.input is None:
            return None
        given = source.input if isinstance(source.input, str | Path) else id(source.input)
        key = (given, source.frames, source.input_size, source.input_format)
        if key not in self._clips:
            try:
                self._clips[key] = source.open()
            except ArchsimError as error:
                self._clips[key] = error
        if isinstance(clip := self._clips[key], ArchsimError):
            raise clip.with_traceback(None)
        return clip

    def _clip_key(self, point: DesignPoint) -> str:
        clip, record = point.clip, None
        if point.source.input is None:
            record = provenance.input_record(point)
        elif id(clip) not in self._digests:
            record = provenance.input_record(point)
            self._digests[id(clip)] = record["sha256"]
        if record and record not in self.inputs:
            self.inputs.append(record)
        content = point.source.scene if point.source.input is None else self._digests[id(clip)]
        # A clip's name is in the notes of its result; its rate only matters to the codec.
        rate = clip.rate if self._study.mpeg2 else None
        return keys.digest(content, clip.name, clip.layout, clip.count, clip.first_field, rate)

    def steps(self, index: int, variant: Variant, *, pictures: bool = False) -> Steps:
        row: Json = {"schema": SCHEMA, "kind": "run", "design": Path(variant.design).stem, "params": {}}
        try:
            point = self.point(variant)
            row |= {"design": point.design.name, "params": dict(point.design.params)}
            answer = yield from self._evaluate(point, pictures)
        except ArchsimError as error:
            answer = refusal(error)
        if found := answer.get("refused"):
            answer = row | {"verdict": found["kind"], "problems": [found], "warnings": []}
        return {"point": index, "varied": dict(variant.varied), **answer}

    def _evaluate(self, point: DesignPoint, pictures: bool) -> Steps:
        study, design = self._study, point.design
        if design.sources not in self.files:
            self.files[design.sources] = provenance.file_records(design.sources)
        code, with_pixels = keys.code_digest(design, study.send), "pixels" in study.parts and bool(design.instances)
        source = point.source if point.source.input is None else replace(point.source, input=point.clip)
        job = partial(Job, design=point.named, settings=point.settings, source=source, stamp=stamp_of(point))

        shape = (point.clip.layout.width, point.clip.layout.height, point.clip.first_field) if with_pixels else None
        key = keys.digest("outline", code, keys.algorithm_key(design), shape)
        (outline,) = yield design, [job("outline", key, with_pixels=with_pixels)]
        if "refused" in outline:
            return outline

        jobs, parts = [], {}
        if study.parts != ("pixels",):
            with_cost = "cost" in study.parts
            key = keys.digest("hardware", code, outline["hardware"], keys.mapping_key(design), with_cost)
            (parts["hardware"],) = yield design, [job("hardware", key, with_cost=with_cost)]
            if "refused" in (built := parts["hardware"]):
                return built
            if "timing" in study.parts:
                jobs.append(job("timing", keys.digest("timing", code, built["timing_key"], point.pictures)))
        if with_pixels:
            key = keys.digest(
                "pixels", code, outline["pixels"], self._clip_key(point), point.noise, study.mpeg2, pictures
            )
            jobs.append(job("pixels", key, pictures=pictures, mpeg2=study.mpeg2))
        if jobs:
            parts |= zip((each.kind for each in jobs), (yield design, jobs), strict=True)
        refused = [part for part in parts.values() if "refused" in part]
        return refused[0] if refused else assemble(point, study.parts, parts, study.require)
