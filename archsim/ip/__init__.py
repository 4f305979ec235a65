"""A user's own Verilog module: its files and ports, and its model in Verilator."""
