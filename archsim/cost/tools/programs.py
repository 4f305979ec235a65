"""Runs outside programs in a scratch folder, and keeps their answers."""

from __future__ import annotations

import errno
import json
import os
import shutil
import signal
import subprocess
import sysconfig
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from archsim.digest import digest
from archsim.errors import ArchsimError
from archsim.storage import cache_folder, keep_cached, read_cached

Files = Mapping[str, str]  # text by name


def find_program(names: Sequence[str], how_to_install: str) -> str:
    """On the path, or beside this Python, where pip puts programs."""
    folders = os.pathsep.join([os.environ.get("PATH", os.defpath), sysconfig.get_path("scripts")])
    for name in names:
        if path := shutil.which(name, path=folders):
            return os.path.abspath(path)
    raise ArchsimError(f"{names[0]} is needed for this, and was not found", fix=how_to_install)


def run_program(command: Sequence[str], inputs: Files, outputs: Sequence[str]) -> dict[str, str]:
    """The text of each output file, and under `log` what it printed."""
    with _explained(command[0]), tempfile.TemporaryDirectory(prefix="archsim-") as scratch:
        log = run_in(Path(scratch), command, inputs)
        return {"log": log, **{file: Path(scratch, file).read_text(encoding="utf-8") for file in outputs}}


def run_in(folder: Path, command: Sequence[str], inputs: Files) -> str:
    """Writes the inputs there first. Returns what it printed."""
    with _explained(command[0]):
        for file, text in inputs.items():
            (folder / file).write_text(text, encoding="utf-8")
        done = subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace"
        )
        _check_room(folder, done.returncode)
    log = done.stdout + done.stderr
    if done.returncode:
        lines = [line for line in log.splitlines() if "ERROR" in line] or log.strip().splitlines()[-1:]
        reason = lines[0].strip() if lines else f"it ended with status {done.returncode}"
        fix = "`archsim export` writes the Verilog that it was given"
        raise ArchsimError(f"{Path(command[0]).name} failed: {reason}", fix=fix)
    return log


@contextmanager
def _explained(program: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fix = "check that it is installed properly, and that the temporary folder has space"
        raise ArchsimError(f"cannot run {Path(program).name}: {error.strerror or error}", fix=fix) from error


def _check_room(folder: Path, status: int) -> None:
    """Yosys does not notice that the disk is full, and leaves its output cut short."""
    if status < 0 and -status == getattr(signal, "SIGXFSZ", None):
        raise OSError(errno.EFBIG, os.strerror(errno.EFBIG))
    (folder / "room").write_bytes(b" ")


class CachedOutput:
    """What one version of a tool made of one script and its files, kept in the cache folder if that can be written."""

    def __init__(self, tool: str, script: str, files: Files) -> None:
        key = digest({"tool": tool, "script": script, "files": sorted(files.items())})
        self._path = cache_folder() / "synthesis" / key
        saved = read_cached(self._path)
        self.value: dict[str, Any] | None = json.loads(saved) if saved else None

    def keep(self, value: dict[str, Any]) -> dict[str, Any]:
        self.value = value
        keep_cached(self._path, json.dumps(value).encode())
        return value
