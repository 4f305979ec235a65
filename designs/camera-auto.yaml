# `camera-isp`, with the stages that adapt. Two loops run from each frame to the next: the exposure's gain follows a
# histogram, and the white balance's gains follow the colours' means.
schema: 1
description: The 2160p60 camera with defect correction, lens shading, auto exposure, auto white balance and CLAHE
params:
  black:      {default: 0, min: 0, max: 4095, description: the sensor's black level}
  shading:    {default: 1, min: 0, max: 7.9, description: the gain in the corners; about 1.5 suits a small lens}
  exposure:   {default: 0.45, min: 0.04, max: 0.96, description: the share of full scale that the median is brought to}
  matrix:     {default: [[1, 0, 0], [0, 1, 0], [0, 0, 1]], description: colour correction by rows}
  gamma:      {default: 1, min: 0.05, max: 20, description: 2.2 suits a linear sensor}
  threshold:  {default: 30, min: 0, max: 255, description: the denoiser averages the luma within this of the pixel}
  contrast:   {default: 2, min: 0, max: 256, description: CLAHE's clip limit}
  sharpening: {default: 0.25, min: 0, max: 8, description: the amount of the unsharp mask}
video: 2160p60
target: xczu7ev
clocks: {core: 300 MHz}
pixels_per_clock: 2
blocks:
  sensor:    {type: video_in, format: bayer12, pattern: rggb}
  defects:   {type: defect_correction, in: sensor}
  black:     {type: black_level, in: defects, level: $black}
  shading:   {type: lens_shading, in: black, corner_gain: $shading}
  exposure:  {type: auto_exposure, in: shading, target: $exposure}
  balance:   {type: auto_white_balance, in: exposure}
  demosaic:  {type: demosaic, in: balance}
  correct:   {type: colour_matrix, in: demosaic, matrix: $matrix}
  gamma:     {type: tone_curve, in: correct, gamma: $gamma, bits: 8}
  to_ycbcr:  {type: rgb_to_ycbcr, in: gamma, matrix: bt709, range: limited}
  to_422:    {type: chroma_resample, in: to_ycbcr, to: 422}
  planes:    {type: split, in: to_422}
  lines:     {type: line_buffer, in: planes.luma, size: 3x3}
  threshold: {type: register, value: $threshold, bits: 8}
  denoise:   {type: adaptive_mean, window: lines, threshold: threshold, divider: rom}
  contrast:  {type: clahe, in: denoise, grid: 8x8, clip: $contrast}
  enhanced:  {type: merge, luma: contrast, chroma: planes.chroma}
  sharpen:   {type: sharpen, in: enhanced, amount: $sharpening, coring: 2}
  display:   {type: video_out, in: sharpen}
