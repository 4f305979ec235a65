"""Counts each net's toggles in a VCD file of a gate-level simulation, with its glitches and without."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int64]
# Clocks change on whole microseconds, and all has settled by the next. The file counts picoseconds.
_INSTANT = b"000000\n"
_CHUNK_BYTES = 16 << 20
_UNSEEN = 0  # no value's character


class NetToggles(NamedTuple):
    """By net."""

    settled: Counts  # the changes from one clock edge to the next
    every: Counts  # with the glitches between them


def count_toggles(path: Path, nets: int) -> NetToggles:
    """Net 12 is the one-bit variable `n12`. Icarus may write a value twice, so only changes count."""
    toggles, latest = NetToggles(*np.zeros((2, nets), np.int64)), np.full(nets, _UNSEEN, np.uint8)
    with path.open("rb") as file:
        header = b"".join(iter(lambda: file.readline() or b"$enddefinitions $end\n", b"$enddefinitions $end\n"))
        named = re.findall(rb"\$var \w+ 1 (\S{1,4}) n(\d+) ", header)
        net_of = {int.from_bytes(code, "little"): int(net) for code, net in named}
        codes, numbers = np.array(sorted(net_of.items()), np.int64).T
        for chunk in _whole_instants(file):
            code, value, instant = _changes(chunk)
            place = np.minimum(np.searchsorted(codes, code), len(codes) - 1)
            is_net = codes[place] == code
            net = numbers[place[is_net]]
            order = np.argsort(net.astype(np.min_scalar_type(nets)), kind="stable")
            net, value, instant = net[order], value[is_net][order], instant[is_net][order]
            is_last = np.diff(net, append=-1) != 0
            is_initial = (np.diff(net, prepend=-1) != 0) & (latest[net] == _UNSEEN)
            settles = is_initial | is_last | (np.diff(instant, append=-1) != 0)
            toggles.every[:] += _count(net, value, latest)
            toggles.settled[:] += _count(net[settles], value[settles], latest)
            latest[net[is_last]] = value[is_last]
    return toggles


def _whole_instants(file: BinaryIO) -> Iterator[bytes]:
    rest = b""
    while piece := file.read(_CHUNK_BYTES):
        rest += piece
        if (cut := rest.rfind(b"\n#", 0, max(0, rest.rfind(_INSTANT))) + 1) > 0:
            yield rest[:cut]
            rest = rest[cut:]
    yield rest


def _changes(chunk: bytes) -> tuple[Counts, NDArray[np.uint8], Counts]:
    """For each line that gives one bit a value: the variable's code, that value, and the number of its instant."""
    text = np.frombuffer(chunk + bytes(8), np.uint8)
    ends = np.flatnonzero(text == ord("\n"))
    starts = np.concatenate([[0], ends + 1])[:-1]
    first, is_instant = text[starts], np.zeros(len(starts), np.bool_)
    times = np.flatnonzero(first == ord("#"))
    is_instant[times] = (text[np.add.outer(ends[times], np.arange(1 - len(_INSTANT), 0))] == ord("0")).all(axis=1)
    is_bit = (first == ord("0")) | (first == ord("1"))
    starts, lengths = starts[is_bit], (ends - starts - 1)[is_bit]
    four_bytes = np.ndarray(len(chunk) + 1, "<u4", text, strides=(1,))
    return four_bytes[starts + 1] & (1 << 8 * lengths) - 1, first[is_bit], np.cumsum(is_instant)[is_bit]


def _count(net: Counts, value: NDArray[np.uint8], latest: NDArray[np.uint8]) -> Counts:
    """The entries are sorted by net, and then by time."""
    before = np.where(np.diff(net, prepend=-1) != 0, latest[net], np.roll(value, 1))
    return np.bincount(net[(value != before) & (before != _UNSEEN)], minlength=len(latest))
