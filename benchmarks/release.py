"""This tree beside an earlier revision, in one run: python benchmarks/release.py [--revision COMMIT] [PART...]

Each is laid out as pip would install it, and runs in processes of its own with its own warmed cache. They take turns.
Times are by the wall clock, so keep the machine quiet. Both compile for AVX2 if this processor has it.
"""

from __future__ import annotations

import argparse
import compileall
import io
import json
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from tables import Row, print_table

import archsim

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = {"archsim": "archsim", "blocks": "archsim/blocks", "designs": "archsim/designs"}  # and where each installs
FRAMES = 120
MOST_PIXELS = 64_000_000  # in a clip
MOTION_SEARCH = "prefilter", {"adapt": "motion"}
DEPTHS = [round(16 * 1.4**step) for step in range(16)]  # from LUT RAM to several block RAMs
BURSTS = [64 + 32 * step for step in range(8)]
AWKWARD: list[tuple[str, dict[str, str]]] = [
    ("order-statistic", {}),  # a shallow FIFO between two islands
    ("joint-nr", {"sdram.burst": "64B"}),
    ("designs/two-clocks.yaml", {}),
    ("designs/scale-up.yaml", {}),
    ("designs/rgb-and-masters.yaml", {}),
]


# These run in a tree's own process, so they use only the public API. Each returns seconds.


def time_run(design: str, settings: dict[str, str], clip: str, only: str | None) -> float:
    """A short run first loads the compiled code."""
    archsim.run(design, settings=settings, source=archsim.Source(clip, noise=10, frames=3), only=only)
    start = time.perf_counter()
    archsim.run(design, settings=settings, source=archsim.Source(clip, noise=10), only=only)
    return time.perf_counter() - start


def time_timing(design: str, settings: dict[str, str], frames: int) -> float:
    archsim.run("joint-nr", only="timing", source=archsim.Source(frames=3))
    start = time.perf_counter()
    archsim.run(design, settings=settings, only="timing", source=archsim.Source(frames=frames))
    return time.perf_counter() - start


def time_points(design: str, key: str, values: list[int]) -> float:
    """The median of the points after the first, which builds the logic. No two points are the same."""
    seconds = []
    for value in values:
        start = time.perf_counter()
        archsim.run(design, settings={key: value}, only="cost")
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds[1:])


def time_sweep(design: str, key: str, values: list[int]) -> float:
    """The mean of the points after the first, with one worker."""
    finished: dict[int, float] = {}

    def note(label: str, done: int, total: int | None) -> None:
        finished[done] = time.perf_counter()

    with tempfile.TemporaryDirectory() as folder:
        summary = archsim.sweep(design, folder, vary={key: values}, only="cost", jobs=1, progress=note).summary
    if not set(summary["verdicts"]) <= {"pass", "fail"}:
        sys.exit(f"some points of {design} were not costed: {summary['verdicts']}")
    return (finished[len(values)] - finished[1]) / (len(values) - 1)


JOBS: dict[str, Callable[..., float]] = {job.__name__: job for job in (time_run, time_timing, time_points, time_sweep)}


class Tree:
    def __init__(self, source: Path, folder: Path) -> None:
        for package, place in PACKAGES.items():
            shutil.copytree(source / package, folder / place, ignore=shutil.ignore_patterns("__pycache__"))
        compileall.compile_dir(folder, quiet=1)
        self._folder = folder
        self.designs = {path.stem for path in (source / "designs").glob("*.yaml")}

    def _python(self, arguments: list[str], cache: str, statuses: tuple[int, ...]) -> str:
        environment = {**os.environ, "PYTHONPATH": str(self._folder), "ARCHSIM_CACHE": cache, "NUMBA_CACHE_DIR": cache}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=self._folder, env=environment, capture_output=True, text=True
        )
        if done.returncode not in statuses or not done.stdout:  # Python itself ends with 1 if it cannot start
            sys.exit(f"{' '.join(arguments)} failed in the {self._folder.name} tree:\n{done.stderr}")
        return done.stdout

    def job(self, job: Callable[..., float], *arguments: Any) -> float:
        order = json.dumps([job.__name__, *arguments])
        return float(self._python([str(Path(__file__).resolve()), "--job", order], str(self._folder / "cache"), (0,)))

    def command(self, line: str, *, cold: bool = False) -> float:
        """From start to finish. A design that fails its checks is timed like any other."""
        with tempfile.TemporaryDirectory() as empty:
            start = time.perf_counter()
            self._python(["-m", "archsim", *line.split()], empty if cold else str(self._folder / "cache"), (0, 1))
            return time.perf_counter() - start


