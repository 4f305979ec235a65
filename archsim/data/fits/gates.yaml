# Written by `python reports/calibration.py --refit`.
errors:
  circuits: 100
  mean_error: 0.0239
  worst_error: 0.1178
fit:
  tool: Yosys 0.23
  weights:
    and: 0.866
    bank: 3.771
    bank_mux: 0.529
    carry: 3.094
    compare_carry: 0.0
    compared_input: 1.779
    constant_product: 11.345
    counter: 7.923
    crossing: 23.449
    dma_address: 18.133
    dma_crossing: 12.613
    dma_gap: 2.151
    dma_length: 18.41
    dma_page: 14.311
    dma_ring: 11.474
    dma_writer: 7.769
    enable: 4.398
    fifo: 0.0
    force: 1.1
    gear_phase: 3.956
    half_carry: 0.0
    hand_over: 3.745
    line_address: 2.821
    mux: 2.851
    odd_depth: 9.884
    pack_mux: 2.21
    pack_unit: 4.535
    partial_product: 9.587
    pointer: 28.135
    product_bit: 0.0
    reset: 0.0
    rom_branch: 2.25
    rom_leaf: 0.0
    signed_product: 7.84
    skip: 8.442
    square: 7.387
    sum: 2.887
    unpack_mux: 0.001
    unpack_shift: 2.209
    word_mux: 0.497
    xor: 4.62
