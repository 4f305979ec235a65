# The colour stages are neutral by default, as a clip is already balanced and gamma-coded. Their values are registers
# and ROM contents, so the hardware is the same for a real sensor's.
schema: 1
description: Camera pipeline from 12-bit Bayer to YCbCr 4:2:2 at 2160p60, with denoising and sharpening
params:
  black:      {default: 0, min: 0, max: 4095, description: the sensor's black level}
  red_gain:   {default: 1, min: 0, max: 15.99, description: white balance}
  blue_gain:  {default: 1, min: 0, max: 15.99, description: white balance}
  matrix:     {default: [[1, 0, 0], [0, 1, 0], [0, 0, 1]], description: colour correction by rows}
  gamma:      {default: 1, min: 0.05, max: 20, description: 2.2 suits a linear sensor}
  demosaic:   {choices: [malvar, bilinear], description: the demosaic method}
  window:     {choices: [3x3, 5x5], description: rows x columns of the denoiser}
  threshold:  {default: 30, min: 0, max: 255, description: the denoiser averages the luma within this of the pixel}
  sharpening: {default: 0.25, min: 0, max: 8, description: the amount of the unsharp mask}
video: 2160p60
target: xczu7ev
clocks: {core: 300 MHz}
pixels_per_clock: 2

blocks:
  sensor:    {type: video_in, format: bayer12, pattern: rggb}
  black:     {type: black_level, in: sensor, level: $black}
  balance:   {type: white_balance, in: black, red: $red_gain, blue: $blue_gain}
  demosaic:  {type: demosaic, in: balance, method: $demosaic}
  correct:   {type: colour_matrix, in: demosaic, matrix: $matrix}
  gamma:     {type: gamma, in: correct, gamma: $gamma, bits: 8}
  to_ycbcr:  {type: rgb_to_ycbcr, in: gamma, matrix: bt709, range: limited}
  to_422:    {type: chroma_resample, in: to_ycbcr, to: 422}
  planes:    {type: split, in: to_422}
  lines:     {type: line_buffer, in: planes.luma, size: $window}
  threshold: {type: register, value: $threshold, bits: 8}
  denoise:   {type: adaptive_mean, window: lines, threshold: threshold, divider: rom}
  denoised:  {type: merge, luma: denoise, chroma: planes.chroma}
  sharpen:   {type: sharpen, in: denoised, amount: $sharpening, coring: 2}
  display:   {type: video_out, in: sharpen}
