"""A design's graph with each source reading its clip, and its output as files hold it."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from archsim.design import Design, elaborate
from archsim.errors import ArchsimError, Location, suggest
from archsim.frozen import record
from archsim.integers import range_of
from archsim.ir.graph import Graph, Node, Process, Terminal
from archsim.ir.primitives import Wrap
from archsim.ir.primitives.base import Inputs
from archsim.ir.types import Grid
from archsim.lang import Format, Stream, Video, convert, resample
from archsim.lang.colour import RGB_MODELS, from_port, to_planes, with_depth
from archsim.lang.context import plain_inputs
from archsim.native.cores import pixel_threads
from archsim.pixels.feed.entry import ClipEntry, ClipStep, adapted
from archsim.pixels.feed.mosaics import check_mosaic, mosaic_notes
from archsim.pixels.program import Program
from archsim.video.ahead import one_ahead
from archsim.video.clip import Clip, ClipSet, Frame, FrameLayout, Plane
from archsim.video.files import NO_ALPHA
from archsim.video.noise import Noise
from archsim.video.tags import DisplayTags

_WORTH_A_THREAD = 1 << 18  # bytes a frame


@record
class Picture:
    """One step of a run."""

    inputs: Inputs
    steps: dict[ClipEntry, ClipStep]  # where each clip is


@record
class Planes:
    """Nodes that make up a frame of a file."""

    layout: FrameLayout
    nodes: list[Node]

    def frame(self, planes: Mapping[Node, Plane]) -> Frame:
        return tuple(planes[node].astype(self.layout.dtype, copy=False) for node in self.nodes)


class Feed:
    """A design's graph at the size of its first source's clip."""

    def __init__(self, design: Design, clips: Clip | ClipSet) -> None:
        self.design, self.clips = design, clips if isinstance(clips, ClipSet) else ClipSet(clips)
        clip = self.clips.first
        self.first = ClipEntry(clip)
        self._own = {name: ClipEntry(each, name) for name, each in self.clips.others.items()}
        self.entries = [self.first, *self._own.values()]  # a reference's is added
        self.written: dict[str, Iterable[Inputs]] = {}  # by each source whose process writes its own pixels
        size = clip.layout.size
        self.graph = elaborate(design, size=size, first_field=self.clips.first_field or 0, feed=self._source)
        for entry in self._own.values():
            self.check_field_order(entry)
        self.count = min((entry.count for entry in self.entries if entry.count is not None), default=None)
        self.rate: Fraction = clip.rate * self.first.per_frame

    @property
    def clip(self) -> Clip:
        return self.first.clip

    @property
    def source(self) -> Terminal:
        return next(iter(self.graph.sources.values()))

    @property
    def sink(self) -> Terminal:
        """The first in the design's file, which need not be the first to have run."""
        return next(self.graph.sinks[name] for name in self.design.instances if name in self.graph.sinks)

    def check_field_order(self, entry: ClipEntry) -> None:
        if entry.per_frame == 2 and entry.clip.first_field != self.graph.first_field:
            own, run = ("bottom", "top") if entry.clip.first_field else ("top", "bottom")
            message = f"its {own} field comes first, and with {self.clip.name} the {run} field does"
            raise ArchsimError(message, Location(entry.clip.name), "give clips of one field order")

    def notes(self) -> list[str]:
        """What a reader of the results should know about how the clips entered the design."""
        notes = _entry_notes(self.first, self.source.format)
        for name, source in self.graph.sources.items():
            if name in self.written:
                notes.append(f"the process of '{name}' writes its own pixels, so it gets no clip and no noise")
                continue
            size, clip = (source.grid.width, _lines(source.grid)), self._own.get(name, self.first).clip
            if name in self._own:
                notes += _entry_notes(self._own[name], source.format)
            notes += mosaic_notes(self._own.get(name, self.first), name, source.format)
            if size == clip.layout.size:
                continue
            if name in self._own:
                was = f"{clip.layout.width}x{clip.layout.height}"
                notes.append(f"'{name}' takes {source.grid} in this run, so {clip.name} is resampled from {was}")
            else:
                notes.append(f"'{name}' has a mode of another size, so it gets the clip resampled to {source.grid}")
        return list(dict.fromkeys(notes))

    def _source(self, graph: Graph, grid: Grid, wanted: Format, process: Process | None) -> Video:
        if process:
            from archsim.pixels.feed.written import WrittenPictures

            written = WrittenPictures(graph.block, process, grid, wanted, self.design.instances[graph.block].where)
            if written.has_own_pixels():
                self.written[graph.block] = written
                return from_port(plain_inputs(graph, graph.block, grid, wanted), wanted)
        entry = self._own.get(graph.block, self.first)
        if grid.interlaced and entry.clip.layout.height % 2:
            message = (
                f"it takes fields, and the {entry.clip.layout.height} lines of {entry.clip.name} make no two equal"
            )
            raise ArchsimError(message, fix="use a clip whose height is even")
        check_mosaic(entry, graph.block, grid, wanted, has_reference=self.clips.reference is not None)
        entry.take_depth(wanted)
        video = entry.video(graph, "noisy", grid.interlaced, wanted)
        if video.first.grid != grid:
            whole_chroma = convert(video, video.format.but(sampling="444"))
            video = whole_chroma.map(lambda part: resample(part, grid.width, grid.height))
        video = entry.with_alpha(adapted(video, wanted), grid.interlaced)
        return video.but(**{name: _full_range(part, wanted.bits_of(name)) for name, part in video.parts.items()})

    def sink_named(self, name: str | None) -> Terminal:
        """None is the first."""
        if name is not None and name not in self.graph.sinks:
            raise ArchsimError(f"the design has no output '{name}'", fix=suggest(name, self.graph.sinks))
        return self.sink if name is None else self.graph.sinks[name]

    def output(self, name: str | None = None) -> Video:
        """What that output shows."""
        sink = self.sink_named(name)
        format, parts = sink.format, {part: Stream(self.graph, node) for part, node in sink.nodes.items()}
        return from_port(Video(format.on_port, **parts), format)

    def tags_of(self, layout: FrameLayout) -> DisplayTags:
        """Those of the first clip. A design that changes the picture's size may change its pixels' shape too."""
        is_same_size = layout.size == self.clip.layout.size
        return self.clip.tags if is_same_size else replace(self.clip.tags, aspect=None)

    def output_planes(self, as_ycbcr: bool = False, name: str | None = None) -> Planes:
        return self.planes_of(self.output(name), as_ycbcr)

    def planes_of(self, video: Video, as_ycbcr: bool = False) -> Planes:
        """An output as a file holds it. `as_ycbcr` turns RGB to the clip's YCbCr.

        If every clip is luma, so is the output, unless that would lose its alpha or change its few bits.
        """
        own, bits = self.first.format(self.source.format), max(8, video.format.bits)
        if video.format.model == "ycbcr":
            video = with_depth(video, bits)
        is_plain_colour = video.format.model in ("rgb", "ycbcr") and video.format.bits == bits
        if is_plain_colour and all(clip.layout.colour == "mono" and not clip.layout.bayer for clip in self.clips.every):
            video = convert(video, Format("y", bits))
        elif as_ycbcr and own.model == "ycbcr" and video.format.model == "rgb" and is_plain_colour:
            sampling = own.sampling if own.sampling in ("420", "422") else "444"
            video = convert(video, own.but(bits=bits, sampling=sampling))
        format, grid = video.format, video.first.picture
        layout = FrameLayout(grid.width, grid.height, "rgb" if format.model in RGB_MODELS else "mono", format.bits)
        layout = replace(
            layout, alpha=format.model == "rgba", depths=format.port_widths if format.model == "rgb565" else None
        )
        if format.model == "ycbcr":
            layout = replace(layout, colour=format.sampling, full_range=format.range == "full", matrix=format.matrix)
        elif format.model == "bayer":
            layout = replace(layout, bayer=format.pattern)
        elif format.model == "y" and self.clip.layout.colour != "rgb":  # the samples keep the clip's range
            layout = replace(layout, full_range=self.clip.layout.full_range)
        return Planes(layout, [plane.placed() for plane in to_planes(video)])

    def pictures(self, noise: Noise, program: Program) -> Generator[Picture, None, None]:
        """The inputs that `program` takes, already in its stores. It must have been made with `fed_ahead`.

        Once a second core is free, large frames are read, and get their noise, there while the caller works.
        """
        pictures = self._pictures(noise, program)
        while self.clip.layout.frame_bytes < _WORTH_A_THREAD or pixel_threads() == 1:
            if (picture := next(pictures, None)) is None:
                return
            yield picture
        yield from one_ahead(pictures)

    def _pictures(self, noise: Noise, program: Program) -> Iterator[Picture]:
        playing = {entry: entry.steps(noise, program, self.graph.first_field) for entry in self.entries}
        writing = [iter(each) for each in self.written.values()]
        with suppress(StopIteration):  # the shortest clip has ended
            while True:
                steps = {entry: next(each) for entry, each in playing.items()}
                given = [*(step.inputs for step in steps.values()), *map(next, writing)]
                yield Picture({port: plane for inputs in given for port, plane in inputs.items()}, steps)


