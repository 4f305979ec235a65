"""An island's tallies and longest paths. They are most of an estimate's work, so they are kept, on disk too."""

from __future__ import annotations

import functools
import hashlib
import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from archsim.cost.bits import network_of
from archsim.cost.gate_paths import GateGraph
from archsim.cost.logic import logic_tallies
from archsim.cost.packing import Packing
from archsim.cost.paths import IslandPaths, island_paths
from archsim.cost.speed import PortDelays
from archsim.cost.tally import Amounts, Tally
from archsim.digest import digest
from archsim.hw.cells import Logic
from archsim.platform.devices import GATES, Family
from archsim.recent import Recent
from archsim.storage import cache_folder, keep_cached, read_cached
from archsim.version import IMPORTED_AT

_FILES = 1024  # in the cache; an island's key picks one, which is overwritten if it holds another island
_FEWEST_CELLS_SAVED = 50  # a smaller island is measured as quickly as it is saved
_PACKAGE = Path(__file__).parents[1]
# An edit to any of these outdates the saved measures. The rest of archsim is left out, so that `check` reads little.
_MEASURING_CODE = ("*.py", "cost/*.py", "hw/*.py", "platform/*.py")


class IslandMeasures:
    def __init__(self, tallies: Mapping[str, Tally], paths: IslandPaths, family: Family) -> None:
        self.tallies = tallies  # by block
        self._paths, self._family = paths, family
        self._timed: Recent[Mapping[str, float]] = Recent(16)

    def longest_paths(self, ports: tuple[PortDelays, ...]) -> Mapping[str, float]:
        """Nanoseconds, by block."""
        return self._timed.get(ports, lambda: self._paths.by_block(ports, self._family))


_measures: Recent[IslandMeasures] = Recent(64)


def measured(logic: Logic, family: Family) -> IslandMeasures:
    return _measures.get((logic.key, family.key), lambda: IslandMeasures(*_saved_or_measured(logic, family), family))


def packed(logic: Logic, family: Family) -> Packing:
    return Packing(network_of(logic, family), family)


def _measure(logic: Logic, family: Family) -> tuple[Mapping[str, Tally], IslandPaths]:
    packing = packed(logic, family)
    if family.name == GATES:
        return logic_tallies(packing), IslandPaths.all_settled(GateGraph(packing.network).by_block(family.delays))
    return logic_tallies(packing), island_paths(packing, len(logic.pops), family)


def _saved_or_measured(logic: Logic, family: Family) -> tuple[Mapping[str, Tally], IslandPaths]:
    if len(logic.cells) < _FEWEST_CELLS_SAVED or (code := _code_digest()) is None:
        return _measure(logic, family)
    key = digest({"code": code, "python": sys.version, "logic": logic.key, "family": family.key})
    file, heading = cache_folder() / "islands" / f"{int(key, 16) % _FILES:04}", key.encode()
    if (saved := read_cached(file)) and saved.startswith(heading):
        counts, paths = json.loads(saved[len(heading) :])
        return {block: _tally(*each) for block, each in counts.items()}, IslandPaths(*paths)
    tallies, paths = _measure(logic, family)
    counts = {block: (each.counted, each.lut, each.gates, each.macros) for block, each in tallies.items()}
    keep_cached(file, heading + json.dumps([counts, paths], separators=(",", ":")).encode())
    return tallies, paths


def _tally(counted: dict[str, int], lut: dict[str, int], gates: dict[str, int], macros: list[Sequence[int]]) -> Tally:
    return Tally(Amounts(counted), Amounts(lut), Amounts(gates), macros)


@functools.cache
def _code_digest() -> str | None:
    """Of the code that measures an island. None if it was edited since the import, as it may not be what runs."""
    files = sorted(file for pattern in _MEASURING_CODE for file in _PACKAGE.glob(pattern))
    try:
        code = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
        return code if files and all(file.stat().st_mtime < IMPORTED_AT for file in files) else None
    except OSError:
        return None
