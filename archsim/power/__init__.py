"""Watts, from a netlist's cost, the duty that timing measured, and the clip's pixels. Start at `estimate`.

`sample` runs the islands on some of the clip's lines. `activity` turns their toggles into features, with `cells` for an
island's logic. `chip` prices those for an ASIC, and gives an FPGA's rougher figures. `dram` prices the DRAM's commands.
"""
