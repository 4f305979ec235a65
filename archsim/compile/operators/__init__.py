"""The circuits of pointwise primitives: adder trees, dividers, multiplexers and ROMs."""
