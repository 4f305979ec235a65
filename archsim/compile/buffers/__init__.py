"""FIFO depths, and frame stores in external memory."""
