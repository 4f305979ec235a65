"""The pictures that a graph computes: compiled vector kernels, and a NumPy reference beside them."""
