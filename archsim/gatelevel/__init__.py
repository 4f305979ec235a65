"""A design on the cells of a Liberty library, in outside tools: what area, Fmax and power are fitted to and checked by.

`liberty` reads the library, and `mapping` has Yosys build the design from it. `opensta` times that. `icarus` simulates
it, `vcd` counts the toggles, and `energy` prices them from the library's tables.
"""
