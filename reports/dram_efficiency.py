"""Rebuilds dram-efficiency.md from data/dram-efficiency.csv: python reports/dram_efficiency.py"""

from __future__ import annotations

import csv
import sys
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import archsim
from archsim.storage import write_atomically

TABLE = Path(__file__).parent / "data" / "dram-efficiency.csv"
TOLERANCES = {"inorder": (0.02, 0.02), "reorder": (0.02, 0.05)}  # of the mean difference, and of the largest
PARTS = {"DDR3-1600": "mt41k256m16", "DDR4-2400": "mt40a512m16"}
LOSSES = ("refresh", "rows", "turnaround", "bank_group")
PAGE = """# The memory model against DRAMsim3

This page compares archsim's bus efficiency, which is the share of clocks that carry data, with that of DRAMsim3. Both
sides are simulations, and neither was measured on hardware.

| Policy | Cases | Mean difference | Largest difference | Allowed | Largest difference in row hit rate |
|---|---:|---:|---:|---|---:|
{summary}
Efficiency follows from the timing rules and the controller's rules, with no fitted factor. `reorder` has the queue
sizes and the scheduling rules of DRAMsim3's stock controller, so its rows show that those rules are carried out
correctly, and not that another controller would do the same. It adds a limit on overtaking, which DRAMsim3 lacks.
That limit was chosen to be wide enough to seldom act in these cases.
[docs/timing.md](../docs/timing.md#memories) describes the model and what it leaves out.

Each case runs the design `memory-traffic` for one frame period of 16.7 ms. Its streams access ascending addresses, and
take turns to request one burst, as fast as the memory serves them. `same` starts the streams in one bank, and `diff` in
different banks. DDR3-1600 has 16 data pins and DDR4-2400 has 32. [data/](data/README.md) has DRAMsim3's results, and
says how they were made.

The first command below runs one case, and the second rebuilds this page.

```sh
archsim run memory-traffic --set policy=reorder --set order=RRRWW --set burst=64 --set placement=same
python reports/dram_efficiency.py
```

In both tables, the last four columns are the shares of all clocks that archsim loses to each cause.

## `inorder`

DRAMsim3 is set to serve requests in order, with no look-ahead. The `batch` column is the efficiency of that policy, for
which there is no reference.

| Memory | Mapping | Streams | Burst (B) | Banks | DRAMsim3 | archsim | Difference | `batch` | Refresh | Rows | Turnaround | Bank group |
|---|---|---|---:|---|---:|---:|---:|---:|---:|---:|---:|---:|
{inorder}
## `reorder`

DRAMsim3 has its stock queues.

| Memory | Mapping | Streams | Burst (B) | Banks | DRAMsim3 | archsim | Difference | Refresh | Rows | Turnaround | Bank group |
|---|---|---|---:|---|---:|---:|---:|---:|---:|---:|---:|
{reorder}"""  # noqa: E501


class Comparison(NamedTuple):
    row: str  # of the page's table
    difference: float  # in efficiency, without its sign
    hit_difference: float  # the same, in the row hit rate


def simulated(case: dict[str, str], policy: str) -> Any:
    settings = {
        "part": PARTS[case["standard"]],
        "order": case["stream_order"],
        "burst": case["dma_burst_bytes"],
        "placement": case["placement"].replace("single", "diff"),
        "mapping": case["mapping"],
        "bus_bits": case["bus_bits"],
        "policy": policy,
    }
    source = archsim.Source(frames=2)
    return archsim.run("memory-traffic", settings=settings, source=source, only="timing")["memories"]["sdram"]


def compared(case: dict[str, str]) -> Comparison:
    memory = simulated(case, case["policy"])
    difference = memory["bus_busy"] - float(case["efficiency"])
    cells = [case[key] for key in ("standard", "mapping", "stream_order", "dma_burst_bytes", "placement", "efficiency")]
    cells += [f"{memory['bus_busy']:.4f}", f"{difference:+z.4f}"]
    if case["policy"] == "inorder":
        cells.append(f"{simulated(case, 'batch')['bus_busy']:.4f}")
    cells += [f"{memory['lost'][cause]:.3f}" for cause in LOSSES]
    hit_difference = abs(memory["row_hit_rate"] - float(case["row_hit_rate"]))
    return Comparison(f"| {' | '.join(cells)} |\n", abs(difference), hit_difference)


def main() -> int:
    with TABLE.open(encoding="utf-8") as file:
        cases = list(csv.DictReader(file))
    parts, is_within = {"summary": ""}, True
    for policy, (most_mean, most) in TOLERANCES.items():
        rows, differences, hits = zip(*(compared(case) for case in cases if case["policy"] == policy), strict=True)
        parts[policy] = "".join(rows)
        cells = [f"`{policy}`", str(len(rows)), f"{mean(differences):.4f}", f"{max(differences):.4f}"]
        cells += [f"{most_mean} on average, {most} at worst", f"{max(hits):.4f}"]
        parts["summary"] += f"| {' | '.join(cells)} |\n"
        is_within &= mean(differences) <= most_mean and max(differences) <= most
    write_atomically(Path(__file__).with_name("dram-efficiency.md"), PAGE.format(**parts))
    return int(not is_within)


if __name__ == "__main__":
    sys.exit(main() if len(sys.argv) == 1 else __doc__)
