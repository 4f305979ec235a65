"""What a design's output is judged against: a reference clip, or else the first source's clean one."""

from __future__ import annotations

from dataclasses import replace

from archsim.errors import ArchsimError, Location
from archsim.ir.graph import Node
from archsim.ir.primitives import Gather, Input
from archsim.lang import Format, Video, convert
from archsim.lang.colour import RGB_MODELS
from archsim.pixels.feed.design import Feed, Planes
from archsim.pixels.feed.entry import ClipEntry, Version, adapted, as_samples_of, relabelled
from archsim.video.clip import Clip, FrameLayout
from archsim.video.scenes import STEREO

_LABEL = "(reference)"  # no source has this name


class Yardstick:
    """Adds the reference to the feed. `lack` says why the output has nothing to be judged against, if so."""

    def __init__(self, feed: Feed) -> None:
        self._feed, sink = feed, feed.sink
        self.notes: list[str] = []
        self.lack: str | None = None
        self.entry = feed.first
        self.input_fields = self._fields = sink.grid.interlaced and feed.first.gives_fields
        self._assumed = feed.source.format  # whose matrix and range a clip has, unless it states its own
        self._output = feed.output()
        rows = feed.clip.layout.height // (2 if self._fields else 1)
        if feed.clips.reference:
            self._take(feed.clips.reference)
        elif feed.design.scene == STEREO:
            self.lack = "the design's output is a disparity, so its quality is not measured without --reference"
        elif feed.source.name in feed.written:
            self.lack = "the design's input is not the clip, so its quality is not measured without --reference"
        elif feed.clip.layout.bayer and feed.source.format.model == "bayer" != sink.format.model:
            self.lack = "a Bayer clip has no full picture to measure the output against; --reference gives one"
        elif feed.first.per_frame == 2 and not self._fields:
            self.lack = "an interlaced clip has no whole frames to measure the output against; --reference gives them"
        elif (sink.grid.width, sink.grid.height) != (feed.clip.layout.width, rows):
            self.lack = (
                f"the output is {sink.grid}, not the clip's size, so its quality is not measured without --reference"
            )
        elif warp := _warp_in(feed):
            self.lack = f"'{warp}' moves the picture, so its quality is not measured without --reference"

    @property
    def has_reference(self) -> bool:
        return self.entry is not self._feed.first

    def _take(self, clip: Clip) -> None:
        feed, grid, format = self._feed, self._feed.sink.grid, self._feed.sink.format
        size, where = clip.layout.size, Location(clip.name)
        fields = grid.interlaced and size == (grid.width, 2 * grid.height)
        if not fields and size != (grid.width, grid.height):
            problem = f"the reference is {size[0]}x{size[1]}, and the output is {grid}"
            if feed.clips.scene_gives_reference:
                self.lack = f"{problem}, so its quality is not measured"
                return
            wanted = f"{grid.width}x{grid.height * (2 if grid.interlaced else 1)}"
            given = f"{feed.clip.layout.width}x{feed.clip.layout.height}"
            raise ArchsimError(problem, where, f"give one of {wanted}, which the design makes of a {given} input")
        if clip.layout.bayer and format.model not in ("bayer", "y"):
            raise ArchsimError(
                f"the reference is a Bayer mosaic, and the output is {format}", where, "give a full picture"
            )
        if clip.array_bits:
            clip = self._with_depth(clip, format)
        self.entry, self._fields = ClipEntry(clip, _LABEL), fields
        self.entry.gives_fields = fields
        feed.check_field_order(self.entry)
        if feed.count and self.entry.count and self.entry.count < feed.count:
            unit = "fields" if grid.interlaced else "frames"
            fewer = self.entry.count // feed.first.per_frame
            fix = "give a longer one" + (f", or use --frames {fewer}" if fewer else "")
            message = f"the reference has only {self.entry.count:,} of the output's {feed.count:,} {unit}"
            raise ArchsimError(message, where, fix)
        feed.entries.append(self.entry)
        self._assumed = format if format.model in ("ycbcr", "bayer") else self._assumed
        self.notes += [f"{clip.name}: {note}" for note in clip.notes]
        if clip.layout.bits != self._output.format.bits:
            self.notes.append(
                f"{clip.name}: the reference has {clip.layout.bits} bits and the output is {format},"
                " so one is scaled to the other"
            )

    def _with_depth(self, clip: Clip, output: Format) -> Clip:
        """An array holds the output's own sample values, unless it can only be 8- or 16-bit video of another depth."""
        if own := as_samples_of(clip, output, self._feed.count):
            return own
        if clip.layout.bits <= 16:
            return clip
        largest = max(int(plane.max()) for frame in clip.first(self._feed.count).frames() for plane in frame)
        problem = f"holds values up to {largest:,}, which the output's {output} cannot"
        if output.model != "y" or clip.layout.colour != "mono":
            raise ArchsimError(f"it {problem}", Location(clip.name), "if it is video, save it as uint8 or uint16")
        self.notes.append(f"{clip.name} {problem}")
        self._output = Video(output.but(bits=largest.bit_length()), y=self._output.y)
        return relabelled(clip, replace(clip.layout, bits=largest.bit_length()))

    def _clean(self) -> Video:
        return self.entry.video(self._feed.graph, "clean", self._fields, self._assumed)

    @property
    def layout(self) -> FrameLayout:
        return self.entry.layout(self._assumed)

    def luma(self) -> Node:
        return _own_luma(self._clean())

    def input_luma(self, version: Version) -> Node:
        feed = self._feed
        return _own_luma(feed.first.video(feed.graph, version, self.input_fields, feed.source.format))

    def output_luma(self) -> Node | None:
        """The output's luma as the yardstick's clip would store it; None if it has none."""
        return self._as_stored(self._output)

    def wire_luma(self) -> Node | None:
        """What a plain wire would give as `output_luma`; None unless the clip's YCbCr enters through RGB."""
        feed, wanted = self._feed, self._feed.source.format
        own = feed.first.format(wanted)
        same_colours = wanted.model == "ycbcr" and (wanted.matrix, wanted.range) == (own.matrix, own.range)
        if own.model != "ycbcr" or wanted.model == "y" or same_colours or self.has_reference:
            return None
        entered = Format("rgb", wanted.bits) if wanted.model == "bayer" else wanted
        return self._as_stored(adapted(feed.first.video(feed.graph, "noisy", self._fields, wanted), entered))

    def _as_stored(self, video: Video) -> Node | None:
        own = self.entry.format(self._assumed)
        if video.format.model == "bayer":
            if own.model != "y":
                return None
            video = Video(Format("y", video.format.bits), y=video.raw)
        if video.format.model == "ycbcr" and own.model != "ycbcr":
            entered_as_rgb = own.model in RGB_MODELS or self._feed.source.format.model in (*RGB_MODELS, "bayer")
            if entered_as_rgb and (video.format.matrix, video.format.range) != ("bt601", "full"):
                video = convert(video, Format("rgb", video.format.bits))
        if own.model in RGB_MODELS and video.format.model in RGB_MODELS and own.bits < 8:
            video = convert(video, own)  # so that it takes the same steps to luma as the clip does
        if own.model == "ycbcr":
            video = adapted(video, own.but(sampling="444"))
        return adapted(video, Format("y", own.bits)).y.placed()

    def like_output(self) -> Planes:
        """The yardstick in the output's format, as a file would hold it."""
        clean, format = self._clean(), self._output.format
        if self.has_reference and clean.format.model == "rgb" and format.model == "ycbcr":
            format = Format("rgb", format.bits)  # as a metric gets RGB, a round trip would only add rounding
        return self._feed.planes_of(self.entry.with_alpha(adapted(clean, format), self._fields))


def _warp_in(feed: Feed) -> str | None:
    """A block before the output that gathers from places that do not follow the pixels, as no compensation does."""
    graph = feed.graph
    for node in graph.reachable(feed.sink.nodes.values()):
        if isinstance(node.op, Gather):
            coordinates = graph.reachable(node.args[1:])
            if not any(isinstance(each.op, Input) for each in coordinates):
                return node.block
    return None


def _own_luma(video: Video) -> Node:
    return convert(video, Format("y", video.format.bits)).y.placed()
