"""What it takes to get a result again: the command, the design's files, the input's hashes and the version."""

from __future__ import annotations

import hashlib
import json
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from archsim.commands.back_ends import PARTS, POWER
from archsim.commands.clips import OTHERS
from archsim.commands.point import SCENE, DesignPoint, Source
from archsim.design.in_python import DictDesign
from archsim.design.model import Design, Requirement
from archsim.errors import ArchsimError, Location
from archsim.results.run import FileHash, InputHash, Reproduce, RunResult
from archsim.syntax.reader import decode, read_bytes
from archsim.version import VERSION
from archsim.video.clip import Clip

_HASHED_WHOLE = 2**30  # bytes; of a larger input, only the frames in use are hashed
_HASHED_AT_ONCE = 2**24  # bytes; after each piece, the thread may wait 5 ms for the GIL


def file_digest(path: Path) -> str:
    try:
        with path.open("rb", buffering=0) as file:
            digest, piece = hashlib.sha256(), np.empty(_HASHED_AT_ONCE, np.uint8).data
            while size := file.readinto(piece):
                digest.update(piece[:size])
            return digest.hexdigest()
    except OSError as error:
        raise ArchsimError(f"cannot read the file: {error.strerror}", Location(str(path)), "put it back") from error


def input_records(point: DesignPoint, hash_of: Callable[[Clip], InputHash] | None = None) -> list[InputHash]:
    """Each clip's name and hash. A built-in scene needs no hash, as archsim's version fixes its pixels."""
    clips = point.clips
    uses = {"": clips.first, **{f"source {name}": clip for name, clip in clips.others.items()}}
    records = []
    for use, clip in (uses | ({"reference": clips.reference} if clips.reference else {})).items():
        record: InputHash = {"name": clip.name, "layout": str(clip.layout), "frames": clip.count}
        if not clip.is_built_in:
            record |= (hash_of or clip_hash)(clip)
        records.append(record | {"use": use} if use else record)
    return records


def clip_hash(clip: Clip) -> InputHash:
    if len(clip.files) == 1 and clip.files[0].stat().st_size <= _HASHED_WHOLE:
        return {"sha256": file_digest(clip.files[0]), "of": "the file"}
    return {"sha256": clip.digest(), "of": "the samples in use"}


def file_records(paths: Iterable[Path]) -> list[FileHash]:
    """Every file's hash, and the text of those that are YAML."""
    records = []
    for path in paths:
        content = read_bytes(path)
        record: FileHash = {"name": path.name, "sha256": hashlib.sha256(content).hexdigest()}
        if path.suffix != ".py":
            record["text"] = decode(content)
        records.append(record)
    return records


def design_records(design: Design) -> list[FileHash]:
    """A dict is recorded as the file that the command names."""
    if not design.from_dict:
        return file_records(design.sources)
    text = design.from_dict.as_yaml()
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()
    return [
        {"name": f"{design.name}.yaml", "sha256": digest, "text": text, "from_dict": True},
        *file_records(design.sources),
    ]


def as_text(value: Any) -> str:
    """A setting's value as it is typed after `--set KEY=`."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    return json.dumps(value, default=str) if isinstance(value, Mapping | list | tuple | bool | None) else str(value)


def options(
    settings: Mapping[str, Any],
    source: Source,
    parts: Sequence[str],
    require: Iterable[Requirement],
    mpeg2: float | None,
) -> list[str]:
    """The words of the command line that ask for these."""
    words = [word for key, value in settings.items() for word in ("--set", f"{key}={as_text(value)}")]
    for option in fields(source):
        value = getattr(source, option.name)
        if option.name == "input":
            for name, clip in source.inputs.items():
                words += ["--input", _file_word(clip) if name == OTHERS else f"{name}={_file_word(clip)}"]
        elif option.name == "reference":
            words += [] if value is None else ["--reference", _file_word(value)]
        elif value != getattr(SCENE, option.name):
            words += [f"--{option.name.replace('_', '-')}", str(value)]
    if (chosen := tuple(part for part in parts if part != POWER)) != PARTS and "rates" not in chosen:
        words += ["--only", ",".join(chosen)]
    if POWER in parts:
        words.append("--power")
    if mpeg2:
        words += ["--mpeg2", f"{mpeg2:.0f}"]
    return words + [word for each in require for word in ("--require", each.text)]


def _file_word(clip: object) -> str:
    return str(clip) if isinstance(clip, str | Path) else "CLIP"


def design_word(named: str) -> str:
    return f"{named}.yaml" if isinstance(named, DictDesign) else named


def command(words: Iterable[str]) -> str:
    return shlex.join(["archsim", *words])


def reproduce(words: Iterable[str], files: list[FileHash], inputs: list[InputHash]) -> Reproduce:
    return {"version": VERSION, "command": command(words), "files": files, "inputs": inputs}


def reproducible(
    result: RunResult, point: DesignPoint, require: Iterable[Requirement], mpeg2: float | None, inputs: list[InputHash]
) -> RunResult:
    """The result, with its `reproduce`."""
    words = [
        result.kind,
        design_word(point.named),
        *options(point.settings, point.source, result.evaluated, require, mpeg2),
    ]
    return replace(result, reproduce=reproduce(words, design_records(point.design), inputs))
