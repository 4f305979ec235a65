"""Video: streams that belong together, and the format that says what they mean."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from archsim.errors import ArchsimError, suggest
from archsim.ir.graph import Node, mistake
from archsim.lang.stream import Stream
from archsim.lang.window import Window

Matrix = Literal["bt601", "bt709", "bt2020"]
Levels = Literal["full", "limited"]
Pattern = Literal["rggb", "grbg", "gbrg", "bggr"]

_NAME = re.compile(r"(y|rgb|bayer)(\d{1,2})|(?:ycbcr|yuv)(444|422|420)(?:p(\d{1,2}))?")


@dataclass(frozen=True)
class Format:
    """`matrix` and `range` apply to YCbCr, `pattern` to Bayer."""

    model: Literal["y", "rgb", "ycbcr", "bayer"] = "y"
    bits: int = 8
    sampling: str = "444"
    matrix: Matrix = "bt601"
    range: Levels = "full"
    pattern: Pattern = "rggb"

    @staticmethod
    def parse(name: str, **details: Any) -> Format:
        """From y8, rgb24, rgb30, ycbcr444, ycbcr422p10, bayer12 and the like."""
        found = _NAME.fullmatch(re.sub(r"[\s:_]", "", name.lower()))
        if found:
            model, bits, sampling, depth = found.groups()
            each, rest = divmod(int(bits or depth or 8), 3 if model == "rgb" else 1)
            if 8 <= each <= 16 and not rest:
                return Format(model or "ycbcr", each, sampling or "444", **details)  # type: ignore[arg-type]
        usual = "y8, y10, rgb24, rgb30, ycbcr444, ycbcr422, ycbcr422p10 or bayer12"
        raise ArchsimError(f"'{name}' is not a video format of 8 to 16 bits", None, f"write as in {usual}")

    @property
    def components(self) -> tuple[str, ...]:
        if self.model == "ycbcr":
            return ("y", "c") if self.sampling == "422" else ("y", "cb", "cr")
        return {"y": ("y",), "rgb": ("r", "g", "b"), "bayer": ("raw",)}[self.model]

    @property
    def peak(self) -> int:
        return (1 << self.bits) - 1

    def but(self, **changes: Any) -> Format:
        return replace(self, **changes)

    def __str__(self) -> str:
        if self.model == "ycbcr":
            return f"ycbcr{self.sampling}{f'p{self.bits}' if self.bits > 8 else ''} {self.matrix} {self.range}"
        return f"{self.model}{self.bits * len(self.components)}" + (f" {self.pattern}" if self.model == "bayer" else "")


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
