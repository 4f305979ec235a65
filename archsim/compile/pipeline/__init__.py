"""Cuts an island's logic into pipeline stages that meet the clock period."""
