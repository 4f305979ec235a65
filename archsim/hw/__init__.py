"""The hardware: a netlist of components, and the cells of its logic. Timing, cost and Verilog all read this."""
