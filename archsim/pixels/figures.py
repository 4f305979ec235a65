"""Measures picture quality and reads the probes, picture by picture."""

from __future__ import annotations

import math
import traceback
from collections import Counter
from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from archsim.design.model import Metric
from archsim.errors import ArchsimError, Location, Terminated
from archsim.ir.graph import MAX_BITS, Graph, Node, Probe
from archsim.ir.types import Grid
from archsim.lang import Stream, reduce
from archsim.pixels.feed import Feed
from archsim.pixels.feed.yardstick import Yardstick
from archsim.pixels.planes import shape_of
from archsim.results.figures import registry
from archsim.results.quality import ProbeReading, Quality
from archsim.video.clip import MAX_PIXELS, FrameLayout, Plane
from archsim.video.convert import as_array
from archsim.video.metrics import PlaneComparer, WideComparer, mean, psnr

if TYPE_CHECKING:
    from archsim.video.mpeg2 import Mpeg2Trial

_MEASURED = tuple(each.key for each in (registry.PSNR_IN, registry.PSNR_OUT, registry.SSIM_OUT, registry.NMSE))
_NOTABLE_DECIBELS = 0.1
_LARGEST_METRIC = 1e100  # so that no sum or chart of them overflows
_MANTISSA_BITS = 53
_FEW_TILES = 500  # to add up more, NumPy gives up the GIL, and may have to wait long to get it back
Series = list[float | None]


class QualityMeter:
    """Give `measure` each picture of `watch`. `note` says why the output is not measured, if so."""

    def __init__(self, feed: Feed, yardstick: Yardstick, is_noisy: bool, mpeg2: float | None) -> None:
        self._series: dict[str, Series] = {name: [] for name in _MEASURED}
        self._bits_in, self._bits = feed.clip.layout.bits, yardstick.layout.bits
        self._clean = yardstick.input_luma("clean")
        self._noisy = yardstick.input_luma("noisy") if is_noisy else None
        self._output = None if yardstick.lack else yardstick.output_luma()
        self.note = yardstick.lack or (None if self._output else "a Bayer output has no luma to measure")
        self._wanted = yardstick.luma() if self._output else self._clean
        self._wire = yardstick.wire_luma() if self._output else None
        self._wire_psnr: Series = []
        # The errors of the input and the output can only be set side by side if they are of the same kind of picture.
        alike = (shape_of(self._clean), self._bits_in) == (shape_of(self._wanted), self._bits)
        self._has_nmse = alike and not feed.clips.scene_gives_reference
        self._compared: dict[Node, list[Node]] = {}  # by what they are compared with; SSIM is of the first
        for node, against in ((self._output, self._wanted), (self._noisy, self._clean), (self._wire, self._clean)):
            if node:
                self._compared.setdefault(against, []).append(node)
        self.watch = [node for against, nodes in self._compared.items() for node in (against, *nodes)]
        self._comparers: dict[Node, PlaneComparer | WideComparer] = {}
        self._mpeg2: Mpeg2Trial | None = None
        if mpeg2 is not None and self._output:
            from archsim.video import mpeg2 as codec

            grid = feed.sink.grid
            self._mpeg2 = codec.Mpeg2Trial(FrameLayout(grid.width, grid.height, bits=self._bits), feed.rate, mpeg2)

    def _comparer(self, against: Node, like: Plane) -> PlaneComparer | WideComparer:
        if against not in self._comparers:
            ssim_bits = self._bits if self._output and against is self._wanted else None
            count, is_wide = len(self._compared[against]), like.itemsize > 2
            self._comparers[against] = WideComparer(self._bits) if is_wide else PlaneComparer(like, count, ssim_bits)
        return self._comparers[against]

    def measure(self, planes: Mapping[Node, Plane]) -> None:
        figures = dict.fromkeys(_MEASURED)
        errors: dict[tuple[Node, Node], int] = {}
        for against, nodes in self._compared.items():
            clean = planes[against]
            compared = [planes[node].astype(clean.dtype, copy=False) for node in nodes]
            sums, similarity = self._comparer(against, clean).measure(clean, compared)
            errors |= {(node, against): error for node, error in zip(nodes, sums, strict=True)}
            if self._output and against is self._wanted:
                figures["ssim_out"] = similarity
                if self._mpeg2:
                    self._mpeg2.add(compared[0], clean)
        size_in, before = math.prod(shape_of(self._clean)), errors[self._noisy, self._clean] if self._noisy else 0
        figures["psnr_in"] = psnr(before, size_in, self._bits_in)
        if self._output:
            after = errors[self._output, self._wanted]
            figures["psnr_out"] = psnr(after, planes[self._wanted].size, self._bits)
            figures["nmse"] = after / before if before and self._has_nmse else None
        if self._wire:
            self._wire_psnr.append(psnr(errors[self._wire, self._clean], size_in, self._bits_in))
        for name, value in figures.items():
            self._series[name].append(value)

    def conversion_notes(self) -> list[str]:
        """Says so if converting the clip's colours, and not the design, loses quality. Call it after the last frame."""
        wire, before = mean(self._wire_psnr), mean(self._series["psnr_in"])
        if wire is None or (before is not None and abs(wire - before) < _NOTABLE_DECIBELS):
            return []
        return [
            "the clip's YCbCr enters the design through RGB, which rounds it and clips what is out of range or gamut: "
            f"a plain wire would have a PSNR out of {wire:.2f} dB"
        ]

    def finish(self, metrics: Mapping[str, Series]) -> Quality:
        series, spent = self._series, None
        if self._mpeg2:
            self._mpeg2.finish()
            series, spent = {**series, "psnr_mpeg2": self._mpeg2.psnr}, self._mpeg2.bit_rate
        means, own = ({name: mean(each) for name, each in group.items()} for group in (series, metrics))
        return Quality(**means, mpeg2_bit_rate=spent, metrics=own, by_frame={**series, **metrics})


