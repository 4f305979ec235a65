"""Target devices: what they hold, the shapes of their RAM, and how fast they are."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

import yaml

from archsim.errors import ArchsimError, Location, suggest


@dataclass(frozen=True)
class Family:
    name: str
    lut_inputs: int
    lut_ram_depth: int
    ram_shapes: tuple[tuple[int, int], ...]  # depth and width of one block
    multiplier: tuple[int, int] | None  # signed widths of a hard one
    delays: Mapping[str, float]


@dataclass(frozen=True)
class Device:
    name: str
    family: Family
    capacity: Mapping[str, int]


@cache
def _catalogue() -> dict[str, Any]:
    text = resources.files("archsim.data").joinpath("devices.yaml").read_text(encoding="utf-8")
    return dict(yaml.safe_load(text))


def load_family(name: str) -> Family:
    entry = _catalogue()["families"][name]
    shapes = tuple((depth, bits) for depth, bits in entry["ram_shapes"])
    multiplier = tuple(entry["multiplier"]) if "multiplier" in entry else None
    return Family(name, entry["lut_inputs"], entry["lut_ram_depth"], shapes, multiplier, entry["delays"])


def load_device(target: str, where: Location | None = None) -> Device:
    devices = _catalogue()["devices"]
    if target not in devices:
        raise ArchsimError(f"there is no device '{target}'", where, suggest(target, devices))
    capacity = dict(devices[target])
    return Device(target, load_family(capacity.pop("family")), capacity)
