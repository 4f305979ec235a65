"""A netlist as Verilog, with its test benches."""
