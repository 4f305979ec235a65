"""LUTs, flip-flops, block RAM, gates and Fmax of a netlist. Start at `estimate`.

An island's logic is broken into `bits`, packed into LUTs (`packing`), then counted (`logic`) and timed (`paths`). The
modules round the islands are counted in `library` and timed in `speed`. On standard cells, `gate_paths` times both, and
`area` gives square millimetres. `tools` runs the programs that check all this.
"""
