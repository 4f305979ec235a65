"""The cell simulator: runs a pipelined netlist clock edge by clock edge, in plain Python.

It is far slower than the pixel kernels and far quicker to start than Verilator, so it is what random graphs test the
compiler with. `run.simulate_cells` is its entry point.
"""
