"""Comparator networks that find only the ranks that are wanted."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

Network = tuple[tuple[int, int], ...]

_PROVABLE = 13  # all 2**n inputs of zeros and ones are tried for each comparator


@cache
def selection_network(count: int, ranks: frozenset[int]) -> Network:
    """Each (i, j) puts the lesser of two wires on i and the greater on j. Wire k ends as rank k, for k in `ranks`."""
    starts = [_merge_exchange(count), *([_three_by_three()] if count == 9 else [])]
    networks = [_feeding(network, ranks) for network in starts]
    if count <= _PROVABLE:
        networks = [_without_spares(network, count, ranks) for network in networks]
    return min(networks, key=len)


def _merge_exchange(count: int) -> Network:
    """Batcher's sort."""
    pairs = []
    top = 1 << max(0, (count - 1).bit_length() - 1)
    stride = top
    while stride:
        reach, phase, distance = top, 0, stride
        while distance:
            pairs += [(i, i + distance) for i in range(count - distance) if i & stride == phase]
            distance, reach, phase = reach - stride, reach // 2, stride
        stride //= 2
    return tuple(pairs)


def _three_by_three() -> Network:
    """Sorts rows, then columns, then the diagonals across them: shorter than Batcher's for nine values."""
    lines = [(0, 1, 2), (3, 4, 5), (6, 7, 8), (0, 3, 6), (1, 4, 7), (2, 5, 8)]
    sorted_lines = [pair for a, b, c in lines for pair in ((a, b), (b, c), (a, b))]
    return (*sorted_lines, (1, 3), (5, 7), (2, 6), (4, 6), (2, 4), (2, 3), (5, 6))


def _feeding(network: Sequence[tuple[int, int]], ranks: frozenset[int]) -> Network:
    live = set(ranks)
    kept = []
    for pair in reversed(network):
        if live.intersection(pair):
            live.update(pair)
            kept.append(pair)
    return tuple(reversed(kept))


def _without_spares(network: Network, count: int, ranks: frozenset[int]) -> Network:
    """Drops each comparator that the zero-one principle shows to be needless."""
    cases = (1 << (1 << count)) - 1
    inputs = [cases // ((1 << (1 << wire)) + 1) for wire in range(count)]

    def outputs(pairs: Network) -> list[int]:
        wires = list(inputs)
        for i, j in pairs:
            wires[i], wires[j] = wires[i] & wires[j], wires[i] | wires[j]
        return [wires[rank] for rank in ranks]

    wanted = outputs(network)
    for position in reversed(range(len(network))):
        shorter = network[:position] + network[position + 1 :]
        if outputs(shorter) == wanted:
            network = shorter
    return _feeding(network, ranks)
