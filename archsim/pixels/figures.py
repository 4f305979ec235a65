"""The figures of a run, gathered picture by picture."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from archsim.ir.graph import MAX_BITS, Graph, Node, Probe, Terminal
from archsim.ir.types import Grid
from archsim.lang import Stream, reduce
from archsim.pixels.feed import Feed
from archsim.pixels.planes import shape_of
from archsim.video.clip import FrameLayout, Plane
from archsim.video.metrics import mean, psnr, squared_error, ssim

if TYPE_CHECKING:
    from archsim.video.mpeg2 import Mpeg2Trial

FIGURES = ("psnr_in", "psnr_out", "ssim_out", "nmse")
_NOTABLE_DECIBELS = 0.1
Series = list[float | None]


@dataclass(frozen=True)
class Quality:
    """Luma against the clean clip. A figure is None for a frame that has none, such as an identical one."""

    by_frame: Mapping[str, Series] = field(default_factory=lambda: {name: [] for name in FIGURES})
    mpeg2_bit_rate: float | None = None  # what the encoder spent, if `by_frame` has `psnr_mpeg2`

    def __getitem__(self, figure: str) -> float | None:
        """The mean over the frames."""
        return mean(self.by_frame[figure])

    def to_json(self) -> dict[str, Any]:
        spent = {} if self.mpeg2_bit_rate is None else {"mpeg2_bit_rate": self.mpeg2_bit_rate}
        return {**{name: self[name] for name in self.by_frame}, **spent, "by_frame": dict(self.by_frame)}


@dataclass(frozen=True)
class Reading:
    """What a probe saw."""

    block: str
    unit: str
    by_frame: Series

    def to_json(self) -> dict[str, Any]:
        return {"block": self.block, "unit": self.unit, "mean": mean(self.by_frame), "by_frame": self.by_frame}


class QualityMeter:
    """Give `measure` each picture of `watch`. `note` says why the output has no reference, if so."""

    def __init__(self, feed: Feed, sink: Terminal, is_noisy: bool, mpeg2: float | None) -> None:
        layout, fields = feed.clip.layout, sink.grid.interlaced and feed.takes_fields
        self._bits = layout.bits
        self._series: dict[str, Series] = {name: [] for name in FIGURES}
        self._clean = feed.clip_luma("clean", fields)
        self._noisy = feed.clip_luma("noisy", fields) if is_noisy else None
        self._output = feed.output_luma(sink)
        self.note = None
        if feed.per_frame == 2 and not fields:
            self.note = "an interlaced clip has no whole frames to measure the output against"
        elif self._output is None:
            self.note = "a Bayer output has no luma to measure"
        elif shape_of(self._output) != shape_of(self._clean):
            self.note = f"the output is {sink.grid}, not the clip's size, so its quality is not measured"
        if self.note:
            self._output = None
        self._wire = feed.wire_luma(fields) if self._output else None
        self._wire_psnr: Series = []
        self.watch = [node for node in (self._clean, self._noisy, self._output, self._wire) if node]
        self._mpeg2: Mpeg2Trial | None = None
        if mpeg2 is not None and self._output:
            from archsim.video import mpeg2 as codec

            self._mpeg2 = codec.Mpeg2Trial(
                FrameLayout(sink.grid.width, sink.grid.height, bits=layout.bits), feed.rate, mpeg2
            )

    def measure(self, planes: Mapping[Node, Plane]) -> None:
        clean, figures = planes[self._clean], dict.fromkeys(FIGURES)
        before = squared_error(clean, planes[self._noisy]) if self._noisy else 0
        figures["psnr_in"] = psnr(before, clean.size, self._bits)
        if self._output:
            output = planes[self._output].astype(clean.dtype, copy=False)
            after = squared_error(clean, output)
            figures["psnr_out"] = psnr(after, clean.size, self._bits)
            figures["ssim_out"] = ssim(clean, output, self._bits)
            figures["nmse"] = after / before if before else None
            if self._mpeg2:
                self._mpeg2.add(output, clean)
        if self._wire:
            wire = planes[self._wire].astype(clean.dtype, copy=False)
            self._wire_psnr.append(psnr(squared_error(clean, wire), clean.size, self._bits))
        for name, value in figures.items():
            self._series[name].append(value)

    def conversion_notes(self) -> list[str]:
        """Of a loss that is not the design's doing, once all is measured."""
        wire, before = mean(self._wire_psnr), mean(self._series["psnr_in"])
        if wire is None or (before is not None and abs(wire - before) < _NOTABLE_DECIBELS):
            return []
        return [
            "the clip's YCbCr enters the design through RGB, which rounds it and clips what is out of range or gamut: "
            f"a plain wire would have a PSNR out of {wire:.2f} dB"
        ]

    def finish(self) -> Quality:
        if not self._mpeg2:
            return Quality(self._series)
        self._mpeg2.finish()
        return Quality({**self._series, "psnr_mpeg2": self._mpeg2.psnr}, self._mpeg2.bit_rate)


class ProbeMeter:
    """A probe is known by its name, or by `block.name` where several share it."""

    def __init__(self, graph: Graph) -> None:
        self._probes = graph.probes
        self.watch = [_summed(graph, probe) for probe in graph.probes]
        self._readings = [Reading(probe.block, probe.unit, []) for probe in graph.probes]

    def measure(self, planes: Mapping[Node, Plane]) -> None:
        for probe, node, reading in zip(self._probes, self.watch, self._readings, strict=True):
            rows, columns = shape_of(probe.node)
            reading.by_frame.append(probe.scale * float(planes[node].sum(dtype=float)) / (rows * columns))

    def finish(self) -> dict[str, Reading]:
        uses, taken = Counter(probe.name for probe in self._probes), Counter[str]()
        named = {}
        for probe, reading in zip(self._probes, self._readings, strict=True):
            name = probe.name if uses[probe.name] == 1 else f"{probe.block}.{probe.name}"
            taken[name] += 1
            named[name if taken[name] == 1 else f"{name}.{taken[name]}"] = reading
        return named


def _summed(graph: Graph, probe: Probe) -> Node:
    """A small picture with the same sum as the probe's, if that fits in a node."""
    if probe.node.grid in (None, Grid(1, 1)) or probe.node.bits + 8 > MAX_BITS:
        return probe.node
    return reduce(Stream(graph, probe.node), "sum", 16).node
