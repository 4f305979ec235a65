"""archsim beside Verilator, in one run: python benchmarks/speed.py [--native] [--yardstick PROGRAM] [PART...]

The yardstick is the Mpixel/s at which Verilator simulates `yardstick/filter.sv`, a bare 5x5 three-frame adaptive mean.
"""

from __future__ import annotations

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from tables import Row, print_table

import archsim
from archsim.commands.point import prepare
from archsim.commands.verilog.export import write_folder
from archsim.commands.verilog.simulated import simulated_design
from archsim.design import elaborate, load_design
from archsim.ip.verilator import require_verilator
from archsim.native.compiler import current_target
from archsim.rtl.verilator import run_bench
from archsim.video.files import save_clip
from archsim.video.scenes import natural_scene

Settings = dict[str, str]
DESIGNS: list[tuple[str, Settings]] = [
    ("adaptive-mean", {}),
    ("joint-nr", {}),
    ("prefilter", {}),
    ("prefilter", {"adapt": "motion"}),
    ("order-statistic", {}),
    ("order-statistic", {"method": "adcwm"}),
    ("deinterlace", {}),
    ("denoise-1080p", {}),
    ("camera-isp", {}),
    ("camera-auto", {}),
    ("tv-backend", {}),
    ("tv-backend", {"panel": "3840x2160"}),
    ("stereo-depth", {}),
]
METHODS = {
    ("prefilter", "kind"): "lpf bsf",
    ("prefilter", "adapt"): "frame 16x16 8x8 4x4 pixel motion",
    ("order-statistic", "method"): "os-awah wm7 ummf bmmf adcwm",
    ("deinterlace", "method"): "refined double average ela e-ela median ela7",
}
FRAMES = 120
MOST_PIXELS = 250_000_000  # in a clip
TRIES = 3
HEADLINE_TURNS = 5


def fastest(job: Callable[[], object]) -> float:
    """The first call warms the caches, and is not counted."""
    seconds = []
    for _ in range(TRIES + 1):
        start = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - start)
    return min(seconds[1:])


