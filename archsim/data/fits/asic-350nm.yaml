# Written by `python reports/silicon.py --refit`.
delays:
  register: 0.945
  lut: 0.135
  chain: 0.332
  carry: 0.101
  multiplier: 0.29
  fanout: 0.036
  enable: 0.857
  tree_level: 0.633
  product_bit: 0.07
  rom_bit: 0.193
  fifo_path: 2.547
  dma_path: 3.104
timed_by: OpenSTA 2.0.17
cells:
  library: osu035_stdcells
  tool: Yosys 0.23
  nand2_um2: 96.0
  flip_flop_um2: 384.0
  area_um2:
    and: 27.03
    bank: 362.02
    bank_mux: 50.78
    carry: 129.53
    compare_carry: 41.22
    compared_input: 170.78
    constant_product: 1089.12
    counter: 566.29
    crossing: 1629.4
    dma_address: 1225.27
    dma_crossing: 1071.81
    dma_gap: 154.76
    dma_length: 1783.03
    dma_page: 1425.87
    dma_ring: 1062.63
    dma_writer: 760.41
    enable: 341.61
    fifo: 46.18
    force: 69.3
    gear_phase: 329.48
    half_carry: 13.03
    hand_over: 357.92
    line_address: 389.12
    mux: 140.48
    odd_depth: 969.03
    pack_mux: 161.78
    pack_unit: 373.46
    partial_product: 822.28
    pointer: 2774.0
    product_bit: 47.07
    reset: 32.9
    rom_branch: 122.05
    rom_leaf: 0.0
    signed_product: 601.9
    skip: 897.44
    square: 509.54
    sum: 240.06
    unpack_mux: 46.83
    unpack_shift: 157.82
    word_mux: 76.85
    xor: 384.32
  leakage_nw_per_um2: 0.0003025
  clock_pj: 1.029
  toggle_pj:
    register: 0.5558
    held_input: 0.4259
    enable: 0.3216
    adder_input: 1.2421
    carry: 0.5994
    sum: 0.0
    compared_input: 0.2893
    compared_carry: 0.4178
    gate_input: 0.2708
    gate_output: 0.2498
    mux_input: 0.257
    mux_output: 0.344
    select: 0.402
    product_input: 0.2289
    partial_sum: 3.8562
    product: 0.3709
    rom_branch: 0.4561
    ram_pin: 0.1891
    word_fanout: 0.1987
    word_enable: 1.8118
    count: 4.3714
    fifo_entry: 25.2589
    crossing_entry: 4.613
    fifo_strobe: 4.1657
    gear_beat: 1.1849
    pack_fanout: 0.1454
    unpack_mux: 1.0376
    dma_word: 0.0
    dma_burst: 3.5365
  glitches: 2.6
errors:
  area:
    circuits: 100
    mean_error: 0.0166
    worst_error: 0.0978
  delays:
    circuits: 100
    mean_error: 0.0719
    worst_error: 0.3268
  power:
    circuits: 100
    mean_error: 0.0436
    worst_error: 0.2798
