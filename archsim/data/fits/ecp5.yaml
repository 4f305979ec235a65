# Written by `python reports/calibration.py --refit`.
delay_errors:
  circuits: 63
  mean_error: 0.0633
  worst_error: 0.2331
delays:
  carry: 0.025
  chain: 1.647
  fanout: 0.023
  lut: 1.049
  multiplier: 5.132
  ram: 6.348
  register: 2.015
errors:
  circuits: 100
  mean_error: 0.0211
  worst_error: 0.1141
fit:
  tool: Yosys 0.23
  weights:
    bank: 0.722
    bank_mux: 1.44
    chain: 1.187
    chain_bit: 0.983
    copied: 0.0
    counter: 3.057
    crossing: 1.441
    deep: 0.191
    dma_address: 4.777
    dma_crossing: 1.172
    dma_gap: 0.785
    dma_length: 1.892
    dma_page: 7.613
    dma_ring: 2.632
    dma_writer: 1.478
    fifo: 2.608
    gear_phase: 2.372
    hand_over: 1.064
    inverter: 0.095
    joined: 0.0
    line_address: 2.408
    lut2: 0.85
    lut3: 1.014
    lut4: 1.121
    odd_depth: 3.025
    pack_mux: 0.468
    pack_unit: 2.809
    partial_product: 1.564
    pointer: 5.15
    product_adder: 1.564
    rom_branch: 0.063
    rom_leaf: 1.401
    skip: 2.724
    stacked: 0.0
    unpack_mux: 0.7
    unpack_shift: 1.634
timed_by: nextpnr-ecp5 0.11.1
