"""DRAM parts: datasheet times, turned into whole clocks at the clock in use."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

from archsim.errors import ArchsimError, Location
from archsim.frozen import record
from archsim.platform.catalogue import Catalogue, shipped
from archsim.platform.currents import Currents, read_supplies
from archsim.recent import Recent
from archsim.syntax import fields
from archsim.syntax.document import Table, Text, YamlNode, brief
from archsim.syntax.fields import KeySpec, Kind, Unfit, read_fields
from archsim.syntax.units import Dimension, Quantity
from archsim.syntax.values import Scope, Value, show


@record
class DramPart:
    """One DRAM device at the clock it runs on. Timings are whole clocks, under their datasheet names."""

    name: str
    clock: Fraction
    transfers_per_clock: int
    bits: int
    bank_groups: int
    banks: int  # in all groups together
    rows: int
    columns: int
    burst_length: int
    CL: int
    CWL: int
    tRCD: int
    tRP: int
    tRAS: int
    tWR: int
    tWTR_S: int
    tWTR_L: int
    tRTP: int
    tRRD_S: int
    tRRD_L: int
    tFAW: int
    tCCD_S: int
    tCCD_L: int
    tRFC: int
    tREFI: int
    generation: str | None = None
    currents: Currents | None = None


def _delay(value: Value) -> tuple[Quantity, ...]:
    delays = []
    for member in value if isinstance(value, tuple) else (value,):
        if isinstance(member, Fraction):
            raise Unfit(f"add its unit: '{show(member)} ns' or '{show(member)} ck'")
        if not isinstance(member, Quantity) or not 0 <= member.amount <= _LONGEST.get(member.dimension, -1):
            raise Unfit
        delays.append(member)
    return tuple(delays)


def power_of_two(least: int, most: int) -> Kind:
    kind = fields.choice(*(1 << shift for shift in range(least.bit_length() - 1, most.bit_length())))
    return replace(kind, label=f"a power of two from {least} to {most:,}")


_GENERATIONS = ("sdr", "ddr", "ddr2", "ddr3", "ddr4", "ddr5", "lpddr", "lpddr2", "lpddr3", "lpddr4", "lpddr5")
_LONGEST = {Dimension.TIME: Fraction(1), Dimension.CLOCKS: Fraction(10**9)}
_DELAY = Kind("a time or a count of clocks, or a list of them", _delay, {"type": ["string", "array"]}, "13.75 ns")
_TIMINGS = {
    "CL": KeySpec(_DELAY, "READ to its data", required=True),
    "CWL": KeySpec(_DELAY, "WRITE to its data", required=True),
    "tRCD": KeySpec(_DELAY, "ACTIVATE to READ or WRITE", required=True),
    "tRP": KeySpec(_DELAY, "PRECHARGE to ACTIVATE", required=True),
    "tRAS": KeySpec(_DELAY, "ACTIVATE to PRECHARGE", required=True),
    "tWR": KeySpec(_DELAY, "end of write data to PRECHARGE", required=True),
    "tWTR": KeySpec(_DELAY, "end of write data to READ"),
    "tWTR_L": KeySpec(_DELAY, "the same, within a bank group"),
    "tRTP": KeySpec(_DELAY, "READ to PRECHARGE; at least a burst"),
    "tRRD": KeySpec(_DELAY, "ACTIVATE to ACTIVATE"),
    "tRRD_L": KeySpec(_DELAY, "the same, within a bank group"),
    "tFAW": KeySpec(_DELAY, "window that holds four ACTIVATEs"),
    "tCCD": KeySpec(_DELAY, "READ to READ, or WRITE to WRITE; at least a burst"),
    "tCCD_L": KeySpec(_DELAY, "the same, within a bank group"),
    "tRFC": KeySpec(_DELAY, "REFRESH to ACTIVATE", required=True),
    "tREFI": KeySpec(_DELAY, "mean time between refreshes", required=True),
}
_GEOMETRY = {
    "transfers_per_clock": KeySpec(fields.choice(1, 2), "1 for SDR, 2 for DDR", required=True),
    "bits": KeySpec(power_of_two(4, 128), "data pins of one device", required=True),
    "banks": KeySpec(power_of_two(1, 64), "in all groups together", required=True),
    "bank_groups": KeySpec(power_of_two(1, 8), "1 unless given"),
    "rows": KeySpec(power_of_two(16, 1 << 20), "in a bank", required=True),
    "columns": KeySpec(power_of_two(32, 1 << 13), "in a row", required=True),
    "burst_length": KeySpec(power_of_two(1, 32), "transfers of one READ or WRITE", required=True),
}
PART_FIELDS = {
    "like": KeySpec(fields.WORD, "a part to take the other keys from"),
    "generation": KeySpec(fields.choice(*_GENERATIONS), "checked against what the target's family can drive"),
    "clock": KeySpec(fields.CLOCK, "the rated clock", required=True),
    **_GEOMETRY,
    **_TIMINGS,
    "supplies": KeySpec(None, "each supply's voltage and currents, by its name, for `--power`"),
    "currents_borrowed_from": KeySpec(fields.WORD, "the part that those currents belong to, if it is another"),
}


def speed_grades(part: str) -> list[str]:
    """Those of a shipped part, starting with the one that its bare name stands for."""
    return list(shipped("dram.yaml", "grades").section(part).entries)


_shipped_parts: Recent[DramPart] = Recent(32)


class DramCatalogue:
    """The parts that one design can name."""

    def __init__(self, own: Table, scope: Scope) -> None:
        self.catalogue = Catalogue("DRAM part", (shipped("dram.yaml", "parts"), own))
        self.scope, self._own = scope, own
        for name, node in own.present():
            self.read(Text(name, node.where), None)

    def read(self, node: YamlNode, clock: Fraction | None) -> DramPart:
        """The part at `clock`, or at its rated clock."""

        def build() -> DramPart:
            return self._build(*self._keys(node), clock, node.where)

        if self._own.entries or not isinstance(node, Text):
            return build()
        return _shipped_parts.get((fields.WORD.read(node, self.scope, "part"), clock), build)

    def _keys(self, node: YamlNode) -> tuple[str, Table]:
        """The part's name, and its keys with those of the part that it is `like`."""
        if isinstance(node, Table):
            like = node.get("like")
            name, base = self._keys(like) if like else ("custom", node)
            own = node.without("like").entries
            if "supplies" in own:
                base = base.without("currents_borrowed_from") if like else base
            elif like and own.keys() & {"clock", "generation", *_GEOMETRY} and not base.get("currents_borrowed_from"):
                own = {"currents_borrowed_from": Text(name, node.where), **own}  # it is no longer that device
            return name, Table({**base.entries, **own}, node.where, node.places)
        written = fields.WORD.read(node, self.scope, "part")
        stem, _, grade = written.rpartition("-")
        graded = None if self.catalogue.find(written) else self.catalogue.find(stem)
        with self.catalogue.entry(graded or written, node.where) as (name, table):
            keys = self._keys(table)[1]
        if graded and (changes := self._grade(name, grade, node.where)).entries:
            entries = {"currents_borrowed_from": Text(name, node.where), **keys.entries, **changes.entries}
            return f"{name}-{grade.lower()}", Table(entries, keys.where, keys.places)
        return name, keys

    def _grade(self, part: str, grade: str, where: Location) -> Table:
        """The keys in which a speed grade differs from the part."""
        known = [] if self._own.get(part) else speed_grades(part)
        if grade.upper() not in known:
            others = f"use {' or '.join(f'{part}-{each}' for each in known)}" if known else "leave the grade out"
            fix = f"{others}; or give its timings, as in 'part: {{like: {part}, tRCD: 20 ns}}'"
            raise ArchsimError(f"the speed grade -{brief(grade)} of '{part}' is not known", where, fix)
        return shipped("dram.yaml", "grades").section(part).section(grade.upper())

    def _build(self, name: str, table: Table, chosen: Fraction | None, where: Location) -> DramPart:
        given = {"bank_groups": 1, **read_fields(table, PART_FIELDS, self.scope, f"the DRAM part '{name}'")}
        clock = chosen or given["clock"]
        if clock > given["clock"] * Fraction(101, 100):  # 133 MHz stands for 133.33
            rated, asked = (Quantity(hertz, Dimension.FREQUENCY) for hertz in (given["clock"], clock))
            fix = "slow the memory's clock, or leave it out to get the rated one"
            raise ArchsimError(f"the DRAM part '{name}' is rated for {rated}, not {asked}", where, fix)
        if given["bank_groups"] > given["banks"] or given["burst_length"] < given["transfers_per_clock"]:
            fix = "give each bank group a bank, and each burst a whole clock"
            raise ArchsimError(f"the geometry of the DRAM part '{name}' does not add up", where, fix)
        timings = {key: _clocks(given.get(key, ()), clock, at_most=key == "tREFI") for key in _TIMINGS}
        for key in ("tCCD", "tRTP"):
            timings[key] = max(timings[key], given["burst_length"] // given["transfers_per_clock"])
        for key in ("tWTR", "tRRD", "tCCD"):
            timings[f"{key}_S"] = timings.pop(key)
            timings[f"{key}_L"] = max(timings[f"{key}_L"], timings[f"{key}_S"])
        if timings["tREFI"] <= sum(timings[key] for key in ("tRFC", "tRP", "tRAS", "tRCD", "tWR", "CL", "tCCD_L")):
            message = f"the DRAM part '{name}' would have no time for data between refreshes"
            raise ArchsimError(message, where, "check tREFI, tRFC and the memory's clock")
        geometry = {key: given[key] for key in _GEOMETRY}
        currents = None
        if "supplies" in given:
            supplies = read_supplies(given["supplies"], self.scope)
            currents = Currents(supplies, float(given["clock"]), given.get("currents_borrowed_from"))
        return DramPart(name, clock, **geometry, **timings, generation=given.get("generation"), currents=currents)


def _clocks(delays: tuple[Quantity, ...], clock: Fraction, *, at_most: bool) -> int:
    exact = max((delay.amount * (clock if delay.dimension is Dimension.TIME else 1) for delay in delays), default=0)
    return math.floor(exact) if at_most else math.ceil(exact)
