"""A stream's type: the size of its pictures, and the rate at which its pixels move."""

from __future__ import annotations

from archsim.frozen import record
from archsim.integers import ceil_div

CORE_CLOCK = "core"  # of every block that names no other
PIXEL_CLOCK = "pixel"  # of the first raster; one at another rate gets NAME_pixel
MOST_INTERVAL = 64
# In place of a number of clocks: the most that keep up, with the pixels or with the totals of tiles and frames.
AUTO, AUTO_FOR_TOTALS = 0, -1


@record
class Grid:
    """The size of a stream's pictures. A picture is a frame, or a field if `interlaced`."""

    width: int
    height: int
    interlaced: bool = False

    @property
    def pixels(self) -> int:
        return self.width * self.height

    def __str__(self) -> str:
        return f"{self.width}x{self.height}" + (" fields" if self.interlaced else "")


@record
class Rate:
    """A clock domain, the pixels that move side by side, and the clocks for each such beat. It changes no pixel."""

    clock: str = CORE_CLOCK
    lanes: int = 1
    interval: int = 1

    def __str__(self) -> str:
        folded = "" if self.interval == 1 else f"/{self.interval if self.interval > 1 else 'auto'}"
        return f"{self.lanes}/{self.clock}{folded}"


@record
class StreamType:
    """Streams of one type can be wired together. Between two types the compiler puts a FIFO."""

    grid: Grid
    rate: Rate

    @property
    def columns(self) -> int:
        """Beats in a line."""
        return ceil_div(self.grid.width, self.rate.lanes)

    def __str__(self) -> str:
        return f"{self.grid} at {self.rate}"
