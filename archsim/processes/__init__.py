"""Users' SimPy processes: what a process block is given, and the guard that explains what goes wrong in one."""
