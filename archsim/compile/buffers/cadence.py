"""How fast each island, source and sink takes its steps in the periodic schedule."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace

from archsim.compile.links import Link, Owner
from archsim.frozen import record
from archsim.hw.components import Endpoint, SteppedLogic
from archsim.platform.modes import VideoMode
from archsim.reachability import reached_from

Units = Mapping[Owner, SteppedLogic | Endpoint]


@record
class Cadence:
    """Seconds from one picture, one row and one step to the next."""

    picture: float
    row: float
    step: float
    duty: float  # the share of a line in which the raster behind it is active


def raster_mode(unit: SteppedLogic | Endpoint) -> VideoMode | None:
    return unit.mode if isinstance(unit, Endpoint) else None


def _raster_cadence(mode: VideoMode, unit: SteppedLogic | Endpoint) -> Cadence:
    row, duty = float(mode.total_width / mode.pixel_clock) * mode.rows / unit.rows, mode.width / mode.total_width
    return Cadence(float(1 / mode.rate), row, row * duty / unit.columns, duty)


def cadences_of(
    units: Units,
    links: Sequence[Link],
    into: Mapping[Owner, Sequence[Link]],
    period: Mapping[Owner, float],
    mode: VideoMode,
) -> tuple[dict[Owner, Cadence], set[Owner]]:
    """A unit follows its busiest input. If none is locked to a source, it follows the display that it feeds.

    Also gives the islands that may start whenever their reader wants them to.
    """
    upstream = [(link.reader.owner, link.writer.owner) for link in links]
    rasters = {owner: own for owner, unit in units.items() if (own := raster_mode(unit))}
    shown_in = {earlier: own for owner, own in reversed(rasters.items()) for earlier in reached_from([owner], upstream)}
    cadences: dict[Owner, Cadence] = {}
    for owner, unit in units.items():
        if owner in rasters:
            cadences[owner] = replace(_raster_cadence(rasters[owner], unit), step=period[owner])
            continue
        if feeds := _pacing(into[owner]):
            most = max(link.reader.port.beats for link in feeds)
            options = [
                _following(link, cadences[link.writer.owner], units[link.writer.owner].columns, unit.columns)
                for link in feeds
                if link.reader.port.beats == most
            ]
            wanted = max(options, key=astuple)  # the slowest, in whatever order the inputs come
        elif _works_on_frame_values(unit, into[owner], mode):
            step = period[owner] * unit.initiation_interval
            wanted = Cadence(float(1 / shown_in.get(owner, mode).rate), step * unit.columns, step, 1.0)
        else:
            wanted = _raster_cadence(shown_in.get(owner, mode), unit)
        cadences[owner] = _achievable(wanted, unit, period[owner]) if rasters else wanted
    # What is tied to no raster, and is wanted in only a part of the picture, is made as fast as it is then taken.
    floating: set[Owner] = set()
    pacing = [(link.reader.owner, link.writer.owner) for inputs in into.values() for link in _pacing(inputs)]
    for link in filter(lambda link: _is_wanted_briefly(link, units), links):
        writer, reader = link.writer.owner, link.reader.owner
        before = {writer, *reached_from([writer], pacing)}
        if all(isinstance(units[owner], SteppedLogic) for owner in before) and not link.memory:
            burst_row = _in_a_burst(cadences[reader], units[reader].columns, units[writer].columns).row
            factor = (burst_row if link.reader.port.is_burst else cadences[reader].row) / cadences[writer].row
            for owner in before - floating:
                spread = cadences[owner]
                wanted = replace(spread, row=spread.row * factor, step=spread.step * factor)
                cadences[owner] = _achievable(wanted, units[owner], period[owner])
            floating |= before
    return cadences, floating


def _is_wanted_briefly(link: Link, units: Units) -> bool:
    """As a table's contents are, or a small picture that is laid on a large one."""
    port = link.reader.port
    in_some_rows = port.down.period == 1 and 1 < len(port.down.positions) < units[link.reader.owner].rows
    return port.is_burst or (in_some_rows and not link.hand_over)


def _works_on_frame_values(unit: SteppedLogic | Endpoint, inputs: Sequence[Link], mode: VideoMode) -> bool:
    """Whether it makes a few values from single ones, and so is done at once, as a loop through it must be."""
    same_picture = [k for k in inputs if k.frame_delay <= 0 and not (k.reader.port.is_burst or k.is_gathered)]
    return isinstance(unit, SteppedLogic) and bool(same_picture) and 1 < unit.columns * unit.rows < mode.width


def _pacing(inputs: Sequence[Link]) -> list[Link]:
    """Those that bring the same picture, all through it."""
    streamed = (link for link in inputs if not (link.is_gathered or link.reader.port.is_burst))
    return [link for link in streamed if link.frame_delay <= 0 and link.reader.port.beats > 1]


def _in_a_burst(given: Cadence, given_columns: int, columns: int) -> Cadence:
    """The cadence of a small picture that is one burst to an island at `given`."""
    step = given.row / given_columns
    return Cadence(given.picture, step * columns, step, 1.0)


def _following(link: Link, given: Cadence, writer_columns: int, columns: int) -> Cadence:
    """The cadence at which the link's reader takes beats as fast as its writer, at `given`, makes them."""
    out, into = link.writer.port, link.reader.port
    if out.is_burst:
        return _in_a_burst(given, writer_columns, columns)
    row, step = (
        time * a.period / a.step * b.step / b.period
        for time, a, b in ((given.row, out.down, into.down), (given.step, out.across, into.across))
    )
    duty = max(given.duty, given.step * writer_columns / given.row)
    return replace(given, row=row, step=min(step, row * duty / columns))


def _achievable(wanted: Cadence, unit: SteppedLogic | Endpoint, period: float) -> Cadence:
    """`wanted`, slowed to the unit's clock, and hurried if its flush outlasts the vertical blanking."""
    fastest = period * unit.initiation_interval
    steps = unit.steps if isinstance(unit, SteppedLogic) else unit.columns * unit.rows
    step = max(wanted.step, fastest)
    row = max(wanted.row, step * unit.columns)
    if (longest := wanted.picture * unit.columns / steps) < row:
        row, step = longest, min(step, longest / unit.columns)
    # No depth makes up for a clock that is too slow for the whole picture. Bursts must still fit in the picture's time,
    # or the FIFOs between them would be too shallow to hold one, and would deadlock.
    has_bursts = any(port.is_burst for port in (*unit.read_ports, *unit.write_ports))
    return replace(wanted, row=row, step=step) if step >= fastest or has_bursts else wanted
