"""A DRAM's power, from its commands and its datasheet's currents, by the method of Micron's note TN-41-01."""

from __future__ import annotations

from archsim.design.model import Memory
from archsim.platform.dram import DramPart
from archsim.results.power import DramCommands, DramPower


def dram_power(part: DramPart, devices: int, commands: DramCommands) -> DramPower:
    """Each command costs what it draws above the current on standby."""
    assert part.currents
    period = float(1 / part.clock)
    open_s, closing_s = part.tRAS * period, part.tRP * period
    burst_s = part.burst_length / part.transfers_per_clock * period
    watts = dict.fromkeys(("background_w", "refresh_w", "activate_w", "read_w", "write_w"), 0.0)
    for rail in part.currents.supplies:
        refresh_s = rail.refresh_ns * 1e-9 if rail.refresh_ns else part.tRFC * period
        row_cycle = (rail.IDD0 - rail.IDD3N) * open_s + max(0.0, rail.IDD0 - rail.IDD2N) * closing_s
        milliamps = {
            "background_w": rail.IDD3N * commands.bank_open + rail.IDD2N * (1 - commands.bank_open),
            "refresh_w": (rail.IDD5 - rail.IDD3N) * refresh_s * commands.refreshes_per_s,
            "activate_w": row_cycle * commands.activates_per_s,
            "read_w": (rail.IDD4R - rail.IDD3N) * burst_s * commands.reads_per_s,
            "write_w": (rail.IDD4W - rail.IDD3N) * burst_s * commands.writes_per_s,
        }
        for key, current in milliamps.items():
            watts[key] += devices * rail.volts * current * 1e-3
    return DramPower(
        part=part.name,
        devices=devices,
        currents_borrowed_from=part.currents.borrowed_from,
        total_w=sum(watts.values()),
        commands=commands,
        **watts,
    )


def memory_power(memory: Memory, commands: DramCommands | None) -> DramPower | None:
    """None for an ideal memory, and for a part that has no currents."""
    if not (memory.part and memory.part.currents and commands):
        return None
    return dram_power(memory.part, max(1, memory.bus_bits // memory.part.bits), commands)


def port_share(power: DramPower, accesses_per_s: float, *, writes: bool) -> float:
    """The watts of one port's READs or WRITEs, with their part of the ACTIVATEs."""
    reads, written = power.commands.reads_per_s, power.commands.writes_per_s
    alike, alike_w = (written, power.write_w) if writes else (reads, power.read_w)
    own = min(accesses_per_s, alike)
    return own / alike * alike_w + own / (reads + written) * power.activate_w if own else 0.0
