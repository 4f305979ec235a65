"""Seeded noise. It depends on the seed, the frame's number and the plane alone, and is the same on every processor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from archsim.errors import ArchsimError, suggest
from archsim.frozen import record
from archsim.video.clip import Frame, Plane

if TYPE_CHECKING:
    from archsim.video.noise_kernel import NoiseWriter

KINDS = ("gaussian", "speckle", "impulse")


@record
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

    def add_to(self, frame: Frame, index: int, bits: int | Sequence[int]) -> Frame:
        """Frame number `index` with noise on every plane, rounded and clipped. `bits` may be each plane's."""
        if not self.level:
            return frame
        depths = [bits] * len(frame) if isinstance(bits, int) else bits
        return tuple(
            PlaneNoise(self, number, depths[number]).add_to(plane, index) for number, plane in enumerate(frame)
        )


class PlaneNoise:
    """The noise of plane `number` of a clip's frames. Clips of different `label` get independent noise."""

    def __init__(self, noise: Noise, number: int, bits: int, label: str = "") -> None:
        self._label = label
        self._noise, self._number, self._peak = noise, number, (1 << bits) - 1
        self._writer: NoiseWriter | None = None

    def add_to(self, plane: Plane, index: int, into: Plane | None = None) -> Plane:
        """That plane of frame `index`, with noise. It is written to `into`, or else to a new array."""
        noise, noisy = self._noise, np.empty(plane.shape, plane.dtype) if into is None else into
        if self._writer is None:
            from archsim.video.noise_kernel import NoiseWriter

            self._writer = NoiseWriter(noisy, noise.kind, noise.level, self._peak)
        self._writer.write(plane, noisy, f"{noise.seed} {index} {self._number} {self._label}".strip())
        return noisy
