# Written by `python reports/calibration.py --refit`.
errors:
  circuits: 100
  mean_error: 0.0395
  worst_error: 0.2779
fit:
  tool: Yosys 0.23
  weights:
    bank: 2.717
    bank_mux: 0.785
    chain_lut: 1.011
    counter: 0.603
    crossing: 3.095
    deep: 0.0
    dma_address: 3.645
    dma_crossing: 0.554
    dma_gap: 0.366
    dma_length: 2.085
    dma_page: 8.274
    dma_ring: 3.109
    dma_writer: 1.581
    fifo: 3.105
    gear_phase: 0.0
    hand_over: 0.933
    inverter: 1.002
    line_address: 1.357
    lut2: 0.551
    lut3: 1.228
    lut4: 1.232
    lut5: 0.944
    lut6: 1.531
    odd_depth: 2.816
    pack_mux: 0.089
    pack_unit: 1.036
    pointer: 2.344
    rom_branch: 0.298
    rom_leaf: 0.63
    skip: 7.224
    stacked: 0.066
    unpack_mux: 0.359
    unpack_shift: 1.311
