"""What can be worked out from a netlist by arithmetic, or read from runs of it."""
