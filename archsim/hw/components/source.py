"""A video input, such as a camera."""

from __future__ import annotations

from dataclasses import dataclass

from archsim.hw.components.endpoint import Endpoint


@dataclass(frozen=True)
class StreamSource(Endpoint):
    """Claims and writes a beat on one edge. A raster that finds its FIFO full overflows."""

    @property
    def input_fifos(self) -> tuple[str, ...]:
        return ()

    @property
    def output_fifos(self) -> tuple[str, ...]:
        return (self.fifo,)
