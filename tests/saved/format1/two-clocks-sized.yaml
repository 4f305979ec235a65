schema: 1
video: 640x480p60
clocks:
  core: 30 MHz
  fast: 100 MHz
blocks:
  camera: {type: video_in}
  a: {type: box, in: camera}
  b: {type: median_filter, in: camera, clock: fast}
  one: {type: video_out, in: a}
  two: {type: video_out, in: b}
fifos:
  camera: 40
  one: 179
  two: 142
  camera_to_b: 40
