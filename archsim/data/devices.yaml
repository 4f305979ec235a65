# Capacities and RAM shapes are the vendors'. A Xilinx block RAM is counted in 18-kbit blocks.
# Delays are in ns: a register's clock-to-output and set-up, a LUT with its route, a bit of carry chain,
# a hard multiplier, and a block RAM's output beyond a register's.
# `dram` lists the generations that the vendor's memory interfaces take, and those that are older.
# `slice_fill`, `delay_basis` and `static_w` rest on Vivado's reports in public repositories; see docs/power.md and
# docs/cost.md. The delays of `gates` are those of a device file that names no library.
families:
  xc4v:
    core_volts: 1.2
    dram: [sdr, ddr, lpddr, ddr2]
    lut_inputs: 4
    slice_luts: 2
    slice_ffs: 2
    shortest_chain: 3
    chain_takes_logic: true
    signed_multiplier: true
    lut_ram_depth: 16
    lut_ram_shapes: [[16, 1, 2]]
    ram_shapes: [[512, 36], [1024, 18], [2048, 9], [4096, 4], [8192, 2], [16384, 1]]
    multiplier: [18, 18]
    delays: {register: 1.0, lut: 0.9, chain: 1.4, carry: 0.045, multiplier: 4.4, ram: 2.2, fanout: 0.045}
  xc7:
    core_volts: 1.0
    slice_fill: [0.78, 0.65, 0.56]
    delay_basis: Vivado's routed worst paths on speed grade -1 take 0.98 to 1.40 times these delays in 11 of 12 designs
    dram: [sdr, ddr, lpddr, ddr2, lpddr2, ddr3]
    lut_inputs: 6
    slice_luts: 4
    slice_ffs: 8
    shortest_chain: 3
    chain_takes_logic: true
    signed_multiplier: true
    shift_register_depth: 32
    multiplier_registers: true
    lut_ram_depth: 64
    lut_ram_shapes: [[32, 6, 4], [64, 3, 4]]
    ram_shapes: [[512, 36], [1024, 18], [2048, 9], [4096, 4], [8192, 2], [16384, 1]]
    multiplier: [25, 18]
    delays: {register: 0.9, lut: 0.8, chain: 1.2, carry: 0.03, multiplier: 4.0, ram: 2.2, fanout: 0.04}
  xcup:
    core_volts: 0.85
    dram: [sdr, ddr, lpddr, ddr2, lpddr2, ddr3, lpddr3, ddr4, lpddr4]
    lut_inputs: 6
    slice_luts: 8
    slice_ffs: 16
    shortest_chain: 3
    chain_takes_logic: true
    signed_multiplier: true
    shift_register_depth: 32
    lut_ram_depth: 64
    lut_ram_shapes: [[32, 14, 8], [64, 7, 8]]
    ram_shapes: [[512, 36], [1024, 18], [2048, 9], [4096, 4], [8192, 2], [16384, 1]]
    multiplier: [27, 18]
    delays: {register: 0.35, lut: 0.35, chain: 0.52, carry: 0.008, multiplier: 2.0, ram: 1.0, fanout: 0.017}
  ecp5:
    core_volts: 1.1
    dram: [sdr, ddr, lpddr, ddr2, lpddr2, ddr3, lpddr3]
    lut_inputs: 4
    slice_luts: 2
    slice_ffs: 2
    shortest_chain: 5
    lut_ram_depth: 16
    lut_ram_shapes: [[16, 4, 6]]
    ram_shapes: [[512, 36], [1024, 18], [2048, 9], [4096, 4], [8192, 2], [16384, 1]]
    multiplier: [18, 18]
  gates:
    lut_inputs: 2
    lut_ram_depth: 0
    ram_shapes: []
    delays: {register: 0.5, lut: 0.2, chain: 0.22, carry: 0.14, multiplier: 0.27, ram: 3.0, fanout: 0.01,
             enable: 0.4, tree_level: 0.7, product_bit: 0.15, rom_bit: 0.175, fifo_path: 2.5, dma_path: 3.0}

devices:
  xc4vlx25: {family: xc4v, lut: 21504, ff: 21504, slices: 10752, bram: 72, dsp: 48}
  xc4vlx60: {family: xc4v, lut: 53248, ff: 53248, slices: 26624, bram: 160, dsp: 64}
  xc4vlx100: {family: xc4v, lut: 98304, ff: 98304, slices: 49152, bram: 240, dsp: 96}
  xc7a35t: {family: xc7, lut: 20800, ff: 41600, slices: 5200, bram: 100, dsp: 90, static_w: 0.072}
  xc7a100t: {family: xc7, lut: 63400, ff: 126800, slices: 15850, bram: 270, dsp: 240, static_w: 0.098}
  xc7a200t: {family: xc7, lut: 134600, ff: 269200, slices: 33650, bram: 730, dsp: 740, static_w: 0.181}
  xc7z020: {family: xc7, lut: 53200, ff: 106400, slices: 13300, bram: 280, dsp: 220, static_w: 0.104}
  xc7k325t: {family: xc7, lut: 203800, ff: 407600, slices: 50950, bram: 890, dsp: 840}
  xczu3eg: {family: xcup, lut: 70560, ff: 141120, slices: 8820, bram: 432, dsp: 360}
  xczu7ev: {family: xcup, lut: 230400, ff: 460800, slices: 28800, bram: 624, dsp: 1728}
  xczu9eg: {family: xcup, lut: 274080, ff: 548160, slices: 34260, bram: 1824, dsp: 2520, static_w: 0.62}
  ecp5-25: {family: ecp5, lut: 24288, ff: 24288, slices: 12144, bram: 56, dsp: 28}
  ecp5-45: {family: ecp5, lut: 43848, ff: 43848, slices: 21924, bram: 108, dsp: 72}
  ecp5-85: {family: ecp5, lut: 83640, ff: 83640, slices: 41820, bram: 208, dsp: 156}
  # The cells and delays of these two are in fits/. `ram_ns` is an SRAM's access time beyond a flip-flop's.
  asic-350nm:  # no SRAM data is known; its access time is assumed
    family: gates
    liberty: /usr/share/qflow/tech/osu035/osu035_stdcells.lib
    ram_ns: 3.0
  asic-130nm:  # the SRAM is fitted to the ten two-port macros of the IHP Open PDK, and timed as its 1024x16
    family: gates
    liberty: sg13g2_stdcell_typ_1p20V_25C.lib
    ram_ns: 4.1
    sram:
      words: [64, 1024]
      bits: [8, 32]
      area_um2: {macro: 10919, word: 30.69, column: 849.6, bit: 5.981}
      read_pj: {macro: 1.24, word: 0.00451, column: 0.544, bit: 0.000794}
      write_pj: {macro: 2.46, word: 0.00441, column: 0.685, bit: 0.000931}
      leakage_nw: {bit: 0.0195}
