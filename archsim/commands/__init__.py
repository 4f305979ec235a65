"""The commands that work on one design point, or a few, as Python functions."""
