"""What a design is built on: FPGAs and cell libraries, DRAM parts and video modes."""
