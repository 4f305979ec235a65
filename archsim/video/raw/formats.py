"""The pixel formats of raw files, by the names that FFmpeg, V4L2 and MIPI give them."""

from __future__ import annotations

import re
from typing import NamedTuple

from archsim.errors import ArchsimError, closest
from archsim.video.clip import ANY_PATTERN, BAYER_PATTERNS, FrameLayout


class PixelFormat(NamedTuple):
    colour: str
    bits: int
    order: str = "planar"  # of the samples in a frame
    packing: str = "low"  # of those in bytes: in the `low` or `high` bits of words, or as in `mipi` or `v210`
    bayer: str | None = None

    def layout(self, size: tuple[int, int]) -> FrameLayout:
        return FrameLayout(*size, self.colour, self.bits, alpha=self.order in ("rgba", "bgra"), bayer=self.bayer)


_DEPTHS, MIPI_DEPTHS = range(8, 17), (10, 12, 14)
_MOSAICS = {"bayer": ANY_PATTERN} | {prefix + each: each for prefix in ("s", "bayer", "") for each in BAYER_PATTERNS}
FORMATS = {
    "gray": PixelFormat("mono", 8),
    **{f"{name}{bits}": PixelFormat("mono", bits) for name in ("gray", "grey", "mono", "y") for bits in _DEPTHS},
    **{f"y{bits}p": PixelFormat("mono", bits, packing="mipi") for bits in MIPI_DEPTHS},
    **{f"{name}{bits}": PixelFormat("mono", bits, bayer=each) for name, each in _MOSAICS.items() for bits in _DEPTHS},
    **{
        f"s{pattern}{bits}{ending}": PixelFormat("mono", bits, packing="mipi", bayer=pattern)
        for pattern in BAYER_PATTERNS
        for bits in MIPI_DEPTHS
        for ending in ("p", "csi2p")
    },
    **{
        f"{name}{bits}": PixelFormat("mono", bits, packing="mipi", bayer=ANY_PATTERN)
        for name in ("raw", "mipi", "mipiraw")
        for bits in MIPI_DEPTHS
    },
    **{f"raw{bits}": PixelFormat("mono", bits, bayer=ANY_PATTERN) for bits in (8, 16)},
    **{f"yuv{colour}p": PixelFormat(colour, 8) for colour in ("420", "422", "444", "411")},
    **{f"yuv{colour}p{bits}": PixelFormat(colour, bits) for colour in ("420", "422", "444") for bits in _DEPTHS},
    **{f"{order}{3 * bits}": PixelFormat("rgb", bits, order) for order in ("rgb", "bgr") for bits in _DEPTHS[::2]},
    **{f"{order}888": PixelFormat("rgb", 8, order) for order in ("rgb", "bgr")},
    **{order: PixelFormat("rgb", 8, order) for order in ("rgba", "bgra")},
    "i420": PixelFormat("420", 8),
    "yv12": PixelFormat("420", 8, "yv12"),
    "nv12": PixelFormat("420", 8, "nv12"),
    "nv21": PixelFormat("420", 8, "nv21"),
    "nv16": PixelFormat("422", 8, "nv12"),
    "nv24": PixelFormat("444", 8, "nv12"),
    **{
        f"p{digit}{bits}": PixelFormat(colour, bits, "nv12", "high")
        for digit, colour in (("0", "420"), ("2", "422"), ("4", "444"))
        for bits in (10, 12, 16)
    },
    **{name: PixelFormat("422", 8, "yuyv") for name in ("yuyv422", "yuyv", "yuy2")},
    **{name: PixelFormat("422", 8, "uyvy") for name in ("uyvy422", "uyvy")},
    "v210": PixelFormat("422", 10, "uyvy", "v210"),
}


def pixel_format_named(name: str) -> PixelFormat:
    plain = re.sub(r"^v4l2pixfmt|le$", "", name.lower().replace("_", ""))
    if plain not in FORMATS:
        # The nearest name to that of a big-endian or a packed format would be of one that is neither.
        close = None if re.search(r"be$|[0-9]p$|32|packed", plain) else closest(plain, FORMATS)
        usual = (
            "write as in gray12, yuv420p10, nv12, p010, v210, rgb24, bayer10, srggb10 or raw10; words are little-endian"
        )
        raise ArchsimError(f"unknown pixel format '{name}'", fix=f"did you mean '{close}'?" if close else usual)
    return FORMATS[plain]
