schema: 1
description: A recursive filter, saved in format 1
params:
  window: {default: 3x3, choices: [3x3, 5x5]}
  sigma: 10
video: {size: 32x16, rate: 60}
target: device.yaml
clocks: {core: 20 MHz, mem: 400 MHz}
memories:
  sdram: {part: mt41k256m16, clock: mem, burst: 256 B}
blocks:
  camera:   {type: video_in, format: y8}
  lines:    {type: line_buffer, in: camera, size: $window}
  spatial:  {type: adaptive_mean, window: lines, threshold: 3 * $sigma}
  previous: {type: frame_store, in: mix, start: spatial, memory: sdram}
  mix:      {type: blend, a: spatial, b: previous, weight: 0.5}
  display:  {type: video_out, in: mix}
fifos: {camera: 16, previous_write: 32, previous_read: 32, display: 64}
require:
  - cost.bram <= 80%
