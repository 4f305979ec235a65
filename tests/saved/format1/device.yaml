format: 1
like: xc7a35t
bram: 20
fit: {tool: Yosys 0.23, weights: {lut6: 1.1}}
