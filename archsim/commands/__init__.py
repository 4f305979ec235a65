"""The commands that work on one design point, or a few, as Python functions.

| Modules | Job |
|---|---|
| `run`, `check`, `size`, `catalogue`, `verilog/` | the commands |
| `point`, `clips`, `design_space` | what they work on |
| `back_ends`, `threads` | running the back ends |
| `workload`, `power` | handing pixels to timing, and to power |
| `run_result`, `fixes`, `spare_ram`, `diagram`, `provenance` | putting a result together |
"""
