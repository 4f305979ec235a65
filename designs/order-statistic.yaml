# S. Y. Park, "Enhancement of Noisy Image Sequence Using Order Statistic-Adaptive Weighted Average Hybrid Filters", 1997.
schema: 1
description: Order-statistic filters over the 3x3 windows of three frames
params:
  method: {choices: [os-awah, wm7, ummf, bmmf, adcwm], description: the paper's filter or one of its four baselines}
  sigma:  {default: 20, min: 0, max: 255, description: the noise's standard deviation; a run-time register}
video: 480p59.94
target: xc7a100t
clocks: {core: 100 MHz}
memories:
  sdram: {part: mt48lc16m16a2, burst: 256 B}

blocks:
  camera:   {type: video_in, format: y8}
  next:     {type: frame_ahead, in: camera, memory: sdram}
  current:  {type: frame_store, in: camera, frames: 0, memory: sdram}
  previous: {type: frame_store, in: camera, frames: 1, start: current, memory: sdram}
  before:   {type: line_buffer, in: previous, size: 3x3}
  now:      {type: line_buffer, in: current, size: 3x3}
  after:    {type: line_buffer, in: next, size: 3x3}
  sigma:    {type: register, value: $sigma, bits: 8, when: "$method in [os-awah, adcwm]"}
  spatial:  {type: adaptive_cwm, window: now, sigma: sigma, when: $method == os-awah}
  filter:
    - {when: $method == os-awah, type: path_average, before: before, after: after, centre: now.centre,
       spatial: spatial, sigma: sigma}
    - {when: $method == wm7,   type: weighted_median_7, before: before, now: now, after: after}
    - {when: $method == ummf,  type: unidirectional_multistage_median, before: before, now: now, after: after}
    - {when: $method == bmmf,  type: bidirectional_multistage_median, before: before, now: now, after: after}
    - {when: $method == adcwm, type: directional_cwm, before: before, now: now, after: after, sigma: sigma}
  display:  {type: video_out, in: filter}
