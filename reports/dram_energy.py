"""The outside check of DRAM power: the `energydram` package, on a second of archsim's commands."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import energydram

from archsim.platform.dram import DramPart


def energydram_watts(part: DramPart, memory: Mapping[str, Any]) -> float:
    """`memory` is one of a result's `power.memories`."""
    assert part.currents
    clocks, picojoules = float(part.clock), 0.0
    for rail in part.currents.supplies:
        currents = {key.lower(): getattr(rail, key) for key in ("IDD0", "IDD2N", "IDD3N", "IDD4R", "IDD4W", "IDD5")}
        burst_clocks = part.burst_length // part.transfers_per_clock
        # It also wants the currents in power-down, which no clock here is spent in.
        idds = energydram.IDDs(**currents, idd2p=0, idd3p=0)
        supply = energydram.VoltageDomain(1e9 / clocks, rail.volts, idds, memory["devices"], burst_clocks)
        refresh = rail.refresh_ns * 1e-9 * clocks if rail.refresh_ns else part.tRFC
        timing = energydram.Timing(RRD=part.tRRD_S, RAS=part.tRAS, RP=part.tRP, RFC=refresh, REFI=part.tREFI)
        opened = clocks * memory["bank_open"]
        picojoules += supply.background_energy(cycles_bankpre_ckehi=clocks - opened, cycles_bankact_ckehi=opened)
        picojoules += supply.activate_energy(timing, memory["activates_per_s"])
        picojoules += supply.readwrite_energy(memory["reads_per_s"], memory["writes_per_s"])
        picojoules += supply.refresh_energy(timing, memory["refreshes_per_s"])
    return picojoules * 1e-12
