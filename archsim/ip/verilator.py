"""Runs Verilator and the C++ compiler, for a user's module and for a test bench."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

from archsim.errors import ArchsimError, Location
from archsim.ip.sources import SourceFile
from archsim.storage import cache_folder, keep_cached, read_cached, write_atomically

_PROGRAMS = ("verilator", "make", "g++")
_LONGEST_TRANSLATION = 600  # seconds
_QUIET = ("-Wno-fatal", "-Wno-lint", "-Wno-style")
OPTIONS = ("-O3", "--x-assign", "fast", "--x-initial", "fast", "--noassert", "--no-timing", *_QUIET)


def require_verilator() -> None:
    if missing := [program for program in _PROGRAMS if not shutil.which(program)]:
        fix = f"install them, as with 'sudo apt-get install {' '.join(_PROGRAMS)}'"
        raise ArchsimError(f"this needs programs that are not installed: {', '.join(missing)}", None, fix)


def run_tool(folder: Path, *command: str, timeout: float | None = None) -> subprocess.CompletedProcess[str]:
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "MFLAGS"))}
    return subprocess.run(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=timeout,
    )


def make(folder: Path, *arguments: str) -> None:
    done = run_tool(folder, "make", f"-j{os.cpu_count() or 1}", *arguments)
    if done.returncode:
        fix = "check that Verilator is version 5 or later, and that TMPDIR has room and no space in its name"
        raise ArchsimError(f"Verilator cannot build the simulation:\n{done.stderr[-2000:].strip()}", None, fix)


def verilator_version() -> str:
    return run_tool(Path.cwd(), "verilator", "--version").stdout.strip()


def tools_key() -> str:
    """Changes when Verilator or the compiler does, and is found without running either."""
    require_verilator()
    paths = (os.path.realpath(shutil.which(name) or name) for name in ("verilator", "g++"))
    stamps = [(path, os.stat(path).st_size, os.stat(path).st_mtime_ns) for path in paths]
    return hashlib.sha256(repr((stamps, os.environ.get("VERILATOR_ROOT"))).encode()).hexdigest()[:16]


def with_kept_runtime(build: Path, compile_all: Callable[[], None]) -> None:
    """Verilator's own run-time library takes longer to compile than a small design, so its objects are kept."""
    kept = cache_folder() / "verilator" / tools_key()
    sound = {path.stem: code for path in kept.glob("verilated*.o.kept") if (code := read_cached(path))}
    for name, code in sound.items():
        write_atomically(build / name, code)
    compile_all()
    for path in build.glob("verilated*.o"):
        if path.name not in sound:
            keep_cached(kept / f"{path.name}.kept", path.read_bytes())


def translate(folder: Path, files: Sequence[SourceFile], top: str, *more: str) -> None:
    """Writes the files there, and turns them into the C++ class `Vmodule` in `folder`/build."""
    for file in files:
        (folder / file.name).write_text(file.text, encoding="utf-8")
    names = [file.name for file in files if file.is_compiled]
    command = ["verilator", *OPTIONS, "--cc", "--Mdir", "build", "--prefix", "Vmodule", "--top-module", top]
    try:
        done = run_tool(folder, *command, *more, *names, timeout=_LONGEST_TRANSLATION)
    except subprocess.TimeoutExpired:
        message = f"Verilator has not translated the module after {_LONGEST_TRANSLATION} s"
        raise ArchsimError(message, Location(files[0].path), "look for a generate loop that never ends") from None
    if done.returncode:
        raise _first_error(done.stderr, files)


def _first_error(log: str, files: Sequence[SourceFile]) -> ArchsimError:
    found = re.search(r"^%Error[\w-]*: (?:([\w.-]+):(\d+):(?:\d+:)? )?(.*)", log, re.MULTILINE)
    name, line, reason = found.groups() if found else (None, None, log.strip()[-500:])
    where = next((Location(file.path, int(line or 1)) for file in files if file.name == name and file.path), None)
    fix = "correct the Verilog"
    if "Cannot find file" in reason:
        fix = "list the file of that module under 'files'; a vendor's primitive needs a model"
    elif "Parameters from the command line" in reason:
        reason, fix = f"the module has no parameter {reason.rpartition(':')[2].strip()}", "correct 'parameters'"
    return ArchsimError(f"Verilator cannot read it: {reason}", where, fix)
