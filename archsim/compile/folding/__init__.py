"""Folds an island that has several clocks for each step, so that it shares its operators over those clocks."""
