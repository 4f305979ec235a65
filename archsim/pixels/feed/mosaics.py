"""Which sources can take a clip that is a sensor's mosaic, and what the user is told of it."""

from __future__ import annotations

from collections.abc import Iterator

from archsim.errors import ArchsimError, Location
from archsim.ir.types import Grid
from archsim.lang import Format
from archsim.pixels.feed.entry import ClipEntry


def check_mosaic(entry: ClipEntry, source: str, grid: Grid, wanted: Format, *, has_reference: bool) -> None:
    layout, where = entry.clip.layout, Location(entry.clip.name)
    if not layout.bayer:
        return
    if wanted.model not in ("bayer", "y"):
        fix = f"make '{source}' bayer{layout.bits} and put a `demosaic` block after it, or give it another clip"
        raise ArchsimError(f"it is a Bayer mosaic, and '{source}' takes {wanted}", where, fix)
    if grid.interlaced or (grid.width, grid.height) != layout.size:
        message = f"it is a Bayer mosaic of {layout.width}x{layout.height}, whose colours would mix in {grid}"
        raise ArchsimError(message, where, f"give '{source}' a progressive mode, and a clip of its own size")
    if has_reference and any(entry.bayer_shift(wanted)):
        message = f"its pattern is {layout.bayer} and that of '{source}' is {wanted.pattern}"
        raise ArchsimError(message, where, f"add --set {source}.pattern={layout.bayer}")


def mosaic_notes(entry: ClipEntry, source: str, wanted: Format) -> Iterator[str]:
    clip, layout = entry.clip, entry.clip.layout
    if layout.bayer and wanted.model == "y":
        yield f"{clip.name}: it is a Bayer mosaic, whose samples '{source}' takes as luma"
    elif any(shift := entry.bayer_shift(wanted)):
        moved = " and ".join(way for way, step in zip(("up", "left"), shift, strict=True) if step)
        yield (
            f"{clip.name}: its pattern is {layout.bayer} and that of '{source}' is {wanted.pattern}, so it is moved"
            f" {moved} by one pixel; --set {source}.pattern={layout.bayer} takes it as it is"
        )
    elif wanted.model == "bayer" and layout.colour == "mono" and not layout.bayer and not clip.is_built_in:
        bits = wanted.bits if layout.bits >= 16 else layout.bits
        yield (
            f"{clip.name}: it is read as luma, so '{source}' gets a grey scene; if it is a sensor's mosaic, add"
            f" --input-format bayer{bits}"
        )
