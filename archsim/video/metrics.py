"""PSNR, SSIM and NMSE of one plane against another."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from archsim.integers import ceil_div, round_up
from archsim.native.bands import BandCall, BandJob, argument_words, without_yielding
from archsim.native.compiler import Kernel, compile_kernel, current_target
from archsim.video import metric_kernels as kernels
from archsim.video.clip import Plane

_BAND_ROWS = 64  # each band sums the row of SSIM's blocks below it again
_ERROR_WORK, _SSIM_WORK = 6, 24  # operations for each sample, roughly


def psnr(error: int, pixels: int, bits: int) -> float | None:
    """From a sum of squared errors; None for identical pictures."""
    return 10 * math.log10(((1 << bits) - 1) ** 2 * pixels / error) if error else None


def mean(values: Iterable[float | None]) -> float | None:
    """Of the values that exist; None if none does."""
    known = [value for value in values if value is not None]
    return math.fsum(known) / len(known) if known else None


def squared_error(a: Plane, b: Plane) -> int:
    return PlaneComparer(a, 1).measure(a, [b])[0][0]


def ssim(a: Plane, b: Plane, bits: int) -> float | None:
    """The mean over 8x8 windows at a stride of 4; None if the picture holds no window."""
    return PlaneComparer(a, 1, ssim_bits=bits).measure(a, [b])[1]


class WideComparer:
    """PlaneComparer for samples of more than 16 bits, whose sums its kernels cannot hold. It works in floats."""

    def __init__(self, bits: int) -> None:
        self._peak = (1 << bits) - 1

    def measure(self, reference: Plane, planes: Sequence[Plane]) -> tuple[list[int], float | None]:
        clean = reference.astype(float)
        errors = [int(np.square(plane - clean).sum()) for plane in planes]
        if min(clean.shape) < 8:
            return errors, None
        a, b = clean / self._peak, planes[0] / self._peak
        mean_a, mean_b, squares, product = map(_window_means, (a, b, a * a + b * b, a * b))
        of_means = mean_a * mean_a + mean_b * mean_b
        brightness = (2 * mean_a * mean_b + 0.01**2) / (of_means + 0.01**2)
        structure = (2 * (product - mean_a * mean_b) + 0.03**2) / (squares - of_means + 0.03**2)
        return errors, float((brightness * structure).mean())


def _window_means(plane: Plane) -> Plane:
    """Of 8x8 windows at a stride of 4."""
    down, across = len(plane) // 4, plane.shape[1] // 4
    blocks = plane[: 4 * down, : 4 * across].reshape(down, 4, across, 4).mean(axis=(1, 3))
    return np.asarray((blocks[:-1, :-1] + blocks[:-1, 1:] + blocks[1:, :-1] + blocks[1:, 1:]) / 4)


class PlaneComparer:
    """Compares `count` planes with a reference, all of the shape and type of `like`, in one sweep over their rows.

    With `ssim_bits`, the samples' depth, it also finds the SSIM of the first.
    """

    def __init__(self, like: Plane, count: int, ssim_bits: int | None = None) -> None:
        self._shape, self._dtype = like.shape, like.dtype
        (rows, columns), bits, vector_bytes = like.shape, 8 * like.itemsize, current_target().vector_bytes
        if like.dtype not in (np.uint8, np.uint16):
            raise ValueError(f"cannot compare samples of {like.dtype}")
        self._errors = np.zeros(count, np.uint64)
        self._held: list[Plane] = []  # the planes that the kernels were last given
        self._memory: list[object] = [self._errors, self._held]
        kernel = compile_kernel(kernels.error_text(bits, columns >= kernels.LANES, vector_bytes))
        self._calls = [
            self._call(kernel, [columns, self._errors[index:].ctypes.data], rows, _BAND_ROWS, _ERROR_WORK)
            for index in range(count)
        ]
        self._compared = list(range(count))  # which plane each call takes
        down, across = rows // 4, columns // 4
        self._windows = (down - 1) * (across - 1) if ssim_bits and min(down, across) > 1 else 0
        if ssim_bits and self._windows:
            moments = np.zeros((ceil_div(rows, _BAND_ROWS), 2, 4, across + kernels.WINDOWS), np.int64)
            self._similarities = np.zeros((down - 1, round_up(across - 1, kernels.WINDOWS)), np.float64)
            kernel = compile_kernel(kernels.ssim_text(bits, 4 * across >= kernels.LANES, ssim_bits, vector_bytes))
            numbers = [across, moments.ctypes.data, moments.strides[2]]
            numbers += [self._similarities.ctypes.data, self._similarities.strides[0]]
            self._calls.append(self._call(kernel, numbers, down - 1, _BAND_ROWS // 4, _SSIM_WORK))
            self._compared.append(0)
            self._memory += [moments, self._similarities]
            self._total, self._adder = np.zeros(1, np.float64), compile_kernel(kernels.total_text())
            words = argument_words([self._similarities.ctypes.data, self._similarities.nbytes, self._total.ctypes.data])
            self._add_up = functools.partial(without_yielding(self._adder), words)
        self._job = BandJob(self._calls)

    def _call(self, kernel: Kernel, numbers: Sequence[int], rows: int, band_rows: int, work: int) -> BandCall:
        words = argument_words([0] * kernels.PLANE_WORDS + list(numbers))
        return BandCall(kernel, words, rows, band_rows, work * math.prod(self._shape), self._memory)

    def measure(self, reference: Plane, planes: Sequence[Plane]) -> tuple[list[int], float | None]:
        """Each plane's sum of squared errors, and the SSIM."""
        for plane in (reference, *planes):
            if (plane.shape, plane.dtype) != (self._shape, self._dtype):
                raise ValueError(f"cannot compare {self._dtype} {self._shape} with {plane.dtype} {plane.shape}")
        self._held[:] = [each if each.strides[1] == each.itemsize else each.copy() for each in (reference, *planes)]
        first, *others = [(each.ctypes.data, each.strides[0]) for each in self._held]
        for call, index in zip(self._calls, self._compared, strict=True):
            call.arguments[: kernels.PLANE_WORDS] = [*first, *others[index]]
        self._errors.fill(0)
        self._job.run()
        if not self._windows:
            return self._errors.tolist(), None
        self._add_up()
        return self._errors.tolist(), self._total.item() / self._windows
