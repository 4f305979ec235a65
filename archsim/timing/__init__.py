"""Does the design keep up with its video?

`analysis.rates` answers by arithmetic, `simulation` to the clock edge, and `sizing` finds the FIFO depths that pass.

| Module | Job |
|---|---|
| `topology` | the rate domains, and the picture rate that each must keep |
| `adapters` | what timing does with each kind of component |
| `builder`, `memory/` | a netlist as the kernel's tables; other bus masters |
| `kernel/` | the compiled stepper, which works out every edge of the fixed hardware |
| `engine`, `process_blocks`, `run` | one run, the users' generators in it, and the record of it |
| `start_up`, `spans` | when each raster starts, and how long a run lasts |
| `analysis/` | arithmetic, trial runs, and the figures, waves and traces of a run |
| `worst/` | whether a pass holds for a run of any length |
| `diagnosis/`, `changes` | where and why a run failed, and the settings that may fix it |
"""
