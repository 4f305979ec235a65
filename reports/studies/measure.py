"""The two things that a study asks of archsim: a design's quality on the clips, and its hardware."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import archsim
from archsim import ArchsimError, Result, Source
from archsim.video.convert import luma_of
from archsim.video.files import open_clip

CLIPS = ("akiyo", "foreman", "mobile", "mother-daughter")
ASIC = "asic-350nm"
LEAST_FRAMES = 4  # two of history, and two to measure

Settings = Mapping[str, Any]
Figures = NDArray[np.float64]
Frames = NDArray[np.uint8]


@dataclass(frozen=True)
class Runs:
    """One design point on each clip. Its figures are arrays in the order of CLIPS."""

    results: tuple[Result, ...]

    def __getitem__(self, path: str) -> Figures:
        return np.array([result[path] for result in self.results], float)

    @property
    def psnr(self) -> Figures:
        return self["quality.psnr_out"]

    def from_frame(self, first: int, path: str = "quality.by_frame.psnr_out") -> Figures:
        """The mean of a figure by frame, without the frames in which a filter starts up."""
        return np.array([np.mean(result[path][first:]) for result in self.results])


class Clips:
    def __init__(self, folder: Path) -> None:
        self.luma = {name: _read_luma(folder / f"{name}.y4m") for name in CLIPS}
        self._runs: dict[tuple[Any, ...], Runs] = {}

    def run(
        self,
        design: str,
        settings: Settings,
        noise: float,
        kind: str = "gaussian",
        mpeg2: float | None = None,
        seed: int = 0,
    ) -> Runs:
        key = design, frozenset(settings.items()), noise, kind, mpeg2, seed
        if key not in self._runs:
            sources = (Source(frames, noise=noise, noise_kind=kind, seed=seed) for frames in self.luma.values())
            results = (archsim.run(design, settings=settings, source=s, only="pixels", mpeg2=mpeg2) for s in sources)
            self._runs[key] = Runs(tuple(results))
        return self._runs[key]

    def powered(self, design: str, settings: Settings, noise: float) -> Runs:
        """Cost and power in the design's own mode, to which each clip is tiled."""
        sources = (Source(frames, noise=noise) for frames in self.luma.values())
        parts = "timing", "cost"
        return Runs(tuple(archsim.run(design, settings=settings, source=s, only=parts, power=True) for s in sources))

    def __str__(self) -> str:
        shapes = ((name, *frames.shape) for name, frames in self.luma.items())
        return ", ".join(f"{name} ({width}x{height}, {count} frames)" for name, count, height, width in shapes)


def _read_luma(path: Path) -> Frames:
    clip = luma_of(open_clip(path))
    frames = [luma for (luma,) in clip.frames()]
    if clip.layout.bits != 8 or len(frames) < LEAST_FRAMES:
        message = f"{path} has {len(frames)} frames of {clip.layout.bits} bits"
        raise ArchsimError(message, fix=f"use at least {LEAST_FRAMES} frames of 8 bits")
    return np.array(frames, np.uint8)


def filtered(design: str, settings: Settings, frames: Frames, noise: float) -> Frames:
    """The design's output pictures."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "output.npy")
        archsim.run(design, settings=settings, source=Source(frames, noise=noise), only="pixels", output=path)
        output: Frames = np.load(path)
    return output


@dataclass(frozen=True)
class Hardware:
    """Cost and timing in the design's own video mode."""

    result: Result

    def __getitem__(self, figure: str) -> float:
        """A key of `cost`, or one of the figures that are worked out here."""
        memories = self.result.to_json().get("memories", {}).values()
        if figure == "traffic":
            frame_bytes = sum(each["read_bytes_per_frame"] + each["write_bytes_per_frame"] for each in memories)
            return float(frame_bytes * self.result["timing.fps"] / 1e6)
        if figure == "footprint":
            return float(sum(each["footprint_bytes"] for each in memories) / 1e3)
        scaled = {"ram": ("cost.ram_bits", 1e-3), "fmax": ("cost.fmax_hz", 1e-6), "latency": ("timing.latency_s", 1e6)}
        path, scale = scaled.get(figure, (f"cost.{figure}", 1))
        value = self.result[path]
        return np.nan if value is None else float(value * scale)

    @property
    def clock(self) -> float:
        """The core's, in MHz."""
        return float(self.result["clocks.core"] / 1e6)

    @property
    def platform(self) -> str:
        return f"{self.result['video.name']} with the core at {self.clock:g} MHz on {self.result['target']}"

    def of_blocks(self, figure: str, *names: str) -> float:
        """The sum over those of the named blocks that this variant has."""
        return float(sum(block[figure] for name, block in self.result["cost.blocks"].items() if name in names))


HEADINGS = {
    "lut": "LUTs", "ff": "Flip-flops", "dsp": "DSPs", "bram": "BRAMs", "gates": "Gates", "ram": "RAM, kbit",
    "line_memories": "Line memories", "fmax": "Fmax, MHz", "traffic": "DRAM, MB/s", "footprint": "DRAM, kB",
    "latency": "Latency, µs",
}  # fmt: skip


def hardware(design: str, settings: Settings) -> Hardware:
    return _hardware(design, tuple(sorted(settings.items())))


@cache
def _hardware(design: str, settings: tuple[tuple[str, Any], ...]) -> Hardware:
    return Hardware(archsim.run(design, settings=dict(settings), source=Source(frames=1), only=("timing", "cost")))
