"""Pictures by number, for timing that follows the pixels. It takes several runs, and each starts from picture 0."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from archsim.video.ahead import one_ahead
from archsim.video.clip import Plane

_BYTES_KEPT = 256 << 20


class Replay:
    """The first pictures are kept, as most runs are short. A run that goes further has the others worked out again.

    `start` gives `count` pictures, each of which may be overwritten by the next. After the last comes the first.
    """

    def __init__(self, start: Callable[[], Iterator[Sequence[Plane]]], count: int) -> None:
        self._start, self._count = start, count
        self._kept: list[Sequence[Plane]] = []
        self._running: Iterator[Sequence[Plane]] = iter(())
        self._number = count  # of the latest picture from `_running`; at first past them all, so that it is started
        self._latest: Sequence[Plane] = ()
        self._lock = threading.Lock()

    def __call__(self, picture: int) -> Sequence[Plane]:
        picture %= self._count
        with self._lock:
            if picture < len(self._kept):
                return self._kept[picture]
            if picture < self._number:
                copies = ([plane.copy() for plane in planes] for planes in islice(self._start(), self._count))
                self._running, self._number = one_ahead(copies), -1
            while self._number < picture:
                self._latest, self._number = next(self._running), self._number + 1
                size = sum(plane.nbytes for plane in self._latest)
                if self._number == len(self._kept) and size * (self._number + 1) <= _BYTES_KEPT:
                    self._kept.append(self._latest)
            return self._latest
