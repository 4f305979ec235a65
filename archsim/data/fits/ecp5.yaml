fit: {tool: no tool yet, weights: {}}
delays: {register: 2.0, lut: 1.05, chain: 1.6, carry: 0.033, multiplier: 5.0, ram: 5.0, fanout: 0.04}