def _entry_notes(entry: ClipEntry, wanted: Format) -> list[str]:
    clip = entry.clip
    left_out = [NO_ALPHA] if clip.layout.alpha and not entry.gives_alpha else []
    notes = [f"{clip.name}: {note}" for note in (*left_out, *clip.notes)]
    notes += entry.notes
    if clip.layout.bits != wanted.bits:
        depth = wanted if wanted.model == "rgb565" else f"{wanted.bits} bits"
        change = "rounded" if clip.layout.bits > wanted.bits else "scaled"
        notes.append(f"{clip.name}: its {clip.layout.bits}-bit samples are {change} to the design's {depth}")
    if clip.first_field is not None and not entry.gives_fields:
        taker = f"'{entry.label}'" if entry.label else "the design"
        notes.append(f"{clip.name} is interlaced and {taker} is not, so it gets both fields as one frame")
    return notes


def _full_range(stream: Stream, bits: int) -> Stream:
    """Blocks must see the range that the hardware has, even in a component that the clip lacks or has fewer bits of."""
    if (stream.lo, stream.hi) == range_of(bits, signed=False):
        return stream
    return stream.like(stream.graph.add(Wrap(bits, signed=False), [stream.placed()]))


def _lines(grid: Grid) -> int:
    return grid.height * (2 if grid.interlaced else 1)
