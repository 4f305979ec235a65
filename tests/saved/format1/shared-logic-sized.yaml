schema: 1
video: 640x480p60
clocks:
  core: 100 MHz
  other: 60 MHz
blocks:
  camera: {type: video_in}
  a: {type: median_filter, in: camera}
  b: {type: median_filter, in: camera, clock: other}
  c: {type: gain, in: b, factor: 0.5, clock: other}
  one: {type: video_out, in: a}
  two: {type: video_out, in: c}
fifos:
  camera: 40
  one: 173
  two: 8
  a_to_c: 170
