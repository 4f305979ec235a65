"""Runs a design's blocks to build its graph. `run.elaborate` is the way in."""
