"""NumPy files: (frames, rows, columns) for luma, and (frames, rows, columns, 3 or 4) for RGB or RGBA."""

from __future__ import annotations

import struct
import tokenize
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from archsim.errors import ArchsimError, Location
from archsim.video.clip import Clip, Frame, FrameLayout, Plane, check_size, cut_off

_HEADER_BYTES = 128
_TINY = 8
DEPTH_GUESS = "; --input-format gray12, say, states another depth"  # ends the note on an array's depth


def open_npy(path: Path, limit: int | None, bits: int | None, as_numbers: bool = False) -> Clip:
    where = Location(str(path))
    try:
        with path.open("rb") as file:
            old = np.lib.format.read_magic(file) == (1, 0)
            shape, fortran, dtype = (
                np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            )(file)
            start = file.tell()
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError) as error:
        raise ArchsimError("this is not a NumPy array file", where, "write it with numpy.save") from error
    shape, notes = _with_frames_axis(shape)
    layout = _layout(shape, dtype, _bits_held(dtype) if as_numbers else bits, where)
    count = max(0, shape[0] if limit is None else min(limit, shape[0]))
    needed = layout.frame_bytes // layout.dtype.itemsize * dtype.itemsize
    whole, held = divmod(path.stat().st_size - start, needed)
    if whole < (shape[0] if fortran else count):
        raise cut_off(whole, held, needed, where)
    mapped = partial(np.memmap, path, dtype, "r", start, (shape[0] if fortran else count, *shape[1:]), "CF"[fortran])
    clip = _clip(path.name, mapped, count, layout, where, states_depth=bits is not None and not as_numbers)
    if bits is None and dtype != np.uint8 and not as_numbers:
        notes += (f"its {dtype.name} samples are read as {clip.layout.bits}-bit{DEPTH_GUESS}",)
    return replace(clip, files=(path,), notes=notes)


def array_clip(array: Plane, bits: int | None = None, *, as_numbers: bool = False) -> Clip:
    """A clip of an array in memory, shaped as a .npy clip is."""
    shape, notes = _with_frames_axis(array.shape)
    array, where = array.reshape(shape), Location("the array")
    layout = _layout(array.shape, array.dtype, _bits_held(array.dtype) if as_numbers else bits, where)
    if not len(array):
        raise ArchsimError("it holds no frames", where, "give at least one")
    states_depth = bits is not None and not as_numbers
    clip = _clip("array", partial(np.asarray, array), len(array), layout, where, states_depth=states_depth)
    return replace(clip, notes=notes)


def is_one_picture(shape: tuple[int, ...]) -> bool:
    """That is far likelier than a clip which is one, three or four pixels wide, unless it is tiny every way."""
    return len(shape) == 2 or (len(shape) == 3 and shape[2] in (1, 3, 4) and max(shape) > _TINY)


def _with_frames_axis(shape: tuple[int, ...]) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """The shape, and any note on it."""
    if not is_one_picture(shape):
        may_be_rgb = len(shape) == 3 and shape[2] == 3
        return shape, (f"its shape {shape} is read as frames of luma; {(1, *shape)} would be RGB",) * may_be_rgb
    if len(shape) == 2:
        return (1, *shape), ()
    kind = "RGBA"[: shape[2]] if shape[2] > 1 else "luma"
    note = f"its shape {shape} is read as one {kind} picture; {(*shape, 1)} would be frames of luma"
    return (1, *shape), (note,)


def _clip(
    name: str, whole: Callable[[], Plane], count: int, layout: FrameLayout, where: Location, *, states_depth: bool
) -> Clip:
    """uint32 is read as 8-bit, as other types are, unless it holds more."""
    dtype = whole().dtype if count else layout.dtype
    if not states_depth and dtype.name == "uint32" and any(whole()[n].max() > layout.peak for n in range(count)):
        layout = replace(layout, bits=32)
    read = partial(_frames, whole, count, layout, where)
    return Clip(name, layout, read, count, array_bits=None if states_depth else _bits_held(dtype))


def _bits_held(dtype: np.dtype[np.generic]) -> int:
    return {"bool": 8, "uint8": 8, "uint16": 16}.get(dtype.name, 32)


def _layout(shape: tuple[int, ...], dtype: np.dtype[np.generic], bits: int | None, where: Location) -> FrameLayout:
    if len(shape) < 3 or shape[3:] not in ((), (1,), (3,), (4,)):
        fix = "use (frames, rows, columns) for luma, (frames, rows, columns, 3) for RGB, or 4 for RGBA"
        raise ArchsimError(f"an array of shape {shape} is not a clip", where, fix)
    if dtype.kind not in "iub":
        raise ArchsimError(f"the samples are {dtype.name}, not integers", where, "round them to uint8 or uint16")
    check_size(shape[2], shape[1], where)
    bits = bits or (16 if dtype.name == "uint16" else 8)
    return FrameLayout(shape[2], shape[1], "rgb" if shape[3:] > (1,) else "mono", bits, alpha=shape[3:] == (4,))


def _frames(whole: Callable[[], Plane], count: int, layout: FrameLayout, where: Location) -> Iterator[Frame]:
    for index in range(count):
        samples = np.asarray(whole()[index])  # mapped anew for each frame, so that read pages are given back
        if samples.dtype != np.uint8 or layout.bits < 8:
            low, high = int(samples.min()), int(samples.max())
            if low < 0 or high > layout.peak:
                message = f"frame {index} holds {low} to {high}, which does not fit in {layout.bits} bits"
                deeper = "save it as uint16, or state its depth with --input-format"
                raise ArchsimError(
                    message, where, "add an offset, so that no sample is negative" if low < 0 else deeper
                )
        planes = samples.reshape(layout.height, layout.width, -1).transpose(2, 0, 1)
        yield tuple(np.array(planes, layout.dtype, order="C"))


@contextmanager
def write_npy(path: Path, layout: FrameLayout) -> Iterator[Callable[[Frame], None]]:
    count = 0
    with path.open("wb") as file:
        file.seek(_HEADER_BYTES)

        def write(frame: Frame) -> None:
            nonlocal count
            file.write(np.stack(frame, axis=-1).tobytes())
            count += 1

        yield write
        shape = (count, layout.height, layout.width) + ((planes,) if (planes := len(layout.shapes)) > 1 else ())
        lead = np.lib.format.magic(1, 0) + struct.pack("<H", _HEADER_BYTES - 10)
        header = repr({"descr": layout.dtype.str, "fortran_order": False, "shape": shape}).encode()
        file.seek(0)
        file.write((lead + header).ljust(_HEADER_BYTES - 1) + b"\n")
