"""A polyphase filter along one axis. Output pixel j lies at input position (j + 1/2) * ratio - 1/2."""

from __future__ import annotations

import itertools
import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from archsim import Feedback, Stream, crop, lookup, resample, tap, total, where

_HALF = Fraction(1, 2)


class Kernel(NamedTuple):
    lobes: int  # input pixels that it reaches to each side, when it is not widened
    weight: Callable[[float], float]  # at a distance within that
    widens: bool = True  # to shrink


def _cubic(distance: float) -> float:
    """Keys' kernel, with a = -1/2."""
    if distance < 1:
        return 1 + distance * distance * (1.5 * distance - 2.5)
    return -0.5 * (distance - 1) * (distance - 2) ** 2


def _lanczos(distance: float) -> float:
    angle = math.pi * distance
    return 3 * math.sin(angle) * math.sin(angle / 3) / angle**2 if distance else 1.0


# With no fraction bits, the weights of a linear kernel round to the nearest pixel.
KERNELS = {
    "nearest": Kernel(1, lambda distance: 1 - distance, widens=False),
    "bilinear": Kernel(1, lambda distance: 1 - distance, widens=False),
    "bicubic": Kernel(2, _cubic),
    "lanczos": Kernel(3, _lanczos),
}


def by_position(position: Stream, values: Sequence[int]) -> Stream:
    """`values[position]`. If they repeat after a power of two, the ROM holds one period."""
    periods = (1 << bits for bits in itertools.count())
    period = next(each for each in periods if values[each:] == values[: max(0, len(values) - each)])
    return lookup(values[:period], position % period)


class Polyphase:
    """Scales one axis to `size`, by `ratio`, which is input over output."""

    def __init__(
        self, kernel: Kernel, ratio: Fraction, size: int, phases: int, bits: int, down: bool, fields: bool
    ) -> None:
        self._kernel, self._ratio, self._size, self._down, self._phases = kernel, ratio, size, down, phases
        self._widening = widening = max(Fraction(1), ratio) if kernel.widens else Fraction(1)
        # A top field's rows lie a quarter of their spacing above their places, and a bottom field's below.
        self._shifts = [(1 - ratio) / 4, (ratio - 1) / 4] if down and fields else [Fraction(0)]
        self._reach = math.ceil(kernel.lobes * widening + max(self._shifts))
        self._bits = bits + int(widening).bit_length() - 1  # a wider kernel's weights are smaller, and no longer
        self._offsets = range(1 - self._reach, self._reach + 1)  # of the taps, from the pixel at or before the position

    def _weights(self, phase: int) -> list[int]:
        """They add up to exactly 1, so that a flat picture stays flat. Those rounded furthest make up for it."""
        kernel = self._kernel
        distances = (float(abs(offset - Fraction(phase, self._phases)) / self._widening) for offset in self._offsets)
        shape = [kernel.weight(distance) if distance < kernel.lobes else 0.0 for distance in distances]
        exact = [weight / sum(shape) * (1 << self._bits) for weight in shape]
        weights = [round(weight) for weight in exact]
        excess = sum(weights) - (1 << self._bits)
        for index in sorted(range(len(exact)), key=lambda i: (exact[i] - weights[i]) * excess)[: abs(excess)]:
            weights[index] -= 1 if excess > 0 else -1
        return weights

    def __call__(self, stream: Stream, peak: int) -> Stream:
        """The result is rounded, and saturates at 0 and `peak`."""
        if self._ratio >= 1:
            return self._shrunk(stream, peak)
        return self._taller(stream, peak) if self._down else self._wider(stream, peak)

    def _position(self, output: int) -> Fraction:
        return (output + _HALF) * self._ratio - _HALF

    def _filtered(self, taps: Sequence[Stream], outputs: Sequence[int], peak: int) -> Stream:
        """`outputs` has the output pixel whose phase applies at each of the taps' positions."""
        fractions = [self._position(output) % 1 for output in outputs]
        by_field = [[round((fraction + shift) * self._phases) for fraction in fractions] for shift in self._shifts]
        used = sorted(set(itertools.chain(*by_field)))  # a simple ratio has few, and its ROMs hold only those
        banks, position = [self._weights(phase) for phase in used], taps[0].y if self._down else taps[0].x
        numbers = [by_position(position, [bisect_left(used, phase) for phase in phases]) for phases in by_field]
        phase = where(position.field, numbers[-1], numbers[0])
        weights = (lookup(by_phase, phase) for by_phase in zip(*banks, strict=True))
        summed = total(value * weight for value, weight in zip(taps, weights, strict=True))
        undershoot = max(-sum(weight for weight in bank if weight < 0) for bank in banks)
        least, most = min(value.lo for value in taps), max(value.hi for value in taps)
        swing = undershoot * (most - least)
        summed = summed.assume((least << self._bits) - swing, (most << self._bits) + swing)
        return summed.round(self._bits).clamp(0, peak)

    def _resampled(self, stream: Stream, size: int, start: Fraction) -> Stream:
        if self._down:
            return resample(stream, stream.width, size, ratio=(self._ratio, Fraction(1)), start=(start, _HALF))
        return resample(stream, size, stream.height, ratio=(Fraction(1), self._ratio), start=(_HALF, start))

    def _shrunk(self, stream: Stream, peak: int) -> Stream:
        """Filters at every input pixel, with the phase of the output that is made there, and drops the others."""
        taps = [tap(stream, offset, 0) if self._down else tap(stream, 0, offset) for offset in self._offsets]
        places = range(stream.height if self._down else stream.width)
        next_outputs = (math.ceil((place - self._position(0)) / self._ratio) for place in places)
        filtered = self._filtered(taps, list(next_outputs), peak)
        return self._resampled(filtered, self._size, self._position(0))

    def _wider(self, stream: Stream, peak: int) -> Stream:
        """Repeats the taps round the nearest input pixel. An output left of that takes them one place earlier."""
        offsets = range(-self._reach, self._reach + 1)
        around = [self._resampled(tap(stream, 0, offset), self._size, self._ratio / 2) for offset in offsets]
        is_left = by_position(around[0].x, [int(self._position(x) % 1 >= _HALF) for x in range(self._size)])
        taps = [where(is_left, before, after) for before, after in itertools.pairwise(around)]
        return self._filtered(taps, range(self._size), peak)

    def _taller(self, stream: Stream, peak: int) -> Stream:
        """Repeats the newest row, and moves the older ones down a chain of line memories whenever a new one comes.

        Rows above the picture fill that chain, and are then cut off.
        """
        extra, start = divmod(self._position(0) + self._reach, self._ratio)
        outputs = range(-extra, self._size)
        taps = [later := self._resampled(stream, len(outputs), start)]
        is_new = by_position(later.y, [int(self._position(y) % 1 < self._ratio) for y in outputs])
        line_of_later = tap(later, -1, 0, "constant")
        for _ in self._offsets[1:]:
            older = Feedback(like=later)
            line = tap(older.stream, -1, 0, "constant")
            taps.insert(0, where(later.y == 0, later, where(is_new, line_of_later, line)))
            older.close(taps[0].assume(later.lo, later.hi))
            line_of_later = line
        return crop(self._filtered(taps, outputs, peak), 0, extra, stream.width, self._size)
