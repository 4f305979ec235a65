"""What can be worked out from a netlist by arithmetic, or read from runs of it.

| Modules | Job |
|---|---|
| `rates`, `utilisation`, `contention`, `caches` | loads and bandwidth, by arithmetic |
| `foreseen`, `tearing`, `risks` | the failures that arithmetic proves, and those that it cannot rule out |
| `trials`, `top_rate` | runs that answer a question |
| `measured`, `latency`, `process_load`, `screens`, `duty` | a run's figures; `duty` has those that power needs |
| `series`, `waves`, `tracing` | a run's charts, its VCD file, and its trace for a test bench |
"""
