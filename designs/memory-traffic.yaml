schema: 1
description: DMA streams that saturate one memory, to measure its bus efficiency
params:
  order:     {default: RW, description: a stream for each letter; they take turns of one burst}
  burst:     {default: 256, description: bytes in a burst}
  placement: {choices: [diff, same], description: whether the streams start in different banks}
  policy:    {choices: [inorder, batch, reorder], description: the order in which the controller serves requests}
  part:      {default: mt41k256m16, description: the DRAM part; it runs at its rated clock}
  mapping:   {choices: [rbc, rbcg, brc], description: the order of row and bank and column in an address}
  bus_bits:  {default: 16, description: data pins of all devices together}
memories:
  sdram: {part: $part, bus_bits: $bus_bits, burst: $burst, mapping: $mapping, policy: $policy}
masters:
  stream: {kind: stream, memory: sdram, order: $order, placement: $placement}
