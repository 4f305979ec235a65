"""Runs each island on a sample of the clip's lines, and counts the toggles of its cells and of the FIFOs' data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from archsim.frozen import record
from archsim.hw.components import Fifo, Island, Port
from archsim.hw.contents import BeatContents
from archsim.hw.netlist import Netlist
from archsim.hw.simulator.toggles import Bytes, CellToggles, ToggleCounter
from archsim.integers import ceil_div, round_up
from archsim.ir.graph import Node
from archsim.results.power import StepPace
from archsim.video.clip import Plane

Pictures = Mapping[int, Mapping[Node, Plane]]  # by their number
Numbers = NDArray[np.int64]

BANDS, BAND_LINES = 4, 8
WHOLE_LINES = 64  # a picture of no more lines than this is run whole
_MOST_WINDOW_LINES = 8  # that are run before each band, to fill the line memories
_BAND_GRID = 16  # bands are moved by multiples of this, so that colour patterns and tiles keep their phase


class IslandSample(NamedTuple):
    toggles: CellToggles
    steps: int  # that they were counted over


class FifoSample(NamedTuple):
    """The bits that change from one to the next, on average."""

    beat: float
    entry: float


@record
class ToggleSample:
    islands: Mapping[str, IslandSample]
    fifos: Mapping[str, FifoSample]


def sampled_picture(netlist: Netlist) -> int:
    """The second in which every frame delay is filled. A small one is run after the first, which fills its windows."""
    return netlist.history + 1


def pictures_needed(netlist: Netlist) -> set[int]:
    assert netlist.contents
    last, delays = sampled_picture(netlist), {0, *(each.frame_delay for each in netlist.contents.beats.values())}
    return {max(0, picture - delay) for picture in (last - 1, last) for delay in delays}


def count_toggles(netlist: Netlist, paces: Mapping[str, StepPace], pictures: Pictures) -> ToggleSample:
    return ToggleSample(
        {island.name: _run_island(netlist, island, paces[island.name], pictures) for island in netlist.islands},
        {name: _fifo_sample(netlist, fifo, pictures) for name, fifo in netlist.fifos.items()},
    )


def _band_starts(rows: int, bands: int, lines: int) -> list[int]:
    """Of bands of that many lines, spread evenly down the picture."""
    middles = ((2 * band + 1) * rows // (2 * bands) for band in range(bands))
    return [max(0, min(rows - lines, middle - lines // 2)) // _BAND_GRID * _BAND_GRID for middle in middles]


def _beats(contents: BeatContents, pictures: Pictures, picture: int, rows: Numbers) -> Bytes:
    """Those rows of what a FIFO's reader gets as its `picture`: the bytes of each beat of each row."""
    planes = pictures[max(0, picture - contents.frame_delay)]
    height, width = planes[contents.nodes[0]].shape
    bits = contents.lanes * contents.pixel_bits
    words = np.zeros((len(rows), ceil_div(width, contents.lanes), ceil_div(bits, 64) + 1), np.uint64)
    for index, (node, field_bits) in enumerate(zip(contents.nodes, contents.widths, strict=True)):
        plane = np.broadcast_to(planes[node], (height, width))[np.minimum(rows, height - 1)]
        samples = plane.astype(np.int64).view(np.uint64) & np.uint64((1 << min(64, field_bits)) - 1)
        for lane in range(contents.lanes):
            word, shift = divmod(lane * contents.pixel_bits + sum(contents.widths[:index]), 64)
            own = samples[:, lane :: contents.lanes]
            words[:, : own.shape[1], word] |= own << np.uint64(shift)
            words[:, : own.shape[1], word + 1] |= own >> np.uint64(63 - shift) >> np.uint64(1)
    return words.view(np.uint8)[..., : ceil_div(bits, 8)]


def _fifo_sample(netlist: Netlist, fifo: Fifo, pictures: Pictures) -> FifoSample:
    assert netlist.contents
    contents, picture = netlist.contents.beats[fifo.name], sampled_picture(netlist)
    height = len(next(iter(pictures.values()))[contents.nodes[0]])
    rows = np.arange(height)
    if height > WHOLE_LINES:
        rows = np.add.outer(_band_starts(height, BANDS, BAND_LINES), np.arange(BAND_LINES)).ravel()
    beats = entries = _beats(contents, pictures, picture, rows)
    if fifo.gearbox:
        lines, word = beats.reshape(len(rows), -1), fifo.gearbox.word_bytes
        entries = np.pad(lines, ((0, 0), (0, -lines.shape[1] % word))).reshape(len(rows), -1, word)
    return FifoSample(_mean_toggles(beats), _mean_toggles(entries))


def _mean_toggles(words: Bytes) -> float:
    flat = words.reshape(-1, words.shape[-1])
    return float(np.bitwise_count(flat[1:] ^ flat[:-1]).sum() / max(1, len(flat) - 1))


