# Error diffusion has a loop from each pixel to the next, which the small panel's pixel rate allows. The 2160p panel
# takes four pixels a clock, and so gets the ordered dither.
schema: 1
description: TV back end, from 1080i60 through deinterlacing, scaling and an on-screen menu to a 6-bit panel
params:
  panel:  {choices: [1366x768, 3840x2160], description: its width x height}
  scaler: {choices: [bicubic, lanczos, bilinear], description: the scaler's kernel}
video: 1080i60
target: "xc7a100t if $panel == 1366x768 else xc7a200t"
clocks: {core: 150 MHz, panel: "86 MHz if $panel == 1366x768 else 150 MHz", mem: 400 MHz}
memories:
  sdram: {part: mt41k256m16, clock: mem, bus_bits: 16, burst: 512 B}
blocks:
  tuner:       {type: video_in, format: ycbcr422, matrix: bt709, range: limited}
  previous:    {type: frame_store, in: tuner, frames: 1, memory: sdram}
  before:      {type: frame_store, in: tuner, frames: 2, memory: sdram}
  deinterlace: {type: motion_adaptive_deinterlace, in: tuner, previous: previous, before: before}
  to_rgb:      {type: ycbcr_to_rgb, in: deinterlace}

  menu: {type: memory_in, format: rgba32, video: 480x270p30, memory: sdram}

  scale:   {type: scale, in: to_rgb, size: $panel, method: $scaler,
            pixels_per_clock: &lanes "1 if $panel == 1366x768 else 4"}
  overlay: {type: overlay, in: scale, picture: menu, left: 64, top: 64, opacity: 0.875,
            clock: panel, pixels_per_clock: *lanes}
  dither:  {type: dither, in: overlay, bits: 6, method: "diffusion if $panel == 1366x768 else ordered",
            clock: panel, pixels_per_clock: *lanes}
  display:
    - {when: $panel == 1366x768, type: video_out, in: dither, video: {size: 1366x768, total: 1792x798, rate: 60, interlaced: false}}
    - {type: video_out, in: dither, video: 2160p60, pixels_per_clock: 4}
