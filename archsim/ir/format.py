"""Video formats: which components a stream has, and what their samples mean."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any, Literal

from archsim.errors import ArchsimError

Matrix = Literal["bt601", "bt709", "bt2020"]
Levels = Literal["full", "limited"]
Pattern = Literal["rggb", "grbg", "gbrg", "bggr"]

_NAME = re.compile(r"(y|rgba?|bayer)(\d{1,2})|(?:ycbcr|yuv)(444|422|420)(?:p(\d{1,2}))?")
_COMPONENTS = {
    "y": ("y",), "rgb": ("r", "g", "b"), "rgb565": ("r", "g", "b"), "rgba": ("r", "g", "b", "a"), "bayer": ("raw",),
}  # fmt: skip
_DEPTHS = {"y": (1, 32), "rgb": (1, 16), "rgba": (1, 16), "bayer": (8, 16), "ycbcr": (8, 16)}  # that a name can ask for


def port_order(components: tuple[str, ...], *, is_amd: bool) -> tuple[str, ...]:
    """From bit 0 of a pixel up. AMD's cores have green lowest, then blue and red (UG934)."""
    return ("g", "b", "r", *components[3:]) if is_amd and components[:3] == ("r", "g", "b") else components


@dataclass(frozen=True, eq=False)
class Format:
    """`matrix` and `range` apply to YCbCr, `pattern` to Bayer. What does not apply is not compared.

    `rgba` and `rgb565` are models of their own, so that `rgb` always has three components of one depth.
    """

    model: Literal["y", "rgb", "rgba", "rgb565", "ycbcr", "bayer"] = "y"
    bits: int = 8  # of the widest component
    sampling: str = "444"
    matrix: Matrix = "bt601"
    range: Levels = "full"
    pattern: Pattern = "rggb"

    @staticmethod
    def parse(name: str, **details: Any) -> Format:
        """From y8, rgb24, rgba32, rgb565, ycbcr444, ycbcr422p10, bayer12 and the like."""
        plain = re.sub(r"[\s:_]", "", name.lower())
        if plain == "rgb565":
            return Format("rgb565", 6, **details)
        if found := _NAME.fullmatch(plain):
            model, bits, sampling, depth = found.groups()
            each, rest = divmod(int(bits or depth or 8), len(_COMPONENTS[model]) if model else 1)
            least, most = _DEPTHS[model or "ycbcr"]
            if least <= each <= most and not rest:
                return Format(model or "ycbcr", each, sampling or "444", **details)  # type: ignore[arg-type]
        usual = "y1 to y32, rgb18, rgb24, rgb30, rgb565, rgba32, ycbcr444, ycbcr420, ycbcr422p10 or bayer12"
        raise ArchsimError(f"'{name}' is not a video format", None, f"write as in {usual}")

    @property
    def components(self) -> tuple[str, ...]:
        if self.model == "ycbcr":
            return ("y", "c") if self.sampling == "422" else ("y", "cb", "cr")
        return _COMPONENTS[self.model]

    @property
    def peak(self) -> int:
        return (1 << self.bits) - 1

    def bits_of(self, component: str) -> int:
        return 5 if self.model == "rgb565" and component != "g" else self.bits

    def peak_of(self, component: str) -> int:
        return (1 << self.bits_of(component)) - 1

    @property
    def on_port(self) -> Format:
        """How an AXI4-Stream port carries it: 4:2:0 is laid out as 4:2:2, whose chroma counts on the even lines."""
        return self.but(sampling="422") if self.sampling == "420" else self

    @property
    def port_widths(self) -> tuple[int, ...]:
        """The bits of each field of a pixel on a port, from bit 0 up."""
        return tuple(map(self.bits_of, self.on_port.components))

    def but(self, **changes: Any) -> Format:
        """Giving rgb565 a depth makes it plain RGB."""
        if self.model == "rgb565" and "bits" in changes:
            changes.setdefault("model", "rgb")
        return replace(self, **changes)

    def __eq__(self, other: object) -> bool:
        return str(self) == str(other) if isinstance(other, Format) else NotImplemented

    def __hash__(self) -> int:
        return hash(str(self))

    def __str__(self) -> str:
        if self.model == "ycbcr":
            return f"ycbcr{self.sampling}{f'p{self.bits}' if self.bits != 8 else ''} {self.matrix} {self.range}"
        if self.model == "rgb565":
            return self.model
        return f"{self.model}{self.bits * len(self.components)}" + (f" {self.pattern}" if self.model == "bayer" else "")
