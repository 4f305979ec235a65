"""Video: one stream for each component of a format."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from archsim.errors import ArchsimError, suggest
from archsim.ir.author import mistake
from archsim.ir.format import Format
from archsim.ir.graph import Node
from archsim.lang.stream import Stream
from archsim.lang.window import Window


def check_format(format: object) -> None:
    if not isinstance(format, Format):
        raise mistake(f"a format must be a Format, not a {type(format).__name__}", "write as in Format.parse('rgb24')")


class Bundle:
    """Whatever a block made of each component of a video, when that is not a video again."""

    def __init__(self, format: Format, parts: Mapping[str, Any]) -> None:
        self.format = format
        self.parts = dict(parts)


class Video(Bundle):
    """One stream for each component of a format: `video.y` or `video["y"]`. 4:2:2 is `y` and `c`, Cb then Cr."""

    parts: dict[str, Stream]

    def __init__(self, format: Format, **parts: Stream) -> None:
        check_format(format)
        if set(parts) != set(format.components):
            raise mistake(f"{format} has {', '.join(format.components)}, not {', '.join(parts)}", "give each by name")
        for name, part in parts.items():
            if not isinstance(part, Stream):
                raise mistake(f"'{name}' must be a Stream, not a {type(part).__name__}")
            if part.lo < 0 or part.hi > format.peak:
                raise ArchsimError(
                    f"overflow: '{name}' of {format} holds 0..{format.peak}, but this can be {part.lo}..{part.hi}",
                    part.node.where,
                    f"narrow it with .saturate({format.bits}), .wrap({format.bits}) or .assume(0, {format.peak});"
                    " in a design, with a `saturate` block",
                )
        grids = [parts[name].grid for name in format.components if parts[name].grid]
        if len(set(grids)) > 1 and format.sampling != "420":
            raise mistake(f"the components differ in size: {', '.join(map(str, grids))}", "give all one size")
        sized = {
            name: Stream(part.graph, part.node, part.grid or (grids or [None])[0], 2 if name == "c" else 1)
            for name, part in parts.items()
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
