"""The code that rebuilds the reports in this folder."""
