# The cameras are taken to be rectified, so that a point lies on the same row in both.
schema: 1
description: Census stereo from two 720p60 cameras, which tries every disparity on every clock
import: stereo_depth.py
params:
  disparities: {default: 128, min: 2, max: 128, description: the number of disparities that are tried}
  census:      {choices: [5x5, 3x3, 7x7], description: rows x columns of the census window}
  aggregation: {choices: [1x9, 3x5, 3x9], description: rows x columns over which the costs are summed}
  cleanup:     {choices: [median, none], description: whether a 3x3 median removes stray disparities}
video: 720p60
target: xc7a100t
clocks: {core: 75 MHz}

blocks:
  left:        {type: video_in, format: y8}
  right:       {type: video_in, format: y8}
  left_codes:  {type: census, in: left, size: $census}
  right_codes: {type: census, in: right, size: $census}
  search:      {type: disparity_search, left: left_codes, right: right_codes, disparities: $disparities,
                aggregation: $aggregation}
  cleaned:     {type: median_filter, in: search, when: $cleanup == median, else: search}
  display:     {type: video_out, in: cleaned}

scene: stereo
metrics: {bad_pixels: share_wrong}
require:
  - quality.bad_pixels < 10%
