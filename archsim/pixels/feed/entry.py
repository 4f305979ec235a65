"""How one clip enters a graph: its input nodes, and the planes that they are given."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from archsim.errors import ArchsimError, Location
from archsim.ir.graph import Graph
from archsim.ir.primitives.base import Inputs
from archsim.ir.types import Grid
from archsim.lang import Format, Stream, Video, convert, hold, resample, select, tap
from archsim.lang.colour import RGB_MODELS, colour_depth, from_planes, with_depth
from archsim.lang.context import input_stream
from archsim.pixels.program import Program
from archsim.video.clip import ANY_PATTERN, Clip, Frame, FrameLayout, Plane
from archsim.video.noise import Noise, PlaneNoise
from archsim.video.npy import DEPTH_GUESS

Version = Literal["clean", "noisy"]


class ClipStep(NamedTuple):
    """A frame of a clip, or a field with the frame that it is part of."""

    inputs: Inputs
    clean: Frame
    frame_number: int


class ClipEntry:
    """`label` tells a clip's input nodes, and its noise, from those of the other clips. The first source's has none."""

    def __init__(self, clip: Clip, label: str = "") -> None:
        self.clip, self.label = clip, label
        self.gives_fields = self.gives_alpha = False
        self.notes: list[str] = []

    def take_depth(self, wanted: Format) -> None:
        """A source of under 8 or over 16 bits takes an array's samples as they are, if they all fit."""
        if not 8 <= wanted.bits <= 16 and self.clip.array_bits:
            if own := as_samples_of(self.clip, wanted):
                self.notes.append(f"{self.clip.name}: its values all fit {wanted}, so they are taken as they are")
            self.clip = own or replace(self.clip, array_bits=None)

    @property
    def per_frame(self) -> int:
        """How many of the design's pictures one frame lasts for."""
        return 2 if self.gives_fields and self.clip.first_field is not None else 1

    @property
    def count(self) -> int | None:
        return None if self.clip.count is None else self.clip.count * self.per_frame

    def format(self, wanted: Format) -> Format:
        """Where a clip does not state its matrix or range it has the design's, or else the usual ones of files."""
        layout = self.clip.layout
        if not layout.is_ycbcr:
            return Format("y" if layout.colour == "mono" else "rgb565" if layout.depths else "rgb", layout.bits)
        usual = wanted if wanted.model == "ycbcr" else Format(range="limited" if self.clip.files else "full")
        levels = {None: usual.range, True: "full", False: "limited"}[layout.full_range]
        return Format("ycbcr", layout.bits, layout.colour).but(matrix=layout.matrix or usual.matrix, range=levels)

    def layout(self, wanted: Format) -> FrameLayout:
        """The clip's layout, with the matrix and range that it is taken to have."""
        assumed = self.format(wanted)
        return replace(self.clip.layout, full_range=assumed.range == "full", matrix=assumed.matrix)

    def bayer_shift(self, wanted: Format) -> tuple[int, int]:
        """The rows and columns to skip, so that a mosaic's colours fall where a source's pattern has them."""
        own = self.clip.layout.bayer
        if wanted.model != "bayer" or own is None or own == ANY_PATTERN:
            return 0, 0
        return divmod(own.index("r") ^ wanted.pattern.index("r"), 2)

    def _input_name(self, version: Version, fields: bool) -> str:
        return f"{version} {'field' if fields else 'frame'} {self.label}".strip()

    def video(self, graph: Graph, version: Version, fields: bool, wanted: Format) -> Video:
        """The clip in its own format, without any alpha. `wanted` is the design's."""
        self.gives_fields |= fields
        layout = self.clip.layout
        planes = [self._plane(graph, version, fields, number) for number in range(len(layout.shapes) - layout.alpha)]
        if layout.colour == "411":
            planes[1:] = [hold(plane, (1, 4), planes[0]) for plane in planes[1:]]
        sampling = {"420": "422" if fields else "420", "422": "422"}.get(layout.colour, "444")
        if sampling == "420" and self.clip.first_field is not None and wanted.sampling != "420":
            planes[1:], sampling = [_chroma_by_field(plane, planes[0]) for plane in planes[1:]], "444"
        if any(shift := self.bayer_shift(wanted)):
            planes = [tap(planes[0], *shift, "mirror")]
        return from_planes(self.format(wanted).but(sampling=sampling), planes)

    def _plane(self, graph: Graph, version: Version, fields: bool, number: int) -> Stream:
        layout = _field_layout(self.clip.layout) if fields else self.clip.layout
        (rows, columns), name = layout.shapes[number], self._input_name(version, fields)
        return input_stream(graph, name, str(number), layout.plane_bits[number], Grid(columns, rows, fields))

    def with_alpha(self, video: Video, fields: bool) -> Video:
        """`video` with the clip's alpha, if both have one. Alpha gets no noise."""
        layout, first = self.clip.layout, video.first
        if not layout.alpha or video.format.model != "rgba":
            return video
        self.gives_alpha = True
        alpha = resample(self._plane(first.graph, "clean", fields, len(layout.shapes) - 1), first.width, first.height)
        alone = Video(Format("rgba", layout.bits), **dict.fromkeys("rgba", alpha))
        return video.but(a=convert(alone, video.format).a)

    def steps(self, noise: Noise, program: Program, first_field: int) -> Iterator[ClipStep]:
        """This clip's share of the inputs that `program` takes, already in its stores."""
        versions: tuple[Version, ...] = ("clean", "noisy")
        kinds = {self._input_name(each, fields): (each, fields) for each in versions for fields in (False, True)}
        wanted = {(name, int(number)) for name, number in program.ports if name in kinds}
        with_noise = {number for name, number in wanted if kinds[name][0] == "noisy"} if noise.level else set()
        depths = self.clip.layout.plane_bits
        if with_noise and max(depths) > 16:
            raise ArchsimError(
                "noise cannot be added to samples of over 16 bits", Location(self.clip.name), "use --noise 0"
            )
        noises = {number: PlaneNoise(noise, number, depths[number], self.label) for number in with_noise}
        for index, clean in enumerate(self.clip.frames()):
            noisy = list(clean)
            for number, plane_noise in noises.items():
                store = program.store((self._input_name("noisy", False), str(number)), index * self.per_frame)
                noisy[number] = plane_noise.add_to(clean[number], index, store)
            for step in range(index * self.per_frame, (index + 1) * self.per_frame):
                inputs = {}
                for name, number in wanted:
                    (version, fields), port = kinds[name], (name, str(number))
                    plane = (noisy if version == "noisy" else clean)[number]
                    if fields:
                        plane = self._field(plane, number, (first_field + step) % 2)
                    if (store := program.store(port, step)) is not None and store is not plane:
                        store[...] = plane
                    elif store is None and fields and version == "noisy":
                        plane = plane.copy()  # it may be part of a frame's store, which is soon used again
                    inputs[port] = plane if store is None else store
                yield ClipStep(inputs, clean, index)

    def _field(self, plane: Plane, number: int, parity: int) -> Plane:
        if self.clip.layout.colour != "420" or number not in (1, 2):
            return plane[parity::2]
        if self.clip.first_field is None:
            return plane
        # In interlaced 4:2:0 the chroma rows alternate between the fields too.
        return np.take(plane, np.minimum(np.arange(len(plane)) // 2 * 2 + parity, len(plane) - 1), axis=0)


def _chroma_by_field(plane: Stream, luma: Stream) -> Stream:
    """Interlaced 4:2:0 at the luma's size. Chroma row 0 serves lines 0 and 2, and row 1 serves lines 1 and 3."""
    held, line = hold(plane, 2, luma), luma.y & 3
    return select(line, [held, tap(held, 1, 0), tap(held, -1, 0), held])


def adapted(video: Video, format: Format) -> Video:
    """Converts colours at the greater depth, so that the way out of a design undoes the way in."""
    given = video.format
    if given.model == "y" or (given.model in RGB_MODELS and format.model in RGB_MODELS):
        return convert(video, format)
    bits = colour_depth(max(given.bits, format.bits))
    return convert(convert(with_depth(video, bits), format.but(bits=bits)), format)


def as_samples_of(clip: Clip, format: Format, frames: int | None = None) -> Clip | None:
    """An array as samples of `format`, as `--output` saves them. None if its type or a value does not suit."""
    if (clip.array_bits or 0) < format.bits:
        return None
    layout = replace(clip.layout, bits=format.bits)
    if format.model == "rgb565" and layout.colour == "rgb" and not layout.alpha:
        layout = replace(layout, depths=format.port_widths)
    if clip.layout.bits > min(layout.plane_bits):
        for frame in clip.first(frames).frames():
            if any(int(plane.max()) >> bits for plane, bits in zip(frame, layout.plane_bits, strict=True)):
                return None
    return relabelled(clip, layout)


def relabelled(clip: Clip, layout: FrameLayout) -> Clip:
    """The same sample values, in a layout of another depth. A note on an array's depth no longer holds."""
    notes = tuple(note for note in clip.notes if not note.endswith(DEPTH_GUESS))
    return replace(clip, layout=layout, read=partial(_retyped, clip, layout), array_bits=None, notes=notes)


def _retyped(clip: Clip, layout: FrameLayout) -> Iterator[Frame]:
    return (tuple(plane.astype(layout.dtype, copy=False) for plane in frame) for frame in clip.frames())


def _field_layout(layout: FrameLayout) -> FrameLayout:
    """A field of 4:2:0 is given a chroma row for each of its own."""
    return replace(layout, height=layout.height // 2, colour="422" if layout.colour == "420" else layout.colour)
