"""The shipped designs, as YAML files."""
