"""Rebuilds dram-efficiency.md: python reports/dram_efficiency.py dram-efficiency.csv"""

from __future__ import annotations

import csv
import sys
from pathlib import Path
from typing import Any

import archsim
from archsim.storage import write_atomically

TOLERANCE = 0.02
PARTS = {"DDR3-1600": "mt41k256m16", "DDR4-2400": "mt40a512m16"}
LOSSES = ("refresh", "rows", "turnaround", "bank_group")
HEADING = """# The memory model against DRAMsim3

In {within} of {total} cases archsim's bus efficiency is within {tolerance} of that of DRAMsim3, when DRAMsim3 is set to
serve requests in order. The largest difference is {worst:.4f} and the mean {mean:.4f}; the row hit rates differ by at
most {hits:.4f}. Nothing is fitted: efficiency follows from the timing rules alone. Both sides are simulations, and
neither was measured on hardware.

Each case runs the design `memory-traffic`. Its streams access ascending addresses, and take turns to request one burst,
as fast as the memory serves them. `same` starts the streams in one bank, and `diff` in different banks. DDR3-1600 has
16 data pins and DDR4-2400 has 32. Efficiency is the share of clocks that carry data, measured here over one frame
period of 16.7 ms.

The reference is DRAMsim3 (umd-memsys/DRAMsim3, commit 2981759) run for 60 refresh intervals. It was set to serve
requests in order with no look-ahead, so these figures do not describe a controller that reorders requests. We corrected
three of its stock timings: DDR3's tREFI and tRRD, and the spacing from READ to WRITE. The `batch` column is the
efficiency of archsim's other policy, for which there is no reference. [docs/timing.md](../docs/timing.md) describes the
model and what it leaves out.

The first command below runs one case. The second rebuilds this page from the table of DRAMsim3's results, which is not
in this repository.

```sh
archsim run memory-traffic --set order=RRRWW --set burst=64 --set placement=same
python reports/dram_efficiency.py dram-efficiency.csv
```

The last four columns are the shares of all clocks that archsim's `inorder` policy loses to each cause.

| Memory | Mapping | Streams | Burst (B) | Banks | DRAMsim3 | archsim | Difference | `batch` | Refresh | Rows | Turnaround | Bank group |
|---|---|---|---:|---|---:|---:|---:|---:|---:|---:|---:|---:|
"""  # noqa: E501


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


def main(table: Path) -> int:
    with table.open(encoding="utf-8") as file:
        cases = [case for case in csv.DictReader(file) if case["policy"] == "inorder"]
    rows, errors, hit_errors = [], [], []
    for case in cases:
        memory = simulated(case, "inorder")
        ours, error = memory["bus_busy"], memory["bus_busy"] - float(case["efficiency"])
        errors.append(abs(error))
        hit_errors.append(abs(memory["row_hit_rate"] - float(case["row_hit_rate"])))
        cells = [case[key] for key in ("standard", "mapping", "stream_order", "dma_burst_bytes", "placement")]
        cells += [case["efficiency"], f"{ours:.4f}", f"{error:+z.4f}", f"{simulated(case, 'batch')['bus_busy']:.4f}"]
        cells += [f"{memory['lost'][cause]:.3f}" for cause in LOSSES]
        rows.append(f"| {' | '.join(cells)} |\n")
    within = sum(error <= TOLERANCE for error in errors)
    figures = {"worst": max(errors), "mean": sum(errors) / len(errors), "hits": max(hit_errors)}
    heading = HEADING.format(within=within, total=len(cases), tolerance=TOLERANCE, **figures)
    write_atomically(Path(__file__).with_name("dram-efficiency.md"), heading + "".join(rows))
    return int(within < len(cases))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
