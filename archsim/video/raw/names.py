"""What a raw file's name says about it."""

from __future__ import annotations

import re
from fractions import Fraction
from pathlib import Path

from archsim.errors import ArchsimError, Location
from archsim.video.clip import ANY_PATTERN, BAYER_PATTERNS, DEFAULT_RATE
from archsim.video.raw.formats import FORMATS, PixelFormat

FORMAT_OF_SUFFIX = {
    ".yuv": "yuv420p", ".i420": "yuv420p", ".yv12": "yv12", ".nv12": "nv12", ".yuyv": "yuyv422", ".uyvy": "uyvy422",
    ".p010": "p010", ".v210": "v210", ".rgb": "rgb24", ".bgr": "bgr24", ".gray": "gray", ".y": "gray", ".raw": "gray",
}  # fmt: skip
_VAGUE_SUFFIXES = (".raw", ".bin", "")
_VAGUE_WORDS = {"rgb": "rgb24", "bgr": "bgr24", "yuv": "yuv420p"}  # they count only where the suffix says nothing
_NAMED_SIZES = {
    "qcif": (176, 144), "cif": (352, 288), "4cif": (704, 576), "sif": (352, 240), "qvga": (320, 240),
    "vga": (640, 480), "720p": (1280, 720), "1080p": (1920, 1080), "2160p": (3840, 2160),
}  # fmt: skip
# Words of the shape of a pixel format's name, in FFmpeg, V4L2, DRM or GenICam.
_LIKE_A_FORMAT = re.compile(
    r"""(yuv|yvu|yuva|yuvj|ycbcr|yuyv|uyvy|gbrp|gbrap|xyz|gr[ae]yf?|mono|ya)[0-9]\w*
    | (bayer[a-z]{0,4}|s?(rggb|bggr|grbg|gbrg))[0-9]\w* | yvyu\w* | vyuy\w* | ayuv\w*
    | [ax0]?(rgb|bgr)[axpf]?[0-9]\w* | [ax0](rgb|bgr) | x2(rgb|bgr)\w* | (rgb|bgr)[ax] | gbra?p
    | vuy[ax] | raw(6|7|8|1[0-6]|2[048])\w* | (mipi|packed)[0-9]{2}\w*
    | (nv|yv|yu|xv)[0-9]{2}\w* | (rg|gr|gb|bg|ba)(10|12|14|16|81) | p(ra|ga|ba)a
    | (p[024]|y[24])1[0246]\w* | y1[0246][a-z]+ | y41p | v(210\w+|216|308|408|410) | r210 | r10k
    | i(4[0-4][0-4]|[024]1[02]) | (f|fp|float)(16|32|64) | u?int(16|32)""",
    re.VERBOSE,
)
_OTHER_PACKINGS = ("packed", "mipi", "csi2p", "be", "bigendian", "msb")  # than in the low bits of little-endian words


def _words(path: Path) -> list[str]:
    joined = re.sub(r"(?<=bayer)_(?=[rgb]{4}[0-9])|(?<=1[024])_(?=csi2p)", "", path.stem.lower())
    return re.split(r"[^a-z0-9]+", joined)


def _known(word: str) -> str | None:
    names = (word.removesuffix("le"), f"yuv{word}", f"yuv{word.removeprefix('yuv').removeprefix('p')}p")
    return None if word.isdigit() else next((name for name in names if name in FORMATS), None)


def format_in_name(path: Path) -> str | None:
    words = _words(path)
    if known := [name for word in words if (name := _known(word))]:
        # A short name such as y12 may only number a take, so a longer one wins, as does a suffix that is not for luma.
        if longer := [name for name in known if not re.fullmatch(r"y[0-9]+", name)]:
            return longer[0]
        if FORMAT_OF_SUFFIX.get(path.suffix.lower(), "gray") == "gray" or known[0] in ("y8", "y10", "y12", "y16"):
            return known[0]
    if chroma := re.search(r"[0-9]x[0-9].*_(420|422|444)(?![0-9])", path.stem):
        return f"yuv{chroma[1]}p"
    vague = (_VAGUE_WORDS[word] for word in words if word in _VAGUE_WORDS)
    return next(vague, None) if path.suffix.lower() in _VAGUE_SUFFIXES else None


def pattern_in_name(path: Path) -> str:
    found = (re.fullmatch(r"(?:s|bayer)?([rgb]{4})(?:[0-9]\w*)?", word) for word in _words(path))
    return next((each[1] for each in found if each and each[1] in BAYER_PATTERNS), ANY_PATTERN)


def is_raw(path: Path, size: tuple[int, int] | None, stated: PixelFormat | None) -> bool:
    """For a suffix that is of no other kind of file."""
    suffix = path.suffix.lower()
    is_described = size_in_name(path) and (stated or format_in_name(path))
    return bool(suffix in FORMAT_OF_SUFFIX or _LIKE_A_FORMAT.fullmatch(suffix[1:]) or size or is_described)


def format_of(path: Path) -> PixelFormat:
    """By the name alone. A word that says how the samples lie, and is not understood, is refused."""
    words, suffix = _words(path), path.suffix.lower()
    is_mosaic = (pattern_in_name(path) != ANY_PATTERN or "bayer" in words) and suffix in _VAGUE_SUFFIXES
    format = FORMATS[format_in_name(path) or ("gray" if is_mosaic else FORMAT_OF_SUFFIX.get(suffix, "yuv420p"))]
    if format.colour == "mono" and is_mosaic:
        format = format._replace(bayer=pattern_in_name(path))
    depths = [int(bits) for bits in re.findall(r"(?<![0-9])([0-9]{1,2})[-_]?bit", path.stem.lower())]
    if format.colour == "mono":
        depths += [int(found[1]) for word in words if (found := re.fullmatch(r"([0-9]{1,2})(b|bpp)", word))]
    if depths and 8 < depths[0] <= 16 and format.packing == "low":
        format = format._replace(bits=depths[0])
    unknown = [word for word in words if _LIKE_A_FORMAT.fullmatch(word) and not _known(word)]
    if suffix not in FORMAT_OF_SUFFIX and _LIKE_A_FORMAT.fullmatch(suffix[1:]) and not format_in_name(path):
        unknown.append(suffix)  # .raw12 is used for packed and for unpacked samples
    if format.colour == "mono" and format.packing == "low":
        unknown += [f"{bits}bit" for bits in depths[:1] if not 8 <= bits <= 16]
        unknown += [word for word in words if word in _OTHER_PACKINGS and (format.bits > 8 or word == "mipi")]
    if unknown:
        fix = "state the format with --input-format, as in yuv420p10, bayer10 or raw10; or rename the file"
        raise ArchsimError(f"'{unknown[0]}' in the name is no pixel format that is known", Location(str(path)), fix)
    return format


def size_in_name(path: Path) -> tuple[int, int] | None:
    stem = path.stem.lower()
    if size := re.search(r"([0-9]{1,9})x([0-9]{1,9})", stem):
        return int(size[1]), int(size[2])
    for word in re.findall(r"[0-9]+p|4?[a-z]+", stem):
        if word in _NAMED_SIZES:
            return _NAMED_SIZES[word]
    if size := re.search(r"_([0-9]{2,5})_([0-9]{2,5})(?![0-9])", stem):
        return int(size[1]), int(size[2])
    return None


def rate_in_name(path: Path) -> Fraction:
    stated = re.search(r"([1-9][0-9]{0,3}(?:\.[0-9]+)?)_?(?:fps|hz)", path.stem.lower())
    return Fraction(stated[1]) if stated else DEFAULT_RATE
