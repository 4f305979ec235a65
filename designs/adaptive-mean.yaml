# H. Hong, H. Kim, S. Kang, "Implementation of a Real-Time Spatio-Temporal Noise Reduction System", 2008.
schema: 1
description: Spatio-temporal adaptive mean over three frames, with a noise estimator and one divider
params:
  window:        {choices: [5x5, 3x3, 7x7], description: rows x columns of each frame's filter}
  anchor:        {choices: [last, centre], description: the tap that is the pixel itself}
  history:       {choices: [2, 1, 0], description: earlier frames in use}
  sad_threshold: {default: 50, min: 0, max: 65535, description: an earlier frame is used where its SAD is below this}
  estimate:      {choices: [previous, current], description: the frame whose noise estimate is used}
  sigmas:        {default: 3, min: 0, max: 64, description: standard deviations within which a tap is kept}
  divider:       {choices: [pipelined, rom], description: the divider's structure}
  chroma:        {choices: [sdram, onchip], description: where Cb and Cr wait for the filtered Y}
video: 1366x768p60rb
target: xc4vlx60
clocks: {core: 80 MHz}
memories:
  sdram: {part: {like: mt47h64m16, clock: 333 MHz}, burst: 256 B}

blocks:
  camera:   {type: video_in, format: rgb24}
  to_ycbcr: {type: rgb_to_ycbcr, in: camera, matrix: bt601, range: full}
  planes:   {type: split, in: to_ycbcr}
  luma:
    type: adaptive_mean_filter
    in: planes.luma
    window: $window
    anchor: $anchor
    history: $history
    sad_threshold: $sad_threshold
    estimate: $estimate
    sigmas: $sigmas
    divider: $divider
  chroma:   {type: frame_store, in: planes.chroma, frames: 0, memory: sdram, when: $chroma == sdram, else: planes.chroma}
  filtered: {type: merge, luma: luma, chroma: chroma}
  to_rgb:   {type: ycbcr_to_rgb, in: filtered}
  display:  {type: video_out, in: to_rgb}

graphs:
  adaptive_mean_filter:
    description: The filter of one 8-bit plane
    params: {window: 5x5, anchor: last, history: 2, sad_threshold: 50, estimate: previous, sigmas: 3,
             divider: pipelined, store: sdram}
    outputs: border
    blocks:
      # Either the estimate waits in a register for the next frame, or the frame waits in SDRAM for its estimate.
      estimator: {type: noise_estimator, in: in, tile: 8x8, sigmas: $sigmas}
      threshold: {type: frame_store, in: estimator, when: $estimate == previous, else: estimator}
      frame0:    {type: frame_store, in: in, frames: 0, memory: $store, when: $estimate == current, else: in}
      lines0:    {type: line_buffer, in: frame0, size: $window, anchor: $anchor}
      filter0:   {type: similar_taps, window: lines0, threshold: threshold}
      sad_limit: {type: register, value: $sad_threshold, bits: 16, when: $history >= 1}

      frame1:    {type: frame_store, in: in, frames: 1, memory: $store, when: $history >= 1}
      lines1:    {type: line_buffer, in: frame1, size: $window, anchor: $anchor, when: $history >= 1}
      motion1:   {type: motion_detector, a: lines0, b: lines1, threshold: sad_limit, frames: 1, when: $history >= 1}
      filter1:   {type: similar_taps, window: lines1, centre: lines0.centre, threshold: threshold, strict: true,
                  enable: motion1, when: $history >= 1}

      frame2:    {type: frame_store, in: in, frames: 2, memory: $store, when: $history >= 2}
      lines2:    {type: line_buffer, in: frame2, size: $window, anchor: $anchor, when: $history >= 2}
      motion2:   {type: motion_detector, a: lines0, b: lines2, threshold: sad_limit, frames: 2,
                  enable: motion1, when: $history >= 2}
      filter2:   {type: similar_taps, window: lines2, centre: lines0.centre, threshold: threshold, strict: true,
                  enable: motion2, when: $history >= 2}

      divider:
        type: divider
        numerator: [filter0.sum, filter1.sum, filter2.sum]
        denominator: [filter0.count, filter1.count, filter2.count]
        structure: $divider
        bits: 8
      border:    {type: pass_border, in: divider, window: lines0}
      modes:     {type: frames_used, window: lines0, still: [motion1, motion2]}
