"""The user's own Python modules: all those outside the standard library, installed packages and archsim."""

from __future__ import annotations

import functools
import hashlib
import os
import sys
import sysconfig
from collections.abc import Iterable
from importlib import resources
from pathlib import Path
from typing import Any

_imported: dict[str, tuple[str, tuple[int, int] | None]] = {}  # by name: the file, and its stamp when it was imported


@functools.cache
def installed_folders() -> tuple[Path, ...]:
    return tuple(Path(str(resources.files(package))) for package in ("archsim", "archsim.blocks", "archsim.designs"))


@functools.cache
def _shared_folders() -> tuple[str, ...]:
    folders = (sysconfig.get_path("stdlib"), sysconfig.get_path("platstdlib"), *map(str, installed_folders()))
    return tuple(os.path.join(os.path.normcase(folder), "") for folder in folders)


def is_own(file: str) -> bool:
    path = os.path.normcase(os.path.abspath(file))
    installed = not {"site-packages", "dist-packages"}.isdisjoint(path.split(os.sep))
    return not installed and not path.startswith(_shared_folders()) and os.path.isfile(path)


def content_hash(file: str) -> str | None:
    """None if it cannot be read."""
    try:
        return hashlib.sha256(Path(file).read_bytes()).hexdigest()
    except OSError:
        return None


def watch_own_modules() -> dict[str, str | None]:
    """From now on, the result gets the file and hash of each one that this process runs, however it is loaded."""
    hashes: dict[str, str | None] = {}
    _shared_folders()  # it imports, which the hook must not

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "exec" or event == "import":  # an import names a file only if that is a compiled extension
            file = getattr(arguments[0], "co_filename", None) if event == "exec" else arguments[1]
            if isinstance(file, str) and (path := os.path.abspath(file)) not in hashes and is_own(path):
                hashes[path] = content_hash(path)

    sys.addaudithook(note)
    return hashes


def _stamp(file: str) -> tuple[int, int] | None:
    """Quicker than a hash, as it is taken each time that a design is loaded."""
    try:
        status = os.stat(file)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def note_imported(names: Iterable[str]) -> None:
    """Remembers those of these modules, which a design's file has just imported, that are the user's own."""
    for name in names:
        file = getattr(sys.modules.get(name), "__file__", None)
        if isinstance(file, str) and file.endswith(".py") and is_own(file):
            _imported[name] = file, _stamp(file)


def forget_if_edited() -> bool:
    """If one of the noted modules was edited, Python forgets them all, as the others may hold its values."""
    if all(_stamp(file) == stamp for file, stamp in _imported.values()):
        return False
    for name in _imported:
        sys.modules.pop(name, None)
    _imported.clear()
    return True
