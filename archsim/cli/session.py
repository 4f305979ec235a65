"""What surrounds each command's work: its settings, its progress bars, the files that it saves and its exit status."""

from __future__ import annotations

import os
import shutil
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from archsim.cli.streams import complain, emit, printable
from archsim.errors import ArchsimError, Location
from archsim.report.saved import to_text
from archsim.storage import all_or_nothing, check_distinct, check_spares, replacing, write_atomically

if TYPE_CHECKING:
    from archsim.commands.point import Source
    from archsim.commands.threads import Progress
    from archsim.sweeps.sweep import Sweep

Texts = list[str] | None


def pairs(texts: Texts, option: str = "--set") -> dict[str, str]:
    """A later `--set` of a key replaces an earlier one; a later `--vary` adds to it."""
    found: dict[str, str] = {}
    for text in texts or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not key or not equals:
            example = "window=3x3,5x5" if option == "--vary" else "clocks.core=100MHz"
            raise ArchsimError("this is not KEY=VALUE", Location(f"{option} {text}"), f"write as in {option} {example}")
        found[key] = f"{found[key]},{value}" if key in found and option == "--vary" else value
    return found


def check_targets(json: str | None, *others: str | None, inputs: Iterable[object] = ()) -> None:
    """Refuses, before the work, a file that could not be written after it."""
    if "-" in others:
        raise ArchsimError("only --json can write to standard output", fix="name a file")
    files = [Path(target) for target in (json, *others) if target is not None and target != "-"]
    read = list(inputs) if any(map(os.path.isfile, files)) else []
    for file in files:
        where = Location(str(file))
        holder = next(folder for folder in file.absolute().parents if os.path.exists(folder))
        if os.path.isdir(file):
            raise ArchsimError("this is a folder", where, "name a file")
        if not holder.is_dir() or not (os.access(holder, os.W_OK) or os.access(file, os.W_OK)):
            raise ArchsimError(f"cannot write in {holder}", where, "choose a file in a writable folder")
        check_spares(file, read)
    check_distinct(files)


def inputs_of(designs: list[str], settings: Texts, source: Source, vary: Texts = None) -> Iterator[object]:
    """Every file that the command reads. Nothing is loaded until they are asked for."""
    from archsim.sweeps.inputs import files_read

    with redirect_stdout(sys.stderr):
        files = list(files_read(designs, pairs(settings), source, pairs(vary, "--vary")))
    yield from files


@contextmanager
def working(label: str | None = None) -> Iterator[Progress | None]:
    """Shows progress on a terminal. What users' blocks print goes to standard error, clear of the result."""
    with redirect_stdout(sys.stderr):
        if not (sys.stderr and sys.stderr.isatty()):
            yield None
            return
        from rich import progress
        from rich.console import Console

        columns = (
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
        )
        tasks: dict[str, progress.TaskID] = {}
        lock = threading.Lock()
        with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bars:

            def show(label: str, done: int, total: int | None) -> None:
                with lock:
                    if label not in tasks:
                        tasks[label] = bars.add_task(printable(label), total=total)
                    bars.update(tasks[label], completed=done, total=total)

            if label:
                show(label, 0, None)
            yield show


def as_written(target: str | None) -> str | None:
    """A clip that was asked for as `out.png` became `out0000.png` and on, if it had several frames."""
    if target is None or os.path.isdir(target):
        return target
    name, _, file = target.partition("=")
    stem, suffix = os.path.splitext(file if file and name.isidentifier() and not os.path.exists(target) else target)
    lone, first = stem + suffix, f"{stem}0000{suffix}"
    newest = max(filter(os.path.exists, (lone, first)), key=os.path.getmtime, default=lone)  # one may be an older run's
    return f"{first} and on" if newest == first else lone


def finish(
    document: dict[str, Any], passed: bool, json: str | None, html: str | None = None, also: Iterable[str | None] = ()
) -> NoReturn:
    """Saves and shows a result, and ends the command."""
    from archsim.cli.terminal import show

    with all_or_nothing():
        if json not in (None, "-"):
            write_atomically(str(json), to_text(document))
        if html:
            from archsim.report.page import review

            review(document, html)
    if json == "-":
        emit(to_text(document))
        for point in document.get("points", [document]):
            for warning in point.get("warnings", ()):
                complain(f"warning: {warning['message']}")
    else:
        show(document, written=[*also, json, html])
    raise SystemExit(0 if passed else 1)


def finish_sweep(sweep: Sweep, json: str | None, html: str | None) -> NoReturn:
    """Like `finish`, but it streams the points from disk, as they may not fit in memory."""
    from archsim.cli.terminal import show

    saved = sweep.folder / "results.json"
    if json not in (None, "-") and Path(str(json)).absolute() != saved.absolute():
        with replacing(str(json)) as scratch, saved.open("rb") as old, scratch.open("wb") as new:
            shutil.copyfileobj(old, new)
    if html:
        from archsim.report.page import review

        review({**sweep.summary, "points": sweep.rows()}, html)
    if json == "-":
        with saved.open(encoding="ascii") as file:
            while text := file.read(1 << 20):
                emit(text)
    else:
        files = [str(sweep.folder / "results.csv"), str(saved), json, html]
        show({**sweep.summary, "points": sweep.rows(), "computed": sweep.computed}, written=files)
    raise SystemExit(0 if sweep.passed else 1)
