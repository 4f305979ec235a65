"""Reads YAML files: lines, units, expressions, and the kinds of value that a key can take."""
