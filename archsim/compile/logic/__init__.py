"""An island's primitives as cells: aligned with one another, but not yet pipelined."""
