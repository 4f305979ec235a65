# S.-H. Hong and others, "Implementation of Spatio-Temporal 3-D Joint Noise Reducer".
schema: 1
description: Joint spatial and recursive temporal noise reducer with LMMSE weights
params:
  temporal_window: {choices: [1x8, 3x3], description: rows x columns; 1x8 is seven stored pixels and the spatial result}
  sigma:           {default: 10, min: 0, max: 255, description: the noise's standard deviation; a run-time register}
  divider:         {choices: [rom, pipelined], description: the structure of every divider}
  weight_bits:     {default: 8, min: 1, max: 12, description: fraction bits of the two weights}
video: 480p59.94
target: xc7a100t
clocks: {core: 100 MHz}
memories:
  sdram: {part: mt48lc16m16a2, burst: 256 B}

blocks:
  camera: {type: video_in, format: ycbcr422, range: limited}
  planes: {type: split, in: camera}
  sigma:  {type: register, value: $sigma, bits: 8}
  reach:  {type: weighted_sum, in: [sigma], weights: [3]}

  lines:           {type: line_buffer, in: planes.luma, size: 3x3}
  spatial_taps:    {type: similar_taps, window: lines, threshold: reach}
  spatial_divider: {type: divider, numerator: spatial_taps.sum, denominator: spatial_taps.count,
                    structure: $divider, bits: 8}
  spatial:         {type: lmmse_blend, window: lines, mean: spatial_divider, sigma: sigma,
                    bits: $weight_bits, divider: $divider}

  previous:         {type: frame_store, in: temporal, memory: sdram}
  previous_lines:   {type: line_buffer, in: previous, size: 1x7 if $temporal_window == 1x8 else 3x3}
  temporal_taps:    {type: similar_taps, window: previous_lines, centre: spatial, with_centre: true, threshold: reach}
  temporal_divider: {type: divider, numerator: temporal_taps.sum, denominator: temporal_taps.count,
                     structure: $divider, bits: 8}
  motion:           {type: motion_weight, current: planes.luma, previous: previous_lines, sigma: sigma,
                     at_least: spatial.weight, bits: $weight_bits, divider: $divider}
  temporal:         {type: mix, a: spatial, b: temporal_divider, weight: motion, bits: $weight_bits}

  chroma_taps: {type: line_buffer, in: planes.chroma, size: 1x5}
  chroma:      {type: adaptive_mean, window: chroma_taps, threshold: reach, divider: $divider}

  filtered: {type: merge, luma: temporal, chroma: chroma}
  display:  {type: video_out, in: filtered}
