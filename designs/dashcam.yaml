# The encoder is a process in dashcam.py, so this design's timing follows its clip.
schema: 1
description: Dashcam SoC with lens correction, temporal denoising, a display, an encoder and a processor on one DDR3
import: dashcam.py
params:
  cache:    {default: 64, min: 1, max: 1024, description: KiB in the lens correction's tile cache}
  tile:     {choices: [4x64, 4x16, 8x32, 2x128], description: rows x columns of one of its tiles}
  layout:   {choices: [raster, tiled], description: how the camera's picture lies in the DDR3}
  policy:   {choices: [inorder, batch, reorder], description: the order in which the controller serves requests}
  denoise:  {choices: [true, false], description: whether the temporal filter is there}
  step:     {default: 12, min: 1, max: 255, description: the encoder's quantiser step}
  cpu_load: {default: 0.1, min: 0, max: 1, description: the processor's share of the DDR3's peak}
video: 1080p30
target: xc7z020
clocks: {core: 150 MHz, mem: 400 MHz}
memories:
  sdram: {part: mt41k256m16, clock: mem, bus_bits: 16, burst: 512 B, policy: $policy}
masters:
  cpu: {memory: sdram, kind: share, share: $cpu_load, burst: 64 B}
fifos:
  lens_lookups: 2048  # how far the cache looks ahead; the same for every policy
  lens_write: 2048    # a narrow tile is written in short bursts, which fall behind while the encoder fills the bus

blocks:
  camera: {type: video_in, format: ycbcr422, matrix: bt709, range: limited}
  lens:   {type: lens_correction, in: camera, k1: -0.08, memory: sdram,
           cache: $cache * 1024, cache_tile: $tile, layout: $layout}

  planes:   {type: split, in: lens}
  previous: {type: frame_store, in: luma, start: planes.luma, memory: sdram, when: $denoise}
  change:   {type: abs_difference, a: planes.luma, b: previous, when: $denoise}
  weight:   {type: strength_curve, level: change, still: 12, moving: 32, when: $denoise}
  luma:     {type: mix, a: previous, b: planes.luma, weight: weight, bits: 8, when: $denoise, else: planes.luma}
  picture:  {type: merge, luma: luma, chroma: planes.chroma}

  encoder: {type: process_out, in: picture, process: encoder, args: [$step], memory: sdram,
            lut: 20000, ff: 18000, bram: 80, dsp: 40}

  preview: {type: scale, in: picture, size: 640x360, method: nearest}
  frames:  {type: frame_buffer, in: preview, memory: sdram}
  display: {type: video_out, in: frames, video: 640x360p60}
