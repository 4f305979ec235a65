"""Writing files so that a crash or a full disk never leaves half of one."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from archsim.errors import ArchsimError, Location


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yields a scratch path, with the same suffix, that takes the place of `path` if the body succeeds."""
    given = Path(path)
    special = given.exists() and not given.is_file() and not given.is_dir()
    target = given if special else given.resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.partial{given.suffix}")
    try:
        if special:  # a device or pipe must be written, never replaced
            yield target
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        os.replace(scratch, target)
    except OSError as error:
        raise ArchsimError(
            f"cannot write the file: {error.strerror or error}",
            Location(str(path)),
            "choose a file in a writable folder with free space",
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def check_spares(target: str | Path, inputs: Iterable[object]) -> None:
    """Refuses an output that would replace one of `inputs`, which are only gone through if it exists."""
    if os.path.isfile(target) and any(os.path.isfile(str(e)) and os.path.samefile(target, str(e)) for e in inputs):
        raise ArchsimError("this would replace an input", Location(str(target)), "choose another name")


def check_distinct(targets: Iterable[Path]) -> None:
    """Refuses two outputs that are one file. A device can take both."""
    seen = set()
    for target in targets:
        if (file := os.path.realpath(target)) in seen and not target.is_char_device():
            raise ArchsimError("two outputs have this name", Location(str(target)), "give each its own")
        seen.add(file)


def write_atomically(path: str | Path, content: str | bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def cache_folder() -> Path:
    """Where compiled code is kept between runs. It may be missing or read-only."""
    if chosen := os.environ.get("ARCHSIM_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "archsim"
