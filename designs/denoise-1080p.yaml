schema: 1
description: The adaptive-mean filter at 1080p60, with a triple-buffered 4:2:2 display and one 16-bit DDR3
import: adaptive-mean
params:
  window:        {choices: [5x5, 3x3, 7x7], description: rows x columns of each frame's filter}
  anchor:        {choices: [last, centre], description: the tap that is the pixel itself}
  history:       {choices: [2, 1, 0], description: earlier frames in use}
  sad_threshold: {default: 50, min: 0, max: 65535, description: an earlier frame is used where its SAD is below this}
  divider:       {choices: [pipelined, rom], description: the divider's structure}
  buffers:       {choices: [3, 1, 2, 4], description: frames in the display's buffer}
video: 1080p60
target: xc7a100t
clocks: {core: 150 MHz, mem: 400 MHz}
memories:
  sdram: {part: mt41k256m16, clock: mem, bus_bits: 16, burst: 512 B}

blocks:
  camera:   {type: video_in, format: ycbcr422, matrix: bt709, range: limited}
  planes:   {type: split, in: camera}
  luma:     {type: adaptive_mean_filter, in: planes.luma, window: $window, anchor: $anchor, history: $history,
             sad_threshold: $sad_threshold, divider: $divider}
  filtered: {type: merge, luma: luma, chroma: planes.chroma}
  frames:   {type: frame_buffer, in: filtered, buffers: $buffers, memory: sdram}
  display:  {type: video_out, in: frames}
