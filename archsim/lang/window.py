"""Windows: a stream's neighbours at fixed offsets."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, NoReturn, get_args

from archsim.errors import suggest
from archsim.ir import primitives as p
from archsim.ir.author import mistake
from archsim.ir.scans import collapse_scans
from archsim.lang.stream import Stream, apply, combine, whole

Border = Literal["replicate", "mirror", "reflect", "constant", "pass"]
Anchor = Literal["centre", "last"]
MAX_ROWS_AWAY, MAX_COLUMNS_AWAY = 64, 256
_TAP_BORDERS = ("replicate", "mirror", "reflect", "constant")


class Size(NamedTuple):
    """A window's or tile's size, written rows x columns."""

    rows: int
    columns: int

    def __str__(self) -> str:
        return f"{self.rows}x{self.columns}"


def as_size(size: tuple[int, int] | int) -> Size:
    sides = size if isinstance(size, tuple | list) else (size, size)
    if len(sides) != 2 or min(whole(side, "a size") for side in sides) < 1:
        raise mistake(f"{size} is not a size", "give (rows, columns), each 1 or more")
    return Size(int(sides[0]), int(sides[1]))


def tap(stream: Stream, dy: int, dx: int, border: Border = "replicate", fill: int = 0) -> Stream:
    """The neighbour `dy` rows down and `dx` columns right.

    Outside the picture, `mirror` reads `c b | a b c`, and `reflect` repeats the edge pixel: `b a | a b c`.
    """
    dy, dx, fill = whole(dy, "an offset"), whole(dx, "an offset") * stream.pitch, whole(fill, "the fill")
    if border not in _TAP_BORDERS:
        raise mistake(f"a tap has no border rule '{border}'", suggest(str(border), _TAP_BORDERS))
    for offset, most, way in ((dy, MAX_ROWS_AWAY, "up or down"), (dx, MAX_COLUMNS_AWAY, "along the line")):
        if abs(offset) > most:
            raise mistake(f"a window reaches {abs(offset)} pixels away", f"keep it within {most} {way}")
    if dy == dx == 0 or (stream.node.grid is None and border != "constant"):
        return stream
    if isinstance(stream.node.op, p.LoopBack):
        return _scan_tap(stream, dy, dx, border, fill)
    op = p.Tap(dy, dx, border, fill if border == "constant" else 0, stream.pitch)
    return stream.like(stream.graph.add(op, [stream.placed()]))


def _scan_tap(loop: Stream, dy: int, dx: int, border: Border, fill: int) -> Stream:
    """A tap of a Feedback, which must be causal: it reads only pixels that come earlier in raster order."""
    if (dy, dx) > (0, 0):
        message = f"a loop's tap at ({dy}, {dx // loop.pitch}) is not causal: that pixel comes later in raster order"
        raise mistake(message, "tap the rows above or the pixels to the left; or delay() the loop first")
    if border != "constant":
        message = f"a loop's tap with the border '{border}' is not causal: at the edge it would read its own result"
        raise mistake(message, "use border='constant'; where(x.x == 0, first, tap(...)) gives any other start")
    result = loop.like(loop.graph.add(p.ScanTap(dy, dx, fill), [loop.node]))
    collapse_scans(loop.graph)  # in case its Feedback is closed already
    return result


def window(
    stream: Stream,
    size: tuple[int, int] | int,
    *,
    anchor: Anchor | tuple[int, int] = "centre",
    border: Border = "replicate",
    fill: int = 0,
) -> Window:
    """The taps around each pixel. `anchor` is the pixel's own tap: the middle one, the last, or (row, column).

    With `border="pass"`, every tap of a window that leaves the picture is the pixel itself.
    """
    if not isinstance(stream, Stream):
        raise mistake(f"a window is taken of a Stream, not of a {type(stream).__name__}", "pick one component")
    rows, columns = as_size(size)
    anchors = {"centre": (rows // 2, columns // 2), "last": (rows - 1, columns - 1)}
    if isinstance(anchor, str) and anchor not in anchors:
        raise mistake(f"there is no anchor '{anchor}'", suggest(anchor, anchors))
    if border not in get_args(Border):
        raise mistake(f"there is no border rule '{border}'", suggest(str(border), get_args(Border)))
    top, left = anchors[anchor] if isinstance(anchor, str) else (whole(place, "the anchor") for place in anchor)
    if not (0 <= top < rows and 0 <= left < columns):
        raise mistake(f"the anchor {anchor} is outside a {rows}x{columns} window", "count rows and columns from 0")
    rule = "replicate" if border == "pass" else border
    taps = [tap(stream, row - top, column - left, rule, fill) for row in range(rows) for column in range(columns)]
    result = Window(taps, Size(rows, columns), (top, left))
    if border == "pass":
        inside = result.inside
        return result.map(lambda value: apply(p.Where(), [inside, value, stream]))
    return result


def elementwise(function: Callable[..., Stream], *operands: Any) -> Any:
    """Applies `function` to streams, or tap by tap if any operand is a window."""
    windows = [operand for operand in operands if isinstance(operand, Window)]
    if not windows:
        return function(*operands)
    first = windows[0]
    for other in windows:
        if other.size != first.size:
            raise mistake(f"windows of different sizes meet: {first.size} and {other.size}", "give both one size")
    columns = [item.taps if isinstance(item, Window) else [item] * len(first) for item in operands]
    return Window([function(*row) for row in zip(*columns, strict=True)], first.size, first.anchor)


def _forward(function: Callable[..., Any]) -> Callable[[Window, Window | Stream | int], Window]:
    return lambda self, other: elementwise(function, self, other)


def _reflected(function: Callable[..., Any]) -> Callable[[Window, Stream | int], Window]:
    return lambda self, other: elementwise(function, other, self)


class Window:
    """Streams in rows and columns. Operators work tap by tap, and iteration is in raster order."""

    __array_ufunc__ = None

    def __init__(self, taps: Sequence[Stream], size: Size, anchor: tuple[int, int]) -> None:
        self.taps = tuple(taps)
        self.size = size
        self.anchor = anchor

    @property
    def centre(self) -> Stream:
        """The anchor's tap: the pixel itself."""
        return self.at(0, 0)

    @property
    def inside(self) -> Stream:
        """1 where the whole window is in the picture. Taps used only where it is 1 need no edge logic."""
        (top, left), centre = self.anchor, self.centre
        bottom, right = self.size.rows - 1 - top, (self.size.columns - 1 - left) * centre.pitch
        left *= centre.pitch
        x, y = centre.x, centre.y
        flag = ((y >= top) & (y < centre.height - bottom)) & ((x >= left) & (x < centre.width - right))
        if flag.node.grid:
            centre.graph.interiors[flag.node] = p.Reach(top, bottom, left, right)
        return flag

    def at(self, dy: int, dx: int) -> Stream:
        """The tap at an offset from the anchor."""
        (top, left), (rows, columns) = self.anchor, self.size
        if not (0 <= top + whole(dy) < rows and 0 <= left + whole(dx) < columns):
            fix = f"keep dy in {-top}..{rows - 1 - top} and dx in {-left}..{columns - 1 - left}, or widen the window"
            raise mistake(f"a {self.size} window has no tap at the offset ({dy}, {dx})", fix)
        return self[top + dy, left + dx]

    def map(self, function: Callable[[Stream], Stream]) -> Window:
        return Window([function(value) for value in self.taps], self.size, self.anchor)

    def dot(self, kernel: Sequence[Sequence[int]]) -> Stream:
        """The sum of the taps times constant weights, given as rows."""
        rows = [list(row) if hasattr(row, "__len__") else [] for row in kernel]
        if [len(row) for row in rows] != [self.size.columns] * self.size.rows:
            raise mistake(f"the kernel is not {self.size}, as the window is", "give a list of rows of weights")
        return combine(self.taps, [whole(weight, "a weight") for row in rows for weight in row])

    def sum(self) -> Stream:
        return combine(self.taps, [1] * len(self))

    def min(self) -> Stream:
        return apply(p.Minimum(), self.taps)

    def max(self) -> Stream:
        return apply(p.Maximum(), self.taps)

    def median(self) -> Stream:
        """Of an even number of taps, the upper of the middle two."""
        return apply(p.Rank(len(self) // 2), self.taps)

    def __getitem__(self, place: tuple[int, int]) -> Stream:
        """The tap at (row, column), counted from the top left."""
        row, column = place if isinstance(place, tuple) and len(place) == 2 else (-1, -1)
        if not (0 <= whole(row) < self.size.rows and 0 <= whole(column) < self.size.columns):
            raise mistake(f"a {self.size} window has no tap {place}", "give [row, column], counted from 0")
        return self.taps[row * self.size.columns + column]

    def __iter__(self) -> Iterator[Stream]:
        return iter(self.taps)

    def __len__(self) -> int:
        return len(self.taps)

    def __bool__(self) -> NoReturn:
        raise mistake("a window cannot decide an 'if'", "use where(condition, a, b)")

    def __abs__(self) -> Window:
        return self.map(abs)

    def __neg__(self) -> Window:
        return self.map(operator.neg)

    def __invert__(self) -> Window:
        return self.map(operator.invert)

    __add__ = __radd__ = _forward(operator.add)
    __mul__ = __rmul__ = _forward(operator.mul)
    __and__ = __rand__ = _forward(operator.and_)
    __or__ = __ror__ = _forward(operator.or_)
    __xor__ = __rxor__ = _forward(operator.xor)
    __sub__, __rsub__ = _forward(operator.sub), _reflected(operator.sub)
    __floordiv__, __rfloordiv__ = _forward(operator.floordiv), _reflected(operator.floordiv)
    __truediv__, __pow__ = _forward(operator.truediv), _forward(operator.pow)
    __lshift__, __rshift__ = _forward(operator.lshift), _forward(operator.rshift)
    __lt__, __le__ = _forward(operator.lt), _forward(operator.le)
    __gt__, __ge__ = _forward(operator.gt), _forward(operator.ge)
    __eq__, __ne__ = _forward(operator.eq), _forward(operator.ne)  # type: ignore[assignment]
