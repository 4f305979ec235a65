"""Seeded noise. It depends on the seed, the frame's number and the plane alone, and is the same on every processor."""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from archsim.errors import ArchsimError, suggest
from archsim.native.builder import Function, Type, Value, Variable
from archsim.native.compiler import compile_kernel
from archsim.video.clip import Frame

KINDS = ("gaussian", "speckle", "impulse")
_LANES = 16  # independent generators; fixed, as it decides which sample gets which number
_WORDS, _REALS = Type(32, _LANES), Type(32, _LANES, real=True)


@dataclass(frozen=True)
class Noise:
    """`level` is sigma in sample values (gaussian), sigma over the sample (speckle) or the share hit (impulse)."""

    level: float = 0.0
    kind: str = "gaussian"
    seed: int = 0

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ArchsimError(f"unknown kind of noise '{self.kind}'", fix=suggest(self.kind, KINDS))
        most = 1 if self.kind == "impulse" else 65535
        if not 0 <= self.level <= most:
            raise ArchsimError(f"{self.kind} noise cannot be {self.level:g}", fix=f"give a level from 0 to {most}")

    def add_to(self, frame: Frame, index: int, bits: int) -> Frame:
        """Frame number `index` with noise on every plane, rounded and clipped."""
        if not self.level:
            return frame
        noisy = []
        for number, plane in enumerate(frame):
            state = hashlib.shake_128(f"{self.seed} {index} {number}".encode()).digest(16 * _LANES)
            samples = np.empty(plane.size + 2 * _LANES, plane.dtype)
            noisy.append(samples[: plane.size].reshape(plane.shape))
            noisy[-1][...] = plane
            kernel = compile_kernel(_kernel_text(self.kind, 8 * plane.itemsize))
            kernel(
                samples,
                plane.size,
                np.frombuffer(state, np.uint32),
                np.array([self.level, (1 << bits) - 1], np.float32),
            )
        return tuple(noisy)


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
