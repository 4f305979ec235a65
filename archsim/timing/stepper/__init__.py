"""Advances the hardware between two SimPy events. Ordinary Python, which `machine` has Numba compile.

It does not visit edges one by one. It works out the edge of every step, transfer and command from those that it waits
for, which gives the same edges, a long run of them at a time.

Compiled, it has no bounds checks and no negative indices.
"""
