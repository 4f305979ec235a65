"""A design's pixels on a clip: quality, probes, output and sample frames."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import field, replace
from pathlib import Path

import numpy as np

from archsim.design import Design
from archsim.errors import ArchsimError, Location
from archsim.frozen import record
from archsim.ir.primitives.base import Inputs
from archsim.lang.video import Bundle
from archsim.pixels.feed import Feed, Picture, Planes
from archsim.pixels.feed.yardstick import Yardstick
from archsim.pixels.figures import MetricMeter, ProbeMeter, QualityMeter
from archsim.pixels.program import Program
from archsim.results.quality import ProbeReading, Quality
from archsim.results.result import KeptFrames
from archsim.video.clip import Clip, ClipSet, Frame, FrameLayout, Plane
from archsim.video.convert import array_layout, as_array, preview
from archsim.video.files import check_apart, stored_layout, tags_lost, writing_clip
from archsim.video.noise import Noise

NO_NOISE = Noise()
MOST_KEPT_BYTES = 4 << 30


@record
class SampleFrame:
    """8-bit pictures to look at: (rows, columns) for luma, else (rows, columns, 3) in RGB."""

    index: int
    clean: Plane
    noisy: Plane
    output: Plane
    reference: Plane | None = None
    gain: int = 1  # by which the last two were brightened


@record
class PixelResult:
    frames: int = 0  # of the output: one for each frame or field that went in
    quality: Quality = field(default_factory=lambda: Quality(by_frame={}))
    probes: Mapping[str, ProbeReading] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    samples: tuple[SampleFrame, ...] = ()
    has_bayer_video: bool = False  # at the output of any block
    kept: KeptFrames | None = None


def run_pixels(
    design: Design,
    clip: Clip | ClipSet,
    *,
    noise: Noise = NO_NOISE,
    output: str | Path | None = None,
    samples: int = 0,
    mpeg2: float | None = None,
    keep_frames: bool | str = False,
    progress: Callable[[int, int | None], None] | None = None,
) -> PixelResult:
    """Measures the design's first video output. `output` and `keep_frames` take that too, unless they name another.

    `samples` frames are kept, spread over the clip and ending with its last. `mpeg2` is a bit rate at which the output
    is also coded and measured. `progress` is told the frames done, and their total if it is known.
    """
    if not design.instances:
        if output is not None:
            raise ArchsimError("the design has no pictures to write", Location(str(design.path)), "leave out --output")
        return PixelResult()
    feed = Feed(design, clip)
    notes, yardstick = feed.notes(), Yardstick(feed)
    quality, probes = QualityMeter(feed, yardstick, noise.level > 0, mpeg2), ProbeMeter(feed.graph)
    metrics = MetricMeter(feed, yardstick)
    notes += [*yardstick.notes, *filter(None, [quality.note])]
    shown = feed.output_planes()
    sink, output = design.output_and_file(output)
    written = None if output is None else planes_to_write(feed, output, notes, sink)
    held = feed.output_planes(name=keep_frames) if keep_frames and isinstance(keep_frames, str) else shown
    watch = [*quality.watch, *metrics.watch, *probes.watch]
    watch += [
        *(written.nodes if written else ()),
        *(shown.nodes if samples else ()),
        *(held.nodes if keep_frames else ()),
    ]
    watch = watch or shown.nodes  # a run with nothing to measure still checks what its blocks assume
    program = Program(feed.graph, watch, fed_ahead=True)
    total = feed.count or samples
    wanted = {(total * (n + 1) - 1) // samples for n in range(samples)}
    given: dict[int, SampleFrame] = {}
    kept: list[SampleFrame] = []
    whole = _room_for(feed.count or 0, held.layout) if keep_frames else None
    done = 0
    with ExitStack() as stack:
        pictures = stack.enter_context(closing(feed.pictures(noise, program)))
        if written and output is not None:
            write = stack.enter_context(
                writing_clip(output, written.layout, feed.rate, tags=feed.tags_of(written.layout))
            )

        def inputs() -> Iterator[Inputs]:
            for index, picture in enumerate(pictures):
                if index in wanted:
                    given[index] = _sample_inputs(index, picture, feed, yardstick, noise)
                yield picture.inputs

        for results in program.run(inputs()):
            planes = dict(zip(watch, results, strict=True))
            quality.measure(planes)
            metrics.measure(planes)
            probes.measure(planes)
            if written:
                write(written.frame(planes))
            if whole is not None:
                whole[done] = as_array(held.frame(planes), held.layout)
            if done in given:
                kept.append(_with_output(given.pop(done), shown.frame(planes), shown.layout, feed.clips))
            done += 1
            if progress:
                progress(done, feed.count)
    notes += quality.conversion_notes()
    outputs = (output for block in feed.graph.outputs.values() for output in block.values())
    has_bayer = any(isinstance(output, Bundle) and output.format.model == "bayer" for output in outputs)
    frames = None if whole is None else KeptFrames(whole[:done], array_layout(held.layout).plane_bits)
    figures = quality.finish(metrics.series), probes.finish()
    return PixelResult(done, *figures, tuple(notes), tuple(kept), has_bayer, frames)


def _room_for(count: int, layout: FrameLayout) -> Plane:
    """An array for that many frames, shaped as a .npy file is."""
    held = array_layout(layout)
    if count * held.frame_bytes > MOST_KEPT_BYTES:
        message = f"{count:,} frames of {held} are more than the {MOST_KEPT_BYTES >> 30} GiB that can be kept"
        raise ArchsimError(message, fix='use fewer frames; or output="out.npy", which numpy.load can map')
    components = (len(held.shapes),) if len(held.shapes) > 1 else ()
    return np.empty((count, held.height, held.width, *components), held.dtype)


def _sample_inputs(index: int, picture: Picture, feed: Feed, yardstick: Yardstick, noise: Noise) -> SampleFrame:
    """A sample whose output is still to come."""
    step, layout = picture.steps[feed.first], feed.first.layout(feed.source.format)
    clean, noisy = (
        preview(each, layout) for each in (step.clean, noise.add_to(step.clean, step.frame_number, layout.plane_bits))
    )
    reference = preview(picture.steps[yardstick.entry].clean, yardstick.layout) if yardstick.has_reference else None
    return SampleFrame(index, clean, noisy, clean, reference)


def _with_output(sample: SampleFrame, frame: Frame, layout: FrameLayout, clips: ClipSet) -> SampleFrame:
    """A scene's disparities are small numbers, which would look black, so they are brightened."""
    output = preview(frame, layout)
    if sample.reference is None or not clips.scene_gives_reference:
        return replace(sample, output=output)
    gain = 255 // max(1, int(sample.reference.max()))
    brighter = np.minimum(output.astype(int) * gain, 255).astype(np.uint8)
    return replace(sample, output=brighter, reference=sample.reference * np.uint8(gain), gain=gain)


