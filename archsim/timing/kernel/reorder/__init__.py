"""The controller of `policy: reorder`. docs/timing.md states its rules.

A granted burst is a *flight* until its last access is issued. Its accesses are *accepted* into the read or the write
queue, *moved* to their banks' command queues, and *issued* to the DRAM. Each of those steps takes one access a clock.

`flights` faces the ports, `queues` accepts and moves, `commands` issues, and `scheduler` goes from clock to clock.
"""
