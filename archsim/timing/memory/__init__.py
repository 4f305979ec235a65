"""External memories: their address maps, their rows in the kernel's tables, and the other masters on their buses."""