def planes_to_write(feed: Feed, target: str | Path, notes: list[str], sink: str | None = None) -> Planes:
    """An output in the form nearest to what the file holds. What must still change is added to `notes`."""
    check_apart(feed.clips, target)
    planes = feed.output_planes(stored_layout(target, feed.output_planes(name=sink).layout).is_ycbcr, sink)
    stored, name = stored_layout(target, planes.layout), Path(target).name
    if stored.bits != planes.layout.bits:
        depth = "-".join(map(str, planes.layout.depths or [planes.layout.bits]))
        exact = "" if 8 <= planes.layout.bits <= 16 else "; .npy holds the samples as they are"
        notes.append(f"{name}: the design's {depth}-bit output is written with {stored.bits} bits{exact}")
    if planes.layout.alpha and not stored.alpha:
        notes.append(f"{name}: the output's alpha is left out; .png, .tif and .npy keep it")
    if lost := tags_lost(target, planes.layout, feed.tags_of(planes.layout)):
        notes.append(f"{name}: this kind of file cannot state the output's {' or '.join(lost)}; .mp4 can")
    if feed.sink_named(sink).grid.interlaced:
        notes.append(f"{name}: each field is written as a picture of its own")
    return planes


def design_inputs(design: Design, clip: Clip | ClipSet, *, noise: Noise = NO_NOISE) -> Iterator[Inputs]:
    """What each source gives, in its own format, for the graph that is elaborated at the clip's size."""
    feed = Feed(design, clip)
    ports = {(name, part): node for name, source in feed.graph.sources.items() for part, node in source.nodes.items()}
    program = Program(feed.graph, list(ports.values()), fed_ahead=True)
    for planes in program.run(picture.inputs for picture in feed.pictures(noise, program)):
        yield {port: plane.astype(np.int64) for port, plane in zip(ports, planes, strict=True)}
