# Written by `python reports/calibration.py --refit`.
errors:
  circuits: 100
  mean_error: 0.0451
  worst_error: 0.2257
fit:
  tool: Yosys 0.23
  weights:
    bank: 0.58
    bank_mux: 1.122
    chain_lut: 1.021
    copied: 1.007
    counter: 0.724
    crossing: 2.898
    deep: 0.315
    dma_address: 5.926
    dma_crossing: 0.477
    dma_gap: 0.581
    dma_length: 0.196
    dma_page: 4.508
    dma_ring: 2.289
    dma_writer: 0.0
    fifo: 1.824
    gear_phase: 1.496
    hand_over: 1.233
    inverter: 1.283
    joined: 0.0
    line_address: 1.091
    lut2: 0.649
    lut3: 1.074
    lut4: 0.917
    odd_depth: 1.837
    pack_mux: 0.307
    pack_unit: 0.0
    pointer: 3.643
    product_adder: 0.092
    rom_branch: 0.314
    rom_leaf: 0.846
    skip: 1.345
    stacked: 0.207
    unpack_mux: 0.541
    unpack_shift: 1.985
