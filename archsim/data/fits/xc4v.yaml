# Written by `python reports/calibration.py --refit`.
errors:
  circuits: 100
  mean_error: 0.0479
  worst_error: 0.2183
fit:
  tool: Yosys 0.23
  weights:
    bank: 0.535
    bank_mux: 1.151
    chain_lut: 1.02
    counter: 0.751
    crossing: 3.015
    deep: 0.566
    dma_address: 5.881
    dma_crossing: 0.482
    dma_gap: 0.582
    dma_length: 0.184
    dma_page: 4.503
    dma_ring: 2.26
    dma_writer: 0.0
    fifo: 1.493
    gear_phase: 1.52
    hand_over: 1.231
    inverter: 1.276
    line_address: 1.202
    lut2: 0.649
    lut3: 1.102
    lut4: 0.904
    odd_depth: 1.845
    pack_mux: 0.347
    pack_unit: 0.0
    pointer: 3.609
    product_adder: 0.137
    rom_branch: 0.309
    rom_leaf: 0.846
    skip: 1.356
    stacked: 0.193
    unpack_mux: 0.533
    unpack_shift: 1.943
