"""LUTs, flip-flops, block RAM, gates and Fmax of a netlist, and the outside tools that check them."""
