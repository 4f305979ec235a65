# Written by `python reports/calibration.py --refit`.
errors:
  circuits: 100
  mean_error: 0.0313
  worst_error: 0.1768
fit:
  tool: Yosys 0.23
  weights:
    bank: 0.0
    bank_mux: 0.902
    chain_lut: 1.014
    copied: 0.0
    counter: 0.829
    crossing: 1.978
    deep: 0.22
    dma_address: 2.39
    dma_crossing: 2.284
    dma_gap: 0.538
    dma_length: 1.377
    dma_page: 4.377
    dma_ring: 1.903
    dma_writer: 1.182
    fifo: 2.34
    gear_phase: 1.487
    hand_over: 1.003
    inverter: 1.262
    joined: 0.0
    line_address: 0.424
    lut2: 0.619
    lut3: 1.165
    lut4: 1.207
    lut5: 0.689
    lut6: 1.091
    odd_depth: 1.44
    pack_mux: 1.217
    pack_unit: 1.732
    pointer: 1.862
    rom_branch: 1.427
    rom_leaf: 0.836
    skip: 1.405
    stacked: 0.0
    unpack_mux: 0.406
    unpack_shift: 0.0
