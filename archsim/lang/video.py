"""Video: one stream for each component of a format."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from archsim.errors import ArchsimError, suggest
from archsim.integers import ceil_div
from archsim.ir.author import mistake
from archsim.ir.format import Format
from archsim.ir.graph import Node
from archsim.ir.types import Grid
from archsim.lang.stream import Stream
from archsim.lang.window import Window


def check_format(format: object) -> None:
    if not isinstance(format, Format):
        raise mistake(f"a format must be a Format, not a {type(format).__name__}", "write as in Format.parse('rgb24')")


def component_grids(format: Format, parts: Mapping[str, Stream]) -> dict[str, Grid | None] | None:
    """The size of each component, a constant's too. None if their own sizes do not go together."""
    full = next((parts[name].grid for name in format.components if parts[name].grid), None)
    grids: dict[str, Grid | None] = dict.fromkeys(format.components, full)
    if format.sampling == "420" and full:
        grids["cb"] = grids["cr"] = Grid(ceil_div(full.width, 2), ceil_div(full.height, 2), full.interlaced)
    return grids if all(parts[name].grid in (None, grid) for name, grid in grids.items()) else None


class Bundle:
    """Whatever a block made of each component of a video, when that is not a video again."""

    def __init__(self, format: Format, parts: Mapping[str, Any]) -> None:
        self.format = format
        self.parts = dict(parts)


class Video(Bundle):
    """One stream for each component of a format: `video.y` or `video["y"]`.

    4:2:2 is `y` and `c`, Cb then Cr. In 4:2:0, `cb` and `cr` have half the width and half the height.
    """

    parts: dict[str, Stream]

    def __init__(self, format: Format, **parts: Stream) -> None:
        check_format(format)
        if set(parts) != set(format.components):
            raise mistake(f"{format} has {', '.join(format.components)}, not {', '.join(parts)}", "give each by name")
        for name, part in parts.items():
            if not isinstance(part, Stream):
                raise mistake(f"'{name}' must be a Stream, not a {type(part).__name__}")
            if part.lo < 0 or part.hi > format.peak_of(name):
                bits, peak = format.bits_of(name), format.peak_of(name)
                raise ArchsimError(
                    f"overflow: '{name}' of {format} holds 0..{peak}, but this can be {part.lo}..{part.hi}",
                    part.node.where,
                    f"narrow it with .saturate({bits}), .wrap({bits}) or .assume(0, {peak});"
                    " in a design, with a `saturate` block",
                )
        if (grids := component_grids(format, parts)) is None:
            sizes = ", ".join(str(parts[name].grid) for name in format.components if parts[name].grid)
            if format.sampling == "420":
                message = f"4:2:0 has chroma of half the luma's width and height, and these components are {sizes}"
                raise mistake(message, "convert the video to ycbcr444 first")
            raise mistake(f"the components differ in size: {sizes}", "give all one size")
        sized = {
            name: Stream(part.graph, part.node, grids[name], 2 if name == "c" else 1) for name, part in parts.items()
        }
        super().__init__(format, {name: sized[name] for name in format.components})

    @property
    def first(self) -> Stream:
        """The first component: `y`, `r` or `raw`."""
        return self.parts[self.format.components[0]]

    def map(self, function: Callable[[Stream], Stream]) -> Video:
        return Video(self.format, **{name: function(part) for name, part in self.parts.items()})

    def but(self, **parts: Stream) -> Video:
        """The same video with some components replaced."""
        return Video(self.format, **{**self.parts, **parts})

    def __getitem__(self, name: str) -> Stream:
        if name not in self.parts:
            raise mistake(f"{self.format} has no component '{name}'", suggest(str(name), self.parts))
        return self.parts[name]

    def __getattr__(self, name: str) -> Stream:
        if name.startswith("_") or name == "parts":
            raise AttributeError(name)
        return self[name]


def nodes_of(value: Any) -> tuple[Node, ...]:
    """The wires of whatever passes between two blocks."""
    if isinstance(value, Stream):
        return (value.node,)
    parts = (
        value.parts.values() if isinstance(value, Bundle) else value if isinstance(value, Window | list | tuple) else ()
    )
    return tuple(node for part in parts for node in nodes_of(part))
