"""The compiled kernel that adds noise to a plane: a random generator in each vector lane, and a Gaussian transform."""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Sequence

import numpy as np

from archsim.native.builder import Function, Type, Value, Variable
from archsim.native.compiler import compile_kernel
from archsim.video.clip import Plane

_LANES = 16  # independent generators; fixed, as it decides which sample gets which number
_WORDS, _REALS = Type(32, _LANES), Type(32, _LANES, real=True)
_STATE_BYTES = 16  # of each generator


def noisy_plane(plane: Plane, kind: str, level: float, peak: int, seed: str) -> Plane:
    state = hashlib.shake_128(seed.encode()).digest(_STATE_BYTES * _LANES)
    samples = np.empty(plane.size + 2 * _LANES, plane.dtype)  # the kernel's last step may run past the plane's end
    noisy = samples[: plane.size].reshape(plane.shape)
    noisy[...] = plane
    kernel = compile_kernel(_kernel_text(kind, 8 * plane.itemsize))
    kernel(samples, plane.size, np.frombuffer(state, np.uint32), np.array([level, peak], np.float32))
    return noisy


def _next_words(state: Sequence[Variable]) -> Value:
    """One step of xoshiro128++, by Blackman and Vigna, in each lane."""
    a, b, c, d = (word.get() for word in state)
    total = a + d
    result = total.call("fshl", total, 7) + a
    c, d = c ^ a, d ^ b
    for word, value in zip(state, (a ^ d, b ^ c, c ^ (b << 9), d.call("fshl", d, 11)), strict=True):
        word.set(value)
    return result


def _series(x: Value, coefficients: Sequence[float]) -> Value:
    result = x.like(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        result = result * x + coefficient
    return result


def _logarithm(x: Value) -> Value:
    """Splits off a power of two so that the rest is near 1, where the series for 2 artanh converges fast."""
    pattern = x.reinterpret(_WORDS)
    exponent = (pattern - int(np.float32(math.sqrt(0.5)).view(np.int32))).apply("ashr", 23)
    rest = (pattern - (exponent << 23)).reinterpret(_REALS)
    ratio = (rest - 1) / (rest + 1)
    return exponent.cast("sitofp", 32, True) * math.log(2) + ratio * _series(ratio * ratio, [2, 2 / 3, 2 / 5, 2 / 7])


def _normal_pair(first: Value, second: Value) -> tuple[Value, Value]:
    """The Box-Muller transform, on half the circle and a random sign. It reaches 6.5 sigma."""
    uniform = ((first >> 1) | 1).cast("sitofp", 32, True) * 2.0**-31
    radius = (_logarithm(uniform) * -2).call("fabs").call("sqrt")
    angle = second.cast("sitofp", 32, True) * (math.pi / 2**32)
    square = angle * angle
    sine = angle * _series(square, [(-1) ** n / math.factorial(2 * n + 1) for n in range(5)])
    cosine = _series(square, [(-1) ** n / math.factorial(2 * n) for n in range(6)])
    return radius * sine, (radius * cosine).reinterpret(_WORDS).apply("xor", first << 31).reinterpret(_REALS)


@functools.cache
def _kernel_text(kind: str, bits: int) -> str:
    code = Function()
    samples, count = code.address(0), code.number(1)
    state = [code.variable((code.address(2) + 4 * _LANES * word).load(_WORDS)) for word in range(4)]
    level, peak = ((code.address(3) + offset).load(Type(32, real=True)).splat(_LANES) for offset in (0, 4))
    with code.loop(count, 2 * _LANES) as start:
        words = _next_words(state), _next_words(state)
        for half, draw in enumerate(words if kind == "impulse" else _normal_pair(*words)):
            place = samples + (start + half * _LANES) * (bits // 8)
            clean = place.load(Type(bits, _LANES)).resize(32).cast("sitofp", 32, True)
            if kind == "impulse":
                hit = ((draw >> 8).cast("sitofp", 32, True) * 2.0**-24).compare("olt", level)
                noisy = hit.choose((draw & 1).compare("ne", 0).choose(peak, 0), clean)
            else:
                noisy = clean + draw * (level * clean if kind == "speckle" else level)
            noisy = noisy.compare("olt", peak).choose(noisy, peak)
            place.store((noisy.compare("ogt", 0).choose(noisy, 0) + 0.5).cast("fptosi", 32).resize(bits))
    return code.text()
