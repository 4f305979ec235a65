# Written by `python reports/calibration.py --refit`.
errors:
  circuits: 100
  mean_error: 0.0387
  worst_error: 0.2216
fit:
  tool: Yosys 0.23
  weights:
    bank: 2.647
    bank_mux: 0.786
    chain_lut: 1.006
    copied: 0.0
    counter: 0.577
    crossing: 3.079
    deep: 0.0
    dma_address: 3.665
    dma_crossing: 0.518
    dma_gap: 0.361
    dma_length: 2.085
    dma_page: 8.267
    dma_ring: 3.126
    dma_writer: 1.575
    fifo: 3.558
    gear_phase: 0.0
    hand_over: 0.936
    inverter: 1.042
    joined: 1.048
    line_address: 1.5
    lut2: 0.52
    lut3: 1.273
    lut4: 1.28
    lut5: 0.818
    lut6: 1.484
    odd_depth: 2.806
    pack_mux: 0.06
    pack_unit: 1.015
    pointer: 2.366
    rom_branch: 0.274
    rom_leaf: 0.657
    skip: 7.219
    stacked: 0.0
    unpack_mux: 0.357
    unpack_shift: 1.333
