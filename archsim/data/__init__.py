"""Devices, DRAM parts, video modes and fitted cost tables."""
