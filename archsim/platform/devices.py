"""Target devices: what they hold, the shapes of their RAM, how fast they are, and their fitted costs."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property
from importlib import resources
from pathlib import Path
from typing import Any

import yaml

from archsim.digest import digest
from archsim.errors import ArchsimError, Location, suggest
from archsim.frozen import record
from archsim.platform.silicon import FittedCells, Sram, own_cells, own_sram, shipped_sram
from archsim.syntax import fields
from archsim.syntax.document import Table
from archsim.syntax.fields import KeySpec, read_fields
from archsim.syntax.reader import read_document

FORMAT = 1
GATES = "gates"  # the family of standard cells
DEFAULT_ASIC = "asic-350nm"
RESOURCES = ("lut", "ff", "slices", "bram", "dsp")
_DELAY = KeySpec(fields.number(0, 1000), "nanoseconds")


@record
class Fit:
    """What each feature of a circuit costs: in LUTs, or for standard cells in NAND2 gates."""

    tool: str
    weights: Mapping[str, float]


@record
class Family:
    name: str
    lut_inputs: int
    lut_ram_depth: int
    ram_shapes: tuple[tuple[int, int], ...]  # each depth and width that one block RAM can take
    multiplier: tuple[int, int] | None  # operand widths of a DSP block, signed
    delays: Mapping[str, float]
    timed_by: str | None  # the tool that the delays were fitted to
    fit: Fit
    slice_luts: int = 0
    slice_ffs: int = 0
    shortest_chain: int = 0  # bits of the narrowest adder that gets a carry chain
    chain_takes_logic: bool = False  # the LUT at each bit of a carry chain can also hold the logic that feeds it
    shift_register_depth: int = 0  # that synthesis puts in one LUT
    signed_multiplier: bool = False  # so that an unsigned operand needs one more bit
    multiplier_registers: bool = False  # synthesis moves registers and an adder into the multiplier
    lut_ram_shapes: tuple[tuple[int, int, int], ...] = ()  # depth, width and LUTs of one cell
    dram: tuple[str, ...] = ()  # the generations that its pins can drive; empty if any can be built
    slice_fill: tuple[float, ...] = ()  # how full a vendor's placer leaves its slices: at most, usually and at least
    delay_basis: str = ""  # what its delays rest on, if no tool has timed them
    core_volts: float = 0.0

    @cached_property
    def key(self) -> str:
        """Equal for two families only if all their fields are."""
        return digest(self)

    def __hash__(self) -> int:
        return hash(self.key)

    def subtracts_to_compare(self, with_constant: bool) -> bool:
        """Whether a subtractor is the smallest comparator. It is not if a LUT can compare three bits at once."""
        return not (self.chain_takes_logic and (with_constant or self.lut_inputs >= 6))


@record
class Device:
    name: str
    family: Family
    capacity: Mapping[str, int]
    gate_fit: Fit
    cells: FittedCells | None = None  # of an ASIC
    sram: Sram | None = None
    static_w: float | None = None  # of an FPGA


@cache
def _shipped(*path: str) -> dict[str, Any]:
    text = resources.files("archsim.data").joinpath(*path).read_text(encoding="utf-8")
    return dict(yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))


def device_names() -> list[str]:
    return list(_shipped("devices.yaml")["devices"])


def family_names() -> list[str]:
    return list(_shipped("devices.yaml")["families"])


@cache
def load_family(name: str) -> Family:
    entry, fitted = dict(_shipped("devices.yaml")["families"][name]), _shipped("fits", f"{name}.yaml")
    return Family(
        name,
        ram_shapes=tuple((depth, bits) for depth, bits in entry.pop("ram_shapes")),
        lut_ram_shapes=tuple(map(tuple, entry.pop("lut_ram_shapes", ()))),
        dram=tuple(entry.pop("dram", ())),
        slice_fill=tuple(entry.pop("slice_fill", ())),
        multiplier=tuple(entry.pop("multiplier", ())) or None,
        delays=entry.pop("delays", None) or fitted["delays"],
        timed_by=fitted.get("timed_by"),
        fit=Fit(**fitted["fit"]),
        **entry,
    )


def is_device_file(target: str) -> bool:
    """Whether a target is the path of a user's device file, and not the name of a shipped device."""
    return target.lower().endswith((".yaml", ".yml"))


def load_device(target: str, where: Location | None = None) -> Device:
    """`target` is a shipped device's name, or the path of a user's device file."""
    if is_device_file(target):
        return _own_device(Path(target), where)
    devices = _shipped("devices.yaml")["devices"]
    if target not in devices:
        raise ArchsimError(f"there is no device '{target}'", where, suggest(target, devices))
    entry = devices[target]
    family, capacity = load_family(entry["family"]), {key: entry[key] for key in RESOURCES if key in entry}
    device = Device(target, family, capacity, load_family(GATES).fit, static_w=entry.get("static_w"))
    return _with_cells(device, entry) if "liberty" in entry else device


