"""The tile caches of gathers from an external memory: their shapes, their misses and their components."""
