"""The `video` that a process block's generator is given. What moving a line takes is for the caller to say."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray

from archsim.errors import Location
from archsim.ir.graph import Process
from archsim.processes.guard import SimPyProcess, UserProcess

Lines = NDArray[Any]  # (lines, width), or (lines, width, components)
Pictures = Callable[[int], Sequence[NDArray[Any]]]  # from a picture's number to a plane for each component
Mover = Callable[[int, Lines | None], simpy.Event]  # moves that many lines; the event's value is the second argument

MOST_IDLE_TURNS = 200_000  # of a process, without moving a line
_USAGE = "a process block is 'def name(env, video, bus, *args)', and yields what the methods of video and bus return"


class VideoPort:
    """`frame` and `line` are those of the next line to be asked for."""

    def __init__(self, width: int, height: int, components: Sequence[str], bits: Sequence[int], move: Mover) -> None:
        self.width, self.height, self.components = width, height, tuple(components)
        self.frame = self.line = 0
        self._bits, self._move = tuple(bits), move

    def _within_frame(self, lines: object) -> int:
        if isinstance(lines, bool) or not isinstance(lines, numbers.Integral) or int(lines) < 1:
            raise ValueError(f"the number of lines must be a whole number above 0, not {lines!r}")
        return min(int(lines), self.height - self.line)

    def _next_lines(self, pictures: Pictures, count: int) -> Lines:
        """Signed, and wide enough for a product of two samples, so that the process's arithmetic does not wrap."""
        planes, kind = pictures(self.frame), np.int32 if max(self._bits) < 16 else np.int64
        lines = np.array([plane[self.line : self.line + count] for plane in planes], kind)
        return lines[0] if len(planes) == 1 else lines.transpose(1, 2, 0)

    def _moved(self, count: int, lines: Lines | None) -> simpy.Event:
        frames, self.line = divmod(self.line + count, self.height)
        self.frame += frames
        return self._move(count, lines)


class VideoReader(VideoPort):
    """That of a `process_out`."""

    pictures: Pictures

    def read(self, lines: int = 1) -> simpy.Event:
        """Its value is the next lines, once they have all arrived. There are fewer at the end of a frame."""
        count = self._within_frame(lines)
        return self._moved(count, self._next_lines(self.pictures, count))


class VideoWriter(VideoPort):
    """That of a `process_in`. It either plays its clip, or is given pixels; its first call settles which."""

    pictures: Pictures
    plays_clip: bool | None = None

    def peek(self, lines: int = 1) -> Lines:
        """The clip's next lines, at once, as a decoder has its coded ones before it decodes them."""
        self._settle(plays_clip=True)
        return self._next_lines(self.pictures, self._within_frame(lines))

    def write(self, lines: int | Lines = 1) -> simpy.Event:
        """A number of the clip's lines, and fewer at the end of a frame; or an array, shaped as `read` gives one."""
        self._settle(plays_clip=np.ndim(lines) == 0)
        if self.plays_clip:
            return self._moved(self._within_frame(lines), None)
        given, depth = np.asarray(lines), (len(self.components),) if len(self.components) > 1 else ()
        if given.shape[1:] != (self.width, *depth) or not len(given):
            wanted = ", ".join(map(str, ("lines", self.width, *depth)))
            raise ValueError(f"the lines have the shape {given.shape}, not ({wanted}); video.width gives the width")
        if given.dtype.kind not in "biu" or given.min() < 0 or (given >= 1 << np.array(self._bits)).any():
            found = f"those of frame {self.frame} are {given.dtype} from {given.min()} to {given.max()}"
            raise ValueError(f"the lines must be whole numbers from 0 to {(1 << max(self._bits)) - 1}, and {found}")
        return self._moved(len(given), given)

    def _settle(self, plays_clip: bool) -> None:
        if self.plays_clip is not None and self.plays_clip != plays_clip:
            raise ValueError("a process either writes arrays, or peeks at and writes its clip's lines, but not both")
        self.plays_clip = plays_clip


def block_process(name: str, process: Process, where: Location | None) -> UserProcess:
    return UserProcess(process.function, f"the process of '{name}'", _USAGE, where)


def endless(user: UserProcess, env: simpy.Environment, video: VideoPort, *arguments: object) -> SimPyProcess:
    """A result takes several runs of different lengths, so a process block must never end."""
    yield from user.run(env, video, *arguments)
    raise user.error(f"ended at line {video.line} of frame {video.frame}", "put its work in a 'while True' loop")