class MetricMeter:
    """Calls the design's own metrics on each picture of `watch`. With nothing to judge by, they are unknown."""

    def __init__(self, feed: Feed, yardstick: Yardstick) -> None:
        self._metrics, self._files = feed.design.metrics, feed.design.own_places
        self.series: dict[str, Series] = {metric.name: [] for metric in self._metrics}
        self._pair = (feed.output_planes(), yardstick.like_output()) if self._metrics and not yardstick.lack else ()
        self.watch = [node for each in self._pair for node in each.nodes]

    def measure(self, planes: Mapping[Node, Plane]) -> None:
        arrays = [as_array(each.frame(planes), each.layout) for each in self._pair]
        for metric in self._metrics:
            series = self.series[metric.name]
            # Each metric gets its own copies, of a type in which a difference cannot wrap round.
            series.append(
                self._call(metric, [each.astype(np.int64) for each in arrays], len(series)) if arrays else None
            )

    def _call(self, metric: Metric, arrays: list[Plane], frame: int) -> float:
        code = getattr(metric.function, "__code__", None)
        where = Location(code.co_filename, code.co_firstlineno) if code and code.co_filename in self._files else None
        try:
            value = metric.function(*arrays)
        except (MemoryError, Terminated):
            raise
        except (Exception, SystemExit) as error:
            own = [each for each in traceback.extract_tb(error.__traceback__) if each.filename in self._files]
            where = Location(own[-1].filename, own[-1].lineno) if own else where
            message = f"on frame {frame}, the metric '{metric.name}' raised {type(error).__name__}: {error}"
            fix = f"correct that line; it gets two int64 arrays of shape {arrays[0].shape}"
            raise ArchsimError(message, where or metric.where, fix) from error
        if isinstance(value, np.ndarray | np.generic) and not value.ndim:
            value = value.item()
        if isinstance(value, Real) and abs(value) < _LARGEST_METRIC:  # type: ignore[operator]
            return float(value)
        what = f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else f"a {type(value).__name__}"
        what = str(value) if value is None or isinstance(value, float) else what
        message = f"on frame {frame}, the metric '{metric.name}' returned {what}"
        raise ArchsimError(message, where or metric.where, f"return one finite number, within {_LARGEST_METRIC:g} of 0")


class ProbeMeter:
    """A probe is known by its name, or by `block.name` where several share it."""

    def __init__(self, graph: Graph) -> None:
        self._probes = graph.probes
        self.watch = [_summed(graph, probe) for probe in graph.probes]
        self._series: list[Series] = [[] for _ in graph.probes]

    def measure(self, planes: Mapping[Node, Plane]) -> None:
        for probe, node, series in zip(self._probes, self.watch, self._series, strict=True):
            rows, columns = shape_of(probe.node)
            series.append(probe.scale * float(planes[node].sum(dtype=float)) / (rows * columns))

    def finish(self) -> dict[str, ProbeReading]:
        uses, taken = Counter(probe.name for probe in self._probes), Counter[str]()
        named = {}
        for probe, series in zip(self._probes, self._series, strict=True):
            reading = ProbeReading(probe.block, probe.unit, mean(series), series)
            name = probe.name if uses[probe.name] == 1 else f"{probe.block}.{probe.name}"
            taken[name] += 1
            named[name if taken[name] == 1 else f"{name}.{taken[name]}"] = reading
        return named


def _summed(graph: Graph, probe: Probe) -> Node:
    """A small picture with the same sum as the probe's, if that fits in a node."""
    if probe.node.grid in (None, Grid(1, 1)) or probe.node.bits + 8 > MAX_BITS:
        return probe.node
    tiles = reduce(Stream(graph, probe.node), "sum", 16)
    is_exact = probe.node.bits + MAX_PIXELS.bit_length() <= _MANTISSA_BITS  # in whatever order floats add it up
    return (reduce(tiles, "sum", 16) if is_exact and tiles.width * tiles.height > _FEW_TILES else tiles).node
