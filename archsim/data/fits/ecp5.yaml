# Written by `python reports/calibration.py --refit`.
delay_errors:
  circuits: 63
  mean_error: 0.0633
  worst_error: 0.2331
delays:
  carry: 0.025
  chain: 1.647
  fanout: 0.023
  lut: 1.049
  multiplier: 5.132
  ram: 6.348
  register: 2.015
fit:
  tool: no tool yet
  weights: {}
timed_by: nextpnr-ecp5 0.11.1
