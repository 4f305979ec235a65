"""Does it keep up? `rates` answers by arithmetic, `simulation` edge by edge, and `sizing` finds FIFO depths."""