class Parts:
    """Each public method gives the rows of one table."""

    def __init__(self, revision: str, folder: Path, frames: int) -> None:
        archive = subprocess.run(["git", "archive", revision, *PACKAGES], cwd=ROOT, stdout=subprocess.PIPE)
        if archive.returncode:
            sys.exit(f"git cannot extract the revision {revision}")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / "source", filter="data")
        self._trees = Tree(folder / "source", folder / "earlier"), Tree(ROOT, folder / "present")
        self._designs = sorted(self._trees[0].designs & self._trees[1].designs)
        self._heads, self._folder, self._frames = [revision, "This tree", "Times as fast"], folder, frames

    def _compared(self, tries: int, measure: Callable[..., float], *given: Any, scale: int = 1, **named: Any) -> Row:
        """Each tree's best time, and their ratio."""
        turns = [[measure(tree, *given, **named) for tree in self._trees] for _ in range(tries)]
        earlier, present = map(min, zip(*turns, strict=True))
        return [f"{earlier * scale:.2f}", f"{present * scale:.2f}", f"{earlier / present:.2f}"]

    def runs(self) -> Iterator[Row]:
        from archsim.design import load_design
        from archsim.video.files import save_clip
        from archsim.video.scenes import natural_scene

        yield ["Seconds for a run, in its own mode, with noise", "Parts", "Frames", *self._heads]
        cases: list[tuple[str, dict[str, str], str | None]] = [(name, {}, None) for name in self._designs]
        for name, settings, only in (*cases, (*MOTION_SEARCH, None), (*MOTION_SEARCH, "pixels")):
            mode = load_design(name, settings).video
            frames = min(self._frames, MOST_PIXELS // (mode.width * mode.height))
            clip = self._folder / f"{mode.width}x{mode.height}.y4m"
            if not clip.exists():
                save_clip(natural_scene(mode.width, mode.height, frames), clip)
            times = self._compared(2, Tree.job, time_run, name, settings, str(clip), only)
            yield [" ".join([name, *map("=".join, settings.items())]), only or "all", str(frames), *times]

    def timing(self) -> Iterator[Row]:
        yield ["Seconds for the timing of what suits the stepper least", "Frames", *self._heads]
        for name, settings in AWKWARD:
            design = str(ROOT / "benchmarks" / name) if name.endswith(".yaml") else name
            times = self._compared(2, Tree.job, time_timing, design, settings, self._frames)
            yield [" ".join([name, *map("=".join, settings.items())]), str(self._frames), *times]

    def size(self) -> Iterator[Row]:
        yield ["Seconds, start to finish", *self._heads]
        for tree in self._trees:
            tree.command("run denoise-1080p --only timing --frames 1")  # compiles the stepper
        yield ["archsim size denoise-1080p", *self._compared(3, Tree.command, "size denoise-1080p")]

    def cost(self) -> Iterator[Row]:
        yield ["Milliseconds for a cost point with the same logic", "By", *self._heads]
        for name in self._designs:
            result, series = archsim.check(name).to_json(), []
            if fifo := next(iter(result["fifos"]), None):
                series += [("run", time_points, f"fifos.{fifo}", DEPTHS[::2])]
                series += [("sweep", time_sweep, f"fifos.{fifo}", DEPTHS)]
            if memory := next(iter(result["memories"]), None):
                series += [("run", time_points, f"{memory}.burst", BURSTS)]
            for way, job, key, values in series:
                yield [f"{name}, {key}", way, *self._compared(1, Tree.job, job, name, key, values, scale=1000)]

    def check(self) -> Iterator[Row]:
        yield ["Seconds, start to finish", "Cache", *self._heads]
        for name in self._designs:
            for cache in ("empty", "warm"):
                times = self._compared(3, Tree.command, f"check {name}", cold=cache == "empty")
                yield [f"archsim check {name}", cache, *times]


def compile_for_avx2() -> bool:
    """False if this processor cannot run such code."""
    from archsim.native.compiler import current_target

    os.environ["ARCHSIM_CPU"] = "avx2"
    try:
        current_target()
    except archsim.ArchsimError:
        del os.environ["ARCHSIM_CPU"]
        return False
    return True


def main() -> None:
    parts = ("runs", "timing", "size", "cost", "check")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--revision", default="af4f0a0", metavar="COMMIT", help="by default, that of release 0.1.0")
    parser.add_argument("--frames", type=int, default=FRAMES, metavar="N", help="the most in a full run")
    parser.add_argument("--job", type=json.loads, help=argparse.SUPPRESS)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; all by default")
    options = parser.parse_args()
    if options.job:
        print(JOBS[options.job[0]](*options.job[1:]))
        return
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {', '.join(sorted(unknown))}")
    print(f"Both trees compile for {'AVX2' if compile_for_avx2() else 'this processor, which lacks AVX2'}.")
    with tempfile.TemporaryDirectory() as folder:
        bench = Parts(options.revision, Path(folder), options.frames)
        for part in options.parts or parts:
            print_table(getattr(bench, part)())


if __name__ == "__main__":
    main()