def _with_cells(device: Device, entry: Mapping[str, Any]) -> Device:
    fitted = _shipped("fits", f"{device.name}.yaml")
    delays = {**device.family.delays, **fitted["delays"], "ram": entry["ram_ns"]}
    return replace(
        device,
        family=replace(device.family, delays=delays, timed_by=fitted["timed_by"]),
        cells=FittedCells(**{**fitted["cells"], "liberty": entry["liberty"]}),
        sram=shipped_sram(entry["sram"]) if "sram" in entry else None,
    )


def _own_device(path: Path, where: Location | None) -> Device:
    table = read_document(path, where)
    keys = {
        "format": KeySpec(fields.choice(FORMAT), "the file format's version"),
        "name": KeySpec(fields.WORD, "its name in reports"),
        "like": KeySpec(fields.choice(*device_names()), "a shipped device to start from"),
        "family": KeySpec(fields.choice(*family_names()), "its family"),
        **{key: KeySpec(fields.integer(0, 10**12), "how many it holds") for key in (*RESOURCES, "gates")},
        "delays": KeySpec(None, "nanoseconds"),
        "timed_by": KeySpec(fields.WORD, "the tool that the delays were fitted to"),
        "fit": KeySpec(None, "its fitted costs"),
        "gate_fit": KeySpec(None, "its fitted gate counts"),
        "cells": KeySpec(None, "an ASIC's fitted standard cells"),
        "sram": KeySpec(None, "an ASIC's SRAM macros"),
        "static_w": KeySpec(fields.number(0, 1000), "an FPGA's static power, in watts"),
    }
    given = read_fields(table, keys, {}, "a device")
    if ("like" in given) == ("family" in given):
        fix = "write as in 'like: xc7a100t', or 'family: xc7' with its capacity"
        raise ArchsimError("a device needs either 'like' or 'family'", table.where, fix)
    like = load_device(given["like"]) if "like" in given else None
    family = like.family if like else load_family(given["family"])
    if "delays" in given:
        stated = read_fields(given["delays"], dict.fromkeys(family.delays, _DELAY), {}, "'delays'")
        delays = {**family.delays, **{name: float(time) for name, time in stated.items()}}
        if delays["register"] < 0.001:
            place = table.section("delays").place("register")
            raise ArchsimError("a register cannot take no time", place, "give it at least 0.001 (ns)")
        family = replace(family, delays=delays, timed_by=given.get("timed_by"), delay_basis="")
    family = replace(family, fit=_own_fit(table, "fit", family.fit))
    capacity = {**(like.capacity if like else {}), **{key: given[key] for key in (*RESOURCES, "gates") if key in given}}
    gate_fit = _own_fit(table, "gate_fit", family.fit if family.name == GATES else load_family(GATES).fit)
    start = like or Device("", family, {}, gate_fit)
    device = replace(start, name=given.get("name", path.stem), family=family, capacity=capacity, gate_fit=gate_fit)
    return _with_own_silicon(device, table, given, path)


def _with_own_silicon(device: Device, table: Table, given: Mapping[str, Any], path: Path) -> Device:
    is_asic = device.family.name == GATES
    for key in given.keys() & ({"static_w"} if is_asic else {"cells", "sram"}):
        kind, fix = ("an ASIC", "its leakage comes from 'cells' and 'sram'") if is_asic else ("an FPGA", "remove it")
        raise ArchsimError(f"'{key}' does not apply to {kind}", table.place(key), fix)
    if "cells" in given:
        features = load_device(DEFAULT_ASIC).cells
        assert features
        cells = own_cells(table.section("cells"), device.cells, features)
        device = replace(device, cells=replace(cells, liberty=str(path.parent / os.path.expanduser(cells.liberty))))
    if "sram" in given:
        device = replace(device, sram=own_sram(table.section("sram")))
    return replace(device, static_w=float(given["static_w"])) if "static_w" in given else device


def _own_fit(table: Table, key: str, shipped: Fit) -> Fit:
    if table.get(key) is None:
        return shipped
    keys = {"tool": KeySpec(fields.WORD, "the tool that it was fitted to", required=True), "weights": KeySpec(None, "")}
    tool = read_fields(table.section(key), keys, {}, f"'{key}'")["tool"]
    weights = dict.fromkeys(shipped.weights, KeySpec(fields.number(0, 10**6), "a feature's cost"))
    given = read_fields(table.section(key).section("weights"), weights, {}, f"the weights of '{key}'")
    return Fit(tool, {**shipped.weights, **{name: float(weight) for name, weight in given.items()}})
