"""A register file as Verilog, as a C header, and as the host of a test bench sees it."""
