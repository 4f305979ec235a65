"""An island's cells as Verilog."""
