# H.-S. Kwon, N.-I. Cho, "Pre-filtering of Images Considering Human Visual Perception", 1997.
schema: 1
description: Recursive temporal pre-filter for a video encoder, fixed or adapting to change
params:
  kind:   {choices: [lpf, bsf], description: low-pass on the frame before or band-stop on the one before that}
  adapt:  {choices: [none, frame, 16x16, 8x8, 4x4, pixel, motion], description: where change is measured}
  a:      {default: 0.5, min: 0, max: 1, description: the pole when nothing adapts}
  still:  {default: 2, min: 0, max: 255, description: the change up to which the filter is strongest}
  moving: {default: 6, min: 1, max: 255, description: the change from which it is weakest}
  k:      {default: 1 if $kind == lpf else 2, min: 1, max: 16, description: frames of delay; follows from kind}
video: cif
target: xc7a100t
clocks: {core: 27 MHz}
memories:
  sdram: {part: mt48lc16m16a2, burst: 256 B}

blocks:
  camera:    {type: video_in, format: y8}
  previous:  {type: frame_store, in: mix, frames: $k, start: camera, memory: sdram}
  search:    {type: line_buffer, in: previous, size: 15x15, when: $adapt == motion}
  predicted: {type: block_match, current: camera, search: search, tile: 16x16, when: $adapt == motion, else: previous}
  change:    {type: abs_difference, a: camera, b: previous, when: "$adapt not in [none, motion]"}
  level:
    - {when: $adapt == frame, type: previous_mean, in: change, start: 255, skip: $k}
    - {when: "$adapt in [16x16, 8x8, 4x4]", type: tile_mean, in: change, tile: $adapt}
    - {else: predicted.error if $adapt == motion else change}
  curve:     {type: strength_curve, level: level, still: $still, moving: $moving, frames: $k, when: $adapt != none}
  weight:
    - {when: $adapt == none, type: constant, value: round(256 * $a ** $k)}
    - {when: $adapt == motion, type: spread_tiles, in: curve, like: camera, tile: 16x16}
    - {when: "$adapt in [16x16, 8x8, 4x4]", type: spread_tiles, in: curve, like: camera, tile: $adapt}
    - {else: curve}
  mix:       {type: mix, a: predicted, b: camera, weight: weight, bits: 8}
  display:   {type: video_out, in: mix}
