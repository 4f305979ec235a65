"""How one clip enters a graph: its input nodes, and the planes that they are given."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from archsim.ir.graph import Graph
from archsim.ir.primitives.base import Inputs
from archsim.ir.types import Grid
from archsim.lang import Format, Video, convert, hold
from archsim.lang.colour import from_planes, with_depth
from archsim.lang.context import input_stream
from archsim.pixels.program import Program
from archsim.video.clip import Clip, Frame, FrameLayout, Plane
from archsim.video.noise import Noise, PlaneNoise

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
        self.gives_fields = False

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
            return Format("y" if layout.colour == "mono" else "rgb", layout.bits)
        usual = wanted if wanted.model == "ycbcr" else Format(range="limited" if self.clip.files else "full")
        levels = {None: usual.range, True: "full", False: "limited"}[layout.full_range]
        return Format("ycbcr", layout.bits, layout.colour).but(matrix=layout.matrix or usual.matrix, range=levels)

    def layout(self, wanted: Format) -> FrameLayout:
        """The clip's layout, with the matrix and range that it is taken to have."""
        assumed = self.format(wanted)
        return replace(self.clip.layout, full_range=assumed.range == "full", matrix=assumed.matrix)

    def _input_name(self, version: Version, fields: bool) -> str:
        return f"{version} {'field' if fields else 'frame'} {self.label}".strip()

    def video(self, graph: Graph, version: Version, fields: bool, wanted: Format) -> Video:
        """The clip in its own format. `wanted` is the design's."""
        self.gives_fields |= fields
        layout = _field_layout(self.clip.layout) if fields else self.clip.layout
        planes = [
            input_stream(graph, self._input_name(version, fields), str(index), layout.bits, Grid(columns, rows, fields))
            for index, (rows, columns) in enumerate(layout.shapes)
        ]
        if layout.colour == "411":
            planes[1:] = [hold(plane, (1, 4), planes[0]) for plane in planes[1:]]
        sampling = layout.colour if layout.colour in ("420", "422") else "444"
        return from_planes(self.format(wanted).but(sampling=sampling), planes)

    def steps(self, noise: Noise, program: Program, first_field: int) -> Iterator[ClipStep]:
        """This clip's share of the inputs that `program` takes, already in its stores."""
        versions: tuple[Version, ...] = ("clean", "noisy")
        kinds = {self._input_name(each, fields): (each, fields) for each in versions for fields in (False, True)}
        wanted = {(name, int(number)) for name, number in program.ports if name in kinds}
        with_noise = {number for name, number in wanted if kinds[name][0] == "noisy"} if noise.level else set()
        noises = {number: PlaneNoise(noise, number, self.clip.layout.bits, self.label) for number in with_noise}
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
        if self.clip.layout.colour != "420" or number == 0:
            return plane[parity::2]
        if self.clip.first_field is None:
            return plane
        # In interlaced 4:2:0 the chroma rows alternate between the fields too.
        return np.take(plane, np.minimum(np.arange(len(plane)) // 2 * 2 + parity, len(plane) - 1), axis=0)


def adapted(video: Video, format: Format) -> Video:
    """Converts colours at the greater depth, so that the way out of a design undoes the way in."""
    bits = max(video.format.bits, format.bits)
    return with_depth(convert(with_depth(video, bits), format.but(bits=bits)), format.bits)


def _field_layout(layout: FrameLayout) -> FrameLayout:
    """A field of 4:2:0 is given a chroma row for each of its own."""
    return replace(layout, height=layout.height // 2, colour="422" if layout.colour == "420" else layout.colour)
