"""PSNR, SSIM and NMSE of one plane against another."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable

import numpy as np

from archsim.native.builder import Function, Type, Value
from archsim.native.compiler import compile_kernel
from archsim.video.clip import Plane

_LANES = 32
_WINDOWS = 8  # SSIM windows worked out at once


def psnr(error: int, pixels: int, bits: int) -> float | None:
    """From a sum of squared errors; None for identical pictures."""
    return 10 * math.log10(((1 << bits) - 1) ** 2 * pixels / error) if error else None


def mean(values: Iterable[float | None]) -> float | None:
    """Of the values that exist; None if none does."""
    known = [value for value in values if value is not None]
    return math.fsum(known) / len(known) if known else None


def _rows(a: Plane, b: Plane) -> list[Plane | int]:
    """Each plane and its stride, as the kernels take them."""
    if a.shape != b.shape or a.dtype != b.dtype or a.dtype not in (np.uint8, np.uint16):
        raise ValueError(f"cannot compare {a.dtype} {a.shape} with {b.dtype} {b.shape}")
    a, b = (plane if plane.strides[1] == plane.itemsize else plane.copy() for plane in (a, b))
    return [a, a.strides[0], b, b.strides[0]]


def squared_error(a: Plane, b: Plane) -> int:
    total = np.zeros(1, np.uint64)
    kernel = compile_kernel(_error_kernel(8 * a.itemsize, _LANES if a.shape[1] >= _LANES else 1))
    kernel(*_rows(a, b), *a.shape, total)
    return int(total[0])


def ssim(a: Plane, b: Plane, bits: int) -> float | None:
    """The mean over 8x8 windows at a stride of 4; None if the picture holds no window."""
    down, across = a.shape[0] // 4, a.shape[1] // 4
    if min(down, across) < 2:
        return None
    sums, total = np.zeros((2, 4, across + _WINDOWS), np.float64), np.zeros(1, np.float64)
    kernel = compile_kernel(_ssim_kernel(8 * a.itemsize, _LANES if 4 * across >= _LANES else 4, bits))
    kernel(*_rows(a, b), down, across, sums, sums.strides[1], total)
    return float(total[0] / ((down - 1) * (across - 1)))


def _load_pair(code: Function, y: Value, x: Value, kind: Type) -> tuple[Value, Value]:
    a, b = (code.address(slot) + y * code.number(slot + 1) + x * (kind.bits // 8) for slot in (0, 2))
    return a.load(kind), b.load(kind)


@functools.cache
def _error_kernel(bits: int, lanes: int) -> str:
    code = Function()
    rows, columns = code.number(4), code.number(5)
    total = code.variable(code.constant(Type(64, lanes), 0))
    with code.loop(rows) as y:
        row = code.variable(code.constant(Type(4 * bits, lanes), 0))
        with code.loop(columns, lanes) as wanted:
            x = wanted.call("smin", columns - lanes)  # the last vector overlaps the one before it
            a, b = _load_pair(code, y, x, Type(bits, lanes))
            new = code.vector(bits, range(lanes)).compare("uge", (wanted - x).resize(bits).splat(lanes))
            difference = new.choose(a.call("umax", b) - a.call("umin", b), 0).resize(2 * bits)
            row.set(row.get() + (difference * difference).resize(4 * bits))
        total.set(total.get() + row.get().resize(64))
    code.address(6).store(total.get().total())
    return code.text()


@functools.cache
def _ssim_kernel(stored_bits: int, lanes: int, bits: int) -> str:
    """Sums each band of 4x4 blocks once. A window is two blocks of this band and two of the band above."""
    code = Function()
    bands, across, sums, pitch = code.number(4), code.number(5), code.address(6), code.number(7)
    reals = Type(64, _WINDOWS, real=True)
    total = code.variable(code.constant(reals, 0))
    with code.loop(bands) as band:
        with code.loop(across * 4, lanes) as wanted:
            x = wanted.call("smin", across * 4 - lanes)
            rows = [_load_pair(code, band * 4 + y, x, Type(stored_bits, lanes)) for y in range(4)]
            for index, moment in enumerate(_block_moments(rows)):
                (sums + ((band & 1) * 4 + index) * pitch + x * 2).store(moment.cast("sitofp", 64, True))
        with code.loop(band.compare("eq", 0).choose(band, across - 1), _WINDOWS) as x:
            moments = []
            for index in range(4):
                a, b, c, d = (
                    (sums + pitch * row + x * 8 + dx).load(reals) for row in (index, index + 4) for dx in (0, 8)
                )
                moments.append(a + b + c + d)
            inside = (code.vector(64, range(_WINDOWS)) + x.splat(_WINDOWS)).compare("slt", (across - 1).splat(_WINDOWS))
            total.set(total.get() + inside.choose(_similarity(moments, (1 << bits) - 1), 0))
    code.address(8).store(total.get().total())
    return code.text()


def _block_moments(rows: list[tuple[Value, Value]]) -> list[Value]:
    """For each 4x4 block, the sums of a, b, a*a + b*b and a*b."""
    bits = rows[0][0].type.bits

    def add(values: Iterable[Value]) -> Value:
        return functools.reduce(Value.__add__, values)

    def products(pairs: Iterable[tuple[Value, Value]]) -> Value:
        return add((a.resize(4 * bits) * b.resize(4 * bits)).group_sums(2) for a, b in pairs).group_sums(2)

    plain = [add(row[side].resize(2 * bits) for row in rows).group_sums(4).resize(4 * bits) for side in (0, 1)]
    return [*plain, products((value, value) for row in rows for value in row), products(rows)]


def _similarity(moments: list[Value], peak: int) -> Value:
    a, b, squares, cross = moments
    c1, c2 = (64 * 0.01 * peak) ** 2, (64 * 0.03 * peak) ** 2
    means, mean_squares = a * b * 2, a * a + b * b
    return (means + c1) * (cross * 128 - means + c2) / ((mean_squares + c1) * (squares * 64 - mean_squares + c2))