class _Stretch(NamedTuple):
    """Steps of a picture in a row. On them the ports give the lines that lie `shift` further down."""

    picture: int
    start: int
    stop: int
    shift: int
    counted: bool


def _stretches(island: Island, picture: int) -> list[_Stretch]:
    """The island's own counters start at the top of the picture, as it would take too long to run them further down."""
    if island.rows <= WHOLE_LINES:
        return [_Stretch(each, 0, island.steps, 0, each == picture) for each in (picture - 1, picture)]
    columns, ports = island.columns, [port for port in (*island.reads, *island.writes) if not port.is_burst]
    start = min((port.lag for port in ports), default=0)  # tables are loaded before this
    lag = ceil_div(max((port.lag for port in ports), default=0) - start, columns)
    held = min(_MOST_WINDOW_LINES, sum(island.logic.line_memories.values()))
    filling = min(round_up(max(2 * lag, held, 1), 2), island.rows // 2)
    bands = BANDS if filling <= _MOST_WINDOW_LINES else 1  # a tall window is filled only once
    lines = filling + BANDS * BAND_LINES // bands
    stretches, step = [], 0
    for band, first in enumerate(_band_starts(island.rows, bands, lines)):
        shift, top = round((first - band * lines) / _BAND_GRID) * _BAND_GRID, start + band * lines * columns
        for stop, counted in ((top + filling * columns, False), (top + lines * columns, True)):
            stretches.append(_Stretch(picture, step, step := min(stop, island.steps), shift, counted))
    return stretches


def _run_island(netlist: Netlist, island: Island, pace: StepPace, pictures: Pictures) -> IslandSample:
    assert netlist.contents
    contents = [netlist.contents.beats[port.fifo] for port in island.reads]
    beat_bytes = [ceil_div(each.lanes * each.pixel_bits, 8) for each in contents]
    counter, steps = ToggleCounter(island.logic, beat_bytes, netlist.registers, netlist.tables), 0
    for stretch in _stretches(island, sampled_picture(netlist)):
        if stretch.stop > stretch.start:
            counter.run(*_edges(island, pace, stretch, contents, pictures), counted=stretch.counted)
            steps += (stretch.stop - stretch.start) * stretch.counted
    return IslandSample(counter.toggles(), steps)


def _due_steps(island: Island, port: Port, stop: int) -> Numbers:
    """The step of each of a port's beats, for the lines that begin before `stop`."""
    lines = port.lag + port.down.positions * island.columns
    return np.add.outer(lines[lines < stop], port.across.positions).ravel()


def _edges(
    island: Island, pace: StepPace, stretch: _Stretch, contents: Sequence[BeatContents], pictures: Pictures
) -> tuple[NDArray[np.bool_], list[Bytes]]:
    """What the ports show on each clock edge.

    One idle clock before a step stands for any number, as the pipeline behind it toggles the same. The FIFO that the
    island waits for shows a beat only on its step; the others show their next as soon as the last is popped. A folded
    island has the other clocks of its interval after each step.
    """
    ports, steps = (*island.reads, *island.writes), np.arange(stretch.start, stretch.stop)
    due = [_due_steps(island, port, stretch.stop) for port in ports]
    awaited = next((index for index, port in enumerate(ports) if port.fifo == pace.awaited), None)
    waits = np.floor((steps + 1) * pace.idle_share) > np.floor(steps * pace.idle_share)
    waits &= awaited is not None and np.isin(steps, due[awaited])
    edges = island.initiation_interval + waits
    step_of_edge = np.repeat(steps, edges)
    since_step = np.arange(len(step_of_edge)) - np.repeat(np.cumsum(edges) - island.initiation_interval, edges)
    is_idle = since_step < 0
    ready = np.ones((len(step_of_edge), len(ports)), np.bool_)
    if awaited is not None:
        ready[:, awaited] = ~is_idle
    beats = []
    for index, (port, own) in enumerate(zip(island.reads, contents, strict=True)):
        shown = np.searchsorted(due[index], step_of_edge + (since_step > 0))
        if index == awaited:
            shown = np.searchsorted(due[index], step_of_edge - is_idle, "right") - 1
        beats.append(_shown_beats(port, own, stretch, np.clip(shown, 0, port.beats - 1), pictures))
    return ready, beats


def _shown_beats(port: Port, contents: BeatContents, stretch: _Stretch, numbers: Numbers, pictures: Pictures) -> Bytes:
    """`numbers` count the port's beats from the top of the picture, and never fall."""
    _, width = next(iter(pictures.values()))[contents.nodes[0]].shape
    row, column = np.divmod(numbers, ceil_div(width, contents.lanes))
    rows = np.arange(row[0], row[-1] + 1)
    if stretch.shift and not port.is_burst:
        lines = port.down.positions
        rows = np.searchsorted(lines, lines[np.minimum(rows, len(lines) - 1)] + stretch.shift)
    return np.asarray(_beats(contents, pictures, stretch.picture, rows)[row - row[0], column])
