"""The passes that turn a graph and its mapping into a netlist. `build` runs them in order."""
