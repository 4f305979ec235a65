"""A simulator and hardware-cost explorer for streaming video hardware."""
