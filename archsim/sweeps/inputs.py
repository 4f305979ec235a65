"""The files that a command reads, so that none of its outputs replaces one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from archsim.commands.back_ends import PARTS
from archsim.commands.design_space import Vary
from archsim.commands.point import Source, prepare
from archsim.design.library import Library
from archsim.design.source import locate, read_source
from archsim.errors import ArchsimError
from archsim.sweeps.study import plan_study


def files_read(designs: Iterable[str], settings: Mapping[str, Any], source: Source, vary: Vary) -> Iterator[str | Path]:
    """`designs` may be study files. Every varied value is included, as it may name a clip or a device file."""
    for named in designs:
        yield locate(named)
        study = plan_study(named, vary, settings, source, PARTS, (), (), (), None, None, ())
        yield from study.send
        given = (*study.grid.source.inputs.values(), study.grid.source.reference)
        yield from (each for each in given if isinstance(each, str | Path))
        yield from (value for values in study.grid.axes.values() for value in values)
        for design in study.grid.designs:
            read = read_source(design)
            yield from (*read.files, *Library(read.python).files)
            first = study.grid.variant(design, {key: values[0] for key, values in study.grid.axes.items()})
            with suppress(ArchsimError):  # the command itself says what is wrong with a point
                point = prepare(design, first.settings, replace(first.source, frames=1))
                yield from (*point.design.sources, *point.clips.files)
