"""Whatever FFmpeg decodes and encodes, through PyAV."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import av
import numpy as np

from archsim.errors import ArchsimError, Location
from archsim.storage import NO_ROOM, write_error
from archsim.video import stated
from archsim.video.clip import DEFAULT_RATE, MAX_PIXELS, SUBSAMPLING, Clip, Frame, FrameLayout, Plane, check_size
from archsim.video.orientation import UPRIGHT, upright
from archsim.video.tags import UNSPECIFIED, DisplayTags

_DEPTHS = (8, 9, 10, 12, 14, 16)
ENCODERS = {".mkv": "ffv1", ".avi": "ffv1", ".mp4": "libx264", ".mov": "libx264", ".webm": "libvpx-vp9"}


@contextmanager
def _video_stream(path: Path) -> Iterator[Any]:
    try:
        # A playlist must not make us fetch from the network, nor a % in a name stand for other files.
        options = {"protocol_whitelist": "file", "pattern_type": "none"}
        with av.open(f"file:{path.resolve()}", options=options, metadata_errors="replace") as file:
            if not file.streams.video or file.streams.video[0].codec_context is None:
                raise ArchsimError("the file holds no video that can be decoded", Location(str(path)), "give a video")
            stream = file.streams.video[0]
            if stream.width and stream.height:
                check_size(stream.width, stream.height, Location(str(path)))
            strict = {"err_detect": "explode"} if stream.codec_context.name == "mjpeg" else {}  # or it pads a cut JPEG
            stream.codec_context.options = {"max_pixels": str(2 * MAX_PIXELS), **strict}
            yield stream
    except av.FFmpegError as error:
        fix = "check that it is a whole video or picture; a raw file needs the suffix .yuv, .rgb or .raw"
        raise ArchsimError(f"cannot decode the file: {error.strerror}", Location(str(path)), fix) from error


def open_video(path: Path) -> Clip:
    with _video_stream(path) as stream:
        first = next(stream.container.decode(stream), None)
        if first is None:
            raise ArchsimError("the file holds no frames", Location(str(path)), "check that it is whole")
        layout = replace(_layout(first), alpha=_has_alpha(first))
        check_size(layout.width, layout.height, Location(str(path)))
        rate = Fraction(stream.average_rate or stream.guessed_rate or DEFAULT_RATE)
        first_field, orientation = stated.first_field(first, stream), stated.orientation(first)
        notes, tags = [*stated.notes(first, stream, layout)], stated.tags(first, stream)
        if orientation is None:
            notes.append(f"it asks to be shown turned by {first.rotation} degrees, but is read as it is stored")
    read = partial(_frames, path, layout)
    clip = Clip(path.name, layout, read, None, rate, first_field, (path,), tuple(notes), tags=tags)
    return upright(clip, orientation or UPRIGHT)


def _layout(picture: Any) -> FrameLayout:
    form = picture.format
    parts = [part for part in form.components if not part.is_alpha]
    bits = next((depth for depth in _DEPTHS if depth >= max(part.bits for part in parts)), 16)
    if form.is_bayer:  # named as in bayer_rggb16le
        return FrameLayout(picture.width, picture.height, "mono", 16 if "16" in form.name else 8, bayer=form.name[6:10])
    if form.is_rgb or form.has_palette:
        return FrameLayout(picture.width, picture.height, "rgb", 8 if bits == 8 else 16 if not form.is_planar else bits)
    full_range = form.name.startswith("yuvj") or {1: False, 2: True}.get(picture.color_range)
    if len(parts) == 1:
        return FrameLayout(picture.width, picture.height, "mono", bits, False if full_range is False else None)
    steps = (64 // form.chroma_width(64), 64 // form.chroma_height(64))
    colour = next((name for name in ("420", "422", "411") if SUBSAMPLING[name] == steps), "444")
    return FrameLayout(picture.width, picture.height, colour, bits, full_range, stated.MATRICES.get(picture.colorspace))


def _has_alpha(picture: Any) -> bool:
    """Every palette has room for it, so there it must be in use."""
    if picture.format.has_palette:
        return bool(picture.to_ndarray(format="rgba")[..., 3].min() < 255)
    return any(part.is_alpha for part in picture.format.components)


def _alpha(picture: Any, layout: FrameLayout) -> Plane:
    if layout.bits == 8:
        return np.ascontiguousarray(picture.to_ndarray(format="rgba")[..., 3])
    return np.asarray(picture.to_ndarray(format="rgba64le")[..., 3] >> 16 - layout.bits)


def _planar_format(layout: FrameLayout) -> str:
    name = {"mono": "gray", "rgb": "gbrp"}.get(layout.colour, f"yuv{layout.colour}p")
    return name if layout.bits == 8 else f"{name}{layout.bits}le"


def planes_of(picture: Any, layout: FrameLayout) -> Frame:
    """Views of the planes of a picture that is in the layout's planar format."""

    def view(plane: Any, shape: tuple[int, int]) -> Plane:
        strides = (plane.line_size, layout.dtype.itemsize)
        return np.ndarray(shape, layout.dtype, buffer=plane, strides=strides)

    planes = [view(plane, shape) for plane, shape in zip(picture.planes, layout.shapes, strict=False)]
    return (planes[2], planes[0], planes[1]) if layout.colour == "rgb" else tuple(planes)


def picture_of(frame: Frame, layout: FrameLayout) -> Any:
    picture = av.VideoFrame(layout.width, layout.height, _planar_format(layout))
    for view, plane in zip(planes_of(picture, layout), frame, strict=True):
        view[...] = plane
    return picture


