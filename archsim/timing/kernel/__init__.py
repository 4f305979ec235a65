"""The stepper, which advances the fixed hardware: islands, sources, sinks, FIFOs, DMA ports and DRAM.

It does not visit edges one by one. It works out the edge of every step, transfer and command from those that it waits
for, which gives the same edges, a long run of them at a time.

Its state is the tables of `records`. Only this package writes to them: `stepper.Stepper` gives everyone else read-only
views, and a named method for each change.

`loop` and the modules that it calls are ordinary Python, which `machine` has Numba compile. Compiled, they have no
bounds checks and no negative indices.

| Modules | Job |
|---|---|
| `records`, `state`, `tables`, `stepper` | the state, how it is built, and the way in |
| `loop`, `edges` | what moves next; clock crossings and the log |
| `processes/`, `fifos/` | the steps of islands, sources and sinks; the edges of FIFO entries |
| `requests`, `tile_reads`, `masters` | which burst a DMA port, a cache or another master wants next |
| `controller`, `reorder/`, `channels`, `dram` | grants, queues, AXI words and DRAM commands |
| `machine`, `translate`, `pointers`, `instructions` | compiling it |
"""
