"""What luma looks like after MPEG-2 at a given bit rate."""

from __future__ import annotations

from collections import deque
from fractions import Fraction
from typing import Any

import av

from archsim.errors import ArchsimError
from archsim.video.clip import FrameLayout, Plane
from archsim.video.codec import picture_of, planes_of
from archsim.video.convert import change_depth, convert
from archsim.video.metrics import psnr, squared_error

_RATES = [Fraction(rate) for rate in ("24000/1001", "24", "25", "30000/1001", "30", "50", "60000/1001", "60")]
_BUFFER_FRAMES = 3


class Mpeg2Trial:
    """Encodes and decodes pictures as they come, and measures each against its reference."""

    def __init__(self, layout: FrameLayout, rate: Fraction, bit_rate: float) -> None:
        if not 1e4 <= bit_rate <= 1e9:
            raise ArchsimError(f"MPEG-2 cannot run at {bit_rate:g} bit/s", fix="use 10 kbit/s to 1 Gbit/s")
        self.psnr: list[float | None] = []
        self._luma = FrameLayout(layout.width, layout.height, "mono", layout.bits)
        self._coded = FrameLayout(layout.width, layout.height, "420")
        self._rate, self._bytes, self._sent = rate, 0, 0
        self._references: deque[Plane] = deque()
        legal = min(_RATES, key=lambda other: abs(other - rate))
        encoder: Any = av.CodecContext.create("mpeg2video", "w")
        encoder.width, encoder.height, encoder.pix_fmt = layout.width, layout.height, "yuv420p"
        encoder.framerate, encoder.time_base = legal, 1 / legal
        encoder.bit_rate = round(bit_rate * legal / rate)  # the same bits a frame
        encoder.bit_rate_tolerance = min(encoder.bit_rate, 1 << 30)
        encoder.gop_size, encoder.max_b_frames, encoder.thread_count = 12, 2, 1
        # Without a decoder buffer to respect, the encoder spends several times its target on a short or noisy clip.
        limits = {"maxrate": str(encoder.bit_rate), "bufsize": str(round(_BUFFER_FRAMES * encoder.bit_rate / legal))}
        encoder.options = {"qmin": "1", "lmin": "1", "flags": "+bitexact", **limits}
        try:
            encoder.open()
        except av.FFmpegError as error:
            raise ArchsimError(f"MPEG-2 cannot code {layout}: {error.strerror}", fix="use a smaller clip") from error
        self._encoder = encoder
        self._decoder: Any = av.CodecContext.create("mpeg2video", "r")

    @property
    def bit_rate(self) -> float:
        """What the encoder spent; it can pass its target by what the decoder's buffer holds."""
        return float(8 * self._bytes * self._rate / self._sent)

    def add(self, luma: Plane, reference: Plane) -> None:
        self._references.append(change_depth(reference, self._luma.bits, 8).copy())
        picture = picture_of(convert((luma,), self._luma, self._coded), self._coded)
        picture.pts, self._sent = self._sent, self._sent + 1
        self._decode(self._encoder.encode(picture))

    def finish(self) -> None:
        self._decode([*self._encoder.encode(None), None])

    def _decode(self, packets: list[Any]) -> None:
        for packet in packets:
            self._bytes += packet.size if packet is not None else 0
            for picture in self._decoder.decode(packet):
                luma = planes_of(picture, self._coded)[0]
                self.psnr.append(psnr(squared_error(luma, self._references.popleft()), luma.size, 8))
