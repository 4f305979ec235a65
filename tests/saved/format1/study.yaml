schema: 1
design: design.yaml
vary:
  window: [3x3, 5x5]
frames: 2
minimise: cost.lut