class Bench:
    def __init__(self, folder: Path, yardstick: Path) -> None:
        self._folder, self._program = folder, yardstick
        self._yardstick = 0.0  # the best Mpixel/s so far

    def _time_yardstick(self) -> None:
        printed = subprocess.check_output([self._program], text=True)
        self._yardstick = max(self._yardstick, float(re.findall(r"\d+\.\d+", printed)[0]))

    def _clip(self, size: tuple[int, int], frames: int, colour: str) -> Path:
        path = self._folder / "{}x{}-{}-{}.y4m".format(*size, frames, colour)
        if not path.exists():
            save_clip(natural_scene(*size, frames, colour=colour), path)
        return path

    def _speed(self, design: str, settings: Settings, size: tuple[int, int], colour: str, only: str | None) -> float:
        """Mpixel/s of `archsim.run` on a file, with noise and quality figures."""
        frames = min(FRAMES, MOST_PIXELS // (size[0] * size[1]))
        loaded, reference = load_design(design, settings), None
        output = next(iter(elaborate(loaded, size=size).sinks.values())).grid
        is_another_picture = loaded.scene == "stereo" or output.width != size[0] or design == "dashcam"
        if is_another_picture:  # an output that nothing judges is not computed
            frames = min(frames, MOST_PIXELS // output.pixels)
            reference = self._clip((output.width, output.height), frames, "mono")
        source = archsim.Source(self._clip(size, frames, colour), noise=10, reference=reference)
        job = partial(archsim.run, design, settings=settings, source=source, only=only)
        return frames * size[0] * size[1] / fastest(job) / 1e6

    def _shown(self, speed: float) -> Row:
        return [f"{speed:,.0f}", f"{speed / self._yardstick:.0f}"]

    def headline(self) -> Iterator[Row]:
        """They take turns, so that each has the same chances of a quiet machine."""
        yield ["adaptive-mean, 1366x768 luma", "Mpixel/s", "Times the yardstick"]
        best: dict[str | None, float] = {None: 0.0, "pixels": 0.0}
        for _ in range(HEADLINE_TURNS):
            self._time_yardstick()
            for only, speed in best.items():
                best[only] = max(speed, self._speed("adaptive-mean", {}, (1366, 768), "mono", only))
        yield ["the yardstick", f"{self._yardstick:.2f}", "1"]
        yield ["everything, every frame timed", *self._shown(best[None])]
        yield ["--only pixels", *self._shown(best["pixels"])]

    def designs(self) -> Iterator[Row]:
        require_verilator()
        yield ["Mpixel/s, in its own mode and in colour", "Pixels", "Timing", "All", "Verilator", "All over Verilator"]
        for name, settings in DESIGNS:
            mode = load_design(name, settings).video
            speeds = [
                self._speed(name, settings, (mode.width, mode.height), "444", o) for o in ("pixels", "timing", None)
            ]
            with tempfile.TemporaryDirectory() as folder:
                model = simulated_design(prepare(name, settings))
                write_folder(model, Path(folder))
                outcome = run_bench(Path(folder), "-O3 -march=native")
            if outcome.mismatches or not outcome.counts["finished"]:
                sys.exit(f"the Verilog of {name} differs from its model: {outcome.mismatches}")
            rtl = model.pictures * mode.width * mode.height / outcome.seconds / 1e6  # of the input, as ours is
            label = " ".join([name, *settings.values()])
            yield [label, *(f"{speed:,.0f}" for speed in speeds), f"{rtl:.2f}", f"{speeds[-1] / rtl:.0f}"]

    def methods(self) -> Iterator[Row]:
        yield ["--only pixels, 1080p luma", "Mpixel/s", "Times the yardstick"]
        for _ in range(TRIES):
            self._time_yardstick()
        for (name, key), values in METHODS.items():
            for value in values.split():
                yield [f"{name} {value}", *self._shown(self._speed(name, {key: value}, (1920, 1080), "mono", "pixels"))]

    def soc(self) -> Iterator[Row]:
        yield ["dashcam, everything", "Mpixel/s", "Times the yardstick"]
        for policy in ("inorder", "reorder"):
            self._time_yardstick()
            yield [
                f"policy={policy}",
                *self._shown(self._speed("dashcam", {"policy": policy}, (1920, 1080), "444", None)),
            ]

    def power(self) -> Iterator[Row]:
        yield ["Seconds for 6 frames on asic-130nm", "Without --power", "With it", "Added", "Ratio"]
        for name in ("denoise-1080p", "dashcam", "tv-backend", "stereo-depth", "camera-auto"):
            job = partial(archsim.run, name, settings={"target": "asic-130nm"})
            plain, powered = fastest(job), fastest(partial(job, power=True))
            yield [name, f"{plain:.2f}", f"{powered:.2f}", f"{powered - plain:.2f}", f"{powered / plain:.2f}"]

    def scaling(self) -> Iterator[Row]:
        yield ["adaptive-mean, luma", "720p, ns a pixel", "2160p, ns a pixel", "Ratio"]
        memory = {"sdram.part": "mt40a512m16", "sdram.bus_bits": "32", "target": "xczu7ev"}
        for label, only in (("everything", None), ("--only pixels", "pixels")):
            small, large = (
                1e3 / self._speed("adaptive-mean", {**memory, "video": mode, "clocks.core": hz}, size, "mono", only)
                for mode, hz, size in (("720p60", "80MHz", (1280, 720)), ("2160p30", "320MHz", (3840, 2160)))
            )
            yield [label, f"{small:.2f}", f"{large:.2f}", f"{large / small:.2f}"]

    def start(self) -> Iterator[Row]:
        yield ["Seconds, start to finish", "Cold", "Warm"]
        for line in ("--help", "check adaptive-mean", "compare joint-nr --vary temporal_window=3x3,1x8"):
            with tempfile.TemporaryDirectory() as cache:
                environment = {**os.environ, "ARCHSIM_CACHE": cache, "NUMBA_CACHE_DIR": cache}
                command = [sys.executable, "-m", "archsim", *line.split()]
                job = partial(subprocess.run, command, env=environment, capture_output=True, check=True)
                start = time.perf_counter()
                job()
                yield [f"archsim {line}", f"{time.perf_counter() - start:.2f}", f"{fastest(job):.2f}"]


def build_yardstick(folder: Path) -> Path:
    """The program that prints the yardstick's Mpixel/s. It is compiled for this very processor."""
    require_verilator()
    sources = [str(Path(__file__).parent / "yardstick" / name) for name in ("filter.sv", "bench.cpp")]
    options = "--cc --exe --build -O3 -Wno-lint --x-assign fast --x-initial fast -MAKEFLAGS OPT_FAST=-O3".split()  # noqa: SIM905
    subprocess.run(
        ["verilator", *options, "-CFLAGS", "-march=native", "--Mdir", str(folder), *sources],
        check=True,
        capture_output=True,
    )
    return folder / "Vfilter"


def main() -> None:
    parts = ("headline", "designs", "methods", "soc", "power", "scaling", "start")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--native", action="store_true", help="compile for this processor, and not for AVX2")
    parser.add_argument("--yardstick", type=Path, help="another program that prints its Mpixel/s")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; all by default")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {', '.join(sorted(unknown))}")
    avx2 = not options.native and current_target().vector_bytes >= 32
    os.environ["ARCHSIM_CPU"] = "avx2" if avx2 else "native"
    with tempfile.TemporaryDirectory() as folder:
        yardstick = options.yardstick.resolve() if options.yardstick else build_yardstick(Path(folder) / "yardstick")
        bench = Bench(Path(folder), yardstick)
        print(f"Compiled for {os.environ['ARCHSIM_CPU']}.")
        for part in options.parts or parts:
            print_table(getattr(bench, part)())


if __name__ == "__main__":
    main()
