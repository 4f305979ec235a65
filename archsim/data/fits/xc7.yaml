fit: {tool: no tool yet, weights: {}}
