# Written by `python reports/calibration.py --refit`.
errors:
  circuits: 100
  mean_error: 0.0241
  worst_error: 0.1168
fit:
  tool: Yosys 0.23
  weights:
    and: 1.036
    bank: 3.786
    bank_mux: 0.763
    carry: 3.086
    compare_carry: 0.0
    compared_input: 1.759
    constant_product: 11.486
    counter: 8.124
    crossing: 23.555
    dma_address: 18.506
    dma_crossing: 12.677
    dma_gap: 2.45
    dma_length: 18.402
    dma_page: 13.939
    dma_ring: 11.477
    dma_writer: 7.798
    enable: 4.285
    fifo: 0.0
    force: 1.122
    gear_phase: 3.896
    half_carry: 0.0
    hand_over: 3.743
    line_address: 3.181
    mux: 2.866
    odd_depth: 10.232
    pack_mux: 2.186
    pack_unit: 4.667
    partial_product: 9.621
    pointer: 27.322
    product_bit: 0.0
    reset: 0.0
    rom_branch: 2.181
    rom_leaf: 0.0
    signed_product: 7.777
    skip: 9.228
    square: 7.33
    sum: 2.911
    unpack_mux: 0.1
    unpack_shift: 2.216
    word_mux: 0.617
    xor: 4.625