def _unpack(picture: Any, layout: FrameLayout) -> Frame:
    wanted = _planar_format(layout)
    if layout.bayer:
        (mosaic,) = planes_of(picture, layout)
        return (mosaic.byteswap() if picture.format.is_big_endian else mosaic.copy(),)
    if layout.colour == "rgb" and not picture.format.is_planar:
        pixels = picture.to_ndarray(format="rgb24" if layout.bits == 8 else "rgb48le")
        return tuple(np.ascontiguousarray(pixels.transpose(2, 0, 1)))
    if picture.format.name.replace("yuvj", "yuv").replace("yuva", "yuv") != wanted:
        picture = picture.reformat(format=wanted)
    return tuple(np.minimum(plane, layout.peak) for plane in planes_of(picture, layout))


def _frames(path: Path, layout: FrameLayout) -> Iterator[Frame]:
    where = Location(str(path))
    with _video_stream(path) as stream:
        for index, picture in enumerate(stream.container.decode(stream)):
            fix = f"use --frames {index}" if index else "copy the file again"
            if (picture.width, picture.height) != layout.size:
                raise ArchsimError(f"frame {index} is {picture.width}x{picture.height}, after {layout}", where, fix)
            if picture.is_corrupt:
                raise ArchsimError(f"frame {index} is damaged", where, fix)
            planes = _unpack(picture, replace(layout, alpha=False))
            yield (*planes, _alpha(picture, layout)) if layout.alpha else planes
        if (missing := _seconds_missing(stream, picture)) > 0:
            message = f"frame {index + 1} is cut off: about {missing:.2f} s of the stated length are missing"
            raise ArchsimError(message, where, f"copy the file again, or use --frames {index + 1}")


def _seconds_missing(stream: Any, last: Any) -> float:
    """A Matroska file that is cut off just ends early. With sound in it, its stated length says nothing."""
    file = stream.container
    if "matroska" not in file.format.name or len(file.streams) > 1 or not (file.duration and last.duration):
        return 0
    period = float(last.duration * last.time_base)
    missing = float(file.duration / av.time_base - last.time - period)
    return missing if missing > period / 2 else 0


def video_layout(path: Path, layout: FrameLayout) -> FrameLayout:
    """The nearest layout that the file's codec takes."""
    if ENCODERS[path.suffix.lower()] == "ffv1":
        return replace(layout, bits=next(depth for depth in (8, 10, 12, 16) if depth >= layout.bits))
    even = layout.width % 2 == layout.height % 2 == 0
    if layout.colour == "rgb":
        layout = replace(layout, full_range=False, matrix="bt601")
    elif layout.colour == "mono":
        layout = replace(layout, full_range=layout.full_range is not False)
    return replace(layout, colour="420" if even else "444", bits=8)


@contextmanager
def write_video(
    scratch: Path, path: Path, layout: FrameLayout, rate: Fraction, tags: DisplayTags
) -> Iterator[Callable[[Frame], None]]:
    encoder = ENCODERS[path.suffix.lower()]
    try:
        with av.open(f"file:{scratch.resolve()}", "w") as file:
            stream: Any = file.add_stream(encoder, rate.limit_denominator(65535))
            stream.width, stream.height = layout.width, layout.height
            stream.pix_fmt = _planar_format(layout).replace("gbrp", "bgr0" if layout.bits == 8 else "gbrp")
            if encoder != "ffv1":
                stream.options = {"crf": "12", "b": "0"}
            elif min(layout.width, layout.height) < 16:
                stream.options = {"level": "1"}  # later versions cut a picture into slices
            if tags.aspect:
                stream.codec_context.sample_aspect_ratio = tags.aspect.limit_denominator(65535)
            colours = {"color_trc": tags.transfer, "color_primaries": tags.primaries}
            if layout.colour != "rgb":
                colours["color_range"] = {None: 0, False: 1, True: 2}[layout.full_range]
            if layout.is_ycbcr:
                codes = {name: code for code, name in stated.MATRICES.items()}
                colours["colorspace"] = codes.get(layout.matrix or "", UNSPECIFIED)

            def tagged(item: Any) -> Any:
                for name, value in colours.items():
                    setattr(item, name, value)
                return item

            tagged(stream.codec_context)
            yield lambda frame: file.mux(stream.encode(tagged(picture_of(frame, layout))))
            file.mux(stream.encode(None))
    except (av.FFmpegError, av.codec.codec.UnknownCodecError) as error:
        if getattr(error, "errno", None) in NO_ROOM:
            raise write_error(OSError(*error.args[:2]), path) from error
        reason = getattr(error, "strerror", None) or "this PyAV lacks it"
        raise ArchsimError(f"cannot write with {encoder}: {reason}", Location(str(path)), "use .y4m") from error


def encode_still(frame: Frame, layout: FrameLayout, encoder: str) -> bytes:
    """A PNG or TIFF file of 8- or 16-bit luma, RGB or RGBA."""
    order = "be" if encoder == "png" else "le"
    names = ("gray", f"gray16{order}") if layout.colour == "mono" else ("rgb24", f"rgb48{order}")
    names = ("rgba", f"rgba64{order}") if layout.alpha else names
    context: Any = av.CodecContext.create(encoder, "w")
    context.width, context.height, context.pix_fmt = layout.width, layout.height, names[layout.bits > 8]
    pixels = frame[0] if layout.colour == "mono" else np.stack(frame, axis=-1)
    picture = av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), format=context.pix_fmt)
    return b"".join(map(bytes, [*context.encode(picture), *context.encode(None)]))
