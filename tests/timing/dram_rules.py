"""A run's DRAM commands, and the datasheet's rules as a checker that shares nothing with the stepper."""

from archsim.timing.kernel.records import ACTIVATE, NONE, PRECHARGE, READ, REFRESH, WRITE

LONG_AGO = -(10**9)


def locate(memory, request):
    """The bank and row of a request. A bank's group is its lowest bits."""
    part = memory.part
    in_row = part.columns // part.burst_length
    if memory.mapping == "brc":
        bank, row = divmod(request // in_row, part.rows)
    elif memory.mapping == "rbc":
        row, bank = divmod(request // in_row, part.banks)
    else:
        rest, group = divmod(request, part.bank_groups)
        row, within = divmod(rest // in_row, part.banks // part.bank_groups)
        bank = within * part.bank_groups + group
    return bank % part.banks, row % part.rows


def commands_of(run, memory):
    commands = []
    for kind, who, a, b, c, d, _ in run.log.tolist():
        if who != run.index.memories[memory.name]:
            continue
        if kind in (READ, WRITE):
            commands += [(a + k * d, "RD" if kind == READ else "WR", *locate(memory, b + k)) for k in range(c)]
        elif kind in (ACTIVATE, PRECHARGE):
            commands.append((a, "ACT" if kind == ACTIVATE else "PRE", b, c))
        elif kind == REFRESH:
            commands += [(a, "PREA", None, None)] * (a != NONE)
            commands += [(b + k * memory.part.tREFI, "REF", None, None) for k in range(c)]
    return commands


def least_gaps(part):
    """From one command to another: the least clocks within a bank, within a bank group, and otherwise."""
    burst = part.burst_length // part.transfers_per_clock
    written, turn = part.CWL + burst, part.CL + burst + 2 - part.CWL
    same = (part.tCCD_L, part.tCCD_L, part.tCCD_S)
    return {
        ("ACT", "RD"): (part.tRCD, 0, 0),
        ("ACT", "WR"): (part.tRCD, 0, 0),
        ("ACT", "PRE"): (part.tRAS, 0, 0),
        ("ACT", "ACT"): (part.tRAS + part.tRP, part.tRRD_L, part.tRRD_S),
        ("PRE", "ACT"): (part.tRP, 0, 0),
        ("PRE", "REF"): (part.tRP,) * 3,
        ("RD", "PRE"): (part.tRTP, 0, 0),
        ("WR", "PRE"): (written + part.tWR, 0, 0),
        ("RD", "RD"): same,
        ("WR", "WR"): same,
        ("RD", "WR"): tuple(max(turn, gap) for gap in same),
        ("WR", "RD"): tuple(map(max, same, (written + part.tWTR_L, written + part.tWTR_L, written + part.tWTR_S))),
        ("REF", "ACT"): (part.tRFC,) * 3,
        ("REF", "REF"): (part.tRFC,) * 3,
    }


def broken_rules(part, commands):
    gaps, last, rows, activations = least_gaps(part), {}, {}, [LONG_AGO] * 4
    previous, refreshes = LONG_AGO, 0
    for clock, name, bank, row in commands:
        if clock <= previous:
            yield "one command a clock, in order"
        previous = clock
        for each in {"PREA": list(rows), "REF": [0]}.get(name, [bank]):
            kind = "PRE" if name == "PREA" else name
            for (earlier, other), time in last.items():
                nearness = 0 if other == each else 1 if (other - each) % part.bank_groups == 0 else 2
                if clock - time < gaps.get((earlier, kind), (0, 0, 0))[nearness]:
                    yield f"{earlier} to {kind}"
            last[kind, each] = clock
            if kind == "PRE" and rows.pop(each, None) is None:
                yield "precharge of a closed bank"
        if name == "ACT":
            if bank in rows or clock - activations[-4] < part.tFAW:
                yield "activate of an open bank, or a fifth in tFAW"
            rows[bank] = row
            activations.append(clock)
        elif name == "REF":
            refreshes += 1
            if rows or clock < refreshes * part.tREFI:
                yield "refresh with a row open, or before it is due"
        elif name in ("RD", "WR") and (rows.get(bank) != row or clock >= (refreshes + 1) * part.tREFI):
            yield "access to a row that is not open, or with a refresh overdue"
