# Written by `python reports/silicon.py --refit`.
delays:
  register: 0.583
  lut: 0.124
  chain: 0.216
  carry: 0.067
  multiplier: 0.156
  fanout: 0.05
  enable: 0.475
  tree_level: 0.508
  product_bit: 0.059
  rom_bit: 0.142
  fifo_path: 2.253
  dma_path: 2.457
timed_by: OpenSTA 2.0.17
cells:
  library: sg13g2_stdcell_typ_1p20V_25C
  tool: Yosys 0.23
  nand2_um2: 7.2576
  flip_flop_um2: 48.9888
  area_um2:
    and: 3.234
    bank: 27.368
    bank_mux: 3.839
    carry: 10.599
    compare_carry: 2.764
    compared_input: 12.911
    constant_product: 82.337
    counter: 29.622
    crossing: 119.921
    dma_address: 92.878
    dma_crossing: 80.679
    dma_gap: 13.51
    dma_length: 127.253
    dma_page: 103.47
    dma_ring: 76.471
    dma_writer: 56.62
    enable: 25.315
    fifo: 3.555
    force: 6.508
    gear_phase: 24.855
    half_carry: 1.456
    hand_over: 27.121
    line_address: 25.085
    mux: 14.573
    odd_depth: 74.378
    pack_mux: 13.927
    pack_unit: 27.026
    partial_product: 56.679
    pointer: 193.779
    product_bit: 3.586
    reset: 2.495
    rom_branch: 10.746
    rom_leaf: 1.099
    signed_product: 42.427
    skip: 69.147
    square: 34.652
    sum: 16.196
    unpack_mux: 3.2
    unpack_shift: 13.527
    word_mux: 4.785
    xor: 27.218
  leakage_nw_per_um2: 0.01134
  clock_pj: 0.03065
  toggle_pj:
    register: 0.027537
    held_input: 0.010227
    enable: 0.012543
    adder_input: 0.024575
    carry: 0.023173
    sum: 0.0
    compared_input: 0.007656
    compared_carry: 0.007241
    gate_input: 0.008527
    gate_output: 0.010154
    mux_input: 0.010311
    mux_output: 0.008196
    select: 0.008277
    product_input: 0.005662
    partial_sum: 0.10007
    product: 0.008235
    rom_branch: 0.008721
    ram_pin: 0.001632
    word_fanout: 0.005452
    word_enable: 0.050098
    count: 0.156047
    fifo_entry: 0.687148
    crossing_entry: 0.030826
    fifo_strobe: 0.121477
    gear_beat: 0.080051
    pack_fanout: 0.005731
    unpack_mux: 0.020696
    dma_word: 0.0
    dma_burst: 0.057638
  glitches: 2.3
errors:
  area:
    circuits: 100
    mean_error: 0.0142
    worst_error: 0.0975
  delays:
    circuits: 100
    mean_error: 0.0825
    worst_error: 0.4497
  power:
    circuits: 100
    mean_error: 0.0434
    worst_error: 0.2831
