"""A DRAM part's supply currents, as its datasheet gives them."""

from __future__ import annotations

from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.syntax import fields
from archsim.syntax.document import YamlNode, as_table
from archsim.syntax.fields import KeySpec, read_fields
from archsim.syntax.values import Scope

_MILLIAMPS = fields.number(0, 10_000)
_MOST_SUPPLIES = 8

SUPPLY_FIELDS = {
    "volts": KeySpec(fields.number(0, 10), "its voltage", required=True),
    "IDD0": KeySpec(_MILLIAMPS, "mA while one bank is opened and closed without pause", required=True),
    "IDD2N": KeySpec(_MILLIAMPS, "mA on standby, with all banks closed", required=True),
    "IDD3N": KeySpec(_MILLIAMPS, "mA on standby, with a bank open", required=True),
    "IDD4R": KeySpec(_MILLIAMPS, "mA while reading without pause", required=True),
    "IDD4W": KeySpec(_MILLIAMPS, "mA while writing without pause", required=True),
    "IDD5": KeySpec(_MILLIAMPS, "mA while refreshing without pause", required=True),
    "refresh_ns": KeySpec(fields.number(1, 10_000), "the tRFC at which IDD5 was measured; the part's own unless given"),
}


@record
class Supply:
    """One rail of one device. The currents are in mA."""

    volts: float
    IDD0: float
    IDD2N: float
    IDD3N: float
    IDD4R: float
    IDD4W: float
    IDD5: float
    refresh_ns: float | None = None


@record
class Currents:
    supplies: tuple[Supply, ...]
    clock_hz: float  # at which they were measured
    borrowed_from: str | None  # the other part that they are those of


def read_supplies(node: YamlNode, scope: Scope) -> tuple[Supply, ...]:
    table, supplies = as_table(node, "'supplies'"), []
    if not 0 < len(table.entries) <= _MOST_SUPPLIES:
        fix = "write as in 'supplies: {VDD: {volts: 1.35, IDD0: 66, ...}}'"
        raise ArchsimError(f"a part has 1 to {_MOST_SUPPLIES} supplies", table.where, fix)
    for name, rail in table.entries.items():
        given = read_fields(rail, SUPPLY_FIELDS, scope, f"the supply '{name}'")
        if low := [key for key in ("IDD0", "IDD4R", "IDD4W", "IDD5") if given[key] < given["IDD3N"]]:
            fix = "check the datasheet: that current includes the one on standby"
            raise ArchsimError(f"{low[0]} of the supply '{name}' is below its IDD3N", rail.where, fix)
        supplies.append(Supply(**{key: float(value) for key, value in given.items()}))
    return tuple(supplies)
